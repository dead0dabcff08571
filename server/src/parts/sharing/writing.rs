//! Turns what a node's kernel and clients ask of shared queues into log entries.

use arcstr::ArcStr;
use foldhash::{HashMap, HashSet};
use quaq_calculus::syntax::Edition;
use quaq_cluster::{FarName, Format, Item, Packet};
use quaq_kernel::remote::{News, Parcel, Want};
use quaq_kernel::{Port, Value};

use super::claims::Plan;
use super::node::{Env, Node};
use super::outgoing::Strays;
use crate::context::{Context, Outbox};
use crate::problem::{Answer, Kind, Problem};

/// A full replicated state still takes values at a queue that has fewer than this.
const SHORT_QUEUE: usize = 16;

/// A full replicated state takes at most this many values for short queues at a time.
const MOST_PASSED: usize = 256;

const STREAM_FULL: &str = "the values at shared queues fill their share of the stream's max_bytes: take some, or raise it \
                           at the broker (--nats-max-bytes sets it for a new stream)";

type Wrap = fn(ArcStr, Vec<Packet>) -> Item;

const PUT: Wrap = |queue, values| Item::Put { queue, values };
const RETURN: Wrap = |queue, values| Item::Return { queue, values };

impl Node {
    /// Claims and sends what the kernel asks for. The kernel must stay paused until the cut.
    pub fn write_log(&mut self, env: &mut Env) {
        let News { wants, strays, fusions, mut expiries, .. } = self.remote.take_news();
        self.claims.add_wants(wants);
        self.outgoing.note(&env.cx.ledger, strays, fusions);
        if let Ok(max_bytes) = self.max_entry_bytes() {
            self.send_fusions(max_bytes);
            self.send_parcels(env);
            if !self.is_leaving {
                self.send_claims(env, max_bytes);
            }
            self.outgoing.send_receipt(self.is_leaving);
        }
        self.expiries.append(&mut expiries);
        self.fire_expiries(env.cx);
        // The draft is sealed without a broker too, since a client's value may have been added before that went away.
        self.outgoing.seal(&mut env.cx.ledger);
        self.receipts.update(&mut env.cx.outbox, self.outgoing.last(), self.membership.confirmed);
        self.membership.store(&mut env.cx.ledger);
        let counts = [(!self.is_usable()).into(), self.remote.backlog(), self.outgoing.len(), self.state.bytes()];
        self.gauges.report(counts);
    }

    pub fn send_after_commit(&mut self, outbox: &mut Outbox) {
        if self.is_usable()
            && let Some(entries) = self.outgoing.hand_over(self.membership.sender())
        {
            self.link.send_after_commit(outbox, entries);
        }
    }

    /// Adds a client's value to the next entry, or refuses it if the broker is behind or full.
    pub fn put(&mut self, env: &mut Env, queue: &ArcStr, value: &Value) -> Answer<()> {
        if self.outgoing.is_full(self.capacity) {
            return Err(Kind::TooMany.because("the broker has yet to take what has been posted before"));
        }
        if !self.stream_has_space() {
            return Err(Kind::TooMany.because(STREAM_FULL));
        }
        self.send(env, queue, value, PUT)
    }

    /// A timeout waits for a claim that is under way, or a short one would never get a value.
    fn fire_expiries(&mut self, cx: &Context) {
        let claiming = if self.expiries.is_empty() { HashSet::default() } else { self.claims.waiters(Want::choice) };
        for expiry in self.expiries.extract_if(.., |expiry| !claiming.contains(&expiry.address())) {
            cx.host().time_out(expiry);
        }
    }

    /// Adds a value to the next entry.
    fn send(&mut self, env: &mut Env, queue: &ArcStr, value: &Value, wrap: Wrap) -> Answer<()> {
        let (max_bytes, node) = (self.max_entry_bytes()?, self.cluster.node.as_str());
        let too_large = |bytes: u64| {
            let advice = "raise its max_payload, or send a reference to the data";
            Kind::TooLarge
                .because(format!("this value needs {bytes} bytes, and the broker takes {max_bytes}: {advice}"))
        };
        let name =
            |port: &Port| env.handles.handle_of(env.cx, port).map(|handle| FarName { handle: &handle, node }.into());
        let room = max_bytes.saturating_sub(wrap(queue.clone(), Vec::new()).weight() + ",".len());
        let packet = self.packer.pack(value, room, name)?;
        let format = match packet.edition {
            Edition::First => Format::FIRST,
            Edition::Second => Format::SECOND,
        };
        let added = self.outgoing.draft.add_in(format, wrap(queue.clone(), vec![packet.text]), max_bytes);
        added.map_err(|bytes| too_large(bytes as u64))
    }

    fn send_fusions(&mut self, max_bytes: usize) {
        for [a, b] in std::mem::take(&mut self.outgoing.fusions) {
            if self.state.root(&a) != self.state.root(&b) || !self.state.is_open(&a) {
                _ = self.outgoing.draft.add(Item::Fuse([a, b]), max_bytes);
            }
        }
        for name in std::mem::take(&mut self.outgoing.closings) {
            _ = self.outgoing.draft.add(Item::Close(name), max_bytes);
        }
    }

    fn send_parcels(&mut self, env: &mut Env) {
        let host = env.cx.host().clone();
        for Strays { mark, port, .. } in self.outgoing.take_strays(self.is_leaving) {
            host.strays(&self.remote, &port, mark).into_iter().rev().for_each(|parcel| self.send_parcel(env, parcel));
        }
        while !self.outgoing.is_full(self.capacity)
            && self.has_space(env.cx)
            && let Some(parcel) = host.next_parcel(&self.remote)
        {
            self.send_parcel(env, parcel);
        }
        if !self.has_space(env.cx) && self.outgoing.len() == 0 && self.outgoing.draft.entries() == 0 {
            self.send_to_short_queues(env);
        }
    }

    fn has_space(&self, cx: &Context) -> bool {
        ((self.state.bytes() + self.outgoing.weight()) as u64) < cx.config.allowance.max_stored()
            && self.stream_has_space()
    }

    fn stream_has_space(&self) -> bool {
        self.state.bytes() + self.outgoing.weight() < self.capacity.waiting()
    }

    /// Short queues still get values, since whoever would drain the long ones may first have to send a result.
    fn send_to_short_queues(&mut self, env: &mut Env) {
        let (mut depths, mut passed) = (HashMap::default(), 0);
        // The values may be large, so a limited stream gets one at a time, and only while it has a reserve.
        let has_reserve = self.state.bytes() < self.capacity.waiting_with_reserve();
        let most = if self.capacity.is_limited() { has_reserve.into() } else { MOST_PASSED };
        let parcels = env.cx.host().parcels_for(&self.remote, |queue| {
            let depth = depths.entry(queue.clone()).or_insert_with(|| self.state.values(queue).len());
            let passes = *depth < SHORT_QUEUE && passed < most;
            (*depth, passed) = (*depth + 1, passed + usize::from(passes));
            passes
        });
        parcels.into_iter().for_each(|parcel| self.send_parcel(env, parcel));
    }

    fn send_parcel(&mut self, env: &mut Env, parcel: Parcel) {
        let (wrap, host) = (if parcel.is_returned() { RETURN } else { PUT }, env.cx.host().clone());
        match self.send(env, &parcel.queue, &parcel.value, wrap) {
            Ok(()) => {
                let entry = self.outgoing.last() + self.outgoing.draft.entries() as u64;
                host.dispatch(&self.remote, parcel, entry.cast_signed());
            }
            Err(Problem { detail: cause, .. }) => {
                tracing::warn!(tenant = env.cx.config.name, queue = %parcel.queue, cause, "a value cannot be shared");
                host.refuse(parcel);
            }
        }
    }

    fn send_claims(&mut self, env: &mut Env, max_bytes: usize) {
        let Plan { items, overruns } =
            self.claims.plan(&self.state, &mut |packet| env.unpack(&mut self.unpacker, packet));
        if let Some((overruns, queues)) = overruns {
            for queue in queues {
                let port = env.queue(&queue);
                env.cx.host().end_overruns(&port, &overruns);
            }
        }
        items.into_iter().for_each(|item| _ = self.outgoing.draft.add(item, max_bytes));
    }
}
