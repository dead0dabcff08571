//! The programs and transition systems that a request to the verifier holds.

use std::collections::BTreeMap;
use std::sync::Arc;

use quaq_calculus::code::{Program, require_constants};
use quaq_calculus::syntax::{Options, read_named_setting};
use quaq_calculus::value::Data;
use quaq_lts::read_aut;
use quaq_verification::{self as verification, INTERNAL_LABELS};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::problem::{Answer, Kind, Problem};

/// A program's text, a program with the schedule to start at, or a transition system.
#[derive(Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "a program must be a string, {\"source\", \"entry\"} or {\"aut\"}")]
pub enum Subject {
    Source(String),
    Entry { source: String, entry: Option<String> },
    System { aut: String },
}

/// Each value is written as after the `=` of `-D`.
pub type Constants = BTreeMap<String, String>;

/// Reads subjects, each with the name of its field. Each constant must be declared in one of them.
pub fn read<const N: usize>(
    subjects: [(&str, Subject); N],
    constants: &Constants,
) -> Answer<[verification::Subject; N]> {
    let settings: Vec<(String, Data)> = constants.iter().map(|(name, text)| read_named_setting(name, text)).collect();
    let program = |name, source, entry: Option<&str>| {
        Program::read(name, String::into_bytes(source), Options { settings: &settings, entry, ..Options::default() })
            .map(verification::Subject::Program)
    };
    let subjects = subjects.into_iter().map(|(name, subject)| match subject {
        Subject::Source(source) => program(name, source, None),
        Subject::Entry { source, entry } => program(name, source, entry.as_deref()),
        Subject::System { aut } => read_aut(name, aut.into(), &INTERNAL_LABELS.map(String::from))
            .map(|(system, _)| verification::Subject::System(system)),
    });
    let subjects = subjects.collect::<Result<Vec<_>, _>>()?;
    let programs: Vec<_> = subjects.iter().filter_map(verification::Subject::program).cloned().collect();
    require_constants(&settings, &programs, "`constants`")?;
    subjects.try_into().map_err(|_| Problem::stopping())
}

pub fn require_program(subject: &verification::Subject) -> Answer<&Arc<Program>> {
    subject.program().ok_or_else(|| Kind::BadInput.because("this needs a program, and not a transition system"))
}
