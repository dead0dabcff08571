//! The answers to changes at shared queues, which wait until the broker has confirmed their log entries.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::context::{Outbox, PendingAnswer};
use crate::problem::Problem;

/// A request waits this long for the broker, which covers the election of a leader.
pub const BROKER_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct Receipts {
    /// These answers belong to the present batch, whose entry has no number yet.
    unnumbered: Vec<PendingAnswer>,
    numbered: VecDeque<Receipt>,
}

struct Receipt {
    entry: u64,
    due: Instant,
    answer: PendingAnswer,
}

impl Receipts {
    pub fn add(&mut self, answer: PendingAnswer) {
        self.unnumbered.push(answer);
    }

    pub fn next_due(&self) -> Option<Instant> {
        self.numbered.front().map(|receipt| receipt.due)
    }

    /// Gives this batch's answers the number of the `last` entry, and releases those that need wait no longer.
    ///
    /// A change that the broker is slow to confirm is answered all the same: the store has it, and it will get there.
    pub fn update(&mut self, outbox: &mut Outbox, last: u64, confirmed: u64) {
        let now = Instant::now();
        let receipt = |answer| Receipt { entry: last, due: now + BROKER_TIMEOUT, answer };
        self.numbered.extend(self.unnumbered.drain(..).map(receipt));
        while let Some(receipt) = self.numbered.pop_front_if(|own| own.entry <= confirmed || own.due <= now) {
            outbox.push(receipt.answer);
        }
    }

    /// Answers at once. A confirmed entry was stored before it was sent, so its answers need not wait for this batch.
    pub fn confirm(&mut self, confirmed: u64) {
        while let Some(receipt) = self.numbered.pop_front_if(|receipt| receipt.entry <= confirmed) {
            receipt.answer.send(&Ok(()));
        }
    }

    /// Answers all after a failed commit. The entries up to `stored` are safe, and the others are lost.
    pub fn fail(&mut self, stored: u64, problem: &Problem) {
        self.confirm(stored);
        for receipt in self.numbered.drain(..) {
            receipt.answer.send(&Err(problem.clone()));
        }
    }

    /// A server that stops waits for no confirmation, since what it has stored is sent at its next start.
    pub fn release_all(&mut self, outbox: &mut Outbox) {
        for answer in self.numbered.drain(..).map(|receipt| receipt.answer).chain(self.unnumbered.drain(..)) {
            outbox.push(answer);
        }
    }
}
