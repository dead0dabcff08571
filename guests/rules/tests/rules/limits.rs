use std::time::Duration;

use super::*;

const MANY: usize = 100_000;

fn chain(last: &str) -> String {
    let links: String = (0..MANY).map(|at| format!("v{at} = v{} + 1; ", at + 1)).collect();
    format!("x = v0; {links} v{MANY} = {last};")
}

#[test]
fn a_long_chain_is_computed_and_explained() {
    let (answer, _) = ask(&rules(&chain("0"), ""), Limits::default(), Question { explains: true, ..wanting("x") });
    assert_eq!(answer.values[0].1.brief(), "100000");
    assert_eq!(answer.explanation.len(), MANY + 2);
    assert!(answer.explanation.iter().all(|line| line.len() < 100));
}

#[test]
fn a_long_cycle_is_named_in_short() {
    let package = Package::read(vec![("a.rules".into(), chain("x").replace("; ", ";\n").into())]);
    let report = package.unwrap_err().to_string();
    assert!(report.contains("x -> v0 -> v1") && report.len() < 5000);
}

#[test]
fn nesting_works_up_to_its_limit() {
    assert_eq!(x(&format!("x = {}1{};", "(".repeat(MANY), ")".repeat(MANY))), "1");
    assert_eq!(x(&format!("a = 1; x = a{};", "-a".repeat(MANY))), "-99999");
    assert_eq!(x(&format!("x = {}7;", "if false then 0 else ".repeat(MANY))), "7");
    assert_eq!(x("f(n, sum) = if n = 0 then sum else f(n - 1, sum + 1); x = f(100000, 0);"), "100000");
    mentions(&refusal(&format!("x = {}1;", "-".repeat(3 * MANY))), &["levels of nesting"]);
}

#[test]
fn each_limit_stops_a_runaway_at_its_rule() {
    let (endless, wide) = ("x = f(0);\nf(n) = 1 + f(n + 1);", "x = f(99);\nf(n) = n < 1 or f(n - 1) and f(n - 1);");
    let none = Limits::default();
    for (source, limits, flag) in [
        (endless, none, "--max-depth"),
        (endless, Limits { depth: 100, ..none }, "--max-depth"),
        (endless, Limits { bytes: 100_000, ..none }, "--max-bytes"),
        (endless, Limits { refs: 1000, ..none }, "--max-refs"),
        (wide, Limits { calls: 1000, bytes: 100_000, ..none }, "--max-calls"),
        (wide, Limits { time: Some(Duration::from_millis(50)), ..none }, "--max-time"),
        ("x = f(10);\nf(n) = n > 0 and f(n * n);", none, "digits"),
        ("x = f(10);\nf(n) = n > 0 and f(n * n);", Limits { bytes: 10_000, ..none }, "--max-bytes"),
    ] {
        mentions(&outcome(&rules(source, ""), limits, "x"), &["limit", flag, "tax.rules:2"]);
    }
}
