//! Sees to it that partial-order reduction puts no move off for ever.
//!
//! It is enough that every state can reach one that is expanded in full (Valmari, "Stubborn sets for reduced state space
//! generation", 1989). So each state that postpones moves names one successor, its *lead*. When the search runs dry, leads
//! either end at a state that postpones nothing or go round a cycle, and one state of each such cycle is expanded in full.
//! That expands far fewer than doing so whenever a successor has been seen before.

use foldhash::HashMap;

use super::StateId;

#[derive(Default)]
pub struct Postponed {
    /// A state has its lead here until it is known to reach a fully expanded state.
    leads: HashMap<StateId, StateId>,
}

impl Postponed {
    pub fn add(&mut self, leads: impl Iterator<Item = (StateId, StateId)>) {
        self.leads.extend(leads);
    }

    pub fn states(&self) -> impl Iterator<Item = StateId> {
        self.leads.keys().copied()
    }

    pub fn bytes(&self) -> u64 {
        16 * self.leads.capacity() as u64
    }

    /// Gives the state of least `rank` on each cycle of leads. The caller must expand them in full.
    pub fn break_cycles(self, rank: impl Fn(StateId) -> u64) -> Vec<StateId> {
        let (mut leads, mut chosen, mut path) = (self.leads, Vec::new(), Vec::new());
        for mut at in leads.keys().copied().collect::<Vec<_>>() {
            path.clear();
            while let Some(next) = leads.remove(&at) {
                path.push(std::mem::replace(&mut at, next));
            }
            chosen.extend(path.iter().copied().skip_while(|&state| state != at).min_by_key(|&state| rank(state)));
        }
        chosen
    }
}
