//! The queues that a kernel shares with others, whose values lie with a broker.
//!
//! # Protocol
//!
//! A value that is offered at a shared queue meets nothing there. It waits in the *outbox* until the host fetches it as a
//! [`Parcel`], and whoever waits for it then does so in *transit*, until the host says that the broker has it. Both are
//! private queues, so the journal notes what waits in them as it does anywhere.
//!
//! A demand waits at the shared queue itself, and the host is told of it as a [`Want`]. The host brings in the values that it
//! has won for those. One that finds no taker is a *stray*, which the host is told of too, and fetches again.
//!
//! A submission holds the lock on the names for reading until its query rests, and a fusion holds it for writing, so no query
//! is overlooked by a queue's becoming shared. That lock is taken before any queue's. The lock on the news is a leaf.

use std::sync::{Arc, Mutex, RwLock, RwLockReadGuard, RwLockWriteGuard, Weak};
use std::task::Waker;
use std::time::Instant;

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_calculus::halt::{Fault, Halt, Trouble, Unshareable};
use quaq_calculus::query::Query;
use quaq_queues::Owner;

use crate::ending::Ending;
use crate::state::{Account, Choice, Entry, Party, Port, Posed, Value, Waiter};
use crate::sync::unpoisoned;

pub struct RemoteQueues {
    pub(crate) outbox: Port,
    pub(crate) transit: Port,
    names: RwLock<Names>,
    news: Mutex<News>,
    /// The first news since they were last taken wake the reader, which must not touch the kernel.
    reader: Waker,
}

pub(crate) struct Names {
    is_shared: Box<dyn Fn(&str) -> bool + Send + Sync>,
    /// The roots at these addresses are shared though their own names do not say so.
    given: HashMap<usize, (Port, ArcStr)>,
}

#[derive(Default)]
pub struct News {
    pub wants: Vec<Want>,
    /// Values have come to rest at these shared queues.
    pub strays: HashMap<ArcStr, Port>,
    /// These shared queues have become one. A name stands twice if the other queue was not shared.
    pub fusions: Vec<[ArcStr; 2]>,
    pub expiries: Vec<Expiry>,
    /// The reader has been told of news, which may only be that the outbox has more.
    is_told: bool,
}

/// A want is a demand that waits at a shared queue.
pub struct Want {
    pub queue: ArcStr,
    pub query: Query<Port>,
    pub since: Instant,
    /// The host's call with this [address](crate::Call::address) waits for the demand, if any does.
    pub caller: Option<usize>,
    liveness: Liveness,
}

/// An expiry is a choice with a case at a shared queue, whose time is up. It waits on until the host has it time out.
pub struct Expiry(pub(crate) Arc<Choice>);

/// The manner in which an offer is submitted decides whether a shared queue can take it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Manner {
    Alone,
    /// The query is a case of a `select`.
    Case,
    /// The query is the first of a replicated process.
    Replicated,
}

enum Liveness {
    Case(Weak<Choice>),
    Sole(Weak<()>, Option<Arc<Account>>),
}

/// A parcel is a value that has left the kernel for a shared queue.
pub struct Parcel {
    pub queue: ArcStr,
    pub value: Value,
    pub(crate) port: Port,
    pub(crate) sender: Party,
    pub(crate) source: Source,
}

#[derive(Clone, Copy)]
pub(crate) enum Source {
    Outbox,
    Stray,
}

impl Parcel {
    /// Tells whether the value had been taken from its queue, and so belongs at the front.
    pub fn is_returned(&self) -> bool {
        self.sender.query.case.is_none()
    }
}

impl Expiry {
    pub fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }
}

impl Want {
    /// Gives the [address](Expiry::address) of the demand's choice, if it is a case.
    pub fn choice(&self) -> Option<usize> {
        if let Liveness::Case(choice) = &self.liveness { Some(choice.as_ptr().addr()) } else { None }
    }

    /// A want that has died never comes alive again.
    pub fn is_alive(&self) -> bool {
        match &self.liveness {
            Liveness::Case(choice) => choice.upgrade().and_then(|choice| choice.peek(Waiter::is_ended)) == Some(false),
            Liveness::Sole(liveness, account) => {
                liveness.strong_count() > 0 && !account.as_ref().is_some_and(|own| own.is_ended())
            }
        }
    }

    fn of(queue: &ArcStr, Entry { query: posed, owner }: &Entry) -> Option<Self> {
        let liveness = match owner {
            Owner::Case(choice) => {
                // Tracking a process's choice marks it for `RemoteQueues::defers`.
                choice.peek(|waiter| {
                    if let (Waiter::Kept(kept), Waiter::Process(_)) = (waiter, waiter.inner()) {
                        drop(kept.stub.track())
                    }
                });
                Liveness::Case(Arc::downgrade(choice))
            }
            Owner::Sole(Waiter::Kept(kept)) => Liveness::Sole(kept.stub.track(), kept.waiter.account().cloned()),
            Owner::Sole(_) => return None,
        };
        let caller = owner.peek(|waiter| {
            waiter.members(None).find_map(|(member, _)| match member {
                Waiter::Host(caller) => Some(Arc::as_ptr(&caller.call).addr()),
                _ => None,
            })
        })?;
        Some(Self { queue: queue.clone(), query: posed.query.clone(), since: Instant::now(), caller, liveness })
    }
}

impl Names {
    /// Gives the name under which the queue is shared, if it is.
    pub fn of(&self, port: &Port) -> Option<ArcStr> {
        let root = port.root();
        let given = self.given.get(&root.address()).map(|(_, name)| name);
        given.or_else(|| root.public_name().filter(|name| (self.is_shared)(name))).cloned()
    }

    pub fn take_back(&mut self, port: &Port) {
        self.given.remove(&port.address());
    }

    pub fn give(&mut self, port: &Port, name: ArcStr) {
        let root = port.root();
        self.given.insert(root.address(), (root, name));
    }
}

impl RemoteQueues {
    /// `queues` are the outbox and the transit, which the caller must hold. `is_shared` judges public queues by their names.
    pub fn new(
        [outbox, transit]: [Port; 2],
        is_shared: impl Fn(&str) -> bool + Send + Sync + 'static,
        reader: Waker,
    ) -> Arc<Self> {
        let names = RwLock::new(Names { is_shared: Box::new(is_shared), given: HashMap::default() });
        Arc::new(Self { outbox, transit, names, news: Mutex::default(), reader })
    }

    pub(crate) fn names(&self) -> RwLockReadGuard<'_, Names> {
        unpoisoned(self.names.read())
    }

    pub(crate) fn names_mut(&self) -> RwLockWriteGuard<'_, Names> {
        unpoisoned(self.names.write())
    }

    /// Gives the name under which the queue is shared, if it is.
    pub fn name_of(&self, port: &Port) -> Option<ArcStr> {
        self.names().of(port)
    }

    /// The queue is this kernel's alone again, unless its own name says otherwise.
    pub fn unshare(&self, port: &Port) {
        self.names_mut().take_back(port);
    }

    /// At most this many values have yet to be fetched.
    pub fn backlog(&self) -> usize {
        self.outbox.load()
    }

    pub fn has_news(&self) -> bool {
        unpoisoned(self.news.lock()).is_told
    }

    pub fn take_news(&self) -> News {
        std::mem::take(&mut *unpoisoned(self.news.lock()))
    }

    pub(crate) fn tell(&self, add: impl FnOnce(&mut News)) {
        let mut news = unpoisoned(self.news.lock());
        add(&mut news);
        let was_told = std::mem::replace(&mut news.is_told, true);
        drop(news);
        if !was_told {
            self.reader.wake_by_ref();
        }
    }

    /// Tells of a query that waits at a shared queue.
    pub(crate) fn note(&self, name: &ArcStr, port: &Port, entry: &Entry) {
        if let Query::Give(_) = entry.query.query {
            self.tell(|news| _ = news.strays.entry(name.clone()).or_insert_with(|| port.clone()));
        } else if let Some(want) = Want::of(name, entry) {
            self.tell(|news| news.wants.push(want));
        }
    }

    /// Refuses a query that needs more than a queue of values, if the queue is shared.
    pub fn vet(&self, port: &Port, query: &Query<Port>, manner: Manner) -> Result<(), Fault> {
        let refused = manner.refusal(query).and_then(|query| Some((self.name_of(port)?.to_string(), query)));
        refused.map_or(Ok(()), |(queue, query)| Err(Fault::Unshareable { queue, query }))
    }

    /// Gives whether the host is to decide when this choice times out, since a value may be on its way to it.
    pub(crate) fn defers(&self, choice: &Arc<Choice>) -> bool {
        let is_here =
            choice.peek(|waiter| matches!(waiter, Waiter::Kept(kept) if kept.stub.is_tracked())) == Some(true);
        if is_here {
            self.tell(|news| news.expiries.push(Expiry(choice.clone())));
        }
        is_here
    }
}

impl Manner {
    pub(crate) fn refusal(self, query: &Query<Port>) -> Option<Unshareable> {
        match (query, self) {
            _ if !query.sides().offers => None,
            (Query::General(general), _) if general.head.len() > 1 => Some(Unshareable::OfferAmongOthers),
            (Query::General(_), _) => Some(Unshareable::OfferWithHoles),
            (_, Self::Case) => Some(Unshareable::OfferAsCase),
            (_, Self::Replicated) => Some(Unshareable::ReplicatedOffer),
            (_, Self::Alone) => None,
        }
    }
}

/// Gives the ending for a program whose waiting query cannot be at the shared queue of this name.
pub(crate) fn refuse_waiting(name: &ArcStr, Entry { query: posed, owner }: &Entry) -> Option<(Arc<Account>, Ending)> {
    owner.peek(|waiter| {
        let manner = match (waiter.inner(), owner) {
            (Waiter::Process(process), _) if process.copy.is_some() => Manner::Replicated,
            (_, Owner::Case(_)) => Manner::Case,
            (_, Owner::Sole(_)) => Manner::Alone,
        };
        let fault = Fault::Unshareable { query: manner.refusal(&posed.query)?, queue: name.to_string() };
        halt_at(waiter, posed, fault)
    })?
}

/// Gives an ending that blames the waiter's query, or `None` unless the waiter is a program's.
pub(crate) fn halt_at(waiter: &Waiter, posed: &Posed, halt: impl Into<Box<Halt>>) -> Option<(Arc<Account>, Ending)> {
    let context = waiter.inner().context()?;
    let program = context.image.program();
    let trouble = Trouble::at(program.case(posed.case?).span, halt);
    Some((context.account.clone(), Ending::halted(*trouble, program.sources())))
}
