//! Loading a kernel, and running it until nothing can step.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use arcstr::ArcStr;
use quaq_calculus::code::{Image, Program};
use quaq_calculus::query::Query;
use quaq_calculus::stepper::Frame;

use crate::collector::Registry;
use crate::governor::Account;
use crate::pool::Pool;
use crate::port::{Origin, Party, Posed, Waiter};
use crate::process::{Context, Ground, Process};
use crate::shared::Shared;
use crate::sync::unpoisoned;
use crate::worker::Worker;
use crate::{Console, Ending, Limits, Port, Statistics, Value, report};

#[derive(Debug, Clone, Copy)]
pub enum Scheduling {
    Threads(NonZeroUsize),
    /// One thread and virtual time, with every choice among the enabled steps drawn from this seed.
    Seeded(u64),
}

#[derive(Default)]
pub struct Kernel {
    public: BTreeMap<ArcStr, Port>,
    accounts: Vec<Arc<Account>>,
    #[expect(clippy::vec_box, reason = "a process stays in its box for life")]
    runnable: Vec<Box<Process>>,
    posted: Vec<(Port, Party)>,
    registry: Mutex<Registry>,
}

impl Kernel {
    fn public_queue(&mut self, name: &ArcStr) -> Port {
        self.public.entry(name.clone()).or_insert_with(|| Port::new(Origin::Public(name.clone()))).clone()
    }

    /// Adds a program's main process, with an account of its own. Programs share their public queues.
    pub fn load(&mut self, program: Arc<Program>, limits: Limits) {
        for name in &program.module().queues {
            self.public_queue(name);
        }
        let frame = Frame::starting(program.start(program.main()), std::iter::empty());
        let context = Context {
            image: Image::link(program, |name| self.public_queue(name)),
            account: Arc::new(Account::new(limits)),
        };
        self.accounts.push(context.account.clone());
        self.runnable.push(Process::new(frame, Arc::new(context), Ground::Foreground));
    }

    /// Deposits a value in the background, before the start.
    pub fn post(&mut self, queue: &str, value: Value) {
        let party = Party { query: Posed { query: Query::Give(value), case: None, age: 0 }, waiter: Waiter::Posted };
        let port = self.public_queue(&queue.into());
        self.posted.push((port, party));
    }

    /// Runs until nothing can step. Fails only if a thread cannot be started.
    pub fn run(&mut self, scheduling: Scheduling, console: &dyn Console) -> std::io::Result<(Ending, Statistics)> {
        let (threads, seed) = match scheduling {
            Scheduling::Threads(threads) => (threads.get(), None),
            Scheduling::Seeded(seed) => (1, Some(seed)),
        };
        let (timers, has_timers, undrawn, stranded, statistics, ending) = Default::default();
        let shared = Shared {
            pool: Pool::new(threads, Vec::new()),
            console,
            public: self.public.values().cloned().collect(),
            accounts: &self.accounts,
            registry: &self.registry,
            is_seeded: seed.is_some(),
            patience: 0.into(),
            started: Instant::now(),
            time_limit: self.accounts.iter().filter_map(|account| account.limits.time).min(),
            timers,
            has_timers,
            undrawn,
            stranded,
            statistics,
            ending,
        };
        let mut first = Worker::new(&shared, seed);
        first.begin_with(std::mem::take(&mut self.posted), std::mem::take(&mut self.runnable));
        std::thread::scope(|scope| {
            let start = |number| {
                std::thread::Builder::new()
                    .name(format!("quaq-{number}"))
                    .spawn_scoped(scope, || Worker::new(&shared, None).work())
            };
            (1..threads).try_for_each(|number| start(number).map(drop)).inspect_err(|_| shared.pool.stop())?;
            first.work();
            std::io::Result::Ok(())
        })?;

        // Kept, so that the caller can report before a large heap is taken apart.
        self.runnable = shared.pool.leftovers();
        let mut statistics = *unpoisoned(shared.statistics.lock());
        statistics.elapsed = shared.started.elapsed();
        for total in self.accounts.iter().map(|account| account.total()) {
            statistics.steps += total.steps;
            statistics.calls += total.calls;
        }
        let ending = shared.ending.into_inner().unwrap_or_else(|| {
            let registry = unpoisoned(self.registry.lock());
            let stuck = report::stuck(
                shared.public.into_iter().chain(registry.queues()),
                &unpoisoned(shared.stranded.into_inner()),
            );
            if stuck.is_empty() { Ending::Done } else { Ending::Deadlock(stuck) }
        });
        Ok((ending, statistics))
    }

    /// Each public queue at which values wait, with those values, oldest first.
    pub fn values_left(&self) -> impl Iterator<Item = (&str, Vec<Value>)> {
        self.public
            .iter()
            .map(|(name, port)| (name.as_str(), report::values_at(port)))
            .filter(|(_, values)| !values.is_empty())
    }
}

impl Drop for Kernel {
    /// Queues and their waiters hold each other, so they must be taken apart.
    fn drop(&mut self) {
        let registry = unpoisoned(self.registry.get_mut());
        self.public.values().cloned().chain(registry.queues()).for_each(|port| port.0.retain(|_| false));
    }
}
