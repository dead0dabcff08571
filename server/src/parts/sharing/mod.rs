//! A tenant's part in a cluster. On a server that is no node, no queue is shared and this part does nothing.
//!
//! # Protocol
//!
//! All that a node does to the cluster is a numbered entry, which is stored in the very batch in which its values leave the
//! kernel, is sent only after that, and is kept until it has been read back from the log. All that a node gets is a numbered
//! delivery, and the count of those is stored in the very batch in which they enter the kernel. So a crash at any moment
//! leaves each value on exactly one side.

mod claims;
mod link;
mod membership;
mod mirror;
mod node;
mod outgoing;
mod reading;
mod receipts;
mod writing;

use std::ops::Range;
use std::time::Instant;

use arcstr::ArcStr;
use foldhash::HashSet;
use quaq_calculus::query::Query;
use quaq_cluster::Stamp;
use quaq_kernel::journal::Changes;
use quaq_kernel::remote::Manner;
use quaq_kernel::{Hold, Port, Value};
use quaq_store::record::{Id, Record};
use quaq_store::{Loaded, Loader};

use self::membership::Stored;
pub use self::node::Env;
use self::node::Node;
use self::receipts::BROKER_TIMEOUT;
use super::handles::{Closing, Handles};
use crate::context::{Context, PendingAnswer};
use crate::part::{Commit, Part, Restored};
use crate::problem::{Answer, Kind};

#[derive(Default)]
pub struct Sharing {
    /// The records are gathered here until the part resumes.
    stored: Stored,
    node: Option<Box<Node>>,
    /// A node's store may be opened without a broker. The hold keeps its unsent values for a later start.
    _unsent: Option<Hold>,
}

/// How far a node has read the log, for clients that must see all that the broker had at some moment.
#[derive(Default)]
pub struct Progress {
    caught_up: Option<Stamp>,
    /// Claims are under way for the calls at these addresses.
    claiming: HashSet<usize>,
}

impl Progress {
    /// Whether the broker had nothing for this call when [`Sharing::catch_up`] gave the stamp.
    pub fn has_seen_all(&self, stamp: Stamp, call: usize) -> bool {
        Some(stamp) <= self.caught_up && !self.claiming.contains(&call)
    }
}

impl Sharing {
    pub fn is_shared(&self, port: &Port) -> bool {
        self.node.as_ref().is_some_and(|node| node.remote.name_of(port).is_some())
    }

    /// Gives how many values of this queue wait at the broker.
    pub fn depth(&self, port: &Port) -> usize {
        self.node.as_ref().and_then(|node| Some(node.state.values(&node.remote.name_of(port)?).len())).unwrap_or(0)
    }

    /// Gives the names of the queues that the broker knows of.
    pub fn queue_names(&self) -> impl Iterator<Item = &ArcStr> {
        self.node.iter().flat_map(|node| node.queue_names())
    }

    /// Gives a page of the values of this queue that wait at the broker.
    pub fn values(&mut self, cx: &mut Context, handles: &mut Handles, port: &Port, page: Range<usize>) -> Vec<Value> {
        let Some(node) = self.node.as_deref_mut() else { return Vec::new() };
        let Some(queue) = node.remote.name_of(port) else { return Vec::new() };
        let (env, packets) = (&mut Env { cx, handles }, node.state.values(&queue).values());
        packets.skip(page.start).take(page.len()).filter_map(|packet| env.unpack(&mut node.unpacker, packet)).collect()
    }

    /// Refuses if this is a node whose broker cannot be used.
    pub fn require_broker(&self) -> Answer<()> {
        self.node.as_ref().map_or(Ok(()), |node| node.max_entry_bytes().map(drop))
    }

    /// Gives until when requests wait for a broker that has only just gone.
    pub fn grace_period_end(&self) -> Option<Instant> {
        self.node.as_ref()?.grace_period_end()
    }

    /// Refuses a query that needs more than a queue of values, if the queue is shared.
    pub fn vet(&self, port: &Port, query: &Query<Port>) -> Answer<()> {
        let vetted = self.node.as_ref().map_or(Ok(()), |node| node.remote.vet(port, query, Manner::Alone));
        vetted.map_err(|fault| Kind::BadInput.because(fault.to_string()))
    }

    /// Adds a client's value to the next log entry. Gives `None` if the queue is not shared.
    pub fn put(&mut self, cx: &mut Context, handles: &mut Handles, port: &Port, value: &Value) -> Option<Answer<()>> {
        let node = self.node.as_mut()?;
        let queue = node.remote.name_of(port)?;
        Some(node.put(&mut Env { cx, handles }, &queue, value))
    }

    /// Holds an answer back until the broker has the log entry of this batch.
    pub fn answer_when_confirmed(&mut self, cx: &mut Context, answer: PendingAnswer) {
        match &mut self.node {
            Some(node) => node.receipts.add(answer),
            None => cx.outbox.push(answer),
        }
    }

    /// Asks to see all that the broker has now, if the queue is shared. Gives a stamp for [`Progress`], and a time to give up.
    pub fn catch_up(&self, port: &Port) -> Option<(Stamp, Instant)> {
        let node = self.node.as_ref().filter(|_| self.is_shared(port))?;
        let end = if node.is_usable() { Instant::now() + BROKER_TIMEOUT } else { node.grace_period_end()? };
        Some((node.link.catch_up(), end))
    }

    pub fn progress(&self) -> Progress {
        let Some(node) = &self.node else { return Progress::default() };
        let caught_up = node.is_usable().then_some(node.caught_up);
        Progress { caught_up, claiming: node.claims.waiters(|want| want.caller) }
    }

    /// Gives up a client's handle. If other nodes demand at its queue, it lasts until the log has closed that queue.
    pub fn give_up_handle(&mut self, env: &mut Env, name: &str) -> Answer<()> {
        env.handles.give_up(env.cx, name, |handle| self.node.as_mut().map_or(Closing::Now, |node| node.close(handle)))
    }

    /// Claims no more, and returns unused values. Gives whether the broker has yet to confirm any of that.
    pub fn leave(&mut self) -> bool {
        self.node.as_mut().is_some_and(|node| {
            let is_new = !std::mem::replace(&mut node.is_leaving, true);
            node.is_usable() && (is_new || node.outgoing.is_busy() || node.remote.has_news())
        })
    }
}

impl Part<Env<'_>> for Sharing {
    fn new(_: &Context) -> Self {
        Self::default()
    }

    fn restore(&mut self, _: &mut Env, loader: &mut Loader, id: Id, record: Record) -> Loaded<Option<Record>> {
        match record {
            Record::Node(node) => self.stored.read_node(loader, id, *node)?,
            Record::Letter(letter) => self.stored.read_entry(id, letter),
            other => return Ok(Some(other)),
        }
        Ok(None)
    }

    fn resume(&mut self, env: &mut Env, _: &mut Restored) -> Answer<()> {
        let stored = std::mem::take(&mut self.stored);
        match &env.cx.config.node {
            Some(config) => self.node = Some(Box::new(Node::open(env.cx, config, stored)?)),
            None => self._unsent = stored.hold_unsent(&env.cx.config.name),
        }
        Ok(())
    }

    fn next_due(&self) -> Option<Instant> {
        self.node.as_ref()?.timer
    }

    /// A node does all its work within batches, so its timer only asks for one.
    fn on_timer(&mut self, env: &mut Env) {
        if let Some(node) = &mut self.node {
            node.timer = None;
            env.cx.notifier.raise();
        }
    }

    fn before_pause(&mut self, env: &mut Env) {
        if let Some(node) = &mut self.node {
            node.read_log(env);
            env.cx.quota.set_shared_bytes(node.state.bytes() as u64);
        }
    }

    fn before_cut(&mut self, env: &mut Env) {
        if let Some(node) = &mut self.node {
            env.handles.evict_idle(env.cx, |handle| node.close(handle));
            node.write_log(env);
            env.cx.want_recheck();
        }
    }

    fn at_cut(&mut self, env: &mut Env, _: &Changes) {
        if let Some(node) = &mut self.node {
            node.set_timer();
            node.send_after_commit(&mut env.cx.outbox);
        }
    }

    fn after_commit(&mut self, _: &mut Env, commit: &mut Commit) {
        let Some(node) = &mut self.node else { return };
        match &commit.stored {
            Ok(()) if node.is_usable() => node.outgoing.note_stored(),
            Ok(()) => {}
            Err(problem) => node.receipts.fail(node.outgoing.stored(), problem),
        }
    }

    fn stop(&mut self, env: &mut Env) {
        if let Some(node) = &mut self.node {
            node.receipts.release_all(&mut env.cx.outbox);
        }
    }
}
