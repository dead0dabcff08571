//! The governor: what each submission has spent, against its limits.
//!
//! Workers count in plain integers and settle with the account between slices. Calls, steps and the log only grow.
//! What is *live* is not tracked, since freeing is not: the account keeps an upper bound, and when that passes a limit the
//! collector takes a census, which either lowers the bound or confirms the excess.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};
use std::time::Duration;

use quaq_calculus::halt::Limit;
use quaq_calculus::meter::DEFAULT_REWRITES;

use crate::sync::unpoisoned;

/// Processes alive at once, unless the user says otherwise. It turns endless spawning into a message.
pub const DEFAULT_DEPTH: u64 = 10_000_000;

/// `u64::MAX` and `None` set no limit.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// Elapsed time.
    pub time: Option<Duration>,
    /// Processes alive at once. Every call is a tail call, so they are the calculus's only depth.
    pub depth: u64,
    pub calls: u64,
    pub steps: u64,
    /// Live objects.
    pub refs: u64,
    /// Live bytes.
    pub bytes: u64,
    /// Bytes printed.
    pub log: u64,
    /// Rewrites of one query.
    pub rewrites: u64,
}

impl Default for Limits {
    fn default() -> Self {
        let none = u64::MAX;
        Self {
            time: None,
            depth: DEFAULT_DEPTH,
            calls: none,
            steps: none,
            refs: none,
            bytes: none,
            log: none,
            rewrites: DEFAULT_REWRITES,
        }
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Live {
    /// Signed, since a worker may settle the end of a process before another settles its start.
    pub processes: i64,
    pub refs: u64,
    pub bytes: u64,
}

/// What a worker has spent since it last settled.
#[derive(Debug, Clone, Copy, Default)]
pub struct Spent {
    pub calls: u64,
    pub steps: u64,
    pub grown: Live,
}

pub enum Standing {
    /// A slice may use this much fuel before it would have to be asked again.
    Good(u64),
    NeedsCensus,
    Over(Limit),
}

pub struct Account {
    pub limits: Limits,
    books: Mutex<Books>,
    log: AtomicU64,
    /// The last number that one of its private queues was printed with.
    pub queue_numbers: AtomicU32,
}

#[derive(Default)]
struct Books {
    total: Spent,
    at_census: Live,
}

impl Account {
    pub fn new(limits: Limits) -> Self {
        Self { limits, books: Mutex::default(), log: AtomicU64::new(0), queue_numbers: AtomicU32::new(0) }
    }

    pub fn total(&self) -> Spent {
        unpoisoned(self.books.lock()).total
    }

    pub fn settle(&self, spent: Spent) -> Standing {
        let Books { total, at_census } = &mut *unpoisoned(self.books.lock());
        total.calls += spent.calls;
        total.steps += spent.steps;
        total.grown.processes += spent.grown.processes;
        total.grown.refs += spent.grown.refs;
        total.grown.bytes += spent.grown.bytes;
        let Some(calls) = self.limits.calls.checked_sub(total.calls) else { return Standing::Over(Limit::Calls) };
        let Some(steps) = self.limits.steps.checked_sub(total.steps) else { return Standing::Over(Limit::Steps) };
        // A census costs as much as is live, so the next one waits until an eighth as much has been allocated.
        let room = |((_, limit, grown), (_, _, counted)): (Reading, Reading)| {
            limit.max(counted + counted / 8).checked_sub(grown)
        };
        let [depth, refs, bytes] =
            std::array::from_fn(|at| room((self.readings(total.grown)[at], self.readings(*at_census)[at])));
        match (depth, refs, bytes) {
            (Some(depth), Some(refs), Some(bytes)) => {
                Standing::Good(calls.min(steps).min(depth).min(refs).min(bytes / 64).saturating_add(1))
            }
            _ => Standing::NeedsCensus,
        }
    }

    /// Whether a census must count plain data too.
    pub fn limits_data(&self) -> bool {
        self.limits.refs.min(self.limits.bytes) < u64::MAX
    }

    pub fn record_census(&self, live: Live) -> Result<(), Limit> {
        let mut books = unpoisoned(self.books.lock());
        (books.total.grown, books.at_census) = (live, live);
        self.readings(live)
            .into_iter()
            .find(|&(_, limit, count)| count > limit)
            .map_or(Ok(()), |(passed, ..)| Err(passed))
    }

    fn readings(&self, live: Live) -> [Reading; 3] {
        let Limits { depth, refs, bytes, .. } = self.limits;
        [
            (Limit::Depth, depth, live.processes.try_into().unwrap_or(0)),
            (Limit::Refs, refs, live.refs),
            (Limit::Bytes, bytes, live.bytes),
        ]
    }

    /// Pays for a line before it is printed.
    pub fn log(&self, bytes: u64) -> Result<(), Limit> {
        if self.log.fetch_add(bytes, Ordering::Relaxed) + bytes > self.limits.log { Err(Limit::Log) } else { Ok(()) }
    }
}

/// A limit, its size, and the count that is held against it.
type Reading = (Limit, u64, u64);
