//! A worker: it runs processes in slices of fuel, and between slices does its duties to the rest of the run.
//!
//! `requests` carries out what processes ask for, `reactions` is what happens under a queue's lock, and `seeded` draws
//! the steps of a seeded run.

mod handoff;
mod reactions;
mod replication;
mod requests;
mod seeded;
mod select;

use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};
use std::time::Duration;

use quaq_calculus::halt::Limit;
use quaq_calculus::meter::Meter;

use crate::governor::{Live, Spent, Standing};
use crate::pool::Signal;
use crate::port::{Party, Queue};
use crate::process::{Context, Process};
use crate::ready::Ready;
use crate::shared::Shared;
use crate::sync::unpoisoned;
use crate::timers::Timer;
use crate::{Ending, Port, Statistics};

/// The fuel of a slice: about a tenth of a millisecond, beside which the duties after it do not show in a profile.
const SLICE: u64 = 4096;

/// A theft after which either worker runs dry within this many slices was not worth waking a thread for.
const WORTHWHILE_SLICES: u32 = 4;

/// The most slices that a worker lets pass before it shares work again.
const MOST_PATIENCE: u32 = 511;

pub struct Worker<'s> {
    shared: &'s Shared<'s>,
    ready: Ready<Box<Process>>,
    meter: Meter,
    steps: u64,
    /// Processes started, less those ended, since the account was last settled.
    growth: i64,
    /// This worker's own clone of the context that it ran last.
    home: Option<Arc<Context>>,
    /// Ended processes, whose memory the next ones reuse.
    #[expect(clippy::vec_box, reason = "the boxes are what is reused")]
    spare: Vec<Box<Process>>,
    /// What has been made in this slice. Most of it is gone by the end, and never has to be shared.
    new_queues: Vec<Weak<Queue>>,
    new_timers: Vec<Timer>,
    loose_ends: LooseEnds,
    has_printed: bool,
    random: fastrand::Rng,
    /// Set if the run is traced or seeded.
    watch: Option<Box<seeded::Watch>>,
    statistics: Statistics,
}

/// What a reaction could not see to under the queue's lock.
#[derive(Default)]
struct LooseEnds {
    fusions: Vec<[Port; 2]>,
    limit: Option<Limit>,
}

impl<'s> Worker<'s> {
    pub fn new(shared: &'s Shared<'s>, seed: Option<u64>) -> Self {
        let (ready, meter, spare, new_queues, new_timers, loose_ends, statistics) = Default::default();
        let watch = seeded::Watch::new(shared.console.traces(), seed.is_some());
        let random = seed.map_or_else(fastrand::Rng::new, fastrand::Rng::with_seed);
        Self {
            shared,
            ready,
            meter,
            steps: 0,
            growth: 0,
            home: None,
            spare,
            new_queues,
            new_timers,
            loose_ends,
            has_printed: false,
            random,
            watch,
            statistics,
        }
    }

    pub fn begin_with(&mut self, posted: Vec<(Port, Party)>, processes: impl IntoIterator<Item = Box<Process>>) {
        for (port, party) in posted {
            self.submit(&port, party.into());
        }
        for process in processes {
            self.statistics.processes += 1;
            process
                .context
                .account
                .settle(Spent { grown: Live { processes: 1, ..Live::default() }, ..Spent::default() });
            self.ready.extend([process]);
        }
    }

    pub fn work(mut self) {
        let mut slices = 0u32;
        let mut since_sharing = 0;
        loop {
            self.run_slice();
            self.do_duties();
            (slices, since_sharing) = (slices.saturating_add(1), since_sharing + 1);
            let signal = self.shared.pool.signal();
            if signal == Signal::Share
                && self.ready.len() > 1
                && since_sharing > self.shared.patience.load(Ordering::Relaxed)
            {
                self.shared.pool.share(|| self.ready.split());
                self.statistics.steals += 1;
                (slices, since_sharing) = (0, 0);
            }
            since_sharing = since_sharing.min(MOST_PATIENCE);
            if matches!(signal, Signal::Pause | Signal::Stop) || (self.ready.len() == 0 && !self.has_undrawn_steps()) {
                if signal != Signal::Pause {
                    self.adjust_patience(std::mem::take(&mut slices));
                }
                if !self.park() {
                    break;
                }
            }
        }
        let mut total = unpoisoned(self.shared.statistics.lock());
        total.processes += self.statistics.processes;
        total.queues += self.statistics.queues;
        total.steals += self.statistics.steals;
    }

    /// Processes that all talk at one queue soon end up on one worker again, since a woken process runs where it was
    /// woken. So the sooner stolen work runs dry, the longer the next theft is put off.
    fn adjust_patience(&self, slices: u32) {
        let patience = &self.shared.patience;
        let longer = (4 * patience.load(Ordering::Relaxed) + 3).min(MOST_PATIENCE);
        patience.store(if slices < WORTHWHILE_SLICES { longer } else { longer / 16 }, Ordering::Relaxed);
    }

    /// Waits for work, and gives whether the run goes on.
    fn park(&mut self) -> bool {
        let taken = self.shared.pool.take(self.ready.drain(), self.shared);
        taken.map(|jobs| self.ready.extend(jobs)).is_some()
    }

    fn run_slice(&mut self) {
        self.meter.fuel = SLICE as i64;
        let mut next = self.next_process();
        while let Some(process) = next {
            let home = self.move_in(&process.context);
            next = self.run_at_home(process, &home).unwrap_or_else(|trouble| {
                self.shared.end(Ending::Halted(home.image.program().clone(), trouble));
                None
            });
            self.home = Some(home);
            self.settle();
        }
        self.ready.rotate();
    }

    /// The next process of this slice.
    #[inline(always)]
    fn next_process(&mut self) -> Option<Box<Process>> {
        if self.meter.fuel <= 0 {
            return None;
        }
        self.ready.pop().or_else(|| self.draw())
    }

    /// This worker's own clone of `context`. The meter is set to that account's limits.
    fn move_in(&mut self, context: &Context) -> Arc<Context> {
        let home = self.home.take().filter(|home| home.is_same(context)).unwrap_or_else(|| Arc::new(context.clone()));
        (self.meter.max_bytes, self.meter.max_rewrites) = (home.account.limits.bytes, home.account.limits.rewrites);
        if let Standing::Good(fuel) = home.account.settle(Spent::default()) {
            self.meter.fuel = self.meter.fuel.min(fuel.min(SLICE) as i64);
        }
        home
    }

    /// Charges what has been spent to the account that ran last.
    fn settle(&mut self) {
        let Some(home) = &self.home else { return };
        let [calls, steps, refs, bytes] =
            [&mut self.meter.calls, &mut self.steps, &mut self.meter.refs, &mut self.meter.bytes].map(std::mem::take);
        match home.account.settle(Spent {
            calls,
            steps,
            grown: Live { processes: std::mem::take(&mut self.growth), refs, bytes },
        }) {
            Standing::Good(_) => {}
            Standing::NeedsCensus => self.shared.pool.pause(),
            Standing::Over(limit) => self.shared.end(Ending::Exceeded(limit)),
        }
    }

    fn do_duties(&mut self) {
        if std::mem::take(&mut self.has_printed) && self.shared.console.flush().is_err() {
            self.shared.end(Ending::OutputClosed);
        }
        self.new_queues.retain(|queue| queue.strong_count() > 0);
        if !self.new_queues.is_empty() && unpoisoned(self.shared.registry.lock()).add(self.new_queues.drain(..)) {
            self.shared.pool.pause();
        }
        self.new_timers.retain(|timer| timer.choice.is_open());
        if !self.is_seeded() && (!self.new_timers.is_empty() || self.shared.has_timers.load(Ordering::Relaxed)) {
            self.fire_timers(self.shared.started.elapsed());
        }
        if self.steps > 0 {
            self.settle();
        }
        if self.shared.time_limit.is_some_and(|limit| self.shared.started.elapsed() >= limit) {
            self.shared.end(Ending::Exceeded(Limit::Time));
        }
    }

    fn fire_timers(&mut self, now: Duration) {
        let mut timers = unpoisoned(self.shared.timers.lock());
        self.new_timers.drain(..).for_each(|timer| timers.add(timer));
        while let Some(timer) = timers.pop_due(now) {
            self.time_out(&timer);
        }
        self.shared.has_timers.store(timers.next_due().is_some(), Ordering::Relaxed);
    }
}
