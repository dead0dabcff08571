//! The names by which clients and other nodes know a tenant's private queues.
//!
//! At `--max-remembered`, idle handles are evicted by the clock algorithm: a handle goes if it has not been used since it was
//! last examined.

pub mod codec;

use std::collections::BTreeMap;

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_cluster::FarName;
use quaq_kernel::{Hold, MAX_QUEUE_NAME_BYTES, Port, Value};
use quaq_store::record::{Id, Record};
use quaq_store::{Loaded, Loader};

use crate::answers::NewQueue;
use crate::context::Context;
use crate::ids::random_name;
use crate::part::Part;
use crate::problem::{Answer, Kind, Problem};

/// This many handles are examined for each new one. It is more than one, so that their number comes down again.
const EXAMINED: usize = 4;

#[derive(Default)]
pub struct Handles {
    /// A handle is found by the address of its queue.
    known: HashMap<usize, Handle>,
    /// The queue whose handle is examined next stands first.
    order: BTreeMap<u64, Port>,
    /// This many handles are still to be examined.
    owed: usize,
}

struct Handle {
    name: ArcStr,
    record: Id,
    /// The handle has this key in the order.
    position: u64,
    /// The handle has been used since it was last examined.
    is_used: bool,
    _hold: Option<Hold>,
}

/// When a handle that has been given up can be forgotten.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Closing {
    Now,
    /// Other nodes demand at the handle's queue, so the cluster's log must close it first.
    ThroughLog,
}

impl Handles {
    /// Gives the queue that a client means: a public one, or the private one that has this handle.
    pub fn resolve(&mut self, cx: &Context, name: &str) -> Answer<Port> {
        if name.len() > MAX_QUEUE_NAME_BYTES {
            return Err(Kind::BadInput.because(format!("a queue's name has at most {MAX_QUEUE_NAME_BYTES} bytes")));
        }
        if !FarName::is_handle(name) {
            return Ok(self.resolve_in_cluster(cx, name));
        }
        let found = cx.setting.space.find(name).filter(|port| self.mark_used(port).is_some());
        found.ok_or_else(|| Problem::missing("queue with the handle", name))
    }

    /// Gives the queue that another node means by a name.
    pub fn resolve_in_cluster(&mut self, cx: &Context, name: &str) -> Port {
        self.own_queue(cx, name).unwrap_or_else(|| cx.host().public_queue(&cx.setting.space, name))
    }

    /// Gives the private queue of this node that the cluster knows by this name.
    pub fn own_queue(&mut self, cx: &Context, name: &str) -> Option<Port> {
        let (FarName { handle, node }, cluster) = (FarName::parse(name)?, cx.config.cluster()?);
        (node == cluster.node.as_str()).then(|| self.resolve(cx, handle).ok())?
    }

    pub fn new_queue(&mut self, cx: &mut Context) -> Answer<NewQueue> {
        cx.require_capacity()?;
        let (port, _hold) = cx.host().new_queue();
        self.handle_of(cx, &port).map(|name| NewQueue { queue: name.to_string() })
    }

    /// Gives a private queue's handle, which is made if the queue has none.
    pub fn handle_of(&mut self, cx: &mut Context, port: &Port) -> Answer<ArcStr> {
        if let Some(handle) = self.mark_used(port) {
            return Ok(handle.name.clone());
        }
        self.owed += EXAMINED;
        // A node may be in the middle of a log entry here, so it evicts once for each batch instead.
        if cx.config.node.is_none() {
            self.evict_idle(cx, |_| Closing::Now);
        }
        let name = random_name(FarName::HANDLE_PREFIX, FarName::HANDLE_BYTES)?;
        let record = cx.ledger.add(|ledger| Record::Handle { name: name.clone(), queue: ledger.queue(port) });
        self.insert(cx, record, name.clone(), port.clone());
        Ok(name)
    }

    /// Gives up a handle. Its queue goes too, with all that waits there, unless a process can still reach it.
    pub fn give_up(&mut self, cx: &mut Context, name: &str, close: impl FnOnce(&str) -> Closing) -> Answer<()> {
        if !FarName::is_handle(name) {
            return Err(Kind::BadInput.because("only a handle can be given up: a public queue is always there"));
        }
        let port = self.resolve(cx, name)?;
        if close(name) == Closing::Now {
            self.forget(cx, &port);
        }
        Ok(())
    }

    pub fn forget(&mut self, cx: &mut Context, port: &Port) {
        let Some(Handle { name, record, position, .. }) = self.known.remove(&port.address()) else { return };
        self.order.remove(&position);
        alias(cx, &name, None);
        cx.ledger.remove(record);
    }

    /// Examines the handles that are owed, and gives up the idle ones while there are too many.
    pub fn evict_idle(&mut self, cx: &mut Context, mut close: impl FnMut(&str) -> Closing) {
        for _ in 0..std::mem::take(&mut self.owed) {
            let is_full = self.known.len() as u64 >= cx.config.allowance.max_remembered();
            let Some((_, port)) = is_full.then(|| self.order.pop_first()).flatten() else { return };
            // A record besides the handle's is that of a lease, or of a process that may yet take a reply there.
            let is_busy = port.load() > 0 || cx.ledger.users_of(&port) > 1;
            let position = self.put_last(port.clone());
            let Some(handle) = self.known.get_mut(&port.address()) else { continue };
            handle.position = position;
            if !(std::mem::take(&mut handle.is_used) || is_busy) && close(&handle.name) == Closing::Now {
                self.forget(cx, &port);
            }
        }
    }

    fn mark_used(&mut self, port: &Port) -> Option<&Handle> {
        let handle = self.known.get_mut(&port.address())?;
        handle.is_used = true;
        Some(handle)
    }

    fn insert(&mut self, cx: &Context, record: Id, name: ArcStr, port: Port) {
        alias(cx, &name, Some(&port));
        let hold = cx.host().hold(&Value::Port(port.clone()));
        let position = self.put_last(port.clone());
        self.known.insert(port.address(), Handle { name, record, position, is_used: false, _hold: hold });
    }

    fn put_last(&mut self, port: Port) -> u64 {
        let position = self.order.last_key_value().map_or(0, |(last, _)| last + 1);
        self.order.insert(position, port);
        position
    }
}

/// Names a queue in the tenant's space. A queue that comes back from another node bears the name that it has there.
fn alias(cx: &Context, handle: &ArcStr, port: Option<&Port>) {
    if let Some(cluster) = cx.config.cluster() {
        cx.setting.space.alias(&FarName { handle, node: &cluster.node }.into(), port.cloned());
    }
    cx.setting.space.alias(handle, port.cloned());
}

impl Part<Context> for Handles {
    fn new(_: &Context) -> Self {
        Self::default()
    }

    fn restore(&mut self, cx: &mut Context, loader: &mut Loader, id: Id, record: Record) -> Loaded<Option<Record>> {
        let Record::Handle { name, queue } = record else { return Ok(Some(record)) };
        self.insert(cx, id, name, loader.queue(queue)?);
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::parts::leases::Leases;
    use crate::testing;

    #[test]
    fn a_queue_keeps_one_handle_until_that_is_given_up() {
        let ((_kernel, mut cx), mut handles) = (testing::context(""), Handles::default());
        let name = handles.new_queue(&mut cx).unwrap().queue;
        let port = handles.resolve(&cx, &name).unwrap();
        assert_eq!(handles.handle_of(&mut cx, &port).unwrap(), name);

        handles.give_up(&mut cx, &name, |_| Closing::ThroughLog).unwrap();
        assert!(handles.resolve(&cx, &name).is_ok());
        handles.give_up(&mut cx, &name, |_| Closing::Now).unwrap();
        assert_eq!(handles.resolve(&cx, &name).err().unwrap().kind, Kind::NotFound);
        cx.ledger.finish().unwrap();
        assert_eq!(cx.ledger.bytes(), 0);
    }

    #[test]
    fn a_public_queue_cannot_be_given_up() {
        let ((_kernel, mut cx), mut handles) = (testing::context(""), Handles::default());
        assert_eq!(handles.give_up(&mut cx, "orders", |_| Closing::Now).unwrap_err().kind, Kind::BadInput);
    }

    #[test]
    fn eviction_spares_queues_with_a_value_or_a_lease() {
        let ((_kernel, mut cx), mut handles) = (testing::context("max-remembered = 4"), Handles::default());
        let names = [(); 3].map(|()| handles.new_queue(&mut cx).unwrap().queue);
        let [with_value, with_lease, _idle] = names.each_ref().map(|name| handles.resolve(&cx, name).unwrap());
        cx.host().post(&with_value, Value::Top).unwrap();
        let mut leases = Leases::new(&cx);
        leases.grant(&mut cx, &with_lease, &Value::Top.into(), Duration::from_secs(3600)).unwrap();

        for _ in 0..20 {
            handles.new_queue(&mut cx).unwrap();
        }
        assert_eq!(names.map(|name| handles.resolve(&cx, &name).is_ok()), [true, true, false]);
        assert!(handles.known.len() <= 4);
    }
}
