//! The timers of one part.

use std::collections::BTreeSet;
use std::time::Instant;

/// Each timer has a key, by which its part knows what is due.
pub struct Timers<K>(BTreeSet<(Instant, K)>);

impl<K> Default for Timers<K> {
    fn default() -> Self {
        Self(BTreeSet::new())
    }
}

impl<K: Ord> Timers<K> {
    pub fn set(&mut self, due: Instant, key: K) {
        self.0.insert((due, key));
    }

    pub fn cancel(&mut self, due: Instant, key: K) {
        self.0.remove(&(due, key));
    }

    pub fn next_due(&self) -> Option<Instant> {
        self.0.first().map(|&(due, _)| due)
    }

    /// Removes the earliest timer, and gives its key.
    pub fn pop(&mut self) -> Option<K> {
        self.0.pop_first().map(|(_, key)| key)
    }
}
