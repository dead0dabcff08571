//! Values that a client has taken, and that go back to the front of their queue unless it says that it has dealt with them.

use std::time::{Duration, Instant, SystemTime};

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_kernel::{Consumed, Hold, Port, Unread, Value};
use quaq_store::record::{self, Id, Record, Time};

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
    consumed: Consumed,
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

    /// The roots from which values are out, each with their number, by their addresses.
    pub fn counts(&self) -> HashMap<usize, (Port, usize)> {
        let mut counts = HashMap::default();
        for (root, count) in self.counts.values().map(|(port, count)| (port.root(), count)) {
            counts.entry(root.address()).or_insert((root, 0)).1 += count;
        }
        counts
    }
}

impl Desk {
    pub(super) fn lease(&mut self, port: &Port, consumed: &Consumed, term: Duration) -> Answer<ArcStr> {
        let (id, until) = (random_name("", 16)?, Time::of(SystemTime::now() + term));
        let record = self.ledger.add(|ledger| {
            let (queue, consumed) = (ledger.queue(port), ledger.consumed(consumed));
            Record::Lease(record::Lease { id: id.clone(), queue, consumed, until })
        });
        self.keep_lease(record, id.clone(), port.clone(), consumed.clone(), Instant::now() + term);
        Ok(id)
    }

    pub(super) fn keep_lease(&mut self, record: Id, id: ArcStr, port: Port, consumed: Consumed, due: Instant) {
        let hold = self.kernel.host().hold(&Value::pair(Value::Port(port.clone()), consumed.value.clone()));
        self.leases.counts.entry(port.address()).or_insert_with(|| (port.clone(), 0)).1 += 1;
        self.deadlines.insert((due, Alarm::Lease(id.clone())));
        self.leases.open.insert(id, Lease { record, port, consumed, due, _hold: hold });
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
        // Its alarm may be waiting its turn behind this request.
        if self.leases.open.get(id).is_some_and(|lease| lease.due <= Instant::now()) {
            self.see_to_deadlines();
        }
        let gone =
            "this lease is not open: it has run out and its value was offered again, or it has been acknowledged";
        self.close_lease(id).map(drop).ok_or_else(|| Kind::Gone.because(gone))
    }

    pub(super) fn end_lease(&mut self, id: &str) {
        if let Some(Lease { port, consumed, _hold, .. }) = self.close_lease(id) {
            self.give_back(Unread { port, values: [consumed].into() });
        }
    }
}
