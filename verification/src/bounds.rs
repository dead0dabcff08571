//! The limits of a search, and the reasons for which a search is incomplete.

use std::time::Instant;

use quaq_calculus::meter::DEFAULT_REWRITES;
use quaq_lts::{Budget, TooLarge};
use quaq_structure::Undecided;

use crate::Remark;

/// Memory is checked between batches of states, and also within a state whose moves or successors take more than this.
const LARGE_STATE_BYTES: usize = 1 << 20;

/// How far a search may go, and where it reports its progress.
#[derive(Clone, Copy)]
pub struct Bounds<'a> {
    pub max_states: u64,
    pub max_memory: u64,
    pub max_rewrites: u64,
    /// At this time the search for states, or for a run that breaks a formula, gives up.
    pub deadline: Option<Instant>,
    /// The observer may submit this often in all.
    pub inputs: Option<u32>,
    /// The search calls this now and then, with the number of states and the depth.
    pub progress: &'a (dyn Fn(u64, u64) + Sync),
}

impl Default for Bounds<'_> {
    fn default() -> Self {
        Self {
            max_states: u64::MAX,
            max_memory: u64::MAX,
            max_rewrites: DEFAULT_REWRITES,
            deadline: None,
            inputs: None,
            progress: &|_, _| {},
        }
    }
}

impl Bounds<'_> {
    #[inline]
    pub fn is_overdue(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    #[inline]
    pub(crate) fn require_time(&self) -> Result<(), Unknown> {
        if self.is_overdue() { Err(Unknown::Time) } else { Ok(()) }
    }

    /// Checks time and memory in the middle of one state, whose moves or successors take `state_bytes` so far.
    #[inline]
    pub(crate) fn require_room(&self, state_bytes: usize, model_bytes: impl FnOnce() -> u64) -> Result<(), Unknown> {
        if state_bytes > LARGE_STATE_BYTES && state_bytes as u64 + model_bytes() > self.max_memory {
            return Err(Unknown::Memory);
        }
        self.require_time()
    }

    /// Gives the same bounds, but with at most this many states.
    pub(crate) fn capped_at(self, states: u64) -> Self {
        Self { max_states: self.max_states.min(states), ..self }
    }

    /// Gives the same bounds, for work on transition systems.
    pub(crate) fn budget(&self) -> Budget {
        Budget { max_states: self.max_states, max_bytes: self.max_memory }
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
