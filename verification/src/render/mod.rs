//! Answers in words, the same for every front end but for the names of its options.

mod chart;
mod check;
mod comparison;
mod ending;
mod json;

pub use chart::chart;
pub use ending::{deadlock, finale};
pub use json::json;
use quaq_calculus::source::{Styling, counted};

use crate::{Answer, Bounds, Remark, Unknown, Vocabulary, Warning};

/// A renderer puts into words what searches within these bounds have found.
#[derive(Clone, Copy)]
pub struct Renderer<'a> {
    pub vocabulary: &'a Vocabulary,
    pub bounds: Bounds<'a>,
    pub styling: Styling,
}

impl Renderer<'_> {
    /// Gives the verdict with its evidence, or an exported system's size. An export that failed has no such text.
    pub fn answer(&self, answer: &Answer) -> String {
        match answer {
            Answer::Check(checked) => self.checked(checked),
            Answer::Comparison(compared) => self.compared(compared),
            Answer::Export(Ok(system)) => {
                let (states, transitions) = (system.states() as u64, system.transitions() as u64);
                format!("{}, {}{}", counted(states, "state"), counted(transitions, "transition"), self.proviso())
            }
            Answer::Export(Err(_)) => String::new(),
        }
    }

    pub fn warning(&self, warning: &Warning) -> String {
        match warning {
            Warning::Remark(remark) => self.remark(remark),
            Warning::UnmatchedLabel(label) => {
                let help = self.vocabulary.all_labels.map(|lister| format!("; {lister} lists the labels"));
                format!("warning: no step has a label like {label}{}", help.unwrap_or_default())
            }
        }
    }

    pub fn remark(&self, Remark { program, diagnostic }: &Remark) -> String {
        let mut diagnostic = diagnostic.clone();
        // The calculus names this limit by its flag.
        if let Some(title) = diagnostic.title.strip_suffix("(--max-rewrites)") {
            diagnostic.title = format!("{title}({})", self.vocabulary.max_rewrites);
        }
        diagnostic.render(program.sources(), self.styling)
    }

    /// Says which limit was reached, and what to do about it.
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

    /// Gives what the bound on inputs adds to an answer.
    fn proviso(&self) -> String {
        self.bounds
            .inputs
            .map(|inputs| format!(", with at most {} from the observer", counted(inputs, "input")))
            .unwrap_or_default()
    }
}
