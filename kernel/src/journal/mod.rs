//! What has changed in a kernel since its host last asked, as plain data that a store can keep.
//!
//! # Protocol
//!
//! A query that is left waiting is noted under its queue's lock, so the numbers give each queue's order. Its waiter is
//! wrapped with a [`Stub`], whose drop notes that it has gone, whether by a reaction, a timeout or the collector. What
//! comes and goes between two cuts leaves no trace. Accounts, copies and queues change in place, and are only noted as
//! touched: the host reads them while the kernel is paused.
//!
//! The journal's lock is a leaf. Nothing is dropped under it, since dropping a process can drop a stub.

mod index;

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, Weak};
use std::task::Waker;
use std::time::SystemTime;

use arcstr::ArcStr;
use foldhash::HashSet;
use quaq_calculus::code::CaseId;
use quaq_calculus::query::Query;

pub(crate) use self::index::Index;
use crate::merged::History;
use crate::port::{Choice, Waiter};
use crate::process::{Context, Process};
use crate::sync::unpoisoned;
use crate::{Account, Port, Site, Value};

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
    /// Those who wait on a merged query.
    Merged(Vec<Member>),
}

#[derive(Clone)]
pub struct Member {
    pub party: Party,
    pub case: Option<CaseId>,
    pub binders: u32,
    pub history: Option<Box<History>>,
}

#[derive(Clone)]
pub enum Party {
    /// The host has sent it.
    Nobody,
    /// A guest cannot be stored, so only where it waits is known.
    Guest(Arc<Account>, Option<Box<Site>>),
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
    pub forfeits: Vec<Forfeit>,
}

/// A partly merged query from a store of format 1 that has been withdrawn. Its values could not be given back.
pub struct Forfeit {
    pub port: Port,
    pub bindings: Vec<(ArcStr, Value)>,
}

enum Noted {
    Sole(Wait),
    /// Its cases are placed one by one, and a fusion may move one later.
    Choice(Arc<Mutex<Wait>>),
    Gone,
}

impl Changes {
    /// `None` for a wait that has ended. Guests and callers that have met nobody are left out, since a restart ends them.
    pub fn take_waits(&mut self) -> impl Iterator<Item = (Serial, Option<Wait>)> + use<> {
        std::mem::take(&mut self.waits).into_iter().filter_map(|(serial, noted)| match noted {
            Noted::Sole(wait) => Some((serial, Some(wait))),
            Noted::Choice(wait) => {
                let wait = unpoisoned(wait.lock());
                matches!(wait.parties, Parties::One(Party::Process(_))).then(|| (serial, Some(wait.clone())))
            }
            Noted::Gone => Some((serial, None)),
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
    index: Mutex<Index>,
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
        Arc::new(Self { last, state, index: Mutex::default(), reader })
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

    pub(crate) fn note_forfeit(&self, forfeit: Forfeit) {
        self.note(|state| state.changes.forfeits.push(forfeit));
    }

    /// The kernel must be paused.
    pub(crate) fn take_changes(&self) -> Changes {
        let mut state = self.state();
        (state.known, state.has_news) = (self.last.load(Ordering::Relaxed), false);
        let changes = std::mem::take(&mut state.changes);
        drop(state);
        self.index().apply(&changes);
        changes
    }

    /// What waited at the last cut.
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
                kept.stub.place(placed);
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

    fn place(&self, placed: Placed) {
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
        let member = |own: &crate::merged::Member| Member {
            party: Party::of(&own.waiter, own.case),
            case: own.case,
            binders: own.binders,
            history: own.history.clone(),
        };
        Self::Merged(members.iter().map(member).collect())
    }

    /// Each party behind a query at `case`, with its own case.
    fn each(&self, case: Option<CaseId>) -> impl Iterator<Item = (&Party, Option<CaseId>)> {
        let (single, merged) = match self {
            Self::One(party) => (Some((party, case)), &[][..]),
            Self::Merged(members) => (None, &members[..]),
        };
        single.into_iter().chain(merged.iter().map(|member| (&member.party, member.case)))
    }
}

impl Party {
    fn of(waiter: &Waiter, case: Option<CaseId>) -> Self {
        match waiter {
            Waiter::Process(process) => Self::Process(process.clone()),
            Waiter::Deposit(context) => Self::Deposit(context.clone()),
            Waiter::Sent(sender) => Self::Sender(sender.account.clone()),
            Waiter::Host(caller) => {
                let ask = &caller.ticket.cases[case.map_or(0, CaseId::index)];
                let (port, names, place) = (ask.port.clone(), ask.names.clone(), ask.place.clone());
                Self::Caller { port, names, wholes: ask.wholes, place }
            }
            Waiter::Guest(task) => Self::Guest(task.account.clone(), task.guest.site().map(Box::new)),
            Waiter::Posted | Waiter::Returned(_) | Waiter::Merged(_) | Waiter::Kept(_) => Self::Nobody,
        }
    }

    fn account(&self) -> Option<&Arc<Account>> {
        match self {
            Self::Guest(account, _) | Self::Sender(account) => Some(account),
            Self::Deposit(context) => Some(&context.account),
            Self::Process(process) => Some(&process.context.account),
            Self::Nobody | Self::Caller { .. } => None,
        }
    }
}
