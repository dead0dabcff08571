//! The cases in `tests/cases`, through the real binary. Each file says what its fields mean.

mod common;

use common::{Folder, cases, outcome, run, strings};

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
fn corner_cases_run() {
    runs_end_as_allowed("corners");
}

#[test]
fn random_programs_run() {
    runs_end_as_allowed("random");
}

#[test]
fn wrong_programs_are_rejected() {
    for (name, case) in cases("rejected") {
        let said = run(case["source"].as_str().unwrap(), "");
        said.ends(2, &format!("case.qq:{}:", case["line"]));
        assert!(
            said.stderr.to_lowercase().contains(&case["mentions"].as_str().unwrap().to_lowercase()),
            "{name}: {}",
            said.stderr
        );
    }
}
