//! What the workers and the visitors of one kernel share, besides queues.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::task::Waker;
use std::time::{Duration, Instant};

use quaq_calculus::halt::{Halt, Limit};
use quaq_queues::Slot;

use crate::account::Account;
use crate::blocking::BlockingPool;
use crate::collector::{Registry, Roots};
use crate::exits::Exits;
use crate::journal::Journal;
use crate::pool::{Maintenance, Pool, Rest};
use crate::port::{Entry, Origin, Port};
use crate::ready::Job;
use crate::remote::RemoteQueues;
use crate::report::{Ending, Statistics};
use crate::roots::{Hold, Root, WeakList};
use crate::sync::unpoisoned;
use crate::timers::Timers;
use crate::{Space, Tracer, Value};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Lifetime {
    /// One run, which ends when nothing can step, or at a program's fault or `exit`.
    Run,
    /// Until it is dropped.
    Open,
}

/// Who picks the next step.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// The queues, as queries arrive.
    Arrival,
    Seeded(u64),
    /// The host, one step at a time.
    Stepped,
}

/// Who is told of each step.
#[derive(Default)]
pub struct Watchers {
    pub tracer: Option<Arc<dyn Tracer>>,
    pub journal: Option<Arc<Journal>>,
}

pub struct Shared {
    pub pool: Pool<Job>,
    pub blocking: BlockingPool,
    /// For starting a thread.
    pub this: Weak<Self>,
    pub lifetime: Lifetime,
    pub order: Order,
    pub tracer: Option<Arc<dyn Tracer>>,
    pub journal: Option<Arc<Journal>>,
    pub remote: OnceLock<Arc<RemoteQueues>>,
    pub started: Instant,
    pub accounts: Mutex<WeakList<Account>>,
    pub registry: Mutex<Registry>,
    held: Mutex<WeakList<dyn Root>>,
    /// The queues at which a merged query may have a member that only takes and has ended.
    abandoned: Mutex<Vec<Port>>,
    /// This flag and the three after it are hints, like the pool's signal.
    pub wants_collection: AtomicBool,
    /// Whether there may be timers or deadlines, so that most runs never read the clock.
    pub has_timers: AtomicBool,
    has_watchers: AtomicBool,
    has_abandoned: AtomicBool,
    /// How many slices a worker lets pass before it shares work again.
    pub patience: AtomicU32,
    pub timers: Mutex<Timers>,
    /// When each account's time is up, with its address to keep them apart.
    deadlines: Mutex<BTreeMap<(Duration, usize), Weak<Account>>>,
    /// Unless queries go by arrival: those that have been submitted, but have not been drawn yet.
    pub undrawn: Mutex<Vec<(Port, Entry)>>,
    pub exits: Mutex<Exits>,
    /// The last age that one of them was given.
    pub ages: AtomicU32,
    fresh_queues: AtomicU64,
    /// Those who wait for the kernel to come to rest.
    watchers: Mutex<Vec<Arc<Slot<()>>>>,
    /// What came due under the pool's lock, where no waker may run.
    pub due: Mutex<Vec<Waker>>,
    pub statistics: Mutex<Statistics>,
    /// Set if a whole run was cut short. The first cause wins.
    pub ending: OnceLock<Ending>,
}

impl Shared {
    pub fn new(workers: usize, lifetime: Lifetime, order: Order, Watchers { tracer, journal }: Watchers) -> Arc<Self> {
        Arc::new_cyclic(|this| Self {
            pool: Pool::new(workers),
            blocking: BlockingPool::new(workers),
            this: this.clone(),
            lifetime,
            order,
            tracer,
            journal,
            remote: OnceLock::new(),
            started: Instant::now(),
            accounts: Default::default(),
            registry: Default::default(),
            held: Default::default(),
            abandoned: Mutex::default(),
            has_abandoned: AtomicBool::new(false),
            wants_collection: Default::default(),
            has_timers: Default::default(),
            has_watchers: Default::default(),
            patience: Default::default(),
            timers: Default::default(),
            deadlines: Default::default(),
            undrawn: Default::default(),
            exits: Mutex::default(),
            ages: Default::default(),
            fresh_queues: Default::default(),
            watchers: Default::default(),
            due: Default::default(),
            statistics: Default::default(),
            ending: Default::default(),
        })
    }

    /// Tells the journal, if there is one, that this has changed in place.
    #[inline]
    pub fn touch<T>(&self, object: &T) {
        if let Some(journal) = &self.journal {
            journal.touch(object);
        }
    }

    pub fn stop(&self, ending: Ending) {
        _ = self.ending.set(ending);
        self.pool.stop();
    }

    /// Ends a submission, or the whole run if that is what its ending does. Gives who is to be woken.
    #[must_use]
    pub fn end(&self, account: &Account, ending: Ending) -> Option<Waker> {
        let is_total = matches!(ending, Ending::Exited | Ending::OutputClosed | Ending::Halted(Halt::Fault(_), _));
        if self.lifetime == Lifetime::Run && is_total {
            self.stop(ending);
            return None;
        }
        self.end_alone(account, ending)
    }

    #[must_use]
    pub fn end_alone(&self, account: &Account, ending: Ending) -> Option<Waker> {
        self.note_garbage(|registry| registry.note_end(account.total().grown.bytes));
        self.touch(account);
        let waker = account.end(ending);
        self.abandon_merges_at(account.take_merges());
        waker
    }

    /// The caller goes on to [undo them](crate::worker::Worker::return_unwanted), if no other thread is quicker.
    pub fn abandon_merges_at(&self, ports: impl IntoIterator<Item = Port>) {
        let mut abandoned = unpoisoned(self.abandoned.lock());
        abandoned.extend(ports);
        self.has_abandoned.store(!abandoned.is_empty(), Ordering::Relaxed);
    }

    pub fn take_abandoned(&self) -> Vec<Port> {
        if !self.has_abandoned.load(Ordering::Relaxed) {
            return Vec::new();
        }
        let mut abandoned = unpoisoned(self.abandoned.lock());
        self.has_abandoned.store(false, Ordering::Relaxed);
        std::mem::take(&mut abandoned)
    }

    /// Removes the merged queries that `pick` accepts from a queue, drawn or not.
    pub fn extract_merged(&self, port: &Port, pick: impl Fn(&Entry) -> bool) -> Vec<Entry> {
        let mut picked = port.0.extract_first(&pick);
        if self.order != Order::Arrival {
            let (root, mut undrawn) = (port.root(), unpoisoned(self.undrawn.lock()));
            let here = undrawn.extract_if(.., |(at, entry)| at.root().is_same(&root) && pick(entry));
            picked.extend(here.map(|(_, entry)| entry));
        }
        picked
    }

    pub fn note_garbage(&self, note: impl FnOnce(&mut Registry)) {
        let mut registry = unpoisoned(self.registry.lock());
        note(&mut registry);
        if registry.is_due() {
            self.wants_collection.store(true, Ordering::Relaxed);
        }
    }

    pub fn register(&self, port: &Port) {
        self.note_garbage(|registry| registry.add(std::iter::once(Arc::downgrade(&port.0))));
    }

    pub fn public_queue(&self, space: &Space, name: &str) -> Port {
        let mut is_new = false;
        let port = space.queue(name, || is_new = true);
        if is_new {
            self.register(&port);
        }
        port
    }

    /// It has yet to be registered.
    pub fn fresh_port(&self) -> Port {
        Port::new(Origin::Fresh(self.fresh_queues.fetch_add(1, Ordering::Relaxed) + 1))
    }

    /// `None` for plain data, which needs no hold.
    pub fn hold(&self, value: &Value) -> Option<Hold> {
        (!value.measure().is_data()).then(|| self.hold_root(Arc::new(value.clone())))
    }

    pub fn hold_root(&self, root: Hold) -> Hold {
        unpoisoned(self.held.lock()).add(&root);
        root
    }

    pub fn open_account(&self, account: &Arc<Account>) {
        unpoisoned(self.accounts.lock()).add(account);
        if let Some(time) = account.limits.time {
            let key = (
                (account.opened.saturating_duration_since(self.started)).saturating_add(time),
                Arc::as_ptr(account).addr(),
            );
            unpoisoned(self.deadlines.lock()).insert(key, Arc::downgrade(account));
            self.has_timers.store(true, Ordering::Relaxed);
        }
    }

    /// Ends the submissions whose time is up.
    pub fn enforce_deadlines(&self, now: Duration, wakers: &mut Vec<Waker>) {
        let pop = || {
            let mut deadlines = unpoisoned(self.deadlines.lock());
            deadlines.first_entry().filter(|first| first.key().0 <= now).map(|first| first.remove())
        };
        for account in std::iter::from_fn(pop).filter_map(|account| account.upgrade()) {
            if !account.is_spent() {
                wakers.extend(self.end(&account, Ending::Exceeded(Limit::Time)));
            }
        }
    }

    /// When the first timer or deadline is due. A seeded run's timers are not in real time.
    pub fn next_due(&self) -> Option<Duration> {
        // Both locks are held while the hint is written, and whoever adds to either sets it afterwards.
        let (mut timers, deadlines) = (unpoisoned(self.timers.lock()), unpoisoned(self.deadlines.lock()));
        let timer = timers.next_due().filter(|_| self.order == Order::Arrival);
        let due = timer.into_iter().chain(deadlines.keys().next().map(|&(due, _)| due)).min();
        self.has_timers.store(due.is_some(), Ordering::Relaxed);
        due
    }

    pub fn watch_for_rest(&self, watcher: Arc<Slot<()>>) {
        let mut watchers = unpoisoned(self.watchers.lock());
        watchers.push(watcher);
        self.has_watchers.store(true, Ordering::Relaxed);
    }

    /// Tells those who wait for the kernel to come to rest, and gives whether there were any.
    pub fn announce_rest(&self) -> bool {
        let mut watchers = unpoisoned(self.watchers.lock());
        unpoisoned(self.due.lock()).extend(watchers.drain(..).filter_map(|watcher| watcher.fill(()).ok()?));
        self.has_watchers.swap(false, Ordering::Relaxed)
    }

    /// For a run whose queries do not go by arrival.
    pub fn has_undrawn_steps(&self) -> bool {
        !unpoisoned(self.undrawn.lock()).is_empty()
            || unpoisoned(self.timers.lock()).next_due().is_some()
            || !unpoisoned(self.exits.lock()).open().is_empty()
    }

    /// Sees all that waits at a queue, drawn or not.
    pub fn inspect(&self, port: &Port, mut look: impl FnMut(&Entry)) {
        port.0.inspect(&mut look);
        if self.order != Order::Arrival {
            let (root, undrawn) = (port.root(), unpoisoned(self.undrawn.lock()));
            let here = undrawn.iter().filter(|(at, entry)| !entry.is_withdrawn() && Arc::ptr_eq(&at.root().0, &root.0));
            here.for_each(|(_, entry)| look(entry));
        }
    }
}

impl Maintenance<Job> for Shared {
    fn next_alarm(&self) -> Option<Instant> {
        if self.wants_collection.load(Ordering::Relaxed) {
            return Some(self.started);
        }
        // A time that the clock cannot express is waited for in steps of a year.
        let due = self.started.checked_add(self.next_due()?);
        Some(due.unwrap_or_else(|| Instant::now() + Duration::from_secs(365 * 24 * 3600)))
    }

    fn at_rest(&self) -> Rest {
        let has_timer = unpoisoned(self.timers.lock()).next_due().is_some();
        match self.lifetime {
            // Virtual time waits for nothing.
            _ if self.order != Order::Arrival && self.has_undrawn_steps() => Rest::Announce,
            _ if has_timer || self.blocking.are_busy() => Rest::Sleep,
            Lifetime::Run => Rest::End,
            Lifetime::Open if self.announce_rest() => Rest::Announce,
            Lifetime::Open => Rest::Sleep,
        }
    }

    fn is_watched(&self) -> bool {
        self.lifetime == Lifetime::Run || self.has_watchers.load(Ordering::Relaxed)
    }

    fn while_paused(&self, runnable: &[Job]) {
        unpoisoned(self.statistics.lock()).collections += 1;
        let (held, accounts) = (unpoisoned(self.held.lock()).living(), unpoisoned(self.accounts.lock()).living());
        let (timers, undrawn) = (unpoisoned(self.timers.lock()), unpoisoned(self.undrawn.lock()));
        let roots = Roots { held: &held, runnable, timers: &timers, undrawn: &undrawn };
        let census = unpoisoned(self.registry.lock()).collect(&roots, &accounts);
        self.wants_collection.store(false, Ordering::Relaxed);
        for (account, live) in accounts.iter().zip(census).filter(|(account, _)| !account.is_ended()) {
            self.touch(&**account);
            if let Err(limit) = account.record_census(live) {
                let waker = self.end(account, Ending::Exceeded(limit));
                unpoisoned(self.due.lock()).extend(waker);
            }
        }
    }
}
