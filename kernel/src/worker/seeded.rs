//! Runs that are watched step by step: traced, seeded, or both.
//!
//! In a seeded run a query does not go to its queue when it is submitted. It is kept undrawn, and each step draws one
//! undrawn query, or the first timer, at random. Any two that fit can be drawn before all others, so every schedule of the
//! language can come about, and with the kernel's own queues and indexes.

use std::time::Duration;

use quaq_calculus::narration::Step;
use quaq_calculus::query::{Fit, Query};

use super::Worker;
use super::reactions::Part;
use crate::port::{Entry, Party};
use crate::process::Process;
use crate::report::speaker;
use crate::sync::unpoisoned;
use crate::timers::Timer;
use crate::{Ending, Port};

pub struct Watch {
    is_traced: bool,
    /// Where the step that is under way happens.
    queue: Option<Port>,
    seeded: Option<Seeded>,
}

#[derive(Default)]
struct Seeded {
    now: Duration,
    submissions: u32,
}

impl Watch {
    pub fn new(is_traced: bool, is_seeded: bool) -> Option<Box<Self>> {
        (is_traced || is_seeded)
            .then(|| Box::new(Self { is_traced, queue: None, seeded: is_seeded.then(Seeded::default) }))
    }
}

impl Worker<'_> {
    fn seeded(&mut self) -> Option<&mut Seeded> {
        self.watch.as_mut()?.seeded.as_mut()
    }

    pub(super) fn is_seeded(&self) -> bool {
        self.watch.as_ref().is_some_and(|watch| watch.seeded.is_some())
    }

    pub(super) fn now(&mut self) -> Duration {
        self.seeded().map(|seeded| seeded.now).unwrap_or_else(|| self.shared.started.elapsed())
    }

    pub(super) fn set_timer(&mut self, timer: Timer) {
        if self.is_seeded() { unpoisoned(self.shared.timers.lock()).add(timer) } else { self.new_timers.push(timer) }
    }

    pub(super) fn watch_queue(&mut self, port: &Port) {
        if let Some(watch) = &mut self.watch {
            watch.queue = Some(port.clone());
        }
    }

    fn watched_queue(&self) -> Option<&Port> {
        self.watch.as_ref()?.queue.as_ref()
    }

    pub(super) fn trace(&self, step: impl FnOnce() -> Step) {
        if self.watch.as_ref().is_some_and(|watch| watch.is_traced) && self.shared.console.trace(&step()).is_err() {
            self.shared.end(Ending::OutputClosed);
        }
    }

    /// A process has used up the slice. In a seeded run it must not keep the others from being drawn.
    pub(super) fn preempt(&mut self, process: Box<Process>) {
        self.ready.push_urgent(process);
        if self.is_seeded() && self.random.u8(..) < 16 {
            self.draw_step();
        }
    }

    /// Submits a query that is watched, or that lifts by itself.
    #[inline(never)]
    pub(super) fn submit_with_care(&mut self, port: &Port, mut entry: Entry) {
        let Some(seeded) = self.seeded() else { return self.submit_now(port, entry) };
        seeded.submissions = seeded.submissions.saturating_add(1);
        entry.query.age = seeded.submissions;
        unpoisoned(self.shared.undrawn.lock()).push((port.clone(), entry));
    }

    fn submit_now(&mut self, port: &Port, entry: Entry) {
        self.watch_queue(port);
        if !entry.query.query.lifts_alone() {
            return port.0.submit(entry, self);
        }
        let Some(waiter) = entry.owner.claim() else { return };
        let mut party = Party { query: entry.query, waiter };
        self.count_step();
        self.trace(|| Step::Lift {
            queue: port.name(),
            speaker: speaker(&party.query.query, &party.waiter, party.query.case),
        });
        if let Query::General(query) = std::mem::replace(&mut party.query.query, Query::Failed) {
            let members = self.commit(party, Part::Newcomer);
            self.lift(*query, members);
        }
    }

    #[inline(never)]
    pub(super) fn react_watched(&mut self, mut fit: Fit<Port>, newcomer: Party, resting: Party) -> Option<Party> {
        if self.is_seeded()
            && let Ok(mut fits) = newcomer.query.query.fits(&resting.query.query, self.meter.max_rewrites)
            && fits.len() > 1
        {
            fit = fits.swap_remove(self.random.u64(..fits.len() as u64) as usize);
        }
        let describe = |party: &Party| speaker(&party.query.query, &party.waiter, party.query.case);
        let speakers = self.shared.console.traces().then(|| [&newcomer, &resting].map(describe));
        let merged = self.meet(fit, newcomer, resting);
        let port = self.watched_queue()?.clone();
        if let Some(speakers) = speakers {
            self.trace(|| Step::Meeting {
                queue: port.name(),
                speakers,
                rest: merged.as_ref().map(|merged| describe(merged).query),
            });
        }
        if !self.is_seeded() {
            return merged;
        }
        unpoisoned(self.shared.undrawn.lock()).extend(merged.map(|merged| (port, merged.into())));
        None
    }

    pub(super) fn has_undrawn_steps(&self) -> bool {
        self.is_seeded()
            && (!unpoisoned(self.shared.undrawn.lock()).is_empty()
                || unpoisoned(self.shared.timers.lock()).next_due().is_some())
    }

    /// In a seeded run with no process to run, draws steps until there is one.
    #[inline(never)]
    pub(super) fn draw(&mut self) -> Option<Box<Process>> {
        while self.meter.fuel > 0 && self.has_undrawn_steps() {
            self.draw_step();
            if let Some(process) = self.ready.pop() {
                return Some(process);
            }
        }
        None
    }

    fn draw_step(&mut self) {
        let due = unpoisoned(self.shared.timers.lock()).next_due();
        let mut undrawn = unpoisoned(self.shared.undrawn.lock());
        let drawn = self.random.u64(..(undrawn.len() as u64 + u64::from(due.is_some())).max(1)) as usize;
        let query = (drawn < undrawn.len()).then(|| undrawn.swap_remove(drawn));
        drop(undrawn);
        if let Some((port, entry)) = query {
            if !entry.owner.is_withdrawn() {
                self.submit_now(&port, entry);
            }
        } else if let Some((due, seeded)) = due.zip(self.seeded()) {
            seeded.now = due;
            let timer = unpoisoned(self.shared.timers.lock()).pop_due(due);
            timer.iter().for_each(|timer| self.time_out(timer));
        }
        self.make_fusions();
        if let Some(limit) = self.loose_ends.limit.take() {
            self.end(Ending::Exceeded(limit));
        }
    }
}
