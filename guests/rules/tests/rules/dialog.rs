use std::path::Path;
use std::sync::atomic::{AtomicI64, Ordering};

use quaq_calculus::code::Program;
use quaq_calculus::syntax::{Options, parse};
use quaq_calculus::value::Kind;
use quaq_kernel::Value;

use super::*;

/// What a client prints. In its statements `s` is an open dialog, and `HEAR` prints the next answer.
fn talk_under(scheduling: Scheduling, rules: &Rules, limits: Limits, statements: &str) -> Vec<String> {
    let statements = statements.replace("HEAR", "if true { s[answer^]; print answer; }");
    let source = format!(r#"queue tax; new (s) {{ tax["open" * s]; {statements} }}"#);
    let module =
        parse(Path::new("client.qq"), source.into(), Options::default()).unwrap_or_else(|report| panic!("{report}"));
    let (mut kernel, space, log) = (Kernel::for_run(scheduling, None), Arc::default(), Arc::new(Log::default()));
    let service = rules.serve(kernel.host(), &space, limits, log.clone());
    let client = kernel.host().submit(&space, Program::compile(module).unwrap(), Limits::default(), log.clone());
    kernel.run().unwrap();
    let lines = log.take();
    assert!(matches!((service.progress(), client.progress()), (Progress::Done, Progress::Done)), "{lines:?}");
    lines
}

fn talk(rules: &Rules, statements: &str) -> Vec<String> {
    talk_under(TWO_THREADS, rules, Limits::default(), statements)
}

#[test]
fn it_prompts_for_what_is_missing() {
    let client = r#"s["update" * "Article" * "A002"]; s["request" * "TOTAL-DUE"]; HEAR s["retvalue" * 2]; HEAR
        s["retvalue" * "CA"]; HEAR s["cancel"]; s["request" * "total"]; HEAR"#;
    let expected = [
        r#""prompt" * "quantity""#,
        r#""prompt" * "state""#,
        r#""result" * "total-due" * 381.706"#,
        r#""prompt" * "article""#,
    ];
    for scheduling in (0..20).map(Scheduling::Seeded).chain([TWO_THREADS]) {
        assert_eq!(talk_under(scheduling, &rules(TAX, ""), Limits::default(), client), expected);
    }
}

#[test]
fn a_client_may_wait_with_patterns() {
    let client = r#"s["request" * "total-due"]; s[~("prompt" * "quantity")]; s["retvalue" * 3];
        s[~("result" * "total-due" * due^)]; print due;"#;
    assert_eq!(talk(&rules(TAX, "article=A001"), client), ["70.5"]);
}

#[test]
fn an_update_forgets_what_depended_on_that_input_and_nothing_else() {
    let mut rules = rules("p = tick(if c then a else b); x = p + 0;", "a=1 b=1 c=true");
    let ticks = AtomicI64::new(1);
    rules.functions.bind(
        "tick",
        vec![Kind::Number],
        Arc::new(move |_| Ok(Value::Int(ticks.fetch_add(1, Ordering::Relaxed)))),
    );
    let updates = [r#""b" * 2"#, r#""b" * 3"#, r#""a" * 2"#, r#""c" * false"#, r#""a" * 3"#, r#""b" * 4"#];
    let client = updates.map(|update| format!(r#"s["update" * {update}]; s["request" * "x"]; HEAR"#)).join(" ");
    assert_eq!(talk(&rules, &client), [1, 1, 2, 3, 3, 4].map(|tick| format!(r#""result" * "x" * {tick}"#)));
}

#[test]
fn an_update_during_a_prompt_counts() {
    let client = r#"s["request" * "x"]; HEAR s["update" * "a" * 10]; s["update" * "b" * 5]; HEAR"#;
    assert_eq!(talk(&rules("x = a + b;", "a=1"), client), [r#""prompt" * "b""#, r#""result" * "x" * 15"#]);
}

#[test]
fn odd_messages_are_answered_with_errors() {
    let odd = [
        r#"7"#,
        r#""retvalue" * 1"#,
        r#""request" * 1"#,
        r#""request" * "no""#,
        r#""update" * "x" * 1"#,
        r#""update" * "a""#,
    ];
    let client = odd.map(|message| format!("s[{message}];")).concat() + &"HEAR ".repeat(odd.len());
    let client = client
        + r#"s["request" * "x"]; s["request" * "x"]; HEAR HEAR s["retvalue" * 0]; HEAR
        s["update" * "a" * 2]; s["request" * "x"]; HEAR tax["open" * 1]; tax["open" * tax];"#;
    let lines = talk(&rules("x = 1 / a;", ""), &client);
    let tags: Vec<_> = lines.iter().filter_map(|line| line.split('"').nth(1)).collect();
    assert_eq!(tags.join(" "), "error error error error error error prompt error error result");
    mentions(&lines[8], &["division by zero", "tax.rules:1:5"]);
}

#[test]
fn a_limit_ends_one_request_alone() {
    let rules = rules("f(n) = if n = 0 then 0 else f(n - 1); x = f(a);", "");
    let client = [60, -1, 60].map(|a| format!(r#"s["update" * "a" * ({a})]; s["request" * "x"]; HEAR"#)).join(" ");
    let lines = talk_under(TWO_THREADS, &rules, Limits { calls: 100, ..Limits::default() }, &client);
    mentions(&lines[1], &["error", "--max-calls"]);
    assert_eq!([&lines[0], &lines[2]], [r#""result" * "x" * 0"#; 2]);
}

#[test]
fn an_endless_request_can_be_cancelled() {
    let rules = rules("f(n) = n < 1 or f(n - 1) and f(n - 1); x = f(99); y = a;", "a=1");
    assert_eq!(talk(&rules, r#"s["request" * "x"]; s["cancel"]; s["request" * "y"]; HEAR"#), [r#""result" * "y" * 1"#]);
}

#[test]
fn dialogs_are_apart() {
    let client = r#"s["update" * "a" * 1]; new (t) { tax["open" * t]; t["request" * "x"]; t[asked^]; print asked; }
        s["request" * "x"]; HEAR"#;
    assert_eq!(talk(&rules("x = a;", ""), client), [r#""prompt" * "a""#, r#""result" * "x" * 1"#]);
}

#[test]
fn a_dialog_that_nobody_can_reach_is_freed() {
    let rules = rules("x = a;", "");
    let source = r#"queue tax; schedule Open(tax, n) { if n > 0 { new (s) { tax["open" * s]; s["request" * "x"]; } call Open(tax, n - 1); } }
        call Open(tax, 100000);"#;
    let module =
        parse(Path::new("client.qq"), source.into(), Options::default()).unwrap_or_else(|report| panic!("{report}"));
    let (mut kernel, space, log) = (Kernel::for_run(TWO_THREADS, None), Arc::default(), Arc::new(Log::default()));
    rules.serve(kernel.host(), &space, Limits::default(), log.clone());
    kernel.host().submit(&space, Program::compile(module).unwrap(), Limits::default(), log);
    kernel.run().unwrap();
    assert!(Arc::strong_count(&rules.package) < 50_000);
}
