//! A kernel's liveness: starting its workers, and taking it apart.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::thread::JoinHandle;

use crate::console::Tracer;
use crate::ending::Ending;
use crate::host::Host;
use crate::journal::Journal;
use crate::shared::{Lifetime, Listeners, Order, Shared};
use crate::state::{Answer, Waiter};
use crate::statistics::Statistics;
use crate::sync::unpoisoned;
use crate::worker::{WORKS_FOR, Worker};

/// A host lets its users ask for at most this many threads.
pub const MAX_THREADS: usize = 1024;

#[derive(Debug, Clone, Copy)]
pub enum Scheduling {
    Threads(NonZeroUsize),
    /// The run has one thread and virtual time, and every choice among the enabled steps is drawn from this seed.
    Seeded(u64),
}

/// Dropping a kernel stops its threads, and ends all that waits in it.
pub struct Kernel {
    host: Host,
    workers: usize,
    threads: Vec<JoinHandle<()>>,
}

impl Kernel {
    pub(crate) fn new(workers: usize, lifetime: Lifetime, order: Order, listeners: Listeners) -> Self {
        Self { host: Host(Shared::new(workers, lifetime, order, listeners)), workers, threads: Vec::new() }
    }

    /// Makes a kernel that is loaded through its host, and then [run](Self::run).
    pub fn for_run(scheduling: Scheduling, tracer: Option<Arc<dyn Tracer>>) -> Self {
        let listeners = Listeners { tracer, journal: None };
        match scheduling {
            Scheduling::Threads(threads) => Self::new(threads.get(), Lifetime::Run, Order::Arrival, listeners),
            Scheduling::Seeded(seed) => Self::new(1, Lifetime::Run, Order::Seeded(seed), listeners),
        }
    }

    /// Starts a kernel that works on threads of its own until it is dropped.
    pub fn start(threads: NonZeroUsize) -> std::io::Result<Self> {
        Self::start_with(threads, None)
    }

    /// Starts a kernel as [`Self::start`] does, with a journal of all that changes if one is given.
    pub fn start_with(threads: NonZeroUsize, journal: Option<Arc<Journal>>) -> std::io::Result<Self> {
        let mut kernel = Self::new(threads.get(), Lifetime::Open, Order::Arrival, Listeners { tracer: None, journal });
        kernel.start_threads(kernel.workers)?;
        Ok(kernel)
    }

    pub fn host(&self) -> &Host {
        &self.host
    }

    fn start_threads(&mut self, count: usize) -> std::io::Result<()> {
        for number in 1..=count {
            let Host(shared) = self.host.clone();
            self.threads.push(std::thread::Builder::new().name(format!("quaq-{number}")).spawn(move || work(&shared))?);
        }
        Ok(())
    }

    fn join_threads(&mut self) {
        let others = self.threads.drain(..).filter(|thread| thread.thread().id() != std::thread::current().id());
        others.for_each(|thread| _ = thread.join());
    }

    /// Runs until nothing can step, with the caller as one of the workers. Gives what cut the whole run short, if
    /// anything did.
    pub fn run(&mut self) -> std::io::Result<(Option<Ending>, Statistics)> {
        self.start_threads(self.workers - 1)?;
        work(&self.host.0);
        self.join_threads();
        let shared = &self.host.0;
        let statistics = Statistics { elapsed: shared.started.elapsed(), ..*unpoisoned(shared.statistics.lock()) };
        Ok((shared.ending.get().cloned(), statistics))
    }
}

fn work(shared: &Shared) {
    let outer = WORKS_FOR.replace(std::ptr::from_ref(shared).addr());
    Worker::new(shared).work();
    WORKS_FOR.set(outer);
}

impl Drop for Kernel {
    /// Queues and their waiters hold each other, so they must be taken apart.
    fn drop(&mut self) {
        self.host.0.pool.stop();
        self.threads.extend(self.host.0.blocking.shut_down());
        self.join_threads();
        let shared = &self.host.0;
        shared.pool.wait_for_visitors();
        drop(shared.pool.fetch());
        shared.announce_rest();
        let mut wakers = std::mem::take(&mut *unpoisoned(shared.due.lock()));
        let mut dismiss = |waiter: Option<Waiter>| {
            for (member, _) in waiter.iter().flat_map(|waiter| waiter.members(None)) {
                if let Waiter::Host(caller) = member {
                    wakers.extend(caller.call.slot.fill(Answer::Stopped).ok().flatten());
                }
            }
        };
        shared.timers().drain().for_each(|timer| dismiss(timer.choice.claim()));
        let pending = std::mem::take(&mut *shared.agenda.queries());
        pending.into_iter().for_each(|(_, entry)| dismiss(entry.owner.claim()));
        let queues: Vec<_> = unpoisoned(shared.registry.lock()).queues().collect();
        queues.iter().flat_map(|port| port.0.retain(|_| false)).for_each(|entry| dismiss(entry.owner.claim()));
        if let Some(journal) = &shared.journal {
            journal.clear();
        }
        let accounts = unpoisoned(shared.accounts.lock()).living();
        wakers.extend(
            accounts.iter().filter(|account| !account.is_spent()).filter_map(|account| account.end(Ending::Stopped)),
        );
        wakers.into_iter().for_each(std::task::Waker::wake);
    }
}
