//! A worker's part in a kernel whose host picks each step.

use std::sync::atomic::Ordering;

use super::Worker;
use crate::pool::Maintenance;
use crate::port::{Entry, Party};
use crate::sync::unpoisoned;
use crate::{Age, Move, Port};

impl Worker<'_> {
    pub fn run_until_all_wait(&mut self, slices: u32) -> bool {
        self.ready.extend(self.shared.pool.fetch());
        for _ in 0..slices {
            if self.ready.len() == 0 {
                break;
            }
            self.run_slice();
            self.return_unwanted();
            self.hand_in_queues();
            if self.shared.wants_collection.load(Ordering::Relaxed) {
                let runnable: Vec<_> = self.ready.drain().collect();
                self.shared.while_paused(&runnable);
                self.ready.extend(runnable);
            }
        }
        self.ready.len() == 0
    }

    pub fn take_move(&mut self, step: Move) -> Option<()> {
        match step {
            Move::Lift(age) => {
                let (port, entry) = self.undraw(age)?;
                self.submit_now(&port, entry);
            }
            Move::Timeout(Age(age)) => {
                let choice =
                    unpoisoned(self.shared.timers.lock()).iter().find(|timer| timer.age == age)?.choice.clone();
                self.time_out(&choice);
            }
            Move::Exit(Age(age)) => self.take_exit(age)?,
            Move::Meet([older, younger], way) => {
                let claim = |Entry { query, owner }: Entry| Some(Party { query, waiter: owner.claim()? });
                let ((port, older), (_, younger)) = (self.undraw(older)?, self.undraw(younger)?);
                let fit =
                    older.query.query.fits(&younger.query.query, self.meter.max_rewrites).ok()?.into_iter().nth(way)?;
                self.watch_queue(&port);
                if let Some(merged) = self.react_watched(fit, claim(older)?, claim(younger)?) {
                    self.submit(&port, merged.into());
                }
            }
        }
        self.make_fusions();
        Some(())
    }

    fn undraw(&mut self, Age(age): Age) -> Option<(Port, Entry)> {
        let mut undrawn = unpoisoned(self.shared.undrawn.lock());
        let at = undrawn.iter().position(|(_, entry)| entry.query.age == age)?;
        Some(undrawn.remove(at))
    }
}
