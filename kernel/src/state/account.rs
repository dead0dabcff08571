//! One submission: its limits, what it has spent, and how far it has got.
//!
//! # Protocol
//!
//! A worker is *inside* an account while it runs that account's processes. An end is announced in `phase` at once, which
//! withdraws the account's queries and keeps workers out. It is shown to watchers only when the last worker has left, so
//! whoever sees an end sees no later effect.
//!
//! The foreground is counted in credits. A worker draws a batch before it starts a foreground process, and returns what
//! it has left, with one for each that ended. So the count never falls to zero early, in whatever order workers settle.

use std::sync::atomic::{AtomicU8, AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, Weak};
use std::task::Waker;
use std::time::Instant;

use foldhash::HashMap;
use quaq_calculus::code::Image;
use quaq_calculus::halt::Limit;
use quaq_calculus::source::Span;

use super::{Port, Queue, Space};
use crate::console::Console;
use crate::ending::Ending;
use crate::governor::{Bulk, Limits, Live, Spent, Standing, Totals};
use crate::sync::unpoisoned;

pub struct Account {
    pub limits: Limits,
    pub space: Arc<Space>,
    pub opened: Instant,
    pub(crate) console: Arc<dyn Console>,
    /// The [`Phase`] only rises. A stale reading lets one more step happen before the end, so relaxed accesses are enough.
    phase: AtomicU8,
    state: Mutex<State>,
    log: AtomicU64,
    /// The account's private queues have been printed with the numbers up to this one.
    pub(crate) queue_numbers: AtomicU32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    Active,
    /// The values that an ended submission has sent stay.
    Ended,
    Cancelled,
}

/// A stranded process is in the foreground, at a `select` with no enabled case.
#[derive(Clone)]
pub struct Stranded {
    pub image: Arc<Image<Port>>,
    pub span: Span,
}

#[derive(Default)]
struct State {
    totals: Totals,
    foreground: u64,
    inside: u32,
    ending: Option<Ending>,
    watcher: Option<Waker>,
    stranded: Vec<Stranded>,
    postage: Bulk,
    was_stranded: bool,
    /// A query of this account that only takes may have partly merged at these queues, which lie under their addresses.
    merges: HashMap<usize, Weak<Queue>>,
}

#[derive(Debug, Clone)]
pub enum Progress {
    Running,
    /// The foreground has finished, and the background may go on.
    Done,
    Ended(Ending),
}

impl State {
    fn progress(&self) -> Progress {
        match &self.ending {
            Some(ending) if self.inside == 0 => Progress::Ended(ending.clone()),
            None if self.foreground == 0 => Progress::Done,
            _ => Progress::Running,
        }
    }

    fn take_watcher_if_due(&mut self) -> Option<Waker> {
        let is_due = if self.ending.is_some() { self.inside == 0 } else { self.foreground == 0 };
        self.watcher.take_if(|_| is_due)
    }
}

impl Account {
    /// Opens an account for one foreground process.
    pub(crate) fn new(space: Arc<Space>, limits: Limits, console: Arc<dyn Console>) -> Arc<Self> {
        let account = Self::empty(space, limits, console);
        account.readmit(1, 1);
        account
    }

    pub(crate) fn empty(space: Arc<Space>, limits: Limits, console: Arc<dyn Console>) -> Arc<Self> {
        let (phase, log, queue_numbers) = (AtomicU8::new(Phase::Active as u8), 0.into(), 0.into());
        Arc::new(Self {
            limits,
            space,
            opened: Instant::now(),
            console,
            phase,
            state: Mutex::default(),
            log,
            queue_numbers,
        })
    }

    /// Counts a process, or a deposit if `running` is 0, that no worker has started.
    pub(crate) fn readmit(&self, foreground: u64, running: i64) {
        let mut state = self.state();
        state.foreground += foreground;
        state.totals.add(Spent { running, grown: Live { processes: 1, ..Live::default() }, ..Spent::default() });
    }

    /// Long work must ask this, since it can keep the only worker from ending the submission in time, as in a seeded run.
    pub fn is_overdue(&self) -> bool {
        self.limits.time.is_some_and(|time| self.opened.elapsed() >= time)
    }

    pub fn phase(&self) -> Phase {
        [Phase::Active, Phase::Ended, Phase::Cancelled][usize::from(self.phase.load(Ordering::Relaxed))]
    }

    /// Tells whether a foreground process is at a `select` with no enabled case, so that the submission can never be done.
    pub fn is_stranded(&self) -> bool {
        let state = self.state();
        state.was_stranded || !state.stranded.is_empty()
    }

    /// Keeps a reopened account from ever being done, as one that [was stranded](Self::is_stranded) is.
    pub fn keep_running(&self) {
        self.draw_credits(1);
        self.state().was_stranded = true;
    }

    fn state(&self) -> MutexGuard<'_, State> {
        unpoisoned(self.state.lock())
    }

    pub fn progress(&self) -> Progress {
        self.state().progress()
    }

    /// If the submission is still running, `waker` is woken when that changes.
    pub fn watch(&self, waker: &Waker) -> Progress {
        // A waker's clone and drop are the executor's code, and must not run under the lock.
        let mut waker = Some(waker.clone());
        let mut state = self.state();
        let progress = state.progress();
        if matches!(progress, Progress::Running) {
            std::mem::swap(&mut state.watcher, &mut waker);
        }
        progress
    }

    /// The fingerprint changes with all that a watcher could learn short of the end, which is the foreground and the log.
    pub fn fingerprint(&self) -> [u64; 2] {
        [self.state().foreground, self.log.load(Ordering::Relaxed)]
    }

    #[inline(always)]
    pub fn is_ended(&self) -> bool {
        self.phase.load(Ordering::Relaxed) != Phase::Active as u8
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.phase.load(Ordering::Relaxed) == Phase::Cancelled as u8
    }

    /// Ends the submission, and gives who is to be woken. The first cause stands.
    #[must_use]
    pub(crate) fn end(&self, ending: Ending) -> Option<Waker> {
        let mut state = self.state();
        let phase = if matches!(ending, Ending::Cancelled) { Phase::Cancelled } else { Phase::Ended };
        self.phase.fetch_max(phase as u8, Ordering::Relaxed);
        state.ending.get_or_insert(ending);
        state.take_watcher_if_due()
    }

    /// Remembers where to undo a merge when the submission ends. Gives false if it has ended already.
    pub(crate) fn note_merge(&self, port: &Port) -> bool {
        let State { ending: None, merges, .. } = &mut *self.state() else { return false };
        if merges.len() == merges.capacity() {
            merges.retain(|_, queue| queue.strong_count() > 0);
            merges.reserve(merges.len());
        }
        merges.entry(port.address()).or_insert_with(|| Arc::downgrade(&port.0));
        true
    }

    pub(crate) fn take_merges(&self) -> impl Iterator<Item = Port> + use<> {
        std::mem::take(&mut self.state().merges).into_values().filter_map(|queue| queue.upgrade()).map(Port)
    }

    /// Whatever the next census finds is within the limits, since an earlier kernel has let the submission live with that.
    pub(crate) fn tolerate_next_census(&self) {
        self.state().totals.tolerate_next_census();
    }

    /// Tells whether the submission has finished, and left nothing behind but deposits.
    pub fn is_spent(&self) -> bool {
        let state = self.state();
        state.foreground == 0 && state.inside == 0 && state.totals.total.running <= 0
    }

    pub(crate) fn total(&self) -> Spent {
        self.state().totals.total
    }

    /// Gives `None` if the submission has ended. Otherwise the caller is inside, until it leaves.
    pub(crate) fn enter(&self) -> Option<Standing> {
        let mut state = self.state();
        state.ending.is_none().then(|| {
            state.inside += 1;
            state.totals.standing(&self.limits)
        })
    }

    /// Records what has been spent, and gives how the account stands after that.
    pub(crate) fn charge(&self, spent: Spent) -> Standing {
        let mut state = self.state();
        state.totals.add(spent);
        state.totals.standing(&self.limits)
    }

    #[must_use]
    pub(crate) fn leave(&self, credits: u64) -> Option<Waker> {
        let mut state = self.state();
        state.foreground -= credits;
        state.inside -= 1;
        state.take_watcher_if_due()
    }

    pub(crate) fn draw_credits(&self, credits: u64) {
        self.state().foreground += credits;
    }

    pub(crate) fn record_census(&self, mut live: Live) -> Result<(), Limit> {
        let mut state = self.state();
        // Stranded processes wait at no queue, so the collector does not meet them.
        let stranded = state.stranded.len();
        (live.processes, live.deposits) = (live.processes + stranded as i64, live.deposits + stranded as i64);
        (live.refs, live.bytes) = (live.refs + stranded as u64, live.bytes + size_of_val(&state.stranded[..]) as u64);
        state.totals.record_census(live, &self.limits)
    }

    /// Postage is the weight of the values that the submission's guests have sent, and nobody has taken.
    pub fn postage(&self) -> Bulk {
        self.state().postage
    }

    pub(crate) fn change_postage(&self, change: impl FnOnce(Bulk) -> Bulk) {
        let mut state = self.state();
        state.postage = change(state.postage);
    }

    /// Tells how many more bytes the submission may print.
    pub fn log_room(&self) -> u64 {
        self.limits.log.saturating_sub(self.log.load(Ordering::Relaxed))
    }

    pub(crate) fn strand(&self, stranded: Stranded) {
        self.state().stranded.push(stranded);
    }

    pub(crate) fn stranded(&self) -> Vec<Stranded> {
        self.state().stranded.clone()
    }

    /// Pays for a line before it is printed.
    pub(crate) fn log(&self, bytes: u64) -> Result<(), Limit> {
        if self.log.fetch_add(bytes, Ordering::Relaxed) + bytes > self.limits.log { Err(Limit::Log) } else { Ok(()) }
    }
}
