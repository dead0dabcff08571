//! The governor: what each submission has spent, against its limits.
//!
//! Workers count in plain integers and settle with the account between slices. Calls, steps and the log only grow.
//! What is *live* is not tracked, since freeing is not: the account keeps an upper bound, and when that passes a limit the
//! collector takes a census, which either lowers the bound or confirms the excess.
//!
//! A submission can thus be over a limit and alive, as when it has taken a large value. A restart must not end it, so the
//! first census of a reopened account raises such a limit to an eighth above what it finds, until the account is within it.

use std::time::Duration;

use quaq_calculus::halt::Limit;
use quaq_calculus::meter::{DEFAULT_REWRITES, Meter};

/// This many processes may be alive at once by default, which turns endless spawning into a message.
pub const DEFAULT_DEPTH: u64 = 10_000_000;

/// `u64::MAX` and `None` set no limit.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// A submission may last this long by the clock.
    pub time: Option<Duration>,
    /// Depth counts the processes alive at once, since every call is a tail call.
    pub depth: u64,
    pub calls: u64,
    pub steps: u64,
    /// This many objects may be live.
    pub refs: u64,
    /// This many bytes may be live.
    pub bytes: u64,
    /// This many bytes may be printed.
    pub log: u64,
    /// One query may take this many rewrites.
    pub rewrites: u64,
}

impl Limits {
    /// Makes a meter for work outside any process.
    pub fn meter(&self) -> Meter {
        Meter { max_bytes: self.bytes, max_rewrites: self.rewrites, ..Meter::default() }
    }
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
    /// The count is signed, since a worker may settle the end of a process before another settles its start.
    pub processes: i64,
    /// Deposits are the processes that never run: a query alone, a replicator within a copy, or a stranded process.
    /// Only a census counts them.
    pub deposits: i64,
    pub refs: u64,
    pub bytes: u64,
}

/// A worker has spent this since it last settled.
#[derive(Debug, Clone, Copy, Default)]
pub struct Spent {
    pub calls: u64,
    pub steps: u64,
    /// Starts raise this count and ends lower it, and deposits are left out.
    pub running: i64,
    pub grown: Live,
}

pub enum Standing {
    /// A slice may use this much fuel before it would have to be asked again.
    Good(u64),
    NeedsCensus,
    Over(Limit),
}

#[derive(Default)]
pub struct Totals {
    pub total: Spent,
    at_census: Live,
    tolerance: Tolerance,
}

#[derive(Default, Clone, Copy)]
enum Tolerance {
    #[default]
    None,
    /// Whatever the next census finds will be tolerated.
    Pending,
    /// Each reading may be over its limit up to this count.
    UpTo([u64; 3]),
}

impl Totals {
    pub fn add(&mut self, spent: Spent) {
        let total = &mut self.total;
        total.calls += spent.calls;
        total.steps += spent.steps;
        total.running += spent.running;
        total.grown.processes += spent.grown.processes;
        total.grown.refs += spent.grown.refs;
        total.grown.bytes += spent.grown.bytes;
    }

    pub fn standing(&self, limits: &Limits) -> Standing {
        let Some(calls) = limits.calls.checked_sub(self.total.calls) else { return Standing::Over(Limit::Calls) };
        let Some(steps) = limits.steps.checked_sub(self.total.steps) else { return Standing::Over(Limit::Steps) };
        // A census costs as much as is live, so the next one waits until an eighth as much has been allocated.
        let room = |((_, limit, grown), (_, _, counted)): (Reading, Reading)| {
            limit.max(counted + counted / 8).checked_sub(grown)
        };
        let (grown, counted) = (limits.readings(self.total.grown), limits.readings(self.at_census));
        match std::array::from_fn(|at| room((grown[at], counted[at]))) {
            [Some(depth), Some(refs), Some(bytes)] => {
                Standing::Good(calls.min(steps).min(depth).min(refs).min(bytes / 64).saturating_add(1))
            }
            _ => Standing::NeedsCensus,
        }
    }

    pub fn record_census(&mut self, live: Live, limits: &Limits) -> Result<(), Limit> {
        (self.total.grown, self.at_census) = (live, live);
        // What the collector has freed never comes to its end.
        self.total.running = self.total.running.min(live.processes - live.deposits);
        let readings = limits.readings(live);
        let ceilings = match self.tolerance {
            Tolerance::None => [0; 3],
            Tolerance::Pending => readings.map(|(_, _, count)| count + count / 8),
            Tolerance::UpTo(ceilings) => ceilings,
        };
        let is_over = readings.map(|(_, limit, count)| count > limit);
        self.tolerance = Tolerance::UpTo(std::array::from_fn(|at| if is_over[at] { ceilings[at] } else { 0 }));
        let passed =
            readings.into_iter().zip(ceilings).find(|&((_, limit, count), ceiling)| count > limit.max(ceiling));
        passed.map_or(Ok(()), |((passed, ..), _)| Err(passed))
    }

    pub fn tolerate_next_census(&mut self) {
        self.tolerance = Tolerance::Pending;
    }
}

impl Limits {
    /// Tells whether a census must count plain data too.
    pub(crate) fn bound_data(&self) -> bool {
        self.refs.min(self.bytes) < u64::MAX
    }

    fn readings(&self, live: Live) -> [Reading; 3] {
        [
            (Limit::Depth, self.depth, live.processes.try_into().unwrap_or(0)),
            (Limit::Refs, self.refs, live.refs),
            (Limit::Bytes, self.bytes, live.bytes),
        ]
    }
}

/// A reading is a limit, its size, and the count that is held against it.
type Reading = (Limit, u64, u64);

/// Bulk is an amount of memory, as the limits count it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Bulk {
    pub refs: u64,
    pub bytes: u64,
}

impl Bulk {
    pub const fn object(bytes: usize) -> Self {
        Self { refs: 1, bytes: bytes as u64 }
    }

    pub const fn of_bytes(bytes: usize) -> Self {
        Self { refs: 0, bytes: bytes as u64 }
    }

    /// Subtracts each of the two counts, down to zero at most.
    pub fn less(self, other: Self) -> Self {
        Self { refs: self.refs.saturating_sub(other.refs), bytes: self.bytes.saturating_sub(other.bytes) }
    }
}

impl std::ops::Add for Bulk {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { refs: self.refs.saturating_add(other.refs), bytes: self.bytes.saturating_add(other.bytes) }
    }
}

impl std::ops::AddAssign for Bulk {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}
