//! Values that a client has taken, and that go back to the front of their queue unless it says that it has dealt with them.

use std::time::{Duration, Instant, SystemTime};

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_kernel::{Hold, Port, Value};
use quaq_store::record::{Id, Record, Time};

use super::{Alarm, Desk, random_name};
use crate::problem::{Answer, Kind};

pub const LONGEST_LEASE: Duration = Duration::from_secs(30 * 24 * 3600);

#[derive(Default)]
pub struct Leases {
    open: HashMap<ArcStr, Lease>,
    /// By the address of the port that was asked at.
    counts: HashMap<usize, (Port, usize)>,
}

struct Lease {
    record: Id,
    port: Port,
    value: Value,
    due: Instant,
    _hold: Option<Hold>,
}

impl Leases {
    pub fn len(&self) -> usize {
        self.open.len()
    }

    pub fn count_at(&self, port: &Port) -> usize {
        self.counts.get(&port.address()).map_or(0, |&(_, count)| count)
    }

    /// By the address of the root.
    pub fn counts(&self) -> HashMap<usize, usize> {
        let mut counts = HashMap::default();
        self.counts.values().for_each(|(port, count)| *counts.entry(port.root().address()).or_default() += count);
        counts
    }
}

impl Desk {
    pub(super) fn lease(&mut self, port: &Port, value: &Value, term: Duration) -> Answer<ArcStr> {
        let (id, until) = (random_name("", 16)?, Time::of(SystemTime::now() + term));
        let record = self.ledger.add(|ledger| Record::Lease {
            id: id.clone(),
            queue: ledger.queue(port),
            value: ledger.value(value),
            until,
        });
        self.keep_lease(record, id.clone(), port.clone(), value.clone(), Instant::now() + term);
        Ok(id)
    }

    pub(super) fn keep_lease(&mut self, record: Id, id: ArcStr, port: Port, value: Value, due: Instant) {
        let hold = self.kernel.host().hold(&Value::pair(Value::Port(port.clone()), value.clone()));
        self.leases.counts.entry(port.address()).or_insert_with(|| (port.clone(), 0)).1 += 1;
        self.deadlines.insert((due, Alarm::Lease(id.clone())));
        self.leases.open.insert(id, Lease { record, port, value, due, _hold: hold });
    }

    fn close_lease(&mut self, id: &str) -> Option<Lease> {
        let (id, lease) = self.leases.open.remove_entry(id)?;
        self.deadlines.remove(&(lease.due, Alarm::Lease(id)));
        self.ledger.remove(lease.record);
        match self.leases.counts.get_mut(&lease.port.address()) {
            Some((_, count @ 2..)) => *count -= 1,
            _ => _ = self.leases.counts.remove(&lease.port.address()),
        }
        Some(lease)
    }

    pub fn acknowledge(&mut self, id: &str) -> Answer<()> {
        let gone =
            "this lease is not open: it has run out and its value was offered again, or it has been acknowledged";
        self.close_lease(id).map(drop).ok_or_else(|| Kind::Gone.because(gone))
    }

    pub(super) fn end_lease(&mut self, id: &str) {
        if let Some(Lease { port, value, _hold, .. }) = self.close_lease(id) {
            self.kernel.host().give_back(&port, value);
        }
    }
}
