//! Answers in words, the same for every front end but for the names of its options.

mod chart;
mod check;
mod comparison;
mod ending;
mod json;
mod vocabulary;

pub use chart::chart;
pub use check::headline;
pub use comparison::Claim;
pub use ending::{deadlock, finale};
pub use json::{CheckAnswer, ComparisonAnswer, Word};
use quaq_calculus::source::{Styling, counted};
pub use vocabulary::Vocabulary;

use crate::{Bounds, Remark, Unknown};

/// Tells what searches within these bounds have found.
#[derive(Clone, Copy)]
pub struct Renderer<'a> {
    pub vocabulary: &'a Vocabulary,
    pub bounds: Bounds<'a>,
    pub styling: Styling,
}

impl Renderer<'_> {
    pub fn remark(&self, Remark { program, diagnostic }: &Remark) -> String {
        let mut diagnostic = diagnostic.clone();
        // The calculus names this limit by its flag.
        if let Some(title) = diagnostic.title.strip_suffix("(--max-rewrites)") {
            diagnostic.title = format!("{title}({})", self.vocabulary.max_rewrites);
        }
        diagnostic.render(program.sources(), self.styling)
    }

    /// Which limit was reached, and what to do about it.
    pub fn unknown(&self, unknown: &Unknown) -> String {
        let Vocabulary { max_states, max_memory, inputs, .. } = self.vocabulary;
        let help = format!(
            "\n  = help: if the program has no end of states, bound its counters and buffers, or the observer's inputs with {inputs}"
        );
        match unknown {
            Unknown::States => {
                format!("limit: there are more than {} states ({max_states}){help}", self.bounds.max_states)
            }
            Unknown::Memory => format!(
                "limit: the search needs more than {} bytes of memory ({max_memory}){help}",
                self.bounds.max_memory
            ),
            Unknown::Time => format!("limit: the search takes longer than it may (--max-search-time){help}"),
            Unknown::Formula => {
                "limit: one step can satisfy the formula in too many ways; check its parts one by one".into()
            }
            Unknown::Structure(undecided) => format!("limit: {undecided}"),
            Unknown::Step(remark) => self.remark(remark),
        }
    }

    /// What the bound on inputs adds to an answer.
    pub fn proviso(&self) -> String {
        self.bounds
            .inputs
            .map(|inputs| format!(", with at most {} from the observer", counted(inputs, "input")))
            .unwrap_or_default()
    }
}
