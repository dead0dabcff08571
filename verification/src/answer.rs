//! The answer to a request, with what a front end needs of it whatever the request was.

use std::collections::BTreeSet;

use quaq_lts::Lts;
use serde::Serialize;

use crate::{Checked, Compared, Counterexample, Outcome, Related, Unknown, Verdict, Violation};

pub enum Answer {
    Check(Checked),
    Comparison(Compared),
    Export(Result<Lts, Unknown>),
}

/// A verdict in one word, as JSON has it.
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

impl Answer {
    /// An export that is complete counts as a yes.
    pub fn verdict(&self) -> Word {
        match self {
            Self::Check(checked) => match &checked.verdict {
                Verdict::Ok => Word::Ok,
                Verdict::Wrong(counterexample) => match counterexample.violation {
                    Violation::Deadlock => Word::Deadlock,
                    Violation::Fault => Word::Fault,
                    Violation::Property(_) => Word::Violated,
                },
                Verdict::Unknown(_) => Word::Unknown,
            },
            Self::Comparison(compared) => match compared.verdict {
                Related::Yes => Word::Yes,
                Related::No(_) => Word::No,
                Related::Unknown(_) => Word::Unknown,
            },
            Self::Export(Ok(_)) => Word::Yes,
            Self::Export(Err(_)) => Word::Unknown,
        }
    }

    /// Gives the reason if the verdict is unknown.
    pub fn unknown(&self) -> Option<&Unknown> {
        match self {
            Self::Check(Checked { verdict: Verdict::Unknown(unknown), .. })
            | Self::Comparison(Compared { verdict: Related::Unknown(unknown), .. })
            | Self::Export(Err(unknown)) => Some(unknown),
            _ => None,
        }
    }

    /// Gives the number of states that a check explored, or that the finished transition systems have.
    pub fn states(&self) -> Option<u64> {
        match self {
            Self::Check(checked) => Some(checked.states),
            Self::Comparison(compared) => compared.states,
            Self::Export(system) => system.as_ref().ok().map(|system| system.states() as u64),
        }
    }

    pub fn counterexample(&self) -> Option<&Counterexample> {
        match self {
            Self::Check(Checked { verdict: Verdict::Wrong(counterexample), .. }) => Some(counterexample),
            _ => None,
        }
    }

    /// Gives the outcomes if they were asked for and the verdict is known.
    pub fn outcomes(&self) -> Option<&BTreeSet<Outcome>> {
        match self {
            Self::Check(checked) if self.unknown().is_none() => checked.outcomes.as_ref(),
            _ => None,
        }
    }

    pub fn system(&self) -> Option<&Lts> {
        match self {
            Self::Export(system) => system.as_ref().ok(),
            _ => None,
        }
    }
}
