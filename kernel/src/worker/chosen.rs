//! Takes the steps that a seed has drawn or the host has picked.

use std::sync::atomic::Ordering;

use super::Worker;
use super::parts::Chosen;
use crate::agenda::{Exit, Move};
use crate::ending::Ending;
use crate::pool::Maintenance;
use crate::state::Process;

impl Worker<'_> {
    /// Draws steps until one makes a process runnable. Only a seeded run has any to draw.
    #[inline(never)]
    pub(super) fn draw_until_runnable(&mut self) -> Option<Box<Process>> {
        while self.ledger.has_fuel() && self.ready.len() == 0 && self.scheduler.can_draw() {
            let drawn = self.scheduler.draw();
            self.take_drawn(drawn);
            if let Some(process) = self.ready.pop() {
                return Some(process);
            }
        }
        None
    }

    /// A job has used up its fuel, and in a seeded run it must not keep the pending steps from being drawn.
    pub(super) fn note_preemption(&mut self) {
        if self.scheduler.draws_on_preemption() {
            let drawn = self.scheduler.draw_exit_first();
            self.take_drawn(drawn);
        }
    }

    /// A limit that a drawn step reaches ends the whole run, since the query's submitter is no longer running.
    fn take_drawn(&mut self, drawn: Option<Chosen>) {
        if let Some(step) = drawn {
            self.take_chosen(step);
        }
        if let Err(limit) = self.finish_submission() {
            self.shared.stop(Ending::Exceeded(limit));
            self.ledger.end_slice();
        }
    }

    pub fn take_move(&mut self, picked: Move) {
        if let Some(step) = self.scheduler.pick(picked, self.ledger.max_rewrites()) {
            self.take_chosen(step);
            self.make_fusions();
        }
    }

    fn take_chosen(&mut self, step: Chosen) {
        match step {
            Chosen::Submit(port, entry) => self.submit_now(&port, entry),
            Chosen::Meet(port, fit, [older, younger]) => {
                self.observers.move_to(&port, None);
                if let Some(merged) = self.react_observed(fit, older, younger) {
                    self.submit(&port, merged.into());
                }
            }
            Chosen::Timeout(choice) => self.time_out(&choice),
            Chosen::Exit(Exit { account, place, .. }) => self.exit(&account, || place),
        }
    }

    /// Runs the processes of a stepped kernel, and gives whether all have come to wait within this many slices.
    pub fn run_until_all_wait(&mut self, slices: u32) -> bool {
        self.ready.extend(self.shared.pool.fetch());
        for _ in 0..slices {
            if self.ready.len() == 0 {
                break;
            }
            self.run_slice();
            self.return_abandoned();
            self.allocator.register_queues(self.shared);
            if self.shared.wants_collection.load(Ordering::Relaxed) {
                let runnable: Vec<_> = self.ready.drain().collect();
                self.shared.while_paused(&runnable);
                self.ready.extend(runnable);
            }
        }
        self.ready.len() == 0
    }
}
