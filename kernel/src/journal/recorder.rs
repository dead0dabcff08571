//! The journal itself, which notes changes as the workers make them.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::task::Waker;
use std::time::SystemTime;

use super::changes::{Changes, Forfeit, Noted};
use super::index::Index;
use crate::state::wait::{Kept, Parties, Placed, Recorder, Serial, Stub, Wait};
use crate::state::{Choice, Port, Waiter};
use crate::sync::unpoisoned;

/// The journals of one store share the last serial that has been given.
#[derive(Clone)]
pub struct Serials(Arc<AtomicU64>);

impl Serials {
    pub fn after(Serial(last): Serial) -> Self {
        Self(Arc::new(last.into()))
    }
}

pub struct Journal {
    last: Arc<AtomicU64>,
    state: Mutex<State>,
    index: Mutex<Index>,
    /// The first change after each cut wakes the reader, which must not touch the kernel.
    reader: Waker,
}

#[derive(Default)]
struct State {
    changes: Changes,
    /// The host may know of the serials up to this one.
    known: u64,
    has_news: bool,
}

impl Journal {
    pub fn new(Serials(last): Serials, reader: Waker) -> Arc<Self> {
        let state = Mutex::new(State { known: last.load(Ordering::Relaxed), ..State::default() });
        Arc::new(Self { last, state, index: Mutex::default(), reader })
    }

    /// The host may use serials for records of its own.
    pub fn next_serial(&self) -> Serial {
        Serial(self.last.fetch_add(1, Ordering::Relaxed) + 1)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        unpoisoned(self.state.lock())
    }

    /// What `change` gives is dropped after the lock is released.
    fn note<T>(&self, change: impl FnOnce(&mut State) -> T) {
        let mut state = self.state();
        let (_replaced, had_news) = (change(&mut state), std::mem::replace(&mut state.has_news, true));
        drop(state);
        if !had_news {
            self.reader.wake_by_ref();
        }
    }

    pub(crate) fn touch<T>(&self, object: &T) {
        self.note(|state| state.changes.touched.insert(std::ptr::from_ref(object).addr()));
    }

    pub(crate) fn note_fusion(&self, forwarder: Port) {
        self.touch(&*forwarder.0);
        if forwarder.is_public() {
            self.note(|state| state.changes.fused.push(forwarder));
        }
    }

    pub(crate) fn note_forfeit(&self, forfeit: Forfeit) {
        self.note(|state| state.changes.forfeits.push(forfeit));
    }

    /// Makes a cut, for which the kernel must be paused.
    pub(crate) fn take_changes(&self) -> Changes {
        let mut state = self.state();
        (state.known, state.has_news) = (self.last.load(Ordering::Relaxed), false);
        let changes = std::mem::take(&mut state.changes);
        drop(state);
        self.index().apply(&changes);
        changes
    }

    /// The index counts what waited at the last cut.
    pub(crate) fn index(&self) -> MutexGuard<'_, Index> {
        unpoisoned(self.index.lock())
    }

    /// Lets go of every process and queue, each of which may hold the journal.
    pub(crate) fn clear(&self) {
        let index = std::mem::take(&mut *self.index());
        drop(index);
        let changes = std::mem::take(&mut self.state().changes);
        drop(changes);
    }

    /// Notes where one case of a choice waits. The choice of a guest or a caller is noted only once it has to.
    pub(crate) fn place_case(self: &Arc<Self>, choice: &Choice, placed: Placed) {
        choice.update(|waiter| {
            let waiter = if matches!(waiter, Waiter::Kept(_)) { waiter } else { self.keep_choice(waiter, None) };
            if let Waiter::Kept(kept) = &waiter {
                self.place(&kept.stub, placed);
            }
            waiter
        });
    }

    pub(crate) fn keep_sole(self: &Arc<Self>, waiter: Waiter, placed: Placed) -> Waiter {
        let (serial, parties) = (placed.rank, Parties::of(&waiter));
        let wait = Wait { parties, queries: vec![placed], due: None };
        self.note(|state| state.changes.waits.insert(serial, Noted::Sole(wait)));
        self.wrap(waiter, serial, None)
    }

    pub(crate) fn keep_choice(self: &Arc<Self>, waiter: Waiter, due: Option<SystemTime>) -> Waiter {
        let wait = Arc::new(Mutex::new(Wait { parties: Parties::of(&waiter), queries: Vec::new(), due }));
        let serial = self.next_serial();
        self.note(|state| state.changes.waits.insert(serial, Noted::Choice(wait.clone())));
        self.wrap(waiter, serial, Some(wait))
    }

    pub(crate) fn wrap(self: &Arc<Self>, waiter: Waiter, serial: Serial, choice: Option<Arc<Mutex<Wait>>>) -> Waiter {
        Waiter::Kept(Box::new(Kept { waiter, stub: Stub::new(self.clone(), serial, choice) }))
    }

    /// Replaces the earlier place of the same case, since a fusion may move a case to another queue.
    fn place(&self, stub: &Stub, placed: Placed) {
        let Some(choice) = &stub.choice else { return };
        let mut wait = unpoisoned(choice.lock());
        wait.queries.retain(|earlier| earlier.case != placed.case);
        wait.queries.push(placed);
        drop(wait);
        self.note(|state| state.changes.waits.insert(stub.serial, Noted::Choice(choice.clone())));
    }
}

impl Recorder for Journal {
    /// A wait that the host has never heard of leaves no trace.
    fn note_gone(&self, serial: Serial) {
        self.note(|State { changes, known, .. }| match serial.0 > *known {
            true => changes.waits.remove(&serial),
            false => changes.waits.insert(serial, Noted::Gone),
        });
    }
}
