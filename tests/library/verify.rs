//! `quaq::Program` and `quaq::verify`, as a test in another crate uses them.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::common::{Folder, finish};
use quaq::verify::{Answer, Equivalence, Refinement, Status, Verdict, check, equivalent, refines};
use quaq::{Program, SourceError};

const DRAFT: &str = "examples/order-spec.qq:Draft";
const SERVICE: &str = "examples/order-spec.qq:Service";
const SPEC: &str = "examples/order-spec.qq:Spec";
const ENDLESS: &str = "queue a; schedule Up(n) { a[n]; call Up(n + 1); } call Up(0);";
const UNFITTED: &str = "queue a;\nenvironment { a[1]; }\nspawn a[~2];";

fn program(text: &str) -> Program {
    Program::parse(text).unwrap()
}

/// What the assertion of an answer with this verdict panics with.
#[track_caller]
fn failure(answer: Answer, verdict: Verdict) -> String {
    assert_eq!(answer.verdict(), verdict, "{answer}");
    let text = *catch_unwind(AssertUnwindSafe(|| answer.assert())).unwrap_err().downcast::<String>().unwrap();
    assert!(!text.replace("-->", "").contains("--") && !text.contains("-D"), "it names a flag: {text}");
    text
}

#[test]
fn a_failed_check_prints_the_counterexample() {
    let spinning = program("new (a) {\n  spawn loop { a[1]; }\n  loop { a[_]; }\n}");
    let answers = [
        check("examples/deadlock.qq").run(),
        check("examples/secret.qq").secret("vault").run(),
        check(DRAFT).ltl("G ('orders?*' -> F 'answers!*')").run(),
        check(spinning).live().run(),
    ];
    insta::assert_snapshot!(answers.map(|answer| failure(answer, Verdict::No)).join("\n\n====\n\n"));
}

#[test]
fn a_failed_comparison_prints_the_difference() {
    let (one, two) = (program("queue a; a[1];"), program("queue a; a[2];"));
    let sender = program("const N = 1; queue a; a[N];");
    let answers = [
        refines(DRAFT, SPEC).run(),
        equivalent(&one, &two).run(),
        equivalent(&one, &two).by(Equivalence::Structural).run(),
        equivalent(&sender, sender.with_constant("N", 2).unwrap()).inputs(1).run(),
    ];
    insta::assert_snapshot!(answers.map(|answer| failure(answer, Verdict::No)).join("\n\n====\n\n"));
}

#[test]
fn unknown_fails_with_its_reason() {
    let endless = program(ENDLESS);
    let rewriting = program("queue q;\nspawn q[()[(?(a * b) @ a) # b]];\nq[?(()[(?(a * b) @ a) # b] * _)];");
    assert!(failure(check(&endless).open().max_memory(5000).run(), Verdict::Unknown).contains("`max_memory`"));
    assert!(failure(refines(&endless, &endless).max_memory(5000).run(), Verdict::Unknown).contains("`max_memory`"));
    let answers = [equivalent(&endless, &endless).max_states(50).run(), check(&rewriting).max_rewrites(1000).run()];
    insta::assert_snapshot!(answers.map(|answer| failure(answer, Verdict::Unknown)).join("\n\n====\n\n"));
}

#[test]
fn bad_input_fails_with_a_repair() {
    let answers = [
        check("examples/secret.qq").secret("valt").run(),
        check(SPEC).ltl("true").ltl("true) || (false").run(),
        check("examples/order-spec.qq:Servise").run(),
        check(program("queue a; a[x^];")).open().run(),
        check("order.xml").run(),
        check("system.aut").run(),
        equivalent(SPEC, "system.aut").by(Equivalence::Structural).run(),
    ];
    insta::assert_snapshot!(answers.map(|answer| failure(answer, Verdict::BadInput)).join("\n\n====\n\n"));
}

#[test]
fn every_formula_counts() {
    for [first, second] in [["true", "false"], ["false", "true"]] {
        assert_eq!(check(SPEC).ltl(first).ltl(second).run().verdict(), Verdict::No);
    }
    check(SPEC).ltl("true").ltl("F 'orders?*'").assert();
}

#[test]
fn a_long_counterexample_is_cut_in_the_middle() {
    let long = program(
        "schedule Up(n) { if n < 500 { new (a) { spawn a[n]; a[_]; } call Up(n + 1); } else { print 1 / 0; } } call Up(0);",
    );
    assert!(failure(check(long).run(), Verdict::No).contains("… 100 steps …"));
}

#[test]
fn outcomes_are_listed_only_when_complete() {
    let race = program("queue a, b; spawn a[1]; spawn a[2]; a[n^]; if n == 2 { b[_]; }");
    let answer = check(&race).outcomes().run();
    let endings: Vec<_> =
        answer.outcomes().unwrap().iter().map(|each| (each.status(), each.queues().collect::<Vec<_>>())).collect();
    let [one, two] = [["1".to_owned()], ["2".to_owned()]];
    assert_eq!(endings, [(Status::Done, vec![("a", &two[..])]), (Status::Deadlock, vec![("a", &one[..])])]);
    assert_eq!(check(&race).run().outcomes(), None);
    let cut_short = check(program(ENDLESS)).open().outcomes().max_states(50).run();
    assert_eq!((cut_short.verdict(), cut_short.outcomes()), (Verdict::Unknown, None));
}

#[test]
fn each_relation_agrees_with_the_command() {
    let source = r#"
        queue a, b;
        schedule Plain(a) { a[1]; }
        schedule Called(a) { call Plain(a); }
        schedule Late(a) { new (t) { spawn t[0]; t[_]; } a[1]; }
        schedule Spinning(a) { spawn loop { new (t) { spawn t[0]; t[_]; } } a[1]; }
        schedule Idle(a) { }
        schedule Early(a, b) { select { case a[1]: b[1]; case a[1]: b[2]; } }
        schedule Patient(a, b) { a[1]; select { case b[1]: case b[2]: } }
        schedule Timed(a, b) { a[1]; select { case b[1]: after 1: b[2]; } }
        schedule Shortcut(a, b) { select { case a[1]: select { case b[1]: after 1: b[2]; } case a[1]: b[2]; } }
    "#;
    let (folder, file) = (Folder::new().with("m.qq", source), program(source));
    let pairs = [
        ("Called", "Plain"),
        ("Late", "Plain"),
        ("Spinning", "Plain"),
        ("Idle", "Plain"),
        ("Early", "Patient"),
        ("Timed", "Shortcut"),
    ];
    for (left, right) in pairs {
        let agree = |command: &str, by: &str, answer: Answer| {
            let said = folder.quaq(&format!("{command} m.qq:{left} m.qq:{right} --by {by}"));
            assert_eq!([Verdict::Yes, Verdict::No][said.exit as usize], answer.verdict(), "{answer}");
        };
        let [left, right] = [left, right].map(|entry| file.with_entry(entry).unwrap());
        for (by, relation) in [
            ("structural", Equivalence::Structural),
            ("strong", Equivalence::Strong),
            ("branching", Equivalence::Branching),
            ("divbranching", Equivalence::DivBranching),
            ("weak", Equivalence::Weak),
            ("trace", Equivalence::Trace),
            ("weak-trace", Equivalence::WeakTrace),
        ] {
            agree("equiv", by, equivalent(&left, &right).by(relation).run());
        }
        for (by, relation) in [
            ("sim", Refinement::Simulation),
            ("traces", Refinement::Traces),
            ("failures", Refinement::Failures),
            ("fd", Refinement::FailuresDivergences),
        ] {
            agree("refines", by, refines(&left, &right).by(relation).run());
        }
    }
}

#[test]
fn a_program_equals_the_system_written_from_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("spec.aut");
    let written = Folder::new().with("m.qq", include_str!("../../examples/order-spec.qq")).quaq("lts m.qq:Spec");
    std::fs::write(&path, written.stdout).unwrap();
    equivalent(SERVICE, &path).assert();
    assert_eq!(equivalent(&path, &path).run().states(), equivalent(SPEC, SPEC).run().states());
    assert_eq!(refines(DRAFT, &path).run().verdict(), Verdict::No);
}

#[test]
fn a_yes_keeps_its_warnings() {
    let unfitted = program(UNFITTED);
    for answer in [check(&unfitted).open().run(), equivalent(&unfitted, &unfitted).run()] {
        assert_eq!(answer.verdict(), Verdict::Yes);
        assert!(matches!(answer.warnings(), [only] if only.contains("nothing ever fits")), "{answer}");
    }
}

#[test]
fn a_program_passes_its_own_warnings_on() {
    let slip = program("queue a; let total = 1; spawn a[totl * totl];");
    assert!(matches!(slip.warnings(), [only] if only.contains("one slip away")), "{:?}", slip.warnings());
    assert_eq!(check(&slip).run().warnings(), slip.warnings());
}

#[test]
fn the_harness_does_not_swallow_warnings() {
    const IS_INNER_RUN: &str = "QUAQ_TEST_INNER_RUN";
    if std::env::var_os(IS_INNER_RUN).is_some() {
        return check(program(UNFITTED)).open().assert();
    }
    let mut harness = std::process::Command::new(std::env::current_exe().unwrap());
    harness.args(["--exact", "verify::the_harness_does_not_swallow_warnings"]);
    harness.env(IS_INNER_RUN, "1").env_remove("RUST_TEST_NOCAPTURE");
    let said = finish(harness, "");
    said.ends(0, "nothing ever fits");
    // The place of the assertion, which a panic would name too.
    said.ends(0, "library/verify.rs:");
}

#[test]
fn a_file_is_read_with_its_imports_in_any_encoding() {
    let folder = tempfile::tempdir().unwrap();
    let utf_16 = "\u{FEFF}import \"size.qq\"; print 1 / N;".encode_utf16().flat_map(u16::to_le_bytes);
    std::fs::write(folder.path().join("main.qq"), utf_16.collect::<Vec<_>>()).unwrap();
    std::fs::write(folder.path().join("size.qq"), "const N = 0;").unwrap();
    let main = Program::read(folder.path().join("main.qq")).unwrap();
    check(main.with_constant("N", 0).unwrap().with_constant("N", 1).unwrap()).assert();
    assert_eq!(check(&main).run().verdict(), Verdict::No);
}

#[test]
fn source_errors_read_well() {
    fn shareable<T: Clone + Send + Sync + std::fmt::Debug + 'static>(value: T) -> T {
        value
    }
    let errors: [SourceError; 3] = [
        Program::parse("queue a;\n  print total;").unwrap_err(),
        Program::parse("import \"examples/orders.qq\";").unwrap_err(),
        shareable(program("const SIZE = 1;")).with_constant("SIZ", 2).unwrap_err(),
    ];
    let places = errors.each_ref().map(|error| error.line().zip(error.column()));
    assert_eq!(places, [Some((2, 9)), Some((1, 8)), None]);
    insta::assert_snapshot!(errors.map(|error| format!("{:?}", shareable(error))).join("\n\n====\n\n"));
}
