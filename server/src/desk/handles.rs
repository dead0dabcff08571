//! The names by which a tenant's clients know private queues.

use std::collections::VecDeque;

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_kernel::{Hold, Port, Value};
use quaq_store::record::{Id, Record};

use super::{Desk, random_name};
use crate::answers::NewQueue;
use crate::problem::{Answer, Kind, Problem};

const PREFIX: &str = "q-";
const RANDOM_BYTES: usize = 16;
const MAX_NAME_BYTES: usize = 1024;

/// How many are looked at for each new one. More than one, so that their number comes down again.
const EXAMINED: usize = 4;

#[derive(Default)]
pub struct Handles {
    /// By the address of the queue.
    known: HashMap<usize, Handle>,
    /// The next to be considered for forgetting comes first.
    order: VecDeque<Port>,
}

struct Handle {
    name: ArcStr,
    record: Id,
    /// Since it was last considered.
    is_used: bool,
    _hold: Option<Hold>,
}

fn is_handle(name: &str) -> bool {
    name.strip_prefix(PREFIX)
        .is_some_and(|rest| rest.len() == 2 * RANDOM_BYTES && rest.bytes().all(|c| c.is_ascii_hexdigit()))
}

impl Desk {
    /// A public queue, or the private one that has this handle.
    pub(super) fn queue(&mut self, name: &str) -> Answer<Port> {
        if name.len() > MAX_NAME_BYTES {
            return Err(Kind::BadInput.because(format!("a queue's name has at most {MAX_NAME_BYTES} bytes")));
        }
        if !is_handle(name) {
            return Ok(self.kernel.host().public_queue(&self.setting.space, name));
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
        self.forget_idle_handles();
        let name = random_name(PREFIX, RANDOM_BYTES)?;
        let record = self.ledger.add(|ledger| Record::Handle { name: name.clone(), queue: ledger.queue(port) });
        self.keep_handle(record, name.clone(), port.clone());
        Ok(name)
    }

    pub(super) fn keep_handle(&mut self, record: Id, name: ArcStr, port: Port) {
        self.setting.space.alias(&name, Some(port.clone()));
        let hold = self.kernel.host().hold(&Value::Port(port.clone()));
        self.handles.known.insert(port.address(), Handle { name, record, is_used: false, _hold: hold });
        self.handles.order.push_back(port);
    }

    fn forget_idle_handles(&mut self) {
        let (Handles { known, order }, most) = (&mut self.handles, self.terms.allowance.max_remembered());
        for _ in 0..EXAMINED {
            let Some(port) = order.pop_front_if(|_| known.len() as u64 >= most) else { return };
            let is_used = known.get_mut(&port.address()).is_some_and(|handle| std::mem::take(&mut handle.is_used));
            if is_used || port.load() > 0 || self.leases.count_at(&port) > 0 {
                order.push_back(port);
            } else if let Some(Handle { name, record, .. }) = known.remove(&port.address()) {
                self.setting.space.alias(&name, None);
                self.ledger.remove(record);
            }
        }
    }
}
