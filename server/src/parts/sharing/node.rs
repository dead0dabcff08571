//! The state of a tenant on a node, which reading and writing the log share.

use std::sync::Arc;
use std::time::Instant;

use arcstr::ArcStr;
use quaq_cluster::{Capacity, FarName, Link, Packet, ReplicatedState, Stamp};
use quaq_kernel::remote::{Expiry, RemoteQueues};
use quaq_kernel::{Port, Value};
use quaq_store::{Packer, Unpacker};

use super::claims::Claims;
use super::link::BrokerLink;
use super::membership::{Membership, Mismatch, Stored};
use super::outgoing::Outgoing;
use super::receipts::{BROKER_TIMEOUT, Receipts};
use crate::cluster::{Cluster, OnMismatch};
use crate::config::NodeConfig;
use crate::context::Context;
use crate::metrics::Gauges;
use crate::parts::handles::{Closing, Handles};
use crate::problem::{Answer, Kind};

pub struct Env<'a> {
    pub cx: &'a mut Context,
    pub handles: &'a mut Handles,
}

pub(super) struct Node {
    pub cluster: Arc<Cluster>,
    pub remote: Arc<RemoteQueues>,
    pub link: BrokerLink,
    pub membership: Membership,
    /// The operator's choice holds only for the first check of the membership.
    pub on_mismatch: OnMismatch,
    pub connection: Connection,
    pub state: ReplicatedState,
    pub capacity: Capacity,
    /// The entries since the last summary take this many bytes.
    pub unsummarised: usize,
    /// The link has met the requests to catch up as far as this one.
    pub caught_up: Stamp,
    /// The replicated state is complete once the link has met this request to catch up.
    pub needed: Stamp,
    pub packer: Packer,
    pub unpacker: Unpacker,
    pub claims: Claims,
    /// These timeouts are due, and wait for a claim that is under way.
    pub expiries: Vec<Expiry>,
    pub outgoing: Outgoing,
    pub receipts: Receipts,
    pub timer: Option<Instant>,
    pub is_leaving: bool,
    pub gauges: Gauges<4>,
}

pub(super) enum Connection {
    /// The broker cannot be reached for this cause. Without a cause, its stream is still being read.
    Away { since: Instant, cause: Option<String> },
    /// The replicated state is up to date.
    Present { max_entry_bytes: usize, mismatch: Option<Mismatch> },
}

impl Env<'_> {
    /// Gives `None` for a value that this release cannot read.
    pub(super) fn unpack(&mut self, unpacker: &mut Unpacker, packet: &Packet) -> Option<Value> {
        let (cx, setting) = (&*self.cx, &self.cx.setting);
        let value =
            unpacker.unpack(packet, (&setting.host, &setting.space), |name| self.handles.resolve_in_cluster(cx, name));
        value.inspect_err(|cause| tracing::error!(tenant = cx.config.name, cause, "a shared value cannot be read")).ok()
    }

    pub(super) fn queue(&mut self, name: &str) -> Port {
        self.handles.resolve_in_cluster(self.cx, name)
    }

    pub(super) fn own_queue(&mut self, name: &str) -> Option<Port> {
        self.handles.own_queue(self.cx, name)
    }
}

impl Node {
    /// The kernel must have been paused since it was restored, or a value at a shared queue could be taken locally.
    pub fn open(cx: &Context, NodeConfig { cluster, runtime }: &NodeConfig, stored: Stored) -> Answer<Self> {
        let (membership, entries) = Membership::open(cx, &cluster.node, stored)?;
        let listed = cluster.clone();
        let is_shared = move |name: &str| listed.shared.contains(name) || FarName::parse(name).is_some();
        let public: Vec<_> = cx.setting.space.queues().into_iter().filter(|(name, _)| is_shared(name)).collect();
        let remote = RemoteQueues::new(membership.queues.clone(), is_shared, cx.notifier.waker());
        cx.host().open_remote_queues(remote.clone(), public.into_iter());
        let link = Link::open(runtime, cluster.broker.clone(), &cluster.node, &cx.config.name, cx.notifier.waker());
        let kinds = ["tenants_without_broker", "outbox_values", "unconfirmed_letters", "shared_bytes"];
        Ok(Self {
            cluster: cluster.clone(),
            remote,
            link: BrokerLink::new(link),
            outgoing: Outgoing::new(entries, membership.confirmed),
            membership,
            on_mismatch: cluster.on_mismatch,
            connection: Connection::Away { since: Instant::now(), cause: None },
            state: ReplicatedState::default(),
            capacity: Capacity::default(),
            unsummarised: 0,
            caught_up: Stamp::default(),
            needed: Stamp::default(),
            packer: Packer::default(),
            unpacker: Unpacker::default(),
            claims: Claims::default(),
            expiries: Vec::new(),
            receipts: Receipts::default(),
            timer: None,
            is_leaving: false,
            gauges: Gauges::new(&cx.config.metrics.cluster, kinds),
        })
    }

    pub fn is_usable(&self) -> bool {
        matches!(self.connection, Connection::Present { mismatch: None, .. })
    }

    /// Gives how many bytes a log entry can hold, or else why none can be sent now.
    pub fn max_entry_bytes(&self) -> Answer<usize> {
        let broker = self.cluster.broker.addresses();
        Err(Kind::Unavailable.because(match &self.connection {
            &Connection::Present { max_entry_bytes, mismatch: None } => return Ok(max_entry_bytes),
            Connection::Present { mismatch: Some(mismatch), .. } => {
                format!("this node shares nothing through the broker at {broker}: {}", mismatch.explanation())
            }
            Connection::Away { cause: Some(cause), .. } => {
                format!("the NATS broker at {broker} cannot be used: {cause}")
            }
            Connection::Away { cause: None, .. } => format!("the stream of the NATS broker at {broker} is being read"),
        }))
    }

    pub fn grace_period_end(&self) -> Option<Instant> {
        let Connection::Away { since, .. } = self.connection else { return None };
        Some(since + BROKER_TIMEOUT).filter(|&end| Instant::now() < end && !self.is_leaving)
    }

    pub fn queue_names(&self) -> impl Iterator<Item = &ArcStr> {
        self.state.roots().flat_map(|root| self.state.class(root))
    }

    /// Asks the log to close the queue of this handle, if other nodes demand there.
    pub fn close(&mut self, handle: &str) -> Closing {
        let name = FarName { handle, node: &self.cluster.node }.into();
        if !self.state.is_open(&name) {
            return Closing::Now;
        }
        self.outgoing.closings.push(name);
        Closing::ThroughLog
    }

    /// A batch clears the notifier, so the timer must ask for another batch if this one has left work undone.
    pub fn set_timer(&mut self) {
        let has_news = (self.link.has_events() || self.remote.has_news()).then(Instant::now);
        let outgoing = self.is_usable().then(|| self.outgoing.next_due()).flatten();
        self.timer = [has_news, outgoing, self.receipts.next_due()].into_iter().flatten().min();
    }
}
