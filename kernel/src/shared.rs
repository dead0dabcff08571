//! What the workers of one run share, besides queues.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use quaq_calculus::code::SelectId;
use quaq_calculus::narration::Step;

use crate::collector::{Registry, Roots};
use crate::governor::Account;
use crate::pool::{Chores, Pool};
use crate::port::{Entry, Port};
use crate::process::{Context, Process};
use crate::report::{Ending, Statistics};
use crate::sync::unpoisoned;
use crate::timers::Timers;

/// Where a run's output goes. Lines arrive in an order that respects cause and effect.
pub trait Console: Sync {
    fn print(&self, line: &str) -> Result<(), OutputClosed>;

    /// Called soon after each burst of lines.
    fn flush(&self) -> Result<(), OutputClosed>;

    /// Whether to call [`Self::trace`].
    fn traces(&self) -> bool;

    fn trace(&self, step: &Step) -> Result<(), OutputClosed>;
}

/// Nothing more can be printed, so the run ends.
#[derive(Debug, Clone, Copy)]
pub struct OutputClosed;

pub struct Shared<'k> {
    pub pool: Pool<Box<Process>>,
    pub console: &'k dyn Console,
    pub public: Vec<Port>,
    pub accounts: &'k [Arc<Account>],
    pub registry: &'k Mutex<Registry>,
    pub is_seeded: bool,
    /// How many slices a worker lets pass before it shares work again.
    pub patience: AtomicU32,
    pub started: Instant,
    pub time_limit: Option<Duration>,
    pub timers: Mutex<Timers>,
    /// Whether there may be timers, so that most runs never read the clock. A hint, like the pool's signal.
    pub has_timers: AtomicBool,
    /// In a seeded run: the queries that have been submitted, but have not been drawn yet.
    pub undrawn: Mutex<Vec<(Port, Entry)>>,
    /// Foreground processes at a `select` with no enabled case.
    pub stranded: Mutex<Vec<(Arc<Context>, SelectId)>>,
    pub statistics: Mutex<Statistics>,
    /// Set if the run was cut short. The first cause wins.
    pub ending: OnceLock<Ending>,
}

impl Shared<'_> {
    pub fn end(&self, ending: Ending) {
        _ = self.ending.set(ending);
        self.pool.stop();
    }
}

impl Chores<Box<Process>> for Shared<'_> {
    fn next_alarm(&self) -> Option<Instant> {
        let due = unpoisoned(self.timers.lock()).next_due();
        if self.is_seeded {
            // Virtual time waits for nothing.
            return (due.is_some() || !unpoisoned(self.undrawn.lock()).is_empty()).then_some(self.started);
        }
        self.has_timers.store(due.is_some(), Ordering::Relaxed);
        let due = due?.min(self.time_limit.unwrap_or(Duration::MAX));
        // A time that the clock cannot express is waited for in steps of a year.
        Some(self.started.checked_add(due).unwrap_or_else(|| Instant::now() + Duration::from_secs(365 * 24 * 3600)))
    }

    fn while_paused(&self, runnable: &[Box<Process>]) -> bool {
        unpoisoned(self.statistics.lock()).collections += 1;
        let (timers, undrawn) = (unpoisoned(self.timers.lock()), unpoisoned(self.undrawn.lock()));
        let roots = Roots { public: &self.public, runnable, timers: &timers, undrawn: &undrawn };
        let verdict = unpoisoned(self.registry.lock()).collect(&roots, self.accounts);
        verdict.map_err(|limit| self.ending.set(Ending::Exceeded(limit))).is_ok()
    }
}
