//! What one attempt at a step on the slow path may spend. It pays before it acts, and changes nothing that a script can see until it
//! succeeds. So it can be made again after a collection, or on a side thread if it proves too long for a worker.

use quaq_calculus::halt::{Evaluated, Halt, Limit};
use quaq_calculus::meter::Meter;
use quaq_calculus::value::MAX_WEIGHT;
use quaq_kernel::{Account, Bulk, Value};

use super::{Heap, Raised};

/// A unit of work is a call, a visit to a pair, or the handling of this many bytes.
const BYTES_PER_WORK: u64 = 64;

/// The most work that is done on a worker in one piece: about one slice.
pub const LIGHT_WORK: u64 = 4096;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Thread {
    Worker,
    Side,
}

pub type Attempt<T> = Result<T, Setback>;

pub enum Setback {
    /// It is too long for a worker.
    Heavy,
    /// It would pass this limit, unless a collection makes room.
    Full(Limit),
    Limit(Limit),
    Raised(Raised),
}

impl From<Raised> for Setback {
    fn from(raised: Raised) -> Self {
        Self::Raised(raised)
    }
}

impl From<Box<Halt>> for Setback {
    fn from(halt: Box<Halt>) -> Self {
        match *halt {
            Halt::Fault(fault) => Raised::new(fault.to_string()).into(),
            Halt::Limit(limit) => Self::Limit(limit),
        }
    }
}

pub struct Budget<'a> {
    pub account: &'a Account,
    thread: Thread,
    room: Bulk,
    is_collection_due: bool,
    /// The work that counts as calls.
    pub(super) calls: u64,
    pub(super) work: u64,
    allocated: Bulk,
}

impl<'a> Budget<'a> {
    pub(super) fn new(account: &'a Account, thread: Thread, room: Bulk, is_collection_due: bool) -> Self {
        Self { account, thread, room, is_collection_due, calls: 0, work: 0, allocated: Bulk::default() }
    }

    /// Opens any step that may allocate. Other steps go on even in a session that is over its limit, and so can mend that.
    pub fn collect_if_due(&self) -> Attempt<()> {
        if self.is_collection_due { Err(Setback::Full(Limit::Bytes)) } else { Ok(()) }
    }

    /// Pays for work that the script has asked for, as for so many rounds of a loop.
    pub fn work(&mut self, work: u64) -> Attempt<()> {
        self.calls = self.calls.saturating_add(work);
        if self.calls > self.account.limits.calls {
            return Err(Setback::Limit(Limit::Calls));
        }
        self.upkeep(work)
    }

    /// Pays for work of the machine's own.
    pub fn upkeep(&mut self, work: u64) -> Attempt<()> {
        let pieces = self.work / LIGHT_WORK;
        self.work = self.work.saturating_add(work);
        match self.thread {
            Thread::Worker if self.work > LIGHT_WORK => Err(Setback::Heavy),
            // Whatever has ended it has been recorded, and is what will be reported.
            Thread::Side if self.account.is_ended() => Err(Setback::Limit(Limit::Time)),
            Thread::Side if self.work / LIGHT_WORK > pieces && self.account.is_overdue() => {
                Err(Setback::Limit(Limit::Time))
            }
            _ => Ok(()),
        }
    }

    pub fn read(&mut self, bytes: u64) -> Attempt<()> {
        self.work(bytes / BYTES_PER_WORK)
    }

    /// Pays for a walk over a value of the calculus, each of whose parts weighs at least four.
    pub fn read_value(&mut self, value: &Value) -> Attempt<()> {
        let weight = value.measure().weight();
        match value {
            _ if weight > MAX_WEIGHT => Err(Setback::Limit(Limit::Size)),
            Value::Text(_) | Value::Rope(_) | Value::Decimal(_) => self.read(weight),
            Value::Top
            | Value::Null
            | Value::Bool(_)
            | Value::Int(_)
            | Value::Pair(_)
            | Value::List(_)
            | Value::Set(_)
            | Value::Map(_)
            | Value::Element(_)
            | Value::Port(_)
            | Value::Process(_)
            | Value::Sealed(_) => self.work(weight / 8),
        }
    }

    /// Pays for a walk that also prints or compares the numbers in a value, which takes long if they are long.
    pub fn spell_value(&mut self, value: &Value) -> Attempt<()> {
        self.read_value(value)?;
        let mut paid = Ok(());
        value.walk(&mut |part| {
            if let (Value::Decimal(number), Ok(())) = (part, &paid) {
                paid = self.convert_digits(number.length() as u64);
            }
            paid.is_ok() && !part.measure().is_shallow()
        });
        paid
    }

    /// Pays for turning a number of this many digits into text, or back.
    pub fn convert_digits(&mut self, digits: u64) -> Attempt<()> {
        self.work((digits / 128).saturating_pow(2).min(16 * digits))
    }

    /// Checks that there is room for something that is soon dropped, or paid for when its size is known.
    pub fn fit(&self, bulk: Bulk) -> Attempt<()> {
        if bulk.refs > self.room.refs {
            return Err(Setback::Full(Limit::Refs));
        }
        if bulk.bytes > self.room.bytes { Err(Setback::Full(Limit::Bytes)) } else { Ok(()) }
    }

    pub fn allocate(&mut self, bulk: Bulk) -> Attempt<()> {
        self.fit(bulk)?;
        (self.room, self.allocated) = (self.room.less(bulk), self.allocated + bulk);
        if self.allocated.bytes > MAX_WEIGHT {
            return Err(Setback::Limit(Limit::Size));
        }
        self.upkeep(bulk.bytes / BYTES_PER_WORK)
    }

    pub fn allocated(&self) -> Bulk {
        self.allocated
    }

    pub fn allocate_pairs(&mut self, count: usize) -> Attempt<()> {
        self.allocate(Bulk { refs: count as u64, bytes: count as u64 * Heap::PAIR.bytes })
    }

    /// Runs code of the calculus whose cost only shows as it runs, and pays for what passes `prepaid`. Gives the bytes that
    /// it has allocated too.
    pub fn run<T>(&mut self, prepaid: u64, code: impl FnOnce(&mut Meter) -> Evaluated<T>) -> Attempt<(T, u64)> {
        let (mut meter, limits) = (self.meter(), &self.account.limits);
        let is_worker = self.thread == Thread::Worker;
        let work = prepaid.saturating_add(if is_worker { LIGHT_WORK } else { limits.calls });
        meter.max_rewrites = limits.rewrites.min(work);
        meter.max_bytes = limits.bytes.min(if is_worker { work * BYTES_PER_WORK } else { u64::MAX });
        let outcome = code(&mut meter);
        if is_worker && outcome.as_ref().is_err_and(|halt| matches!(**halt, Halt::Limit(_))) {
            return Err(Setback::Heavy);
        }
        self.work(meter.fuel.unsigned_abs().saturating_sub(prepaid))?;
        Ok((outcome?, meter.bytes))
    }

    /// For an operation of the calculus whose cost has been paid.
    pub fn meter(&self) -> Meter {
        self.account.limits.meter()
    }
}
