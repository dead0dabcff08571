//! Sessions, and the gate that lets one fiber at a time use a session's machine.
//!
//! # Protocol
//!
//! A fiber takes the machine out for a turn, and puts it back before it yields or waits. One that finds it out counts itself
//! as waiting and waits at the `door`, a private queue, so that no worker is blocked. Each return leaves one token there if
//! anyone is counted. Whoever gets a token comes back to the gate, even if it has been dismissed, so tokens are passed on.
//! A waiter that is withdrawn leaves the count too high, which only wakes somebody for nothing later.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_kernel::{Host, Port, Root, Turn, Value};

use crate::machine::{Image, Machine, Queues};

/// Variables that last from one evaluation to the next.
pub struct Session {
    gate: Mutex<Gate>,
    queues: Arc<Queues>,
}

struct Gate {
    machine: Option<Box<Machine>>,
    waiting: usize,
    door: Option<Port>,
}

impl Session {
    /// It can only be used with this host's kernel.
    pub fn new(host: &Host) -> Arc<Self> {
        Self::around(Box::default(), host)
    }

    fn around(machine: Box<Machine>, host: &Host) -> Arc<Self> {
        let queues = machine.heap.queues.clone();
        let session =
            Arc::new(Self { gate: Mutex::new(Gate { machine: Some(machine), waiting: 0, door: None }), queues });
        host.add_root(session.clone());
        session
    }

    /// Its variables and all that they reach, or `None` while a fiber has the machine out.
    pub fn image(&self) -> Option<Image> {
        // The machine stays in, since only a turn could signal at the door after taking it out.
        self.gate().machine.as_deref().map(Image::of)
    }

    fn gate(&self) -> MutexGuard<'_, Gate> {
        self.gate.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The machine, or else the queue at which to wait before asking again.
    pub(super) fn enter(&self, turn: &mut Turn) -> Result<Box<Machine>, Port> {
        let mut gate = self.gate();
        gate.machine.take().ok_or_else(|| {
            gate.waiting += 1;
            gate.door.get_or_insert_with(|| turn.new_queue()).clone()
        })
    }

    /// If another has the machine, it will pass on the token when it leaves.
    pub(super) fn enter_if_free(&self) -> Option<Box<Machine>> {
        self.gate().machine.take()
    }

    pub(super) fn leave(&self, machine: Box<Machine>, turn: &mut Turn) {
        let mut gate = self.gate();
        gate.machine = Some(machine);
        let door = gate.door.as_ref().filter(|_| gate.waiting > 0).cloned();
        gate.waiting = gate.waiting.saturating_sub(1);
        drop(gate);
        door.inspect(|door| turn.signal(door, Value::Top));
    }
}

impl Root for Session {
    fn holds(&self, each: &mut dyn FnMut(&Value)) {
        self.gate().door.clone().map(Value::Port).inspect(|door| each(door));
        self.queues.lock().iter().for_each(each);
    }
}

/// The sessions that `resumeSession` can reach, by their handles. It does not keep them alive.
#[derive(Default)]
pub struct Sessions(Mutex<Register>);

#[derive(Default)]
struct Register {
    by_handle: HashMap<ArcStr, Weak<Session>>,
    prune_at: usize,
}

impl Sessions {
    /// A handle that nobody can guess.
    pub fn new_handle() -> std::io::Result<ArcStr> {
        let mut bytes = [0; 16];
        getrandom::fill(&mut bytes).map_err(std::io::Error::other)?;
        Ok(format!("{:032x}", u128::from_le_bytes(bytes)).into())
    }

    fn register(&self) -> MutexGuard<'_, Register> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn open(&self, handle: ArcStr, host: &Host) -> Arc<Session> {
        self.enrol(handle, Session::new(host))
    }

    /// Opens a session with the variables of an image, or says why that makes no sense.
    pub fn reopen(&self, handle: ArcStr, host: &Host, image: Image) -> Result<Arc<Session>, String> {
        Ok(self.enrol(handle, Session::around(image.restore()?, host)))
    }

    fn enrol(&self, handle: ArcStr, session: Arc<Session>) -> Arc<Session> {
        let mut register = self.register();
        if register.by_handle.len() >= register.prune_at {
            register.by_handle.retain(|_, session| session.strong_count() > 0);
            register.prune_at = 2 * register.by_handle.len() + 64;
        }
        register.by_handle.insert(handle, Arc::downgrade(&session));
        session
    }

    pub fn find(&self, handle: &str) -> Option<Arc<Session>> {
        self.register().by_handle.get(handle)?.upgrade()
    }

    /// What is under way in it goes on.
    pub fn close(&self, handle: &str) {
        self.register().by_handle.remove(handle);
    }
}
