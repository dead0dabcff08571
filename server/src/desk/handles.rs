//! The names by which a tenant's clients know private queues.

use std::collections::BTreeMap;

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_cluster::FarName;
use quaq_kernel::{Hold, MAX_QUEUE_NAME_BYTES, Port, Value};
use quaq_store::record::{Id, Record};

use super::{Desk, random_name};
use crate::answers::NewQueue;
use crate::problem::{Answer, Kind, Problem};

/// How many are looked at for each new one. More than one, so that their number comes down again.
const EXAMINED: usize = 4;

#[derive(Default)]
pub struct Handles {
    /// By the address of the queue.
    known: HashMap<usize, Handle>,
    /// The next to be considered for forgetting comes first.
    order: BTreeMap<u64, Port>,
    /// How many are still to be considered.
    owed: usize,
}

struct Handle {
    name: ArcStr,
    record: Id,
    /// Its key in the order.
    turn: u64,
    /// Since it was last considered.
    is_used: bool,
    _hold: Option<Hold>,
}

impl Handles {
    fn put_last(&mut self, port: Port) -> u64 {
        let turn = self.order.last_key_value().map_or(0, |(last, _)| last + 1);
        self.order.insert(turn, port);
        turn
    }
}

impl Desk {
    /// A public queue, or the private one that has this handle.
    pub(super) fn queue(&mut self, name: &str) -> Answer<Port> {
        if name.len() > MAX_QUEUE_NAME_BYTES {
            return Err(Kind::BadInput.because(format!("a queue's name has at most {MAX_QUEUE_NAME_BYTES} bytes")));
        }
        if !FarName::is_handle(name) {
            return Ok(self.queue_from_afar(name));
        }
        let found =
            self.setting.space.find(name).filter(|port| {
                self.handles.known.get_mut(&port.address()).map(|handle| handle.is_used = true).is_some()
            });
        found.ok_or_else(|| Problem::missing("queue with the handle", name))
    }

    pub fn new_queue(&mut self) -> Answer<NewQueue> {
        self.require_room()?;
        let (port, _hold) = self.kernel.host().new_queue();
        self.handle(&port).map(|name| NewQueue { queue: name.to_string() })
    }

    pub(super) fn handle(&mut self, port: &Port) -> Answer<ArcStr> {
        if let Some(handle) = self.handles.known.get_mut(&port.address()) {
            handle.is_used = true;
            return Ok(handle.name.clone());
        }
        self.handles.owed += EXAMINED;
        // A node may be in the middle of an entry, and could not ask its replicated state which are open.
        if self.terms.cluster.is_none() {
            self.forget_idle_handles();
        }
        let name = random_name(FarName::HANDLE_PREFIX, FarName::HANDLE_BYTES)?;
        let record = self.ledger.add(|ledger| Record::Handle { name: name.clone(), queue: ledger.queue(port) });
        self.keep_handle(record, name.clone(), port.clone());
        Ok(name)
    }

    pub(super) fn keep_handle(&mut self, record: Id, name: ArcStr, port: Port) {
        self.alias(&name, Some(&port));
        let hold = self.kernel.host().hold(&Value::Port(port.clone()));
        let turn = self.handles.put_last(port.clone());
        self.handles.known.insert(port.address(), Handle { name, record, turn, is_used: false, _hold: hold });
    }

    /// A queue that comes back from another node bears the name that it has there.
    fn alias(&self, handle: &ArcStr, port: Option<&Port>) {
        let far = self.terms.cluster.iter().map(|(cluster, _)| FarName { handle, node: &cluster.node }.into());
        far.chain([handle.clone()]).for_each(|name| self.setting.space.alias(&name, port.cloned()));
    }

    /// The queue goes too, with all that waits there, unless a process can still reach it.
    pub fn drop_handle(&mut self, name: &str) -> Answer<()> {
        if !FarName::is_handle(name) {
            return Err(Kind::BadInput.because("only a handle can be given up: a public queue is always there"));
        }
        self.queue(name).map(|port| self.give_up(name, &port))
    }

    /// One that other nodes demand at is forgotten once the log has closed it.
    fn give_up(&mut self, handle: &str, port: &Port) {
        if !self.close_far(handle) {
            self.forget_handle(port);
        }
    }

    pub(super) fn forget_handle(&mut self, port: &Port) {
        let Some(Handle { name, record, turn, .. }) = self.handles.known.remove(&port.address()) else { return };
        self.handles.order.remove(&turn);
        self.alias(&name, None);
        self.ledger.remove(record);
    }

    pub(super) fn forget_idle_handles(&mut self) {
        for _ in 0..std::mem::take(&mut self.handles.owed) {
            let is_full = self.handles.known.len() as u64 >= self.terms.allowance.max_remembered();
            let Some((_, port)) = is_full.then(|| self.handles.order.pop_first()).flatten() else { return };
            // Beside its handle, a process that may yet take a reply there refers to it.
            let is_busy = port.load() > 0 || self.leases.count_at(&port) > 0 || self.ledger.users_of(&port) > 1;
            let turn = self.handles.put_last(port.clone());
            let Some(handle) = self.handles.known.get_mut(&port.address()) else { continue };
            handle.turn = turn;
            if !(std::mem::take(&mut handle.is_used) || is_busy) {
                let name = handle.name.clone();
                self.give_up(&name, &port);
            }
        }
    }
}
