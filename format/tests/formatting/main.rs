//! The formatter's promises, on every program that the project has and on manglings of them.

mod corpus;
mod encodings;
mod layouts;
mod mangle;
mod promises;

use quaq_calculus::source::Report;
use quaq_calculus::syntax::tree::Module;
use quaq_calculus::syntax::{NoImports, Options};

fn parse(source: &str) -> Result<Module, Report> {
    quaq_calculus::syntax::parse("case.qq".as_ref(), source.into(), Options::default())
}

fn format_bytes(source: &[u8]) -> Result<Vec<u8>, quaq_format::Error> {
    quaq_format::format("case.qq".as_ref(), source, &NoImports)
}

#[track_caller]
fn format(source: &str) -> String {
    let formatted = format_bytes(source.as_bytes()).unwrap_or_else(|error| panic!("{error}\n{source}"));
    String::from_utf8(formatted).unwrap()
}
