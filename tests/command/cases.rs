//! The cases in `tests/cases`, through the real binary. Each file says what its fields mean.

use crate::common::{Folder, cases, outcome, run, strings};

fn runs_end_as_allowed(file: &str) {
    for (name, case) in cases(file) {
        let folder = Folder::new().with("case.qq", format!("queue out;\n{}", case["source"].as_str().unwrap()));
        let (any, kernel) = (&case["outcomes"], case.get("kernel").unwrap_or(&case["outcomes"]));
        for (flags, allowed) in [("--threads 1", kernel), ("--threads 3", kernel), ("--seed 1", any), ("--seed 2", any)]
        {
            let answer = folder.quaq(&format!("run case.qq --json {flags}")).json();
            assert!(strings(allowed).contains(&outcome(&answer).as_str()), "{name} {flags}: {answer}");
            if let Some(prints) = case.get("prints") {
                assert_eq!(answer["printed"], serde_json::json!(strings(prints)), "{name} {flags}");
            }
        }
    }
}

#[test]
fn each_rule_runs() {
    runs_end_as_allowed("run");
}

#[test]
fn data_and_functions_run() {
    ["data", "data-corners", "random-data"].into_iter().for_each(runs_end_as_allowed);
}

#[test]
fn data_and_functions_are_checked() {
    ["data", "data-corners", "random-data"].into_iter().for_each(checks_find_exactly_the_outcomes);
}

#[test]
fn corner_cases_run() {
    runs_end_as_allowed("corners");
}

#[test]
fn random_programs_run() {
    runs_end_as_allowed("random");
}

#[test]
fn wrong_programs_are_rejected() {
    for (name, case) in cases("rejected").into_iter().chain(cases("rejected-data")) {
        let said = run(case["source"].as_str().unwrap(), "");
        said.ends(2, &format!("case.qq:{}:", case["line"]));
        let mention = case.get("mentions").map_or("error", |mention| mention.as_str().unwrap());
        assert!(said.stderr.to_lowercase().contains(&mention.to_lowercase()), "{name}: {}", said.stderr);
    }
}

fn checks_find_exactly_the_outcomes(file: &str) {
    for (name, case) in cases(file) {
        let folder = Folder::new().with("case.qq", format!("queue out;\n{}", case["source"].as_str().unwrap()));
        let mut expected = strings(&case["outcomes"]);
        expected.sort_unstable();
        for flags in ["", "--no-reduce"] {
            let answer = folder.quaq(&format!("check case.qq --json --outcomes {flags}")).json();
            let mut found: Vec<_> = answer["outcomes"].as_array().unwrap().iter().map(outcome).collect();
            found.sort();
            assert_eq!(found, expected, "{name} {flags}");
        }
        let said = folder.quaq("check case.qq --json");
        let verdict = said.json()["verdict"].as_str().unwrap().to_owned();
        if verdict == "ok" {
            assert!(expected.iter().all(|outcome| outcome.starts_with("done")), "{name} is not ok");
        } else {
            let replayed =
                folder.with("trace.json", &said.stdout).quaq("run case.qq --replay trace.json --json").json();
            assert!(
                replayed["status"] == verdict && expected.contains(&outcome(&replayed).as_str()),
                "{name}: {replayed}"
            );
        }
    }
}

#[test]
fn each_rule_is_checked() {
    checks_find_exactly_the_outcomes("run");
    checks_find_exactly_the_outcomes("corners");
}

#[test]
fn random_programs_are_checked() {
    checks_find_exactly_the_outcomes("random");
}

fn specification(source: &toml::Value) -> String {
    format!("queue a, b, c;\n{}", source.as_str().unwrap())
}

#[test]
fn properties_get_their_verdicts() {
    for (name, case) in cases("properties").into_iter().chain(cases("soundness")) {
        let folder = Folder::new().with("case.qq", specification(&case["source"]));
        let mut command = folder.command("check case.qq --json");
        command.args(strings(&case["flags"]));
        assert_eq!(crate::common::finish(command, "").json()["verdict"], case["verdict"].as_str().unwrap(), "{name}");
    }
}

#[test]
fn pairs_of_programs_get_their_verdicts() {
    for (name, case) in cases("equiv") {
        let folder =
            Folder::new().with("left.qq", specification(&case["left"])).with("right.qq", specification(&case["right"]));
        if case.get("exit").is_some() {
            folder.quaq("equiv left.qq right.qq").ends(2, case["mentions"].as_str().unwrap());
            continue;
        }
        for (verdict, relation) in ["yes", "no"]
            .into_iter()
            .flat_map(|verdict| case[verdict].as_str().unwrap().split_whitespace().map(move |by| (verdict, by)))
        {
            let (command, by) = relation.strip_prefix("refines-").map_or(("equiv", relation), |by| ("refines", by));
            let answer = folder.quaq(&format!("{command} left.qq right.qq --by {by} --json")).json();
            assert_eq!(
                (answer["verdict"].as_str().unwrap(), answer["witness"].is_object()),
                (verdict, verdict == "no"),
                "{name} {relation}"
            );
        }
    }
}

#[test]
fn scripts_end_as_expected() {
    for (name, case) in cases("script") {
        let text = |field: &str| case.get(field).map(|text| text.as_str().unwrap());
        let folder = Folder::new().with("case.adl", text("source").unwrap());
        let folder = folder.with("beside.qq", text("beside").unwrap_or(""));
        let beside = text("beside").map_or("", |_| "beside.qq");
        let own = case.get("flags").map(strings).unwrap_or_default().join(" ");
        let seeded = case.get("seeded").is_none().then_some("--seed 1");
        for flags in ["--threads 1", "--threads 3"].into_iter().chain(seeded) {
            let said = folder.quaq(&format!("run {beside} case.adl --json {own} {flags}"));
            assert!(said.stderr.contains(text("mentions").unwrap_or("")), "{name} {flags}: {said:?}");
            if let Some(exit) = case.get("exit") {
                assert_eq!(exit.as_integer(), Some(said.exit.into()), "{name} {flags}");
                continue;
            }
            let answer = said.json();
            let expected = (Some(text("status").unwrap_or("done")), text("value"));
            assert_eq!((answer["status"].as_str(), answer["value"].as_str()), expected, "{name} {flags}: {said:?}");
            if let Some(prints) = case.get("prints") {
                assert_eq!(answer["printed"], serde_json::json!(strings(prints)), "{name} {flags}");
            }
        }
    }
}
