//! What one request has spent. The machine keeps these books itself, since the kernel's can only end a whole service.

use std::collections::hash_map::Entry;
use std::time::{Duration, Instant};

use foldhash::HashMap;
use quaq_calculus::halt::Limit;
use quaq_calculus::value::MAX_WEIGHT;
use quaq_kernel::{Bulk, Limits, Value};

/// A lighter value is counted for each holder, which is cheaper than finding out who shares it.
const HEAVY: u64 = 128;

pub struct Budget {
    limits: Limits,
    calls: u64,
    /// The time before the last prompt.
    spent: Duration,
    /// `None` while it waits for an input.
    since: Option<Instant>,
}

impl Budget {
    pub fn new(mut limits: Limits) -> Self {
        if limits.bytes == u64::MAX {
            limits.bytes = MAX_WEIGHT;
        }
        Self { limits, calls: 0, spent: Duration::ZERO, since: None }
    }

    pub fn most_bytes(&self) -> u64 {
        self.limits.bytes
    }

    /// Starts the clock, unless it runs.
    pub fn check_time(&mut self) -> Result<(), Limit> {
        let Some(time) = self.limits.time else { return Ok(()) };
        if self.spent + self.since.get_or_insert_with(Instant::now).elapsed() > time {
            Err(Limit::Time)
        } else {
            Ok(())
        }
    }

    pub fn stop_clock(&mut self) {
        self.spent += self.since.take().map_or(Duration::ZERO, |since| since.elapsed());
    }

    pub fn pay_for_call(&mut self, depth: usize) -> Result<(), Limit> {
        self.calls += 1;
        match () {
            () if depth as u64 >= self.limits.depth => Err(Limit::Depth),
            () if self.calls > self.limits.calls => Err(Limit::Calls),
            () => Ok(()),
        }
    }

    pub fn check_live(&self, live: Bulk) -> Result<(), Limit> {
        match () {
            () if live.bytes > self.limits.bytes => Err(Limit::Bytes),
            // Frames are found by 32-bit offsets.
            () if live.refs > self.limits.refs.min(i32::MAX as u64) => Err(Limit::Refs),
            () => Ok(()),
        }
    }
}

/// The bytes behind some values.
#[derive(Default)]
pub struct Weights {
    bytes: u64,
    /// How many hold each heavy value, by its address.
    holders: HashMap<usize, usize>,
}

impl Weights {
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    pub fn add(&mut self, value: &Value) {
        let (weight, address) = weigh(value);
        if let Some(holders) = address.map(|address| self.holders.entry(address).or_default()) {
            *holders += 1;
            if *holders > 1 {
                return;
            }
        }
        self.bytes += weight;
    }

    pub fn remove(&mut self, value: &Value) {
        let (weight, address) = weigh(value);
        match address.map(|address| self.holders.entry(address)) {
            Some(Entry::Occupied(mut holders)) if *holders.get() > 1 => return *holders.get_mut() -= 1,
            Some(Entry::Occupied(last)) => _ = last.remove(),
            _ => {}
        }
        self.bytes -= weight;
    }
}

fn weigh(value: &Value) -> (u64, Option<usize>) {
    let address = match value {
        Value::Top | Value::Null | Value::Bool(_) | Value::Int(_) => return (0, None),
        Value::Decimal(_) | Value::Text(_) | Value::Rope(_) => Some(value.address()),
        Value::Pair(_) | Value::List(_) | Value::Set(_) | Value::Map(_) => Some(value.address()),
        Value::Element(_) | Value::Port(_) | Value::Process(_) | Value::Sealed(_) => None,
    };
    let weight = value.measure().weight();
    (weight + 32, address.filter(|_| weight >= HEAVY))
}
