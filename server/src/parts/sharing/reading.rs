//! Applies the cluster's log to a node's replicated state, and brings the values that the node has won into its kernel.

use std::time::Instant;

use arcstr::ArcStr;
use quaq_cluster::{Change, Delivery, ENVELOPE_BYTES, Event, FarName, LogEntry, ReplicatedState, Route, Unreadable};

use super::membership::Mismatch;
use super::node::{Connection, Env, Node};
use crate::cluster::OnMismatch;
use crate::context::Context;

/// One batch applies this many events at most, so that the commit loop gets to its other work.
const EVENTS_AT_ONCE: usize = 64;

/// The broker needs this many bytes for a message, beyond its content.
const MESSAGE_BYTES: usize = 128;

impl Node {
    /// Applies the events that have come. The kernel may run meanwhile.
    pub fn read_log(&mut self, env: &mut Env) {
        let before = self.max_entry_bytes().map(drop).map_err(|problem| problem.detail);
        for _ in 0..EVENTS_AT_ONCE {
            let Some(event) = self.link.next_event() else { break };
            if let Err(cause) = self.apply(env, event) {
                tracing::error!(tenant = env.cx.config.name, %cause, "the stream cannot be read on");
                self.link.close();
                self.connection = Connection::Present { max_entry_bytes: 0, mismatch: Some(Mismatch::Unreadable) };
            }
        }
        self.check_membership(env.cx);
        let (tenant, now) = (&env.cx.config.name, self.max_entry_bytes().map(drop).map_err(|problem| problem.detail));
        match (&now, &self.connection) {
            _ if now == before => {}
            (Ok(()), _) => {
                tracing::info!(tenant, broker = %self.cluster.broker.addresses(), "sharing");
                let names: Vec<_> = self.queue_names().cloned().collect();
                names.iter().for_each(|name| self.adopt(env, name));
                self.follow_fusions(env);
                self.outgoing.send_again();
            }
            (Err(_), Connection::Away { cause: None, .. }) => {}
            (Err(problem), _) => tracing::warn!(tenant, problem, "shared queues wait, and local ones go on"),
        }
        match now {
            Ok(()) => self.receive(env),
            Err(_) => self.claims.start_afresh(),
        }
    }

    fn apply(&mut self, env: &mut Env, event: Event) -> Result<(), Unreadable> {
        match event {
            Event::Start(summary) => {
                self.state = summary
                    .map_or_else(|| Ok(ReplicatedState::default()), |summary| ReplicatedState::read(&summary))?;
                (self.unsummarised, self.needed) = (0, self.link.catch_up());
                self.claims.start_afresh();
                self.go_away(None);
            }
            Event::Entry { position, bytes } => match self.apply_entry(env, position, &bytes) {
                // Every node passes over a garbled entry, so their states still agree.
                Err(Unreadable::Garbled(cause)) => {
                    tracing::warn!(tenant = env.cx.config.name, position, %cause, "the stream holds what is no letter");
                }
                other => other?,
            },
            Event::Summary => self.unsummarised = 0,
            Event::CaughtUp { stamp, max_payload, capacity } if stamp >= self.needed => {
                (self.caught_up, self.capacity) = (stamp, capacity);
                if let Connection::Away { .. } = self.connection {
                    self.connection = Connection::Present {
                        max_entry_bytes: max_payload.saturating_sub(ENVELOPE_BYTES),
                        mismatch: None,
                    };
                    // A later entry in this very batch must not find the node usable before that check.
                    self.check_membership(env.cx);
                }
            }
            Event::CaughtUp { .. } => {}
            Event::Down(cause) => self.go_away(Some(cause)),
        }
        Ok(())
    }

    fn go_away(&mut self, cause: Option<String>) {
        let since = if let Connection::Away { since, .. } = self.connection { since } else { Instant::now() };
        self.connection = Connection::Away { since, cause };
    }

    fn apply_entry(&mut self, env: &mut Env, position: u64, bytes: &[u8]) -> Result<(), Unreadable> {
        let (entry, mut changes) = (LogEntry::read(bytes)?, Vec::new());
        self.state.apply(&entry, &mut changes)?;
        if !self.is_usable() {
            self.unsummarised += bytes.len() + MESSAGE_BYTES;
            return Ok(());
        }
        for change in changes {
            match &change {
                Change::Opened(name) => self.adopt(env, name),
                Change::Closed(name) => {
                    if let Some(port) = env.own_queue(name) {
                        self.remote.unshare(&port);
                        env.handles.forget(env.cx, &port);
                    }
                }
                Change::Fused { roots, .. } => {
                    roots.iter().for_each(|name| self.adopt(env, name));
                    self.follow_fusions(env);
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

    /// Finds out whether the store fits the log, and rejoins if the operator has asked for that.
    fn check_membership(&mut self, cx: &Context) {
        let Connection::Present { mismatch, .. } = &mut self.connection else { return };
        if *mismatch == Some(Mismatch::Unreadable) {
            return;
        }
        let member = self.state.member(&self.cluster.node);
        *mismatch = self.membership.mismatch(member, &self.outgoing);
        if std::mem::replace(&mut self.on_mismatch, OnMismatch::StayApart) == OnMismatch::Rejoin
            && let Some(cause) = mismatch.take_if(|_| self.membership.rejoin(member, self.outgoing.last()).is_ok())
        {
            let cause = cause.explanation();
            tracing::warn!(tenant = cx.config.name, cause, "the node has rejoined; values may be lost or doubled");
        }
    }

    /// Sends the values of a private queue of this node through the log from now on, since other nodes demand there too.
    fn adopt(&mut self, env: &mut Env, name: &ArcStr) {
        let is_own = FarName::parse(name).is_some_and(|far| far.node == self.cluster.node.as_str());
        match env.own_queue(name) {
            Some(port) => env.cx.host().share(&self.remote, &port, name),
            None => self.outgoing.closings.extend(is_own.then(|| name.clone())),
        }
    }

    fn follow_fusions(&self, env: &mut Env) {
        let mut firsts = foldhash::HashMap::default();
        for name in &self.cluster.shared {
            let first = *firsts.entry(self.state.root(name)).or_insert(name);
            let [a, b] = [first, name].map(|name| env.queue(name));
            if !a.root().is_same(&b.root()) {
                _ = env.cx.host().fuse(&a, &b);
            }
        }
    }

    fn receive(&mut self, env: &mut Env) {
        let member = self.state.member(&self.cluster.node).filter(|member| self.membership.is(member));
        self.membership.confirmed = member.map_or(self.membership.confirmed, |member| member.entries);
        self.outgoing.confirm(env.cx, &self.remote, self.membership.confirmed);
        self.receipts.confirm(self.membership.confirmed);
        let Some(member) = member else { return self.outgoing.introduce() };
        let known = (self.membership.received - member.received) as usize;
        let new: Vec<&Delivery> = member.deliveries.range(known..).collect();
        for run in new.chunk_by(|a, b| (&a.queue, a.route) == (&b.queue, b.route)) {
            let Some(&Delivery { ref queue, route, .. }) = run.first().copied() else { continue };
            let host = env.cx.host().clone();
            let values: Vec<_> = run.iter().filter_map(|own| env.unpack(&mut self.unpacker, &own.value)).collect();
            match (route, env.own_queue(queue)) {
                (Route::Claimed, _) => {
                    self.claims.note_delivery(queue, values.len());
                    host.bring_in(&self.remote, &env.queue(queue), values.into_iter());
                }
                (Route::Sent, Some(port)) => {
                    // The queue has been closed while this node was away, and the values would go round for ever.
                    if self.remote.name_of(&port).as_ref() == Some(queue) {
                        self.outgoing.fusions.push([queue.clone(), queue.clone()]);
                    }
                    values.into_iter().for_each(|value| _ = host.post(&port, value));
                }
                (Route::Sent, None) => {
                    tracing::debug!(
                        tenant = env.cx.config.name,
                        "values have come for a handle that has been given up"
                    );
                }
            }
        }
        self.membership.received = member.delivered();
        if !new.is_empty() {
            self.outgoing.owe_receipt();
        }
    }
}
