//! Values that a client has taken, and that go back to the front of their queue unless it acknowledges them in time.

use std::time::{Duration, Instant, SystemTime};

use foldhash::HashMap;
use quaq_kernel::journal::Changes;
use quaq_kernel::{Consumed, Hold, Port, Unread, Value};
use quaq_store::record::{self, Id, Record, Time};
use quaq_store::{Loaded, Loader};

use crate::context::{Context, Timers};
use crate::ids::LeaseId;
use crate::metrics::Gauges;
use crate::part::Part;
use crate::problem::{Answer, Kind};

pub const LONGEST_LEASE: Duration = Duration::from_secs(30 * 24 * 3600);

const NOT_OPEN: &str =
    "this lease is not open: it has run out and its value was offered again, or it has been acknowledged";

pub struct Leases {
    open: HashMap<LeaseId, Lease>,
    /// These counts are by the queues that were asked at, which may have been fused since.
    counts: LeaseCounts,
    timers: Timers<LeaseId>,
    gauge: Gauges<1>,
}

struct Lease {
    record: Id,
    port: Port,
    consumed: Consumed,
    due: Instant,
    /// The hold keeps the collector from the queue, and from the queues in the value.
    _hold: Option<Hold>,
}

/// How many values are out on a lease, for each queue that has any.
#[derive(Default)]
pub struct LeaseCounts(HashMap<usize, (Port, usize)>);

impl LeaseCounts {
    pub fn at(&self, port: &Port) -> usize {
        self.0.get(&port.address()).map_or(0, |&(_, count)| count)
    }

    pub fn queues(&self) -> impl Iterator<Item = &Port> {
        self.0.values().map(|(port, _)| port)
    }

    fn add(&mut self, port: &Port, count: usize) {
        self.0.entry(port.address()).or_insert_with(|| (port.clone(), 0)).1 += count;
    }

    fn remove_one(&mut self, port: &Port) {
        match self.0.get_mut(&port.address()) {
            Some((_, count @ 2..)) => *count -= 1,
            _ => _ = self.0.remove(&port.address()),
        }
    }
}

impl Leases {
    /// Leases a value that has just left the queue at `port`.
    pub fn grant(&mut self, cx: &mut Context, port: &Port, consumed: &Consumed, term: Duration) -> Answer<LeaseId> {
        let (id, until) = (LeaseId::random()?, Time::of(SystemTime::now() + term));
        let record = cx.ledger.add(|ledger| {
            let (queue, consumed) = (ledger.queue(port), ledger.consumed(consumed));
            Record::Lease(record::Lease { id: id.0.clone(), queue, consumed, until })
        });
        self.insert(cx, record, id.clone(), port.clone(), consumed.clone(), Instant::now() + term);
        Ok(id)
    }

    pub fn acknowledge(&mut self, cx: &mut Context, id: &LeaseId) -> Answer<()> {
        // The lease's timer may be waiting its turn behind this job. Earlier leases end first, to keep their order.
        let now = Instant::now();
        if self.open.get(id).is_some_and(|lease| lease.due <= now) {
            while self.next_due().is_some_and(|due| due <= now) {
                self.on_timer(cx);
            }
        }
        self.remove(cx, id).map(drop).ok_or_else(|| Kind::Gone.because(NOT_OPEN))
    }

    /// Ends a lease that has not been acknowledged, and gives its value back.
    pub fn end(&mut self, cx: &mut Context, id: &LeaseId) {
        if let Some(Lease { port, consumed, _hold, .. }) = self.remove(cx, id) {
            cx.give_back(Unread { port, values: [consumed].into() });
        }
    }

    /// Counts the open leases at the roots of their queues, so that fused queues show one number.
    pub fn counts_by_root(&self) -> LeaseCounts {
        let mut counts = LeaseCounts::default();
        for (port, count) in self.counts.0.values() {
            counts.add(&port.root(), *count);
        }
        counts
    }

    fn insert(&mut self, cx: &Context, record: Id, id: LeaseId, port: Port, consumed: Consumed, due: Instant) {
        let hold = cx.host().hold(&Value::pair(Value::Port(port.clone()), consumed.value.clone()));
        self.counts.add(&port, 1);
        self.timers.set(due, id.clone());
        self.open.insert(id, Lease { record, port, consumed, due, _hold: hold });
    }

    fn remove(&mut self, cx: &mut Context, id: &LeaseId) -> Option<Lease> {
        let (id, lease) = self.open.remove_entry(id)?;
        self.timers.cancel(lease.due, id);
        self.counts.remove_one(&lease.port);
        cx.ledger.remove(lease.record);
        Some(lease)
    }
}

impl Part<Context> for Leases {
    fn new(cx: &Context) -> Self {
        Self {
            open: HashMap::default(),
            counts: LeaseCounts::default(),
            timers: Timers::default(),
            gauge: Gauges::new(&cx.config.metrics.held, ["leases"]),
        }
    }

    fn restore(&mut self, cx: &mut Context, loader: &mut Loader, id: Id, record: Record) -> Loaded<Option<Record>> {
        let Record::Lease(record::Lease { id: lease, queue, consumed, until }) = record else {
            return Ok(Some(record));
        };
        // A lease that has run out keeps its time, so that values go back in the order in which their leases ended.
        let due = until.instant().filter(|_| until.left() < LONGEST_LEASE);
        let due = due.unwrap_or_else(|| Instant::now() + until.left().min(LONGEST_LEASE));
        self.insert(cx, id, LeaseId(lease), loader.queue(queue)?, loader.consumed(consumed)?, due);
        Ok(None)
    }

    fn next_due(&self) -> Option<Instant> {
        self.timers.next_due()
    }

    fn on_timer(&mut self, cx: &mut Context) {
        if let Some(id) = self.timers.pop() {
            self.end(cx, &id);
        }
    }

    fn after_cut(&mut self, _: &mut Context, _: &Changes) {
        self.gauge.report([self.open.len()]);
    }
}

#[cfg(test)]
mod tests {
    use quaq_store::record::{Queue, Token};

    use super::*;
    use crate::testing;

    const HOUR: Duration = Duration::from_secs(3600);

    fn waiting_values(cx: &Context, port: &Port) -> usize {
        cx.host().values(port).0.len()
    }

    #[test]
    fn an_acknowledged_lease_leaves_nothing_behind() {
        let (_kernel, mut cx) = testing::context("");
        let (mut leases, port) = (Leases::new(&cx), testing::public_queue(&cx, "q"));
        let id = leases.grant(&mut cx, &port, &Value::Top.into(), HOUR).unwrap();
        assert!(leases.counts_by_root().at(&port) == 1 && leases.next_due().is_some() && cx.ledger.bytes() > 0);

        leases.acknowledge(&mut cx, &id).unwrap();
        assert_eq!((leases.counts_by_root().at(&port), leases.next_due(), cx.ledger.bytes()), (0, None, 0));
        assert_eq!(waiting_values(&cx, &port), 0);
        assert_eq!(leases.acknowledge(&mut cx, &id).unwrap_err().kind, Kind::Gone);
    }

    #[test]
    fn the_earliest_lease_runs_out_first() {
        let (_kernel, mut cx) = testing::context("");
        let (mut leases, [late, early]) = (Leases::new(&cx), ["a", "b"].map(|name| testing::public_queue(&cx, name)));
        leases.grant(&mut cx, &late, &Value::Top.into(), 2 * HOUR).unwrap();
        leases.grant(&mut cx, &early, &Value::Top.into(), HOUR).unwrap();
        leases.on_timer(&mut cx);
        assert_eq!((waiting_values(&cx, &early), waiting_values(&cx, &late)), (1, 0));
        assert!(cx.take_recheck());
    }

    #[test]
    fn an_acknowledgement_cannot_overtake_a_timer_that_is_due() {
        let (_kernel, mut cx) = testing::context("");
        let (mut leases, port) = (Leases::new(&cx), testing::public_queue(&cx, "q"));
        let id = leases.grant(&mut cx, &port, &Value::Top.into(), Duration::ZERO).unwrap();
        assert_eq!(leases.acknowledge(&mut cx, &id).unwrap_err().kind, Kind::Gone);
        assert_eq!(waiting_values(&cx, &port), 1);
    }

    #[test]
    fn a_restored_lease_is_no_longer_than_the_longest() {
        let (_kernel, mut cx) = testing::context("");
        let mut leases = Leases::new(&cx);
        let lease = record::Lease {
            id: "l".into(),
            queue: Queue::Public("q".into()),
            consumed: record::Consumed { value: vec![Token::Int(7)], sender: None },
            until: Time::of(SystemTime::now() + 10 * LONGEST_LEASE),
        };
        assert!(testing::restore(&mut leases, &mut cx, Record::Lease(lease)));
        assert!(leases.next_due().unwrap() <= Instant::now() + LONGEST_LEASE);
        leases.acknowledge(&mut cx, &LeaseId("l".into())).unwrap();
    }
}
