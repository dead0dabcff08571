//! A desk's part in a cluster.
//!
//! # Protocol
//!
//! All that a node does to the cluster is a numbered entry, which is stored in the very batch in which its values leave the
//! kernel, is sent only after that, and is kept until it has been read back from the log. All that a node gets is a numbered
//! delivery, and the count of those is stored in the very batch in which they enter the kernel. So a crash at any moment
//! leaves each value on exactly one side.

mod claims;
mod incoming;
mod membership;
mod mirror;
mod outgoing;
mod requests;

use std::sync::Arc;
use std::time::{Duration, Instant};

use arcstr::ArcStr;
use quaq_cluster::{Capacity, FarName, Link, ReplicatedState, Stamp};
use quaq_kernel::Port;
use quaq_kernel::remote::{Expiry, News, RemoteQueues, Want};
use quaq_store::Unpacker;

use self::claims::Claims;
use self::membership::Membership;
pub use self::membership::Stored;
use self::outgoing::Outgoing;
use self::requests::Requests;
use super::{Alarm, Desk};
use crate::cluster::{Cluster, OnMismatch};
use crate::metrics::Gauges;
use crate::problem::{Answer, Kind};

/// How long a request waits for the broker. It covers the election of a leader.
const PATIENCE: Duration = Duration::from_secs(5);

pub struct Sharing {
    cluster: Arc<Cluster>,
    remote: Arc<RemoteQueues>,
    link: Link,
    membership: Membership,
    /// It holds for the first judgement only.
    on_mismatch: OnMismatch,
    standing: Standing,
    state: ReplicatedState,
    capacity: Capacity,
    /// What the entries since the last summary weigh.
    unsummarised: usize,
    /// The last request to catch up that has been met, and the first after the replicated state was begun.
    caught_up: Stamp,
    needed: Stamp,
    unpacker: Unpacker,
    claims: Claims,
    expiries: Vec<Expiry>,
    outgoing: Outgoing,
    requests: Requests,
    alarm: Option<Instant>,
    is_leaving: bool,
    gauges: Gauges<4>,
}

enum Standing {
    Away {
        since: Instant,
        cause: Option<String>,
    },
    /// The replicated state is up to date. An entry has this much room.
    Present {
        room: usize,
        mismatch: Option<&'static str>,
    },
}

impl Desk {
    /// The kernel must be paused since it was restored.
    pub(super) fn start_sharing(&mut self, stored: Stored) -> Answer<()> {
        let Some((cluster, runtime)) = self.terms.cluster.clone() else {
            self.dormant = stored.lie_dormant(&self.terms.name);
            return Ok(());
        };
        let (membership, entries) = Membership::open(self, &cluster.node, stored)?;
        let (listed, waker) = (cluster.clone(), self.bell.waker(Alarm::Cluster));
        let is_shared = move |name: &str| listed.shared.contains(name) || FarName::parse(name).is_some();
        let public = self.setting.space.queues().into_iter().filter(|(name, _)| is_shared(name));
        let public: Vec<_> = public.collect();
        let remote = RemoteQueues::new(membership.queues.clone(), is_shared, waker.clone());
        self.kernel.host().open_remote_queues(remote.clone(), public.into_iter());
        let link = Link::open(&runtime, cluster.broker.clone(), &cluster.node, &self.terms.name, waker);
        let (state, unsummarised, caught_up, needed, unpacker, claims, expiries, requests, alarm) = Default::default();
        let kinds = ["tenants_without_broker", "outbox_values", "unconfirmed_letters", "shared_bytes"];
        self.sharing = Some(Box::new(Sharing {
            on_mismatch: cluster.on_mismatch,
            cluster,
            remote,
            link,
            outgoing: Outgoing::new(entries, membership.confirmed),
            membership,
            standing: Standing::Away { since: Instant::now(), cause: None },
            state,
            capacity: Capacity::default(),
            unsummarised,
            caught_up,
            needed,
            unpacker,
            claims,
            expiries,
            requests,
            alarm,
            is_leaving: false,
            gauges: Gauges::new(&self.terms.metrics.cluster, kinds),
        }));
        Ok(())
    }

    /// `None` for a server that is no node. Meanwhile the desk looks like such a one.
    fn with_sharing<T>(&mut self, act: impl FnOnce(&mut Sharing, &mut Self) -> T) -> Option<T> {
        let mut sharing = self.sharing.take()?;
        let done = act(&mut sharing, self);
        self.sharing = Some(sharing);
        Some(done)
    }

    /// Applies the entries that have come, and brings in what this node has won. The kernel may run meanwhile.
    pub(super) fn read_log(&mut self) {
        self.with_sharing(Sharing::read_log);
        self.run_deferred();
    }

    /// Claims and sends what the kernel asks for, which must be paused until the cut.
    pub(super) fn write_log(&mut self) {
        self.forget_idle_handles();
        if self.with_sharing(Sharing::write_log).is_some() {
            self.end_lingering();
            self.see_to_alarms();
            self.with_sharing(Sharing::set_alarm);
        }
    }

    /// The queue that another node means by a name.
    pub(super) fn queue_from_afar(&mut self, name: &str) -> Port {
        self.own_queue(name).unwrap_or_else(|| self.kernel.host().public_queue(&self.setting.space, name))
    }

    /// The private queue of this node that the cluster knows by this name.
    fn own_queue(&mut self, name: &str) -> Option<Port> {
        let (FarName { handle, node }, (cluster, _)) = (FarName::parse(name)?, self.terms.cluster.as_ref()?);
        (node == cluster.node.as_str()).then(|| self.queue(handle).ok())?
    }

    /// Gives whether other nodes demand at the queue of this handle, and then asks the log to close it.
    pub(super) fn close_far(&mut self, handle: &str) -> bool {
        let Some(sharing) = &mut self.sharing else { return false };
        let name = FarName { handle, node: &sharing.cluster.node }.into();
        let is_open = sharing.state.is_open(&name);
        sharing.outgoing.closings.extend(is_open.then_some(name));
        is_open
    }

    /// Claims no more, and returns what it has not used. Gives whether the broker has yet to confirm any of that.
    pub fn leave_cluster(&mut self) -> bool {
        self.sharing.as_mut().is_some_and(|sharing| {
            let is_new = !std::mem::replace(&mut sharing.is_leaving, true);
            sharing.room().is_ok() && (is_new || sharing.outgoing.is_busy() || sharing.remote.has_news())
        })
    }
}

impl Sharing {
    /// How many bytes an entry can hold, unless none can be sent now.
    fn room(&self) -> Answer<usize> {
        let broker = self.cluster.broker.addresses();
        Err(Kind::Unavailable.because(match &self.standing {
            &Standing::Present { room, mismatch: None } => return Ok(room),
            Standing::Present { mismatch: Some(mismatch), .. } => {
                format!("this node shares nothing through the broker at {broker}: {mismatch}")
            }
            Standing::Away { cause: Some(cause), .. } => format!("the NATS broker at {broker} cannot be used: {cause}"),
            Standing::Away { cause: None, .. } => format!("the stream of the NATS broker at {broker} is being read"),
        }))
    }

    fn write_log(&mut self, desk: &mut Desk) {
        let News { wants, strays, fusions, mut expiries, .. } = self.remote.take_news();
        self.claims.add_wants(wants);
        self.outgoing.note(desk, strays, fusions);
        if let Ok(room) = self.room() {
            self.send_fusions(room);
            self.send_parcels(desk);
            if !self.is_leaving {
                self.send_claims(desk, room);
            }
            self.outgoing.send_receipt(self.is_leaving);
        }
        self.expiries.append(&mut expiries);
        self.see_to_expiries(desk);
        // A client's value may have been added before the broker went away.
        self.outgoing.seal(&mut desk.ledger);
        self.requests.see_to_receipts(desk, self.outgoing.last, self.membership.confirmed);
        self.membership.store(&mut desk.ledger);
        let counts = [self.room().is_err().into(), self.remote.backlog(), self.outgoing.len(), self.state.bytes()];
        self.gauges.report(counts);
    }

    /// A timeout waits for a claim that is under way, or a short one would never get a value.
    fn see_to_expiries(&mut self, desk: &Desk) {
        let claiming = if self.expiries.is_empty() { Default::default() } else { self.claims.waiters(Want::choice) };
        let due = self.expiries.extract_if(.., |expiry| !claiming.contains(&expiry.address()));
        due.for_each(|expiry| desk.kernel.host().time_out(expiry));
    }

    /// The alarms that have rung during this batch are gone, so it rings again for what those have left undone.
    fn set_alarm(&mut self, desk: &mut Desk) {
        let has_news = (self.link.has_events() || self.remote.has_news()).then(Instant::now);
        let outgoing = self.room().ok().and_then(|_| self.outgoing.next_due());
        let due = [has_news, outgoing, self.requests.next_due()].into_iter().flatten().min();
        std::mem::replace(&mut self.alarm, due).map(|earlier| desk.deadlines.remove(&(earlier, Alarm::Cluster)));
        desk.deadlines.extend(due.map(|due| (due, Alarm::Cluster)));
    }

    /// Only now may the batch's entries be sent.
    pub(super) fn after_commit(&mut self, stored: &Answer<()>) {
        match stored {
            Ok(()) if self.room().is_ok() => self.outgoing.hand_over(&self.link, self.membership.sender()),
            Ok(()) => {}
            Err(problem) => self.requests.fail(self.outgoing.stored, problem),
        }
    }

    pub(super) fn name_of(&self, port: &Port) -> Option<ArcStr> {
        self.remote.name_of(port)
    }

    pub(super) fn bytes(&self) -> u64 {
        self.state.bytes() as u64
    }

    /// The names of the queues that the broker knows of.
    pub(super) fn queues(&self) -> impl Iterator<Item = &ArcStr> {
        self.state.roots().flat_map(|root| self.state.class(root))
    }

    /// How many values wait in the broker.
    pub(super) fn depth(&self, port: &Port) -> usize {
        self.name_of(port).map_or(0, |name| self.state.values(&name).len())
    }
}
