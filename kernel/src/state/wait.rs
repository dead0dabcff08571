//! A waiter as the journal sees it: a copy in plain data, and the stub that tells when the waiter has gone.

use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::time::SystemTime;

use arcstr::ArcStr;
use quaq_calculus::code::CaseId;
use quaq_calculus::query::Query;

use super::{Account, Context, History, Port, Process, Site, Waiter};

/// Serials only rise, and none is given twice.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Serial(pub u64);

/// A wait is a waiter, with each query that it has at a queue.
#[derive(Clone)]
pub struct Wait {
    pub parties: Parties,
    pub queries: Vec<Placed>,
    /// The wait times out at this time by the wall clock, which outlasts a restart.
    pub due: Option<SystemTime>,
}

#[derive(Clone)]
pub enum Parties {
    One(Party),
    /// These members wait on a merged query.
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
    /// The host has sent the query.
    Nobody,
    /// A guest cannot be stored, so only where it waits is known.
    Guest(Arc<Account>, Option<Box<Site>>),
    Sender(Arc<Account>),
    Deposit(Arc<Context>),
    Process(Box<Process>),
    /// A call of the host's waits, and its fields are those of an [`Ask`](crate::Ask).
    Caller {
        port: Port,
        names: Arc<[ArcStr]>,
        wholes: usize,
        place: Option<String>,
    },
}

#[derive(Clone)]
pub struct Placed {
    /// A lower rank is nearer the front.
    pub rank: Serial,
    pub port: Port,
    pub query: Query<Port>,
    /// A query with no case goes before those that have one.
    pub case: Option<CaseId>,
}

/// A stub needs only this much of the journal, which so stays out of the cycle of types.
pub(crate) trait Recorder: Send + Sync {
    fn note_gone(&self, serial: Serial);
}

/// A kept waiter is one that the journal knows of.
pub struct Kept {
    pub waiter: Waiter,
    pub stub: Stub,
}

pub struct Stub {
    journal: Arc<dyn Recorder>,
    pub(crate) serial: Serial,
    pub(crate) choice: Option<Arc<Mutex<Wait>>>,
    liveness: OnceLock<Arc<()>>,
}

impl Stub {
    pub(crate) fn new(journal: Arc<dyn Recorder>, serial: Serial, choice: Option<Arc<Mutex<Wait>>>) -> Self {
        Self { journal, serial, choice, liveness: OnceLock::new() }
    }

    /// Gives a reference that dangles once the waiter has gone.
    pub(crate) fn track(&self) -> Weak<()> {
        Arc::downgrade(self.liveness.get_or_init(Arc::default))
    }

    pub(crate) fn is_tracked(&self) -> bool {
        self.liveness.get().is_some()
    }
}

impl Drop for Stub {
    fn drop(&mut self) {
        self.journal.note_gone(self.serial);
    }
}

impl Parties {
    pub(crate) fn of(waiter: &Waiter) -> Self {
        let Waiter::Merged(members) = waiter else { return Self::One(Party::of(waiter, None)) };
        let member = |own: &super::Member| Member {
            party: Party::of(&own.waiter, own.case),
            case: own.case,
            binders: own.binders,
            history: own.history.clone(),
        };
        Self::Merged(members.iter().map(member).collect())
    }

    /// Gives each party behind a query at `case`, with its own case.
    pub(crate) fn each(&self, case: Option<CaseId>) -> impl Iterator<Item = (&Party, Option<CaseId>)> {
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
                let ask = &caller.call.cases[case.map_or(0, CaseId::index)];
                let (port, names, place) = (ask.port.clone(), ask.names.clone(), ask.place.clone());
                Self::Caller { port, names, wholes: ask.wholes, place }
            }
            Waiter::Guest(task) => Self::Guest(task.account.clone(), task.guest.site().map(Box::new)),
            Waiter::Posted | Waiter::Returned(_) | Waiter::Merged(_) | Waiter::Kept(_) => Self::Nobody,
        }
    }

    pub(crate) fn account(&self) -> Option<&Arc<Account>> {
        match self {
            Self::Guest(account, _) | Self::Sender(account) => Some(account),
            Self::Deposit(context) => Some(&context.account),
            Self::Process(process) => Some(&process.context.account),
            Self::Nobody | Self::Caller { .. } => None,
        }
    }
}
