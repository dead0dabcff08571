//! Fault points (chapter 8 of the manual), the governor, and the fixed limits.

use std::time::Duration;

use super::*;

fn limited(body: &str, change: impl FnOnce(&mut Limits)) -> Run {
    let mut limits = Limits::default();
    change(&mut limits);
    run_with(&object(body), "", limits, threads(2))
}

#[track_caller]
fn refusal(body: &str, change: impl FnOnce(&mut Limits), mention: &str) {
    let run =
        limited(&format!("after [ {body} ] handle ( resourceFault(s: String) [ output.print(s) ] ); say(1)"), change);
    assert!(run.printed.len() == 2 && run.printed[0].contains(mention), "{:?} {}", run.printed, run.status);
}

/// Evaluates `leaf` 2^`levels` times, at little depth.
fn repeated(levels: u32, leaf: &str) -> String {
    let body = format!(
        "after [ n.equal(0).check() ] handle ( true() [ {leaf}; () ] false() [ t.f(n.sub(1)); t.f(n.sub(1)) ] )"
    );
    format!("t = interface( f(n: Integer)->() [ {body} ] ); t.f({levels})")
}

const ENDLESS: &str = "m = interface( f()->() [ m.f() ] ); m.f()";

#[test]
fn s8_2_1_invocations() {
    refusal(ENDLESS, |limits| limits.depth = 100, "--max-depth");
    refusal(ENDLESS, |limits| limits.bytes = 100_000, "--max-bytes");
    refusal(ENDLESS, |_| {}, "--max-depth");
    refusal(
        "m = interface( f(s: String)->() [ m.f(s.concat(s)) ] ); m.f(\"x\")",
        |limits| limits.bytes = 1 << 22,
        "bytes",
    );
    refusal("m = interface( f(n: Integer)->() [ m.f(n.mul(n)) ] ); m.f(7)", |_| {}, "digits");
    assert!(limited(ENDLESS, |limits| limits.depth = 100).status.contains("resourceFault("));
}

#[test]
fn s8_2_2_object_constructors() {
    let variables: String = (0..100).map(|n| format!("v{n}: Integer := 0;")).collect();
    refusal(&format!("{variables} object [ say(0) ]"), |limits| limits.refs = 50, "--max-refs");
}

#[test]
fn s8_2_3_interface_constructors() {
    let grow = repeated(20, "old = all; all := interface( f()->(type()) [ old ] )");
    refusal(&format!("all: type() := 0; {grow}"), |limits| limits.refs = 1000, "--max-refs");
}

#[test]
fn s8_2_4_activity_constructors() {
    let many = repeated(20, "activity [ e.await(1) ]");
    refusal(&format!("e = nucleus.eventCount(); {many}"), |limits| limits.depth = 200, "--max-depth");
}

#[test]
fn s8_2_5_sub_activities() {
    refusal(&["1"; 50].join(" || "), |limits| limits.depth = 10, "--max-depth");
}

#[test]
fn s8_6_every_operation_has_the_fault() {
    let fails = "x: type( f()->() ) := interface( f()->()->resourceFault(String) [ ->resourceFault(\"own\") ] )";
    refusal(&format!("{fails}; x.f()"), |_| {}, "own");
    refused("->resourceFault(1)", "does not conform");
    refused("after [] handle ( resourceFault() [] )", "needs 0 arguments");
}

#[test]
fn time_calls_and_the_log_cannot_be_handled() {
    let handled = |leaf| format!("after [ {} ] handle ( ? [] )", repeated(60, leaf));
    assert!(
        limited(&handled("1"), |limits| limits.time = Some(Duration::from_millis(50))).status.contains("--max-time")
    );
    assert!(limited(&handled("1"), |limits| limits.calls = 1000).status.contains("--max-calls"));
    assert!(limited(&handled("say(1)"), |limits| limits.log = 100).status.contains("--max-log"));
}

#[test]
fn cycles_do_not_leak() {
    let cycle = "v: type() := 0; v := c = interface( f()->(type() type()) [ (v, c) ] ); [ n.text() || n.text() ]";
    let run = limited(&repeated(14, cycle), |limits| (limits.refs, limits.bytes) = (200, 50_000));
    assert_eq!(run.status, "done");
}

#[test]
fn deep_nesting_works_or_is_refused() {
    for (open, close) in [("(", ")"), ("object [", "]"), ("after [", "] handle ( t() [1] )"), ("(1).add(", ")")] {
        let expected = if open == "(1).add(" { "9001" } else { "1" };
        prints(&format!("say({}1{})", open.repeat(9000), close.repeat(9000)), expected);
        refused(&open.repeat(100_000), "nesting");
    }
    accepted(&format!("{}Integer{}", "type( f()->(".repeat(9000), ") )".repeat(9000)));
    refused(&"a = ".repeat(100_000), "nesting");
}

#[test]
fn long_programs_work() {
    let definitions: String = (0..100_000).map(|n| format!("a{} = a{n}.add(1);", n + 1)).collect();
    let run = limited(&format!("a0 = 0; {definitions} say(a100000{})", ".add(1)".repeat(100_000)), |_| {});
    assert_eq!(run.printed, ["200000"]);
}

#[test]
fn what_is_out_of_scope_is_not_live() {
    let variables: String = (0..40).map(|n| format!("v{n}: Integer := 0;")).collect();
    let run = limited(&format!("[ {variables} say(0) ]; [ {variables} say(1) ]"), |limits| limits.refs = 60);
    assert_eq!(run.status, "done");
}

#[test]
fn many_activities_wait_at_once() {
    let many = repeated(15, "activity [ go.await(1); done.advance() ]");
    let counts = "go done = (nucleus.eventCount(), nucleus.eventCount())";
    let run = limited(&format!("{counts}; {many}; go.advance(); done.await(32768); say(done.read())"), |_| {});
    assert_eq!((run.status.as_str(), run.printed), ("done", vec!["32768".to_owned()]));
}

const ENDLESS_LISTS: [&str; 4] = [
    "m.f() || ()",
    "m.f() || m.f()",
    "after [ m.f() || m.f() ] handle ( ? [ ->reterminate ] )",
    "activity [ m.f() ]; m.f()",
];

#[test]
fn endless_recursion_through_processes_ends() {
    for body in ENDLESS_LISTS {
        let endless = format!("m = interface( f()->() [ {body} ] ); m.f()");
        let changes: [fn(&mut Limits); 3] =
            [|limits| limits.depth = 5000, |limits| limits.bytes = 20 << 20, |limits| limits.refs = 20_000];
        for change in changes {
            let run = limited(&endless, |limits| {
                limits.time = Some(Duration::from_secs(20));
                change(limits);
            });
            assert!(run.status.contains("resourceFault("), "{body}: {}", run.status);
        }
    }
}

#[test]
fn lists_start_again_once_the_fault_is_handled() {
    let endless = "m = interface( f()->() [ m.f() || m.f() ] )";
    for first in ["m.f()", "->other() || m.f()"] {
        let body = format!("{endless}; after [ {first} ] handle ( ? [] ); [ say(1) || () ]");
        assert_eq!(limited(&body, |limits| limits.depth = 500).printed, ["1"], "{first}");
    }
    prints("after [ ->resourceFault(\"own\") || [ [ () || () ]; [ say(1) || () ] ] ] handle ( ? [] )", "1");
}

#[test]
fn memory_has_a_limit_without_the_flag() {
    let locals: String = (0..5000).map(|n| format!("; v{n} = 0")).collect();
    refusal(&format!("m = interface( f()->() [ m.f() {locals}; () ] ); m.f()"), |_| {}, "--max-bytes");
}
