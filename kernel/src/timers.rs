//! The timeouts of waiting selects and calls. A timer claims its choice like any case, so one that has lost is simply
//! dropped.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;
use std::time::Duration;

use crate::state::Choice;

pub struct Timer {
    /// The time counts from the start of the run, and is real or virtual.
    pub due: Duration,
    pub choice: Arc<Choice>,
    /// A timer has an age among the queries of a run whose steps are drawn or picked.
    pub age: u32,
}

impl Timer {
    pub fn is_open(&self) -> bool {
        self.choice.is_open() && self.choice.peek(|waiter| !waiter.is_ended()) == Some(true)
    }
}

#[derive(Default)]
pub struct Timers {
    heap: BinaryHeap<Queued>,
    added: u64,
    /// Timers that have lost are swept out when there are this many, so they never outnumber the others by much.
    sweep_at: usize,
}

/// A queued timer has a rank, which orders those that are due at once.
struct Queued(Timer, u64);

impl Timers {
    pub fn add(&mut self, timer: Timer) {
        if self.heap.len() >= self.sweep_at {
            self.heap.retain(|Queued(timer, _)| timer.is_open());
            self.sweep_at = 2 * self.heap.len() + 64;
        }
        self.added += 1;
        self.heap.push(Queued(timer, self.added));
    }

    /// Tells when the first open timer is due.
    pub fn next_due(&mut self) -> Option<Duration> {
        while !self.heap.peek()?.0.is_open() {
            self.heap.pop();
        }
        self.heap.peek().map(|Queued(timer, _)| timer.due)
    }

    pub fn pop_due(&mut self, now: Duration) -> Option<Timer> {
        self.next_due().filter(|&due| due <= now)?;
        self.heap.pop().map(|Queued(timer, _)| timer)
    }

    pub fn drain(&mut self) -> impl Iterator<Item = Timer> {
        self.heap.drain().map(|Queued(timer, _)| timer)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Timer> {
        self.heap.iter().map(|Queued(timer, _)| timer)
    }
}

impl Ord for Queued {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        Reverse((self.0.due, self.1)).cmp(&Reverse((other.0.due, other.1)))
    }
}

impl PartialOrd for Queued {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Queued {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Queued {}
