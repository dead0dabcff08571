//! Runs that are watched step by step: traced, seeded or stepped.
//!
//! In a seeded run a query does not go to its queue when it is submitted. It is kept undrawn, and each step draws one
//! undrawn query, the first timer or an `exit`, at random. Any two that fit can be drawn before all others, so every
//! schedule of the language can come about, and with the kernel's own queues and indexes.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use arcstr::ArcStr;
use quaq_calculus::narration::Step;
use quaq_calculus::query::{Fit, Query};

use super::Worker;
use super::reactions::Part;
use crate::port::{Choice, Entry, Party};
use crate::process::Process;
use crate::report::speaker;
use crate::shared::Order;
use crate::sync::unpoisoned;
use crate::timers::Timer;
use crate::{Ending, Port};

#[derive(Default)]
pub struct Watch {
    /// The name under which the queue of the step under way is shared, if a query that rests there is news.
    shared_as: Option<ArcStr>,
    /// A seeded run's virtual time.
    now: Duration,
}

impl Worker<'_> {
    pub(super) fn is_seeded(&self) -> bool {
        matches!(self.shared.order, Order::Seeded(_))
    }

    pub(super) fn next_age(&self) -> u32 {
        self.shared.ages.fetch_add(1, Ordering::Relaxed).wrapping_add(1)
    }

    pub(super) fn set_timer(&mut self, choice: &Arc<Choice>, delay: Duration) {
        let timer = |now: Duration, age| Timer { due: now.saturating_add(delay), choice: choice.clone(), age };
        match self.watch.as_ref().filter(|_| self.shared.order != Order::Arrival) {
            Some(watch) => unpoisoned(self.shared.timers.lock()).add(timer(watch.now, self.next_age())),
            None => self.new_timers.push(timer(self.shared.started.elapsed(), 0)),
        }
    }

    pub(super) fn watch_queue(&mut self, port: &Port) {
        self.watch_shared_queue(port, None);
    }

    pub(super) fn watch_shared_queue(&mut self, port: &Port, name: Option<ArcStr>) {
        if self.gives_back || self.watch.is_some() {
            self.queue = Some(port.clone());
        }
        if let Some(watch) = &mut self.watch {
            watch.shared_as = name;
        }
    }

    /// Lets `act` take steps at a queue.
    #[inline(always)]
    pub(super) fn at_queue<T>(&mut self, port: &Port, act: impl FnOnce(&mut Self) -> T) -> T {
        if self.gives_back {
            self.watch_queue(port);
        }
        act(self)
    }

    pub(super) fn watched_name(&self) -> Option<&ArcStr> {
        self.watch.as_ref()?.shared_as.as_ref()
    }

    pub(super) fn watched_queue(&self) -> Option<&Port> {
        self.queue.as_ref()
    }

    pub(super) fn trace(&self, step: impl FnOnce() -> Step) {
        if self.shared.tracer.as_ref().is_some_and(|tracer| tracer.trace(step()).is_err()) {
            self.shared.stop(Ending::OutputClosed);
        }
    }

    /// A process has used up the slice. In a seeded run it must not keep the others from being drawn.
    pub(super) fn preempt(&mut self, process: Box<Process>) {
        self.ready.push_urgent(process);
        self.let_others_be_drawn();
    }

    pub(super) fn let_others_be_drawn(&mut self) {
        // An `exit` goes first here, or it would starve among the queries of a process that submits without end.
        if self.is_seeded() && self.random.u8(..) < 16 && !self.draw_exit(0) {
            self.draw_step();
        }
    }

    /// Submits a query that is watched, or that lifts by itself.
    #[inline(never)]
    pub(super) fn submit_with_care(&mut self, port: &Port, mut entry: Entry) {
        if self.shared.order == Order::Arrival {
            return self.submit_now(port, entry);
        }
        entry.query.age = self.next_age();
        unpoisoned(self.shared.undrawn.lock()).push((port.clone(), entry));
    }

    pub(super) fn submit_now(&mut self, port: &Port, entry: Entry) {
        self.watch_queue(port);
        if !entry.query.query.lifts_alone() {
            return match self.shared.remote.get() {
                Some(remote) => self.submit_near(remote, port, entry),
                None => port.0.submit(entry, self),
            };
        }
        let Some(waiter) = entry.owner.claim() else { return };
        let party = Party { query: entry.query, waiter: waiter.bare() };
        self.count_step();
        self.trace(|| Step::Lift {
            queue: port.name(),
            speaker: speaker(&party.query.query, &party.waiter, party.query.case),
        });
        if let Query::General(query) = party.query.query.clone() {
            let members = self.commit(party, Part::Newcomer, 0);
            self.lift(*query, members);
        }
    }

    #[inline(never)]
    pub(super) fn react_watched(&mut self, mut fit: Fit<Port>, newcomer: Party, resting: Party) -> Option<Party> {
        let [newcomer, resting] = [newcomer, resting].map(|party| Party { waiter: party.waiter.bare(), ..party });
        if self.is_seeded()
            && let Ok(mut fits) = newcomer.query.query.fits(&resting.query.query, self.meter.max_rewrites)
            && fits.len() > 1
        {
            fit = fits.swap_remove(self.random.u64(..fits.len() as u64) as usize);
        }
        let describe = |party: &Party| speaker(&party.query.query, &party.waiter, party.query.case);
        let speakers = self.shared.tracer.is_some().then(|| [&newcomer, &resting].map(describe));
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
        self.is_seeded() && self.shared.has_undrawn_steps()
    }

    /// In a seeded run with no process to run, draws steps until there is one.
    #[inline(never)]
    pub(super) fn draw(&mut self) -> Option<Box<Process>> {
        while self.meter.fuel > 0 && self.ready.len() == 0 && self.has_undrawn_steps() {
            self.draw_step();
            if let Some(process) = self.ready.pop() {
                return Some(process);
            }
        }
        None
    }

    /// Draws among the open exits and this many other steps, and gives whether it has taken an exit.
    fn draw_exit(&mut self, others: usize) -> bool {
        let mut exits = unpoisoned(self.shared.exits.lock());
        let open = Some(exits.open()).filter(|open| !open.is_empty());
        let drawn = open.and_then(|open| open.get(self.random.u64(..(open.len() + others) as u64) as usize));
        let age = drawn.map(|exit| exit.age);
        drop(exits);
        age.and_then(|age| self.take_exit(age)).is_some()
    }

    fn draw_step(&mut self) {
        let due = unpoisoned(self.shared.timers.lock()).next_due();
        let others = unpoisoned(self.shared.undrawn.lock()).len() + usize::from(due.is_some());
        if self.draw_exit(others) {
            return;
        }
        let mut undrawn = unpoisoned(self.shared.undrawn.lock());
        let drawn = self.random.u64(..others.max(1) as u64) as usize;
        let query = (drawn < undrawn.len()).then(|| undrawn.swap_remove(drawn));
        drop(undrawn);
        if let Some((port, entry)) = query {
            if !entry.is_withdrawn() {
                self.submit_now(&port, entry);
            }
        } else if let Some((due, watch)) = due.zip(self.watch.as_mut()) {
            watch.now = due;
            let timer = unpoisoned(self.shared.timers.lock()).pop_due(due);
            timer.iter().for_each(|timer| self.time_out(&timer.choice));
        }
        self.make_fusions();
        if let Some(limit) = self.loose_ends.limit.take() {
            self.shared.stop(Ending::Exceeded(limit));
            self.meter.fuel = 0;
        }
    }
}
