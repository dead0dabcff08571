//! What has changed in a kernel since its host last asked, as plain data that a store can keep.
//!
//! # Protocol
//!
//! A query that is left waiting is noted under its queue's lock, so the numbers give each queue's order. Its waiter is
//! wrapped with a [`Stub`], whose drop notes that it has gone, whether by a reaction, a timeout or the collector. What
//! comes and goes between two cuts leaves no trace. Accounts, copies and queues change in place, and are only noted as
//! touched: the host reads them while the kernel is still.
//!
//! The journal's lock is a leaf. Nothing is dropped under it, since dropping a process can drop a stub.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, Weak};
use std::task::Waker;
use std::time::SystemTime;

use arcstr::ArcStr;
use foldhash::HashSet;
use quaq_calculus::code::CaseId;
use quaq_calculus::query::Query;

use crate::port::Waiter;
use crate::process::{Context, Process};
use crate::sync::unpoisoned;
use crate::{Account, Port};

/// Numbers only rise, and none is given twice.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Serial(pub u64);

/// A waiter, with each query that it has at a queue.
#[derive(Clone)]
pub struct Wait {
    pub parties: Parties,
    pub queries: Vec<Placed>,
    /// When it times out.
    pub due: Option<SystemTime>,
}

#[derive(Clone)]
pub enum Parties {
    One(Party),
    /// Those who wait on a merged query, each with its case and the number of its binders.
    Merged(Vec<(Party, Option<CaseId>, u32)>),
}

#[derive(Clone)]
pub enum Party {
    /// The host has sent it, or a guest waits on it, which cannot be stored.
    Nobody,
    Sender(Arc<Account>),
    Deposit(Arc<Context>),
    Process(Box<Process>),
    /// A call of the host's. Its fields are those of an [`Ask`](crate::Ask).
    Caller {
        port: Port,
        names: Arc<[ArcStr]>,
        wholes: usize,
        place: Option<String>,
    },
}

#[derive(Clone)]
pub struct Placed {
    /// Lower is nearer the front.
    pub rank: Serial,
    pub port: Port,
    pub query: Query<Port>,
    /// `None` if it goes before those that have one.
    pub case: Option<CaseId>,
}

#[derive(Default)]
pub struct Changes {
    waits: BTreeMap<Serial, Noted>,
    /// The addresses of the accounts, copies, replicators and queues that have changed. Some may have been freed.
    pub touched: HashSet<usize>,
    /// The public queues that have been fused into others.
    pub fused: Vec<Port>,
}

enum Noted {
    Sole(Wait),
    /// Its cases are placed one by one, and a fusion may move one later.
    Choice(Arc<Mutex<Wait>>),
    Gone,
}

impl Changes {
    /// `None` for a wait that has ended.
    pub fn take_waits(&mut self) -> impl Iterator<Item = (Serial, Option<Wait>)> + use<> {
        std::mem::take(&mut self.waits).into_iter().map(|(serial, noted)| match noted {
            Noted::Sole(wait) => (serial, Some(wait)),
            Noted::Choice(wait) => (serial, Some(unpoisoned(wait.lock()).clone())),
            Noted::Gone => (serial, None),
        })
    }
}

/// The last serial that has been given. The journals of one store share it.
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
    /// Woken by the first change after each cut. It must not touch the kernel.
    reader: Waker,
}

#[derive(Default)]
struct State {
    changes: Changes,
    /// The last serial that the host may know of.
    known: u64,
    has_news: bool,
}

impl Journal {
    pub fn new(Serials(last): Serials, reader: Waker) -> Arc<Self> {
        let state = Mutex::new(State { known: last.load(Ordering::Relaxed), ..State::default() });
        Arc::new(Self { last, state, reader })
    }

    /// The host may use these for records of its own.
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

    pub(crate) fn take_changes(&self) -> Changes {
        let mut state = self.state();
        (state.known, state.has_news) = (self.last.load(Ordering::Relaxed), false);
        std::mem::take(&mut state.changes)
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
        Waiter::Kept(Box::new(Kept {
            waiter,
            stub: Stub { journal: self.clone(), serial, choice, life: OnceLock::new() },
        }))
    }
}

/// A waiter that the journal knows of.
pub struct Kept {
    pub waiter: Waiter,
    pub stub: Stub,
}

pub struct Stub {
    journal: Arc<Journal>,
    pub(crate) serial: Serial,
    choice: Option<Arc<Mutex<Wait>>>,
    life: OnceLock<Arc<()>>,
}

impl Stub {
    /// It dangles once the waiter has gone.
    pub(crate) fn life(&self) -> Weak<()> {
        Arc::downgrade(self.life.get_or_init(Arc::default))
    }

    pub(crate) fn has_life(&self) -> bool {
        self.life.get().is_some()
    }

    /// Notes where one case of its choice waits.
    pub fn place(&self, placed: Placed) {
        let Some(choice) = &self.choice else { return };
        let mut wait = unpoisoned(choice.lock());
        wait.queries.retain(|earlier| earlier.case != placed.case);
        wait.queries.push(placed);
        drop(wait);
        self.journal.note(|state| state.changes.waits.insert(self.serial, Noted::Choice(choice.clone())));
    }
}

impl Drop for Stub {
    fn drop(&mut self) {
        self.journal.note(|State { changes, known, .. }| match self.serial.0 > *known {
            true => changes.waits.remove(&self.serial),
            false => changes.waits.insert(self.serial, Noted::Gone),
        });
    }
}

impl Parties {
    fn of(waiter: &Waiter) -> Self {
        let Waiter::Merged(members) = waiter else { return Self::One(Party::of(waiter, None)) };
        Self::Merged(members.iter().map(|own| (Party::of(&own.waiter, own.case), own.case, own.binders)).collect())
    }
}

impl Party {
    fn of(waiter: &Waiter, case: Option<CaseId>) -> Self {
        match waiter {
            Waiter::Process(process) => Self::Process(process.clone()),
            Waiter::Deposit(context) => Self::Deposit(context.clone()),
            Waiter::Sent(sender) => Self::Sender(sender.account.clone()),
            Waiter::Host(caller) => {
                let ask = &caller.0.cases[case.map_or(0, CaseId::index)];
                let (port, names, place) = (ask.port.clone(), ask.names.clone(), ask.place.clone());
                Self::Caller { port, names, wholes: ask.wholes, place }
            }
            Waiter::Posted | Waiter::Returned(_) | Waiter::Guest(_) | Waiter::Merged(_) | Waiter::Kept(_) => {
                Self::Nobody
            }
        }
    }
}
