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
use quaq_calculus::halt::{Fault, Unshareable};
use quaq_calculus::query::Query;
use quaq_queues::Owner;

use crate::port::{Choice, Entry, Party, Waiter};
use crate::sync::unpoisoned;
use crate::{Account, Port, Value};

pub struct RemoteQueues {
    pub(crate) outbox: Port,
    pub(crate) transit: Port,
    names: RwLock<Names>,
    news: Mutex<News>,
    /// Woken by the first news since they were last taken. It must not touch the kernel.
    reader: Waker,
}

pub(crate) struct Names {
    is_shared: Box<dyn Fn(&str) -> bool + Send + Sync>,
    /// The roots that are shared though their own names do not say so, by their addresses.
    given: HashMap<usize, (Port, ArcStr)>,
}

#[derive(Default)]
pub struct News {
    pub wants: Vec<Want>,
    /// The shared queues at which values have come to rest.
    pub strays: HashMap<ArcStr, Port>,
    /// Shared queues that have become one. A name stands twice if the other queue was not shared.
    pub fusions: Vec<[ArcStr; 2]>,
    pub expiries: Vec<Expiry>,
    /// Whether there are any, which may also be that the outbox has more.
    is_told: bool,
}

/// A demand that waits at a shared queue.
pub struct Want {
    pub queue: ArcStr,
    pub query: Query<Port>,
    pub since: Instant,
    /// The [address](crate::Call::address) of the host's call that waits for it, if one does.
    pub caller: Option<usize>,
    life: Life,
}

/// A choice with a case at a shared queue, whose time is up. It waits on until the host has it time out.
pub struct Expiry(pub(crate) Arc<Choice>);

/// How a query is submitted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Manner {
    Alone,
    /// As a case of a `select`.
    Case,
    /// As the first query of a replicated process.
    Replicated,
}

enum Life {
    Case(Weak<Choice>),
    Sole(Weak<()>, Option<Arc<Account>>),
}

/// A value that has left the kernel for a shared queue.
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
    /// Whether it had been taken from its queue, and so belongs at the front.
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
    /// The [address](Expiry::address) of its choice, if it is a case.
    pub fn choice(&self) -> Option<usize> {
        if let Life::Case(choice) = &self.life { Some(choice.as_ptr().addr()) } else { None }
    }

    /// Once false, it stays so.
    pub fn is_alive(&self) -> bool {
        match &self.life {
            Life::Case(choice) => choice.upgrade().and_then(|choice| choice.peek(Waiter::is_ended)) == Some(false),
            Life::Sole(life, account) => life.strong_count() > 0 && !account.as_ref().is_some_and(|own| own.is_ended()),
        }
    }

    fn of(queue: &ArcStr, Entry { query: posed, owner }: &Entry) -> Option<Self> {
        let life = match owner {
            Owner::Case(choice) => {
                // That marks it for `RemoteQueues::defers`.
                choice.peek(|waiter| {
                    if let (Waiter::Kept(kept), Waiter::Process(_)) = (waiter, waiter.inner()) {
                        drop(kept.stub.life())
                    }
                });
                Life::Case(Arc::downgrade(choice))
            }
            Owner::Sole(Waiter::Kept(kept)) => Life::Sole(kept.stub.life(), kept.waiter.account().cloned()),
            Owner::Sole(_) => return None,
        };
        let caller = owner.peek(|waiter| {
            waiter.members(None).find_map(|(member, _)| match member {
                Waiter::Host(caller) => Some(Arc::as_ptr(&caller.ticket).addr()),
                _ => None,
            })
        })?;
        Some(Self { queue: queue.clone(), query: posed.query.clone(), since: Instant::now(), caller, life })
    }
}

impl Names {
    /// The name under which the queue is shared, if it is.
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

    /// The name under which the queue is shared, if it is.
    pub fn name_of(&self, port: &Port) -> Option<ArcStr> {
        self.names().of(port)
    }

    /// The queue is this kernel's alone again, unless its own name says otherwise.
    pub fn unshare(&self, port: &Port) {
        self.names_mut().take_back(port);
    }

    /// At most how many values have yet to be fetched.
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
        let refused = manner.objection(query).and_then(|query| Some((self.name_of(port)?.to_string(), query)));
        refused.map_or(Ok(()), |(queue, query)| Err(Fault::Unshareable { queue, query }))
    }

    /// Gives whether the host is to decide when this choice times out, since a value may be on its way to it.
    pub(crate) fn defers(&self, choice: &Arc<Choice>) -> bool {
        let is_here = choice.peek(|waiter| matches!(waiter, Waiter::Kept(kept) if kept.stub.has_life())) == Some(true);
        if is_here {
            self.tell(|news| news.expiries.push(Expiry(choice.clone())));
        }
        is_here
    }
}

impl Manner {
    pub(crate) fn objection(self, query: &Query<Port>) -> Option<Unshareable> {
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
