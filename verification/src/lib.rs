//! State spaces of programs, and the properties that are checked on them.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.
//!
//! `space` gives a state's successors, from the stepper and the reducer that the kernel uses. `search` explores them on
//! all cores. `walk` retells a path with the user's names, and replays one. `render` puts answers into words.

mod check;
mod compare;
mod graph;
mod live;
mod ltl;
mod machine;
pub mod render;
mod search;
mod space;
mod system;
mod walk;

use std::sync::Arc;
use std::time::Instant;

pub use check::{Checked, Counterexample, Outcome, Properties, Status, Verdict, Violation, check};
pub use compare::{
    Compared, Distinction, INTERNAL_LABELS, Model, Rejection, Related, Relation, compare_behaviours,
    compare_structures, systems,
};
pub use ltl::Formula;
pub use machine::default_max_memory;
use quaq_calculus::code::Program;
use quaq_calculus::source::Diagnostic;
use quaq_lts::{Budget, TooLarge};
use quaq_structure::Undecided;
pub use walk::{Finale, Mismatch, Queues, Replayed, TraceStep, replay};

/// How far a search may go, and how it goes about it.
#[derive(Clone, Copy)]
pub struct Bounds<'a> {
    pub max_states: u64,
    pub max_memory: u64,
    pub max_rewrites: u64,
    /// When the search for states, or for a run that breaks a formula, gives up.
    pub deadline: Option<Instant>,
    /// How often the observer may submit in all.
    pub inputs: Option<u32>,
    /// Told the number of states and the depth, now and then.
    pub progress: &'a (dyn Fn(u64, u64) + Sync),
}

impl Default for Bounds<'_> {
    fn default() -> Self {
        let max_rewrites = quaq_calculus::meter::DEFAULT_REWRITES;
        Self {
            max_states: u64::MAX,
            max_memory: u64::MAX,
            max_rewrites,
            deadline: None,
            inputs: None,
            progress: &|_, _| {},
        }
    }
}

impl Bounds<'_> {
    pub fn is_overdue(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    #[inline]
    fn require_time(&self) -> Result<(), Unknown> {
        if self.is_overdue() { Err(Unknown::Time) } else { Ok(()) }
    }

    /// The same bounds, for work on transition systems.
    pub fn budget(&self) -> Budget {
        Budget { max_states: self.max_states, max_bytes: self.max_memory }
    }
}

/// A message about a place in a program.
#[derive(Debug, Clone)]
pub struct Remark {
    pub program: Arc<Program>,
    pub diagnostic: Box<Diagnostic>,
}

impl Remark {
    fn new(program: &Arc<Program>, diagnostic: Diagnostic) -> Self {
        Self { program: program.clone(), diagnostic: Box::new(diagnostic) }
    }
}

/// Why a search is not complete.
#[derive(Debug, Clone)]
pub enum Unknown {
    States,
    Memory,
    Time,
    /// The formula's automaton is too large.
    Formula,
    /// Some step could not be worked out.
    Step(Remark),
    /// A program has no canonical form.
    Structure(Undecided),
}

impl From<TooLarge> for Unknown {
    fn from(bound: TooLarge) -> Self {
        match bound {
            TooLarge::States => Self::States,
            TooLarge::Bytes => Self::Memory,
        }
    }
}
