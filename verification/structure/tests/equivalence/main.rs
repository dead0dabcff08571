//! Structural equivalence, through its public interface.

mod cases;
mod labelling;
mod rewrites;
mod sizes;

use std::path::Path;

use quaq_calculus::syntax::tree::Module;
use quaq_calculus::syntax::{Options, parse};
use quaq_structure::{CanonicalForm, Verdict, canonical_form, compare};

fn module(source: &str) -> Module {
    let text = format!("queue a, b, c;\n{source}");
    parse(Path::new("test.qq"), text.into_bytes(), Options::default())
        .unwrap_or_else(|_| panic!("cannot read {source}"))
}

fn form(source: &str) -> CanonicalForm {
    canonical_form(&module(source)).unwrap_or_else(|reason| panic!("{reason}: {source}"))
}

fn verdict(left: &str, right: &str) -> Verdict {
    compare(&module(left), &module(right))
}
