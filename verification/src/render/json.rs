//! Answers as the objects that `--json` prints and the server sends.

use std::collections::BTreeSet;

use quaq_lts::Witness;
use serde::Serialize;

use crate::{Checked, Distinction, Outcome, Properties, Related, TraceStep, Verdict, Violation};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Word {
    Ok,
    Deadlock,
    Fault,
    Violated,
    Yes,
    No,
    Unknown,
}

#[derive(Serialize)]
pub struct CheckAnswer<'a> {
    pub verdict: Word,
    states: u64,
    trace: &'a [TraceStep],
    #[serde(skip_serializing_if = "Option::is_none")]
    cycle: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    outcomes: Option<&'a BTreeSet<Outcome>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    inputs: Option<u32>,
}

impl<'a> CheckAnswer<'a> {
    pub fn new(checked: &'a Checked, properties: &Properties, inputs: Option<u32>) -> Self {
        let (verdict, counterexample) = match &checked.verdict {
            Verdict::Ok => (Word::Ok, None),
            Verdict::Unknown(_) => (Word::Unknown, None),
            Verdict::Wrong(Violation::Deadlock, counterexample) => (Word::Deadlock, Some(counterexample)),
            Verdict::Wrong(Violation::Fault, counterexample) => (Word::Fault, Some(counterexample)),
            Verdict::Wrong(_, counterexample) => (Word::Violated, Some(counterexample)),
        };
        Self {
            verdict,
            states: checked.states,
            trace: counterexample.map_or(&[], |counterexample| &counterexample.steps),
            cycle: counterexample.map(|counterexample| counterexample.cycle).filter(|&cycle| cycle > 0),
            outcomes: properties.outcomes.then_some(&checked.outcomes),
            inputs,
        }
    }
}

#[derive(Serialize)]
pub struct ComparisonAnswer<'a> {
    pub verdict: Word,
    witness: Option<Reason<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    inputs: Option<u32>,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum Reason<'a> {
    Parts {
        left: &'a str,
        right: &'a str,
    },
    #[serde(untagged)]
    Behaviour(&'a Witness),
}

impl<'a> ComparisonAnswer<'a> {
    pub fn new(related: &'a Related, inputs: Option<u32>) -> Self {
        let (verdict, witness) = match related {
            Related::Yes => (Word::Yes, None),
            Related::No(Distinction::Behaviour(witness)) => (Word::No, Some(Reason::Behaviour(witness))),
            Related::No(Distinction::Structure(parts)) => {
                (Word::No, Some(Reason::Parts { left: &parts.left, right: &parts.right }))
            }
            Related::Unknown(_) => (Word::Unknown, None),
        };
        Self { verdict, witness, inputs }
    }
}
