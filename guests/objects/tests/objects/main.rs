//! Programs on a real kernel.

mod conformance;
mod evaluation;
mod export;
mod limits;
mod scope;
mod syntax;

use std::num::NonZeroUsize;
use std::sync::Arc;

use quaq_calculus::syntax::{Options, parse};
use quaq_kernel::{Ending, Kernel, Limits, Log, Progress, Scheduling, Space};
use quaq_objects::Program;

struct Run {
    printed: Vec<String>,
    /// `done`, `serving`, `deadlock at LINE…`, or what has ended it.
    status: String,
}

fn read(source: &str) -> Result<Program, String> {
    Program::read("test.dpl", source.into()).map_err(|report| report.to_string())
}

fn threads(count: usize) -> Scheduling {
    Scheduling::Threads(NonZeroUsize::new(count).unwrap())
}

fn run_with(source: &str, client: &str, limits: Limits, scheduling: Scheduling) -> Run {
    let program = Arc::new(read(source).unwrap_or_else(|report| panic!("{report}")));
    let (mut kernel, space, log) = (Kernel::for_run(scheduling, None), Arc::<Space>::default(), Arc::<Log>::default());
    let account = program.submit(kernel.host(), &space, limits, log.clone());
    let client = parse("client.qq".as_ref(), client.into(), Options::default()).unwrap_or_else(|bad| panic!("{bad}"));
    let client = quaq_calculus::code::Program::compile(client).unwrap();
    let _client = kernel.host().submit(&space, client, Limits::default(), log.clone());
    let (cut_short, _) = kernel.run().unwrap();
    let status = match cut_short.map_or_else(|| account.progress(), Progress::Ended) {
        Progress::Done => if account.is_spent() { "done" } else { "serving" }.into(),
        Progress::Ended(Ending::Halted(_, report)) => report.to_string(),
        Progress::Ended(ending) => ending.cause(),
        Progress::Running => {
            let stuck = kernel.host().stuck(&[account]);
            let lines = stuck.iter().map(|(sources, stuck)| sources.place(stuck.span).line.to_string());
            format!("deadlock at {}", lines.collect::<Vec<_>>().join(" "))
        }
    };
    Run { printed: log.take(), status }
}

/// `say(n)` is short for printing an integer.
fn object(body: &str) -> String {
    let body = body.replace("say(", "io.say(");
    format!("object [ io = interface( say(n: Integer)->() [ output.print(n.text()) ] ); [ {body} ] ]")
}

#[track_caller]
fn prints(body: &str, expected: &str) {
    for scheduling in [threads(1), threads(3), Scheduling::Seeded(1), Scheduling::Seeded(2)] {
        let run = run_with(&object(body), "", Limits::default(), scheduling);
        assert_eq!((run.printed.join(" ").as_str(), run.status.as_str()), (expected, "done"), "{body}");
    }
}

#[track_caller]
fn accepted(body: &str) {
    read(&object(body)).unwrap_or_else(|report| panic!("{report}"));
}

#[track_caller]
fn refused(body: &str, mention: &str) {
    let report = read(&object(body)).err().unwrap_or_else(|| panic!("accepted: {body}"));
    assert!(report.contains(mention) && report.contains("test.dpl:"), "{report}");
}

#[test]
fn whole_programs() {
    let cases: toml::Table = include_str!("cases.toml").parse().unwrap();
    for (name, case) in cases["case"].as_table().unwrap() {
        let text = |key: &str| case.get(key).and_then(toml::Value::as_str).unwrap_or_default();
        if case.get("exit").is_some() {
            assert!(read(text("source")).unwrap_err().contains(text("mentions")), "{name}");
            continue;
        }
        let run = run_with(text("source"), "", Limits::default(), threads(2));
        assert!(
            run.status.starts_with(case.get("status").map_or("done", |_| text("status"))),
            "{name}: {}",
            run.status
        );
        assert!(run.status.contains(text("mentions")), "{name}");
        if let Some(lines) = case.get("prints").and_then(toml::Value::as_array) {
            assert_eq!(run.printed, lines.iter().flat_map(toml::Value::as_str).collect::<Vec<_>>(), "{name}");
        }
    }
}
