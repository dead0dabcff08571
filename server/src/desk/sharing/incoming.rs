//! From the log to the kernel.

use std::time::Instant;

use arcstr::ArcStr;
use quaq_cluster::{
    Change, Delivery, ENVELOPE_BYTES, Event, FarName, LogEntry, Packet, ReplicatedState, Route, Unreadable,
};
use quaq_kernel::Value;
use quaq_store::Unpacker;

use super::{Sharing, Standing};
use crate::cluster::OnMismatch;
use crate::desk::Desk;

/// So many are applied for one batch, and the clerk then sees to its other work.
const EVENTS_AT_ONCE: usize = 64;

/// What the broker needs for a message, beyond its content.
const MESSAGE_BYTES: usize = 128;

const NEWER: &str = "its stream has been written by a newer release of Quaq, or is damaged";

impl Desk {
    /// `None` if this release cannot make sense of it.
    pub(super) fn unpack(&mut self, unpacker: &mut Unpacker, packet: &Packet) -> Option<Value> {
        let (host, space) = (self.setting.host.clone(), self.setting.space.clone());
        let value = unpacker.unpack(packet, (&host, &space), |name| self.queue_from_afar(name));
        value
            .inspect_err(|cause| tracing::error!(tenant = self.terms.name, cause, "a shared value cannot be read"))
            .ok()
    }
}

impl Sharing {
    pub(super) fn read_log(&mut self, desk: &mut Desk) {
        let before = self.room().map(drop).map_err(|problem| problem.detail);
        for _ in 0..EVENTS_AT_ONCE {
            let Some(event) = self.link.next_event() else { break };
            if let Err(cause) = self.apply(desk, event) {
                tracing::error!(tenant = desk.terms.name, %cause, "the stream cannot be read on");
                self.link.close();
                self.standing = Standing::Present { room: 0, mismatch: Some(NEWER) };
            }
        }
        self.judge(desk);
        let (tenant, now) = (&desk.terms.name, self.room().map(drop).map_err(|problem| problem.detail));
        match (&now, &self.standing) {
            _ if now == before => {}
            (Ok(()), _) => {
                tracing::info!(tenant, broker = %self.cluster.broker.addresses(), "sharing");
                let names: Vec<_> = self.state.roots().flat_map(|root| self.state.class(root)).cloned().collect();
                names.iter().for_each(|name| self.adopt(desk, name));
                self.follow_fusions(desk);
                self.outgoing.send_again();
            }
            (Err(_), Standing::Away { cause: None, .. }) => {}
            (Err(problem), _) => tracing::warn!(tenant, problem, "shared queues wait, and local ones go on"),
        }
        match now {
            Ok(()) => self.receive(desk),
            Err(_) => self.claims.start_afresh(),
        }
    }

    fn apply(&mut self, desk: &mut Desk, event: Event) -> Result<(), Unreadable> {
        match event {
            Event::Start(summary) => {
                self.state = summary
                    .map_or_else(|| Ok(ReplicatedState::default()), |summary| ReplicatedState::read(&summary))?;
                (self.unsummarised, self.needed) = (0, self.link.catch_up());
                self.claims.start_afresh();
                self.go_away(None);
            }
            Event::Entry { position, bytes } => match self.apply_entry(desk, position, &bytes) {
                // Every node passes over it.
                Err(Unreadable::Garbled(cause)) => {
                    tracing::warn!(tenant = desk.terms.name, position, %cause, "the stream holds what is no letter");
                }
                other => other?,
            },
            Event::Summary => self.unsummarised = 0,
            Event::CaughtUp { stamp, max_payload, capacity } if stamp >= self.needed => {
                (self.caught_up, self.capacity) = (stamp, capacity);
                if let Standing::Away { .. } = self.standing {
                    self.standing =
                        Standing::Present { room: max_payload.saturating_sub(ENVELOPE_BYTES), mismatch: None };
                    // A later entry in this very batch must not find it present and unjudged.
                    self.judge(desk);
                }
            }
            Event::CaughtUp { .. } => {}
            Event::Down(cause) => self.go_away(Some(cause)),
        }
        Ok(())
    }

    fn go_away(&mut self, cause: Option<String>) {
        let since = if let Standing::Away { since, .. } = self.standing { since } else { Instant::now() };
        self.standing = Standing::Away { since, cause };
    }

    fn apply_entry(&mut self, desk: &mut Desk, position: u64, bytes: &[u8]) -> Result<(), Unreadable> {
        let (entry, mut changes) = (LogEntry::read(bytes)?, Vec::new());
        self.state.apply(&entry, &mut changes)?;
        if self.room().is_err() {
            self.unsummarised += bytes.len() + MESSAGE_BYTES;
            return Ok(());
        }
        for change in changes {
            match &change {
                Change::Opened(name) => self.adopt(desk, name),
                Change::Closed(name) => {
                    if let Some(port) = desk.own_queue(name) {
                        self.remote.unshare(&port);
                        desk.forget_handle(&port);
                    }
                }
                Change::Fused { roots, .. } => {
                    roots.iter().for_each(|name| self.adopt(desk, name));
                    self.follow_fusions(desk);
                }
                Change::Added(..) | Change::Claimed(_) => {}
            }
            self.claims.follow(change);
        }
        let before = self.unsummarised;
        self.unsummarised += bytes.len() + MESSAGE_BYTES;
        let is_due = self.capacity.is_summary_due(before..self.unsummarised, self.state.bytes());
        if is_due && entry.from.node == *self.cluster.node {
            self.link.summarise(position, serde_json::to_vec(&self.state)?);
            self.unsummarised = 0;
        }
        Ok(())
    }

    fn judge(&mut self, desk: &Desk) {
        let Standing::Present { mismatch, .. } = &mut self.standing else { return };
        if *mismatch == Some(NEWER) {
            return;
        }
        let member = self.state.member(&self.cluster.node);
        *mismatch = self.membership.mismatch(member, &self.outgoing);
        if std::mem::replace(&mut self.on_mismatch, OnMismatch::StayApart) == OnMismatch::Rejoin
            && let Some(cause) = mismatch.take_if(|_| self.membership.rejoin(member, self.outgoing.last).is_ok())
        {
            tracing::warn!(tenant = desk.terms.name, cause, "the node has rejoined; values may be lost or doubled");
        }
    }

    /// If this is a private queue of this node's, and other nodes demand there too, its values now go through the log.
    fn adopt(&mut self, desk: &mut Desk, name: &ArcStr) {
        let is_own = FarName::parse(name).is_some_and(|far| far.node == self.cluster.node.as_str());
        match desk.own_queue(name) {
            Some(port) => desk.kernel.host().share(&self.remote, &port, name),
            None => self.outgoing.closings.extend(is_own.then(|| name.clone())),
        }
    }

    fn follow_fusions(&self, desk: &mut Desk) {
        let mut firsts = foldhash::HashMap::default();
        for name in &self.cluster.shared {
            let first = *firsts.entry(self.state.root(name)).or_insert(name);
            let [a, b] = [first, name].map(|name| desk.queue_from_afar(name));
            if !a.root().is_same(&b.root()) {
                _ = desk.kernel.host().fuse(&a, &b);
            }
        }
    }

    fn receive(&mut self, desk: &mut Desk) {
        let member = self.state.member(&self.cluster.node).filter(|member| self.membership.is(member));
        self.membership.confirmed = member.map_or(self.membership.confirmed, |member| member.entries);
        self.outgoing.confirm(desk, &self.remote, self.membership.confirmed);
        self.requests.confirm(self.membership.confirmed);
        let Some(member) = member else { return self.outgoing.introduce() };
        let known = (self.membership.received - member.received) as usize;
        let new: Vec<&Delivery> = member.deliveries.range(known..).collect();
        for run in new.chunk_by(|a, b| (&a.queue, a.route) == (&b.queue, b.route)) {
            let (queue, host) = (&run[0].queue, desk.kernel.host().clone());
            let values: Vec<_> = run.iter().filter_map(|own| desk.unpack(&mut self.unpacker, &own.value)).collect();
            match (run[0].route, desk.own_queue(queue)) {
                (Route::Claimed, _) => {
                    self.claims.note_delivery(queue, values.len());
                    host.bring_in(&self.remote, &desk.queue_from_afar(queue), values.into_iter());
                }
                (Route::Sent, Some(port)) => {
                    // It has been closed while this node was away, and the values would go round for ever.
                    if self.remote.name_of(&port).as_ref() == Some(queue) {
                        self.outgoing.fusions.push([queue.clone(), queue.clone()]);
                    }
                    values.into_iter().for_each(|value| _ = host.post(&port, value));
                }
                (Route::Sent, None) => {
                    tracing::debug!(tenant = desk.terms.name, "values have come for a handle that has been given up");
                }
            }
        }
        self.membership.received = member.delivered();
        if !new.is_empty() {
            self.outgoing.owe_receipt();
        }
    }
}
