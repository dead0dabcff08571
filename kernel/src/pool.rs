//! Where workers park, share out work, pause together, and find that a run has ended.
//!
//! This is work stealing with private deques (Acar, Charguéraud and Rainey, "Scheduling parallel programs by work
//! stealing with private deques", 2013): a thief asks, and a busy worker hands over half of its work between two slices.
//! So pushing and popping a process costs no atomic operation.
//!
//! # Protocol
//!
//! All state lies under one lock. A worker is *idle* from entering [`Pool::take`] until it leaves, and holds no work then.
//!
//! - Jobs are only left here while some worker is idle, and the last idle worker to leave takes all. So no job waits
//!   behind busy workers.
//! - The run has ended exactly when every worker is idle, no job is left and no timer is open.
//! - In a pause, each worker hands in its work and becomes idle, and the last does the chore alone.
//! - `signal` repeats the state for busy workers to read without the lock. A stale reading only delays them by a slice,
//!   and all that they do about it is done under the lock, so relaxed accesses are enough.

use std::time::Instant;

use crate::sync::{AtomicU8, Condvar, Mutex, MutexGuard, Ordering, unpoisoned};

pub struct Pool<J> {
    state: Mutex<State<J>>,
    changed: Condvar,
    signal: AtomicU8,
    workers: usize,
}

struct State<J> {
    jobs: Vec<J>,
    idle: usize,
    phase: Phase,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Running,
    Pausing,
    Over,
}

/// What the pool wants of a busy worker.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Signal {
    Nothing,
    /// Some worker has nothing to do.
    Share,
    /// Call [`Pool::take`], and hand in all work.
    Pause,
    Stop,
}

/// What idle workers see to. Both run under the pool's lock.
pub trait Chores<J> {
    /// When the first open timer is due.
    fn next_alarm(&self) -> Option<Instant>;

    /// Runs while every worker is idle. `jobs` are all that there are. Gives whether the run may go on.
    fn while_paused(&self, jobs: &[J]) -> bool;
}

impl<J> Pool<J> {
    pub fn new(workers: usize, jobs: Vec<J>) -> Self {
        let state = Mutex::new(State { jobs, idle: 0, phase: Phase::Running });
        Self { state, changed: Condvar::new(), signal: AtomicU8::new(Signal::Nothing as u8), workers }
    }

    #[inline]
    pub fn signal(&self) -> Signal {
        [Signal::Nothing, Signal::Share, Signal::Pause, Signal::Stop]
            [usize::from(self.signal.load(Ordering::Relaxed) & 3)]
    }

    fn lock(&self) -> MutexGuard<'_, State<J>> {
        unpoisoned(self.state.lock())
    }

    fn publish(&self, state: &State<J>) {
        let signal = match state.phase {
            Phase::Running if state.idle > 0 && state.jobs.is_empty() => Signal::Share,
            Phase::Running => Signal::Nothing,
            Phase::Pausing => Signal::Pause,
            Phase::Over => Signal::Stop,
        };
        self.signal.store(signal as u8, Ordering::Relaxed);
    }

    /// Gives the jobs that `surplus` splits off to an idle worker, if there still is one.
    pub fn share(&self, surplus: impl FnOnce() -> Vec<J>) {
        let mut state = self.lock();
        if state.idle > 0 && state.jobs.is_empty() {
            state.jobs = surplus();
            self.publish(&state);
            drop(state);
            self.changed.notify_one();
        }
    }

    /// Asks every worker to pause. The caller must be a worker, and go on to obey the signal.
    pub fn pause(&self) {
        let mut state = self.lock();
        if state.phase == Phase::Running {
            state.phase = Phase::Pausing;
            self.publish(&state);
        }
    }

    /// The jobs that were left when the run was stopped.
    pub fn leftovers(&self) -> Vec<J> {
        std::mem::take(&mut self.lock().jobs)
    }

    pub fn stop(&self) {
        self.enter(&mut self.lock(), Phase::Over);
    }

    fn enter(&self, state: &mut State<J>, phase: Phase) {
        state.phase = phase;
        self.publish(state);
        self.changed.notify_all();
    }

    /// Hands in the caller's work and waits for more: no jobs if a timer is due, and `None` once the run is over.
    pub fn take(&self, handed_in: impl IntoIterator<Item = J>, chores: &impl Chores<J>) -> Option<Vec<J>> {
        let mut state = self.lock();
        state.jobs.extend(handed_in);
        state.idle += 1;
        loop {
            let is_last = state.idle == self.workers;
            let alarm = match state.phase {
                Phase::Over => return None,
                Phase::Pausing if is_last => {
                    let next = if chores.while_paused(&state.jobs) { Phase::Running } else { Phase::Over };
                    self.enter(&mut state, next);
                    continue;
                }
                Phase::Pausing => None,
                Phase::Running if !state.jobs.is_empty() => break,
                Phase::Running => match chores.next_alarm() {
                    Some(alarm) if alarm <= Instant::now() => break,
                    None if is_last => {
                        self.enter(&mut state, Phase::Over);
                        continue;
                    }
                    alarm => alarm,
                },
            };
            self.publish(&state);
            state = match alarm {
                Some(alarm) => {
                    unpoisoned(self.changed.wait_timeout(state, alarm.saturating_duration_since(Instant::now()))).0
                }
                None => unpoisoned(self.changed.wait(state)),
            };
        }
        let share = state.jobs.len().div_ceil(state.idle);
        let jobs = state.jobs.drain(..share).collect();
        state.idle -= 1;
        self.publish(&state);
        if !state.jobs.is_empty() {
            self.changed.notify_one();
        }
        Some(jobs)
    }
}

#[cfg(test)]
mod models;
