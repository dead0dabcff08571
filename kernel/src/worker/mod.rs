//! A worker: it runs processes in slices of fuel, and between slices does its duties to the rest of the run.
//!
//! `requests` carries out what processes ask for, `reactions` is what happens under a queue's lock, and `seeded` draws
//! the steps of a seeded run. A visitor is a worker too, for the length of one act (`visits`).

mod accounting;
mod exit;
mod handoff;
mod journalled;
mod primitives;
mod reactions;
mod remote;
mod replication;
mod requests;
mod returning;
mod seeded;
mod select;
mod stepped;
mod turn;
mod visits;

use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};
use std::task::Waker;

use quaq_calculus::halt::Limit;
use quaq_calculus::meter::Meter;

use self::accounting::Usage;
pub use self::journalled::{Restoration, plain_case};
pub use self::turn::Turn;
use crate::consumed::Unread;
use crate::pool::Signal;
use crate::port::Queue;
use crate::process::{Context, Process};
use crate::ready::{Job, Ready};
use crate::shared::{Lifetime, Order, Shared};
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
    shared: &'s Shared,
    ready: Ready,
    meter: Meter,
    usage: Usage,
    /// The address of the account that it is inside, or 0.
    inside: usize,
    /// The foreground credits that it has drawn from that account, or earned there.
    credits: u64,
    /// This worker's own clone of the context that it ran last.
    home: Option<Arc<Context>>,
    /// Ended processes, whose memory the next ones reuse.
    #[expect(clippy::vec_box, reason = "the boxes are what is reused")]
    spare: Vec<Box<Process>>,
    /// What has been made in this slice. Most of it is gone by the end, and never has to be shared.
    new_queues: Vec<Weak<Queue>>,
    new_timers: Vec<Timer>,
    loose_ends: LooseEnds,
    /// What has to wait until the worker holds no lock and is inside no account.
    wakers: Vec<Waker>,
    unwanted: Vec<Unread>,
    /// Whether a submission can end while others go on, so that what it has taken may have to go back.
    gives_back: bool,
    /// Where the step that is under way happens, if the worker watches or gives back.
    queue: Option<Port>,
    has_printed: bool,
    random: fastrand::Rng,
    /// Set if the run is traced, seeded, stepped or journalled.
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
    pub fn new(shared: &'s Shared) -> Self {
        let random = match shared.order {
            Order::Arrival => fastrand::Rng::new(),
            Order::Seeded(seed) => fastrand::Rng::with_seed(seed),
            Order::Stepped => fastrand::Rng::with_seed(0),
        };
        Self {
            shared,
            ready: Default::default(),
            meter: Default::default(),
            usage: Default::default(),
            inside: 0,
            credits: 0,
            home: None,
            spare: Default::default(),
            new_queues: Default::default(),
            new_timers: Default::default(),
            loose_ends: Default::default(),
            wakers: Default::default(),
            unwanted: Default::default(),
            gives_back: shared.lifetime == Lifetime::Open,
            queue: None,
            has_printed: false,
            random,
            watch: (shared.tracer.is_some() || shared.journal.is_some() || shared.order != Order::Arrival)
                .then(Box::default),
            statistics: Default::default(),
        }
    }

    pub fn work(mut self) {
        let mut slices = 0u32;
        let mut since_sharing = 0;
        self.ready.extend(self.shared.pool.fetch());
        loop {
            self.run_slice();
            self.do_duties();
            (slices, since_sharing) = (slices.saturating_add(1), since_sharing + 1);
            let signal = self.shared.pool.signal();
            if signal == Signal::Fetch {
                self.ready.extend(self.shared.pool.fetch());
            }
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
        self.hand_in_statistics();
    }

    fn hand_in_statistics(&mut self) {
        let mut total = unpoisoned(self.shared.statistics.lock());
        total.steps += self.statistics.steps + self.usage.steps;
        total.calls += self.statistics.calls;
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
        // An idle worker keeps no submission's memory alive, and a host may end one during the pause.
        if self.shared.pool.signal() != Signal::Pause || self.shared.lifetime == Lifetime::Open {
            (self.home, self.spare, self.queue) = (None, Vec::new(), None);
        }
        let taken = self.shared.pool.take(self.ready.drain(), self.shared);
        taken.map(|jobs| self.ready.extend(jobs)).is_some()
    }

    fn run_slice(&mut self) {
        self.meter.fuel = SLICE as i64;
        self.ready.begin_turn();
        let mut next = self.next_process();
        loop {
            if let Some(process) = next {
                next = self.run_in_account(process).or_else(|| self.next_process());
            } else if let Some(task) = (self.meter.fuel > 0).then(|| self.ready.pop_guest()).flatten() {
                self.run_guest(task);
                next = self.next_process();
            } else {
                break;
            }
        }
        self.ready.rotate();
    }

    /// Runs the process, and those after it that share its context. Gives the first that does not.
    fn run_in_account(&mut self, process: Box<Process>) -> Option<Box<Process>> {
        let process = self.ready.keep_to_lane(process)?;
        let context = &process.context;
        let home =
            self.home.take().filter(|home| home.is_same(context)).unwrap_or_else(|| Arc::new((**context).clone()));
        if !self.enter(&home.account) {
            self.meter.fuel -= 1;
            self.discard(Job::Process(process));
            return None;
        }
        let next = self.run_at_home(process, &home).unwrap_or_else(|trouble| {
            self.end_account(&home.account, Ending::halted(*trouble, home.image.program().sources()));
            None
        });
        self.leave(&home.account);
        self.home = Some(home);
        next
    }

    /// The next process of this slice, unless it is a guest's turn.
    #[inline(always)]
    fn next_process(&mut self) -> Option<Box<Process>> {
        if self.meter.fuel <= 0 {
            return None;
        }
        self.ready.pop().or_else(|| self.draw())
    }

    fn do_duties(&mut self) {
        if self.hand_in_timers() || self.shared.has_timers.load(Ordering::Relaxed) {
            self.fire_timers();
        }
        self.return_unwanted();
        self.hand_in_queues();
        if self.shared.wants_collection.load(Ordering::Relaxed) {
            self.shared.pool.pause();
        }
        self.wake_all();
    }

    fn wake_all(&mut self) {
        self.wakers.extend(unpoisoned(self.shared.due.lock()).drain(..));
        self.wakers.drain(..).for_each(Waker::wake);
    }

    fn hand_in_queues(&mut self) {
        self.new_queues.retain(|queue| queue.strong_count() > 0);
        if !self.new_queues.is_empty() {
            self.shared.note_garbage(|registry| registry.add(self.new_queues.drain(..)));
        }
    }

    /// Gives whether there were any.
    fn hand_in_timers(&mut self) -> bool {
        self.new_timers.retain(|timer| timer.choice.is_open());
        if self.new_timers.is_empty() {
            return false;
        }
        let mut timers = unpoisoned(self.shared.timers.lock());
        self.new_timers.drain(..).for_each(|timer| timers.add(timer));
        self.shared.has_timers.store(true, Ordering::Relaxed);
        true
    }

    fn fire_timers(&mut self) {
        let now = self.shared.started.elapsed();
        if self.shared.next_due().is_none_or(|due| due > now) {
            return;
        }
        self.shared.enforce_deadlines(now, &mut self.wakers);
        let mut timers = unpoisoned(self.shared.timers.lock());
        while let Some(timer) = (self.shared.order == Order::Arrival).then(|| timers.pop_due(now)).flatten() {
            if !self.shared.remote.get().is_some_and(|remote| remote.defers(&timer.choice)) {
                self.time_out(&timer.choice);
            }
        }
    }
}
