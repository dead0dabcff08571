//! Where workers park, share out work, pause together, and find that nothing can step.
//!
//! This is work stealing with private deques (Acar, Charguéraud and Rainey, "Scheduling parallel programs by work
//! stealing with private deques", 2013): a thief asks, and a busy worker hands over half of its work between two slices.
//! So pushing and popping a process costs no atomic operation.
//!
//! # Protocol
//!
//! All state lies under one lock. A worker is *idle* from entering [`Pool::take`] until it leaves, and holds no work then.
//! Any other thread that touches a queue is a *visitor*, from [`Pool::visit`] until [`Pool::leave`].
//!
//! - Jobs that are left here go to an idle worker. If there is none, busy ones are signalled to fetch them.
//! - The pool is *at rest* exactly when every worker is idle, there is no visitor, no job is left and no timer is open.
//! - In a pause, each worker returns its work and becomes idle, new visitors wait, and the last worker does the
//!   maintenance alone once the others have left.
//! - A *hold* is a pause that another thread asks for and ends. It begins once the jobs that were left here have been taken,
//!   so that holds in a row cannot keep them from ever running.
//! - `signal` repeats the state for busy workers to read without the lock. A stale reading only delays them by a slice,
//!   and all that they do about it is done under the lock, so relaxed accesses are enough.

use std::time::Instant;

use crate::sync::{AtomicU8, Condvar, Mutex, MutexGuard, Ordering, unpoisoned};

pub struct Pool<J> {
    state: Mutex<State<J>>,
    /// Idle workers wait here.
    workers_changed: Condvar,
    /// Visitors wait here for the end of a pause, and the owner for the last visitor.
    visitors_changed: Condvar,
    signal: AtomicU8,
    workers: usize,
}

struct State<J> {
    jobs: Vec<J>,
    idle: usize,
    visitors: usize,
    phase: Phase,
    is_hold_wanted: bool,
    /// A worker that has gone to sleep in this hold may have work or an alarm to see to, and so must be woken after it.
    has_stalled: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Running,
    Pausing,
    Held,
    Over,
}

/// A signal says what the pool wants of a busy worker.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Signal {
    Nothing,
    /// Some worker has nothing to do.
    Share,
    /// A visitor has left jobs, and no worker is idle.
    Fetch,
    /// The worker must call [`Pool::take`], and return all its work.
    Pause,
    Stop,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Visitor {
    External,
    /// The thread is a busy worker's or the holder's. No maintenance can start before it is back, so it must not wait
    /// for any.
    Worker,
}

/// The pool's owner decides what becomes of a pool at rest.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rest {
    End,
    Sleep,
    /// A worker leaves, with no jobs, to tell those who waited for this.
    Announce,
}

/// Maintenance is what idle workers see to. All of it runs under the pool's lock.
pub trait Maintenance<J> {
    /// Tells when a worker is next needed for a timer or a deadline.
    fn next_alarm(&self) -> Option<Instant>;

    /// The pool asks this when every worker is idle and there is no job or visitor.
    fn at_rest(&self) -> Rest;

    /// Runs while every worker is idle and there is no visitor. `jobs` are all that there are.
    fn while_paused(&self, jobs: &[J]);

    /// Tells whether anyone waits for the pool to come to rest.
    fn is_rest_awaited(&self) -> bool;
}

impl<J> Pool<J> {
    pub fn new(workers: usize) -> Self {
        let state = Mutex::new(State {
            jobs: Vec::new(),
            idle: 0,
            visitors: 0,
            phase: Phase::Running,
            is_hold_wanted: false,
            has_stalled: false,
        });
        let signal = AtomicU8::new(Signal::Nothing as u8);
        Self { state, workers_changed: Condvar::new(), visitors_changed: Condvar::new(), signal, workers }
    }

    #[inline]
    pub fn signal(&self) -> Signal {
        let signals = [Signal::Nothing, Signal::Share, Signal::Fetch, Signal::Pause];
        signals.get(usize::from(self.signal.load(Ordering::Relaxed))).copied().unwrap_or(Signal::Stop)
    }

    fn lock(&self) -> MutexGuard<'_, State<J>> {
        unpoisoned(self.state.lock())
    }

    /// Every change of the state must be published, since busy workers read only the signal.
    fn publish(&self, state: &mut State<J>) {
        if state.is_hold_wanted && state.phase == Phase::Running && state.jobs.is_empty() {
            state.phase = Phase::Held;
        }
        if state.is_hold_wanted && self.is_held(state) {
            self.visitors_changed.notify_all();
        }
        let signal = match (state.phase, state.idle, state.jobs.len()) {
            (Phase::Running, 1.., 0) => Signal::Share,
            (Phase::Running, 0, 1..) => Signal::Fetch,
            (Phase::Running, ..) => Signal::Nothing,
            (Phase::Pausing | Phase::Held, ..) => Signal::Pause,
            (Phase::Over, ..) => Signal::Stop,
        };
        self.signal.store(signal as u8, Ordering::Relaxed);
    }

    /// Gives the jobs that `surplus` splits off to an idle worker, if there still is one.
    pub fn share(&self, surplus: impl FnOnce() -> Vec<J>) {
        let mut state = self.lock();
        if state.idle > 0 && state.jobs.is_empty() {
            state.jobs = surplus();
            self.publish(&mut state);
            drop(state);
            self.workers_changed.notify_one();
        }
    }

    /// Takes the jobs that have been left here.
    pub fn fetch(&self) -> Vec<J> {
        let mut state = self.lock();
        let jobs = std::mem::take(&mut state.jobs);
        self.publish(&mut state);
        jobs
    }

    /// Asks every worker to pause. The caller must be a worker, and go on to obey the signal.
    pub fn pause(&self) {
        let mut state = self.lock();
        if state.phase == Phase::Running {
            state.phase = Phase::Pausing;
            self.publish(&mut state);
        }
    }

    fn is_held(&self, state: &State<J>) -> bool {
        state.phase == Phase::Held && state.idle == self.workers && state.visitors == 0
    }

    /// Waits until every worker is idle and every visitor has left, and keeps it so until [`Self::release`]. Gives whether
    /// it did, which it cannot once the pool has stopped. The caller must be neither a worker nor a visitor.
    pub fn hold(&self) -> bool {
        let mut state = self.lock();
        state.is_hold_wanted = true;
        self.publish(&mut state);
        while !self.is_held(&state) && state.phase != Phase::Over {
            state = unpoisoned(self.visitors_changed.wait(state));
        }
        state.is_hold_wanted = false;
        state.phase == Phase::Held
    }

    /// Shows the jobs that have been left here, which in a hold are all that there are.
    pub fn with_jobs<T>(&self, look: impl FnOnce(&[J]) -> T) -> T {
        look(&self.lock().jobs)
    }

    /// In a hold, removes the jobs that `pick` accepts.
    pub fn extract_jobs(&self, mut pick: impl FnMut(&J) -> bool) -> Vec<J> {
        self.lock().jobs.extract_if(.., |job| pick(job)).collect()
    }

    pub fn release(&self) {
        let mut state = self.lock();
        if state.phase == Phase::Held {
            state.phase = Phase::Running;
            self.publish(&mut state);
            if std::mem::take(&mut state.has_stalled) || !state.jobs.is_empty() {
                self.workers_changed.notify_all();
            }
            self.visitors_changed.notify_all();
        }
    }

    pub fn stop(&self) {
        self.enter(&mut self.lock(), Phase::Over);
    }

    /// After [`Self::stop`], waits until the last visitor has left.
    pub fn wait_for_visitors(&self) {
        let mut state = self.lock();
        while state.visitors > 0 {
            state = unpoisoned(self.visitors_changed.wait(state));
        }
    }

    fn enter(&self, state: &mut State<J>, phase: Phase) {
        state.phase = phase;
        self.publish(state);
        self.workers_changed.notify_all();
        self.visitors_changed.notify_all();
    }

    /// Gives whether the caller is a visitor now, which it cannot become once the pool has stopped.
    pub fn visit(&self, visitor: Visitor) -> bool {
        let mut state = self.lock();
        while matches!(state.phase, Phase::Pausing | Phase::Held) && visitor == Visitor::External {
            state = unpoisoned(self.visitors_changed.wait(state));
        }
        let is_admitted = state.phase != Phase::Over;
        state.visitors += usize::from(is_admitted);
        is_admitted
    }

    /// Ends a visit, and leaves the jobs that it has made runnable. `has_news` says that other maintenance is due now.
    pub fn leave(&self, jobs: impl IntoIterator<Item = J>, has_news: bool, maintenance: &impl Maintenance<J>) {
        let mut state = self.lock();
        state.jobs.extend(jobs);
        state.visitors -= 1;
        self.publish(&mut state);
        let (phase, is_work) = (state.phase, has_news || !state.jobs.is_empty() || maintenance.is_rest_awaited());
        let is_awaited = state.idle > 0 && (is_work || phase == Phase::Pausing);
        drop(state);
        match phase {
            Phase::Over => self.visitors_changed.notify_all(),
            _ if is_awaited => self.workers_changed.notify_one(),
            _ => {}
        }
    }

    /// Returns the caller's work and waits for more. Gives no jobs if only maintenance is due, and `None` once the pool
    /// has stopped.
    pub fn take(&self, returned: impl IntoIterator<Item = J>, maintenance: &impl Maintenance<J>) -> Option<Vec<J>> {
        let mut state = self.lock();
        state.jobs.extend(returned);
        state.idle += 1;
        loop {
            let is_alone = state.idle == self.workers && state.visitors == 0;
            let alarm = match state.phase {
                Phase::Over => return None,
                Phase::Pausing if is_alone => {
                    maintenance.while_paused(&state.jobs);
                    self.enter(&mut state, Phase::Running);
                    break;
                }
                Phase::Pausing => None,
                Phase::Held => {
                    state.has_stalled = true;
                    None
                }
                Phase::Running if !state.jobs.is_empty() => break,
                Phase::Running => {
                    match (if is_alone { maintenance.at_rest() } else { Rest::Sleep }, maintenance.next_alarm()) {
                        (Rest::End, _) => {
                            self.enter(&mut state, Phase::Over);
                            continue;
                        }
                        (Rest::Announce, _) => break,
                        (Rest::Sleep, Some(alarm)) if alarm <= Instant::now() => break,
                        (Rest::Sleep, alarm) => alarm,
                    }
                }
            };
            self.publish(&mut state);
            state = match alarm {
                Some(alarm) => {
                    unpoisoned(
                        self.workers_changed.wait_timeout(state, alarm.saturating_duration_since(Instant::now())),
                    )
                    .0
                }
                None => unpoisoned(self.workers_changed.wait(state)),
            };
        }
        let share = state.jobs.len().div_ceil(state.idle);
        let jobs = state.jobs.drain(..share).collect();
        state.idle -= 1;
        self.publish(&mut state);
        if !state.jobs.is_empty() {
            self.workers_changed.notify_one();
        }
        Some(jobs)
    }
}

#[cfg(test)]
mod models;
