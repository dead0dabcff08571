//! Answers as the objects that `--json` prints and the server sends.

use std::collections::BTreeSet;

use quaq_lts::Witness;
use serde::Serialize;

use crate::{Answer, Distinction, Outcome, Related, TraceStep, Word};

/// `inputs` is the bound under which the answer was found.
pub fn json(answer: &Answer, inputs: Option<u32>) -> impl Serialize {
    let (verdict, counterexample) = (answer.verdict(), answer.counterexample());
    match answer {
        Answer::Check(checked) => Object::Check {
            verdict,
            states: checked.states,
            trace: counterexample.map_or(&[], |counterexample| &counterexample.steps),
            cycle: counterexample.map(|counterexample| counterexample.cycle).filter(|&cycle| cycle > 0),
            outcomes: checked.outcomes.as_ref(),
            inputs,
        },
        Answer::Comparison(compared) => Object::Comparison { verdict, witness: reason(&compared.verdict), inputs },
        Answer::Export(Ok(system)) => {
            Object::Export { inputs, states: system.states(), transitions: system.transitions() }
        }
        Answer::Export(Err(_)) => Object::Unfinished { verdict },
    }
}

#[derive(Serialize)]
#[serde(untagged)]
enum Object<'a> {
    Check {
        verdict: Word,
        states: u64,
        trace: &'a [TraceStep],
        #[serde(skip_serializing_if = "Option::is_none")]
        cycle: Option<usize>,
        #[serde(skip_serializing_if = "Option::is_none")]
        outcomes: Option<&'a BTreeSet<Outcome>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        inputs: Option<u32>,
    },
    Comparison {
        verdict: Word,
        witness: Option<Reason<'a>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        inputs: Option<u32>,
    },
    Export {
        #[serde(skip_serializing_if = "Option::is_none")]
        inputs: Option<u32>,
        states: usize,
        transitions: usize,
    },
    Unfinished {
        verdict: Word,
    },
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

fn reason(related: &Related) -> Option<Reason<'_>> {
    match related {
        Related::No(Distinction::Behaviour(witness)) => Some(Reason::Behaviour(witness)),
        Related::No(Distinction::Structure(parts)) => Some(Reason::Parts { left: &parts.left, right: &parts.right }),
        Related::Yes | Related::Unknown(_) => None,
    }
}
