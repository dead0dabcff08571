//! What must hold of each parser, on any bytes. Each function panics where that fails, and gives `None` for a refused input.
//!
//! A refusal must have a message that can be drawn. What is accepted and can be written must read back the same.

mod letters;

use std::path::Path;

use arcstr::ArcStr;
use quaq_calculus::code::Program;
use quaq_calculus::fragment::Fragment;
use quaq_calculus::meter::Meter;
use quaq_calculus::query::Query;
use quaq_calculus::source::{Report, Styling};
use quaq_calculus::syntax::{FragmentKind, NoImports, Options, parse};
use quaq_calculus::value::{Prefixes, Printer, Value};
use quaq_calculus::xml::read_document;
use quaq_lts::{read_aut, write_aut};

pub use letters::letters;

/// Reading back is tried up to this size, since a few bytes can stand for many.
const LONGEST_ROUND_TRIP: u64 = 100_000;

fn accepted<T>(read: Result<T, Report>) -> Option<T> {
    read.inspect_err(|report| assert!(report.to_string().contains("error"))).ok()
}

/// A `.qq` program: it compiles, and formatting it changes only white space, once.
pub fn program(bytes: &[u8]) -> Option<()> {
    let path = Path::new("fuzz.qq");
    let module = accepted(parse(path, bytes.into(), Options::default()))?;
    module.warnings.iter().for_each(|warning| drop(warning.render(&module.sources, Styling::Plain)));
    accepted(Program::compile(module));
    let formatted = quaq_format::format(path, bytes, &NoImports).unwrap();
    assert_eq!(quaq_format::format(path, &formatted, &NoImports).unwrap(), formatted);
    Some(())
}

/// A query or pattern from a client or a script.
pub fn query(bytes: &[u8]) -> Option<()> {
    let text = str::from_utf8(bytes).ok()?;
    for kind in [FragmentKind::Pattern, FragmentKind::PlainPattern, FragmentKind::Value] {
        pose(text, kind);
    }
    if let Some(value) = pose(text, FragmentKind::Query)?.value().filter(|value| value.measure().is_data()) {
        reads_back(value, |text| pose(&text, FragmentKind::Value)?.value().cloned());
    }
    Some(())
}

fn pose(text: &str, kind: FragmentKind) -> Option<Query<ArcStr>> {
    let mut meter = Meter { max_rewrites: 10_000, ..Meter::default() };
    accepted(Fragment::parse("fuzz", text, kind, &[]))?.build(std::iter::empty(), &mut meter).ok()
}

fn reads_back(value: &Value<ArcStr>, read: impl Fn(String) -> Option<Value<ArcStr>>) {
    for prefixes in [Prefixes::Original, Prefixes::Fixed] {
        if value.measure().weight() <= LONGEST_ROUND_TRIP {
            let mut text = String::new();
            Printer::new(&mut text, prefixes, &|_, _| {}).value(value);
            assert!(read(text.clone()).is_some_and(|back| back.same_data(value)), "{text}");
        }
    }
}

/// An XML document: its printed form is the same document, and the same term.
pub fn document(bytes: &[u8]) -> Option<()> {
    let document = accepted(read_document("fuzz.xml", bytes.into()))?;
    reads_back(&document, |text| read_document("printed.xml", text.into()).ok());
    reads_back(&document, |text| pose(&text, FragmentKind::Value)?.value().cloned());
    Some(())
}

/// A JSON document: another reader accepts it too, and it is written and printed as the same value.
pub fn json(bytes: &[u8]) -> Option<()> {
    let value = accepted(quaq_calculus::json::read_document("fuzz.json", bytes.into()))?;
    let written = quaq_calculus::json::write(&value, &mut Meter::default()).unwrap();
    assert!(quaq_calculus::json::read(&written).is_ok_and(|back| back.same_data(&value)), "{written}");
    let text = quaq_calculus::source::decode(bytes.into()).unwrap();
    assert!(
        serde_json::from_str::<Box<serde_json::value::RawValue>>(text.trim_start_matches('\u{FEFF}')).is_ok(),
        "{text}"
    );
    // A program nests less deeply than a document may.
    if written.matches(['[', '{']).count() < 100 {
        reads_back(&value, |text| pose(&text, FragmentKind::Value)?.value().cloned());
    }
    Some(())
}

/// A transition system.
pub fn aut(bytes: &[u8]) -> Option<()> {
    let internal = ["tau".to_owned()];
    let (lts, warning) = accepted(read_aut("fuzz.aut", bytes.into(), &internal))?;
    drop(warning.map(|warning| warning.to_string()));
    let mut written = Vec::new();
    write_aut(&lts, &mut written).unwrap();
    let (back, warning) = read_aut("written.aut", written, &internal).unwrap();
    assert!(warning.is_none());
    assert_eq!((back.states(), back.transitions()), (lts.states(), lts.transitions()));
    Some(())
}

pub fn formula(bytes: &[u8]) -> Option<()> {
    accepted(quaq_verification::Formula::parse("fuzz", str::from_utf8(bytes).ok()?)).map(drop)
}

pub fn script(bytes: &[u8]) -> Option<()> {
    accepted(quaq_script::Script::read("fuzz.adl", bytes.into())).map(drop)
}

pub fn rules(bytes: &[u8]) -> Option<()> {
    accepted(quaq_rules::Package::read(vec![("fuzz.rules".into(), bytes.into())])).map(drop)
}

pub fn table(bytes: &[u8]) -> Option<()> {
    accepted(quaq_rules::Table::read("fuzz.csv", bytes.into())).map(drop)
}

pub fn objects(bytes: &[u8]) -> Option<()> {
    accepted(quaq_objects::Program::read("fuzz.dpl", bytes.into())).map(drop)
}
