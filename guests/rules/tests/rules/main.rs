//! Rule packages on a real kernel.

mod dialog;
mod language;
mod limits;
mod tables;

use std::num::NonZeroUsize;
use std::sync::Arc;

use quaq_calculus::syntax::read_setting;
use quaq_kernel::{Ending, Kernel, Limits, Log, Progress, Scheduling};
use quaq_rules::{Answer, Functions, Package, Question, Rules, Table};

const TAX: &str = "\
exempt    = f2(article);
taxrate   = if exempt then 0 else f3(state)/100;
total     = f1(article)*quantity;
tax       = total*taxrate;
total-due = total+tax;
";

const TWO_THREADS: Scheduling = Scheduling::Threads(NonZeroUsize::new(2).unwrap());

/// `inputs` are written as `a=1 b=2`.
fn rules(source: &str, inputs: &str) -> Rules {
    let package = Package::read(vec![("tax.rules".into(), source.into())]).unwrap_or_else(|report| panic!("{report}"));
    let mut functions = Functions::default();
    for (name, text) in [
        ("f1", "article,unit-price\nA001,23.50\nA002,180.05\n"),
        ("f2", "article,exempt\nA001,yes\nA002,no\n"),
        ("F3", "state,tax\nCA,6.00\n"),
    ] {
        functions.bind_table(name, Arc::new(Table::read(&format!("{name}.csv"), text.into()).unwrap()));
    }
    let inputs = inputs.split(' ').filter_map(|input| input.split_once('='));
    let inputs = inputs.map(|(name, text)| (name.into(), read_setting(text).with_ports())).collect();
    Rules { package: Arc::new(package), functions, inputs }
}

fn wanting(name: &str) -> Question {
    Question { wanted: vec![name.into()], ..Question::default() }
}

/// The answer, and the report if it has halted.
fn ask(rules: &Rules, limits: Limits, question: Question) -> (Answer, Option<String>) {
    let mut kernel = Kernel::for_run(TWO_THREADS, None);
    let (account, answer) = rules.compute(kernel.host(), &Arc::default(), limits, Arc::new(Log::default()), question);
    kernel.run().unwrap();
    let report = match account.progress() {
        Progress::Done => None,
        Progress::Ended(Ending::Halted(_, report)) => Some(report.to_string()),
        other => panic!("{other:?}"),
    };
    (answer.get().unwrap().clone(), report)
}

/// The value, what it needs, or the report.
fn outcome(rules: &Rules, limits: Limits, wanted: &str) -> String {
    let (answer, report) = ask(rules, limits, wanting(wanted));
    report.or(answer.needs.map(|name| format!("needs {name}"))).unwrap_or_else(|| answer.values[0].1.brief())
}

fn x(source: &str) -> String {
    outcome(&rules(source, ""), Limits::default(), "x")
}

fn refusal(source: &str) -> String {
    Package::read(vec![("a.rules".into(), source.into())]).expect_err(source).to_string()
}

#[track_caller]
fn mentions(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "no {part:?} in:\n{text}"));
}
