//! Structural equivalence, through its public interface.

mod cases;
mod labelling;
mod rewrites;
mod sizes;

use std::sync::Arc;

use quaq_calculus::code::Program;
use quaq_calculus::syntax::Options;
use quaq_structure::{CanonicalForm, Verdict, canonical_form, compare};

fn program(source: &str) -> Arc<Program> {
    let text = format!("queue a, b, c;\n{source}");
    Program::read("test.qq", text.into_bytes(), Options::default()).unwrap_or_else(|report| panic!("{report}"))
}

fn form(source: &str) -> CanonicalForm {
    canonical_form(program(source).module()).unwrap_or_else(|reason| panic!("{reason}: {source}"))
}

fn verdict(left: &str, right: &str) -> Verdict {
    compare(program(left).module(), program(right).module())
}
