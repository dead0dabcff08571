//! What the workers and the visitors of one kernel share, besides queues.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, Weak};
use std::task::Waker;
use std::time::{Duration, Instant};

use quaq_calculus::halt::{Halt, Limit};
use quaq_queues::Slot;

use crate::agenda::Agenda;
use crate::blocking::BlockingPool;
use crate::collector::{Registry, Roots};
use crate::console::Tracer;
use crate::ending::Ending;
use crate::journal::Journal;
use crate::pool::{Maintenance, Pool, Rest};
use crate::ready::Job;
use crate::remote::RemoteQueues;
use crate::state::{Account, Entry, Hold, Origin, Port, Root, Space, Value, WeakList};
use crate::statistics::Statistics;
use crate::sync::unpoisoned;
use crate::timers::Timers;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Lifetime {
    /// The kernel makes one run, which ends when nothing can step, or at a program's fault or `exit`.
    Run,
    /// The kernel lives until it is dropped, and outlives its submissions.
    Open,
}

/// The order says who picks the next step.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Order {
    /// The queues pick, as queries arrive.
    Arrival,
    Seeded(u64),
    /// The host picks, one step at a time.
    Stepped,
}

/// The path says whether queries may take short cuts to their partners.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Path {
    /// Nobody looks at single steps, so the short cuts may be taken.
    Direct,
    /// A tracer, a journal or a scheduler must see each step.
    Observed,
}

/// A kernel tells each of its steps to these listeners.
#[derive(Default)]
pub struct Listeners {
    pub tracer: Option<Arc<dyn Tracer>>,
    pub journal: Option<Arc<Journal>>,
}

pub struct Shared {
    pub pool: Pool<Job>,
    pub blocking: BlockingPool,
    /// A new thread needs a reference of its own.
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
    /// A merged query at one of these queues may have a member that only takes and has ended.
    abandoned: Mutex<Vec<Port>>,
    /// This flag and the three after it are hints, like the pool's signal.
    pub wants_collection: AtomicBool,
    /// This is set if there may be timers or deadlines, so that most runs never read the clock.
    pub has_timers: AtomicBool,
    has_rest_waiters: AtomicBool,
    has_abandoned: AtomicBool,
    /// A worker lets this many slices pass before it shares work again.
    pub sharing_backoff: AtomicU32,
    timers: Mutex<Timers>,
    /// Each account's deadline lies under its time, with the account's address to keep equal times apart.
    deadlines: Mutex<BTreeMap<(Duration, usize), Weak<Account>>>,
    pub agenda: Agenda,
    fresh_queues: AtomicU64,
    /// The cases of every `choose` are submitted here. They lift alone, so the queue stays empty.
    pub choice_port: Port,
    /// These slots are filled when the kernel comes to rest.
    rest_waiters: Mutex<Vec<Arc<Slot<()>>>>,
    /// These wakers came due under the pool's lock, where no waker may run.
    pub due: Mutex<Vec<Waker>>,
    pub statistics: Mutex<Statistics>,
    /// The ending is set if a whole run was cut short. The first cause wins.
    pub ending: OnceLock<Ending>,
}

impl Shared {
    pub fn new(
        workers: usize,
        lifetime: Lifetime,
        order: Order,
        Listeners { tracer, journal }: Listeners,
    ) -> Arc<Self> {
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
            has_rest_waiters: Default::default(),
            sharing_backoff: Default::default(),
            timers: Default::default(),
            deadlines: Default::default(),
            agenda: Agenda::default(),
            fresh_queues: Default::default(),
            choice_port: Port::new(Origin::Choice),
            rest_waiters: Default::default(),
            due: Default::default(),
            statistics: Default::default(),
            ending: Default::default(),
        })
    }

    pub fn path(&self) -> Path {
        match (self.order, &self.tracer, &self.journal) {
            (Order::Arrival, None, None) => Path::Direct,
            _ => Path::Observed,
        }
    }

    pub fn timers(&self) -> MutexGuard<'_, Timers> {
        unpoisoned(self.timers.lock())
    }

    /// Tells the journal, if there is one, that an object has changed in place.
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

    /// Marks the merges at these queues to be undone. The caller's worker does that, if no other thread is quicker.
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

    /// Removes the merged queries that `pick` accepts from a queue, pending ones included.
    pub fn extract_merged(&self, port: &Port, pick: impl Fn(&Entry) -> bool) -> Vec<Entry> {
        let mut picked = port.0.extract_first(&pick);
        if self.order != Order::Arrival {
            let (root, mut pending) = (port.root(), self.agenda.queries());
            let here = pending.extract_if(.., |(at, entry)| at.root().is_same(&root) && pick(entry));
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

    /// Numbers a private queue that the host or a guest is about to make.
    pub fn fresh_origin(&self) -> Origin {
        Origin::Fresh(self.fresh_queues.fetch_add(1, Ordering::Relaxed) + 1)
    }

    /// Keeps the collector from the queues in a value. Plain data needs no hold.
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

    /// Ends the submissions whose time is up, and gives who is to be woken.
    pub fn enforce_deadlines(&self, now: Duration) -> Vec<Waker> {
        let pop = || {
            let mut deadlines = unpoisoned(self.deadlines.lock());
            deadlines.first_entry().filter(|first| first.key().0 <= now).map(|first| first.remove())
        };
        let overdue =
            std::iter::from_fn(pop).filter_map(|account| account.upgrade()).filter(|account| !account.is_spent());
        overdue.filter_map(|account| self.end(&account, Ending::Exceeded(Limit::Time))).collect()
    }

    /// Tells when the first timer or deadline is due. A seeded run's timers are left out, since they are not in real time.
    pub fn next_due(&self) -> Option<Duration> {
        // Both locks are held while the hint is written, and whoever adds to either sets it afterwards.
        let (mut timers, deadlines) = (self.timers(), unpoisoned(self.deadlines.lock()));
        let timer = timers.next_due().filter(|_| self.order == Order::Arrival);
        let due = timer.into_iter().chain(deadlines.keys().next().map(|&(due, _)| due)).min();
        self.has_timers.store(due.is_some(), Ordering::Relaxed);
        due
    }

    pub fn await_rest(&self, slot: Arc<Slot<()>>) {
        let mut rest_waiters = unpoisoned(self.rest_waiters.lock());
        rest_waiters.push(slot);
        self.has_rest_waiters.store(true, Ordering::Relaxed);
    }

    /// Tells those who wait for the kernel to come to rest, and gives whether there were any.
    pub fn announce_rest(&self) -> bool {
        let mut rest_waiters = unpoisoned(self.rest_waiters.lock());
        unpoisoned(self.due.lock()).extend(rest_waiters.drain(..).filter_map(|slot| slot.fill(()).ok()?));
        self.has_rest_waiters.swap(false, Ordering::Relaxed)
    }

    /// Tells whether a step could be drawn or picked, in a run whose queries do not go by arrival.
    pub fn has_pending_steps(&self) -> bool {
        !self.agenda.queries().is_empty() || self.timers().next_due().is_some() || !self.agenda.open_exits().is_empty()
    }

    /// Shows all that waits at a queue, pending queries included.
    pub fn inspect(&self, port: &Port, mut look: impl FnMut(&Entry)) {
        port.0.inspect(&mut look);
        if self.order != Order::Arrival {
            let (root, pending) = (port.root(), self.agenda.queries());
            let here = pending.iter().filter(|(at, entry)| !entry.is_withdrawn() && Arc::ptr_eq(&at.root().0, &root.0));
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
        let has_timer = self.timers().next_due().is_some();
        match self.lifetime {
            // Virtual time waits for nothing.
            _ if self.order != Order::Arrival && self.has_pending_steps() => Rest::Announce,
            _ if has_timer || self.blocking.is_busy() => Rest::Sleep,
            Lifetime::Run => Rest::End,
            Lifetime::Open if self.announce_rest() => Rest::Announce,
            Lifetime::Open => Rest::Sleep,
        }
    }

    fn is_rest_awaited(&self) -> bool {
        self.lifetime == Lifetime::Run || self.has_rest_waiters.load(Ordering::Relaxed)
    }

    fn while_paused(&self, runnable: &[Job]) {
        unpoisoned(self.statistics.lock()).collections += 1;
        let (held, accounts) = (unpoisoned(self.held.lock()).living(), unpoisoned(self.accounts.lock()).living());
        let (timers, pending) = (self.timers(), self.agenda.queries());
        let roots = Roots { held: &held, runnable, timers: &timers, pending: &pending };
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
