//! Frees the background processes that can never step again, and counts what is live.
//!
//! Reference counts free a queue that nobody holds. They miss one that is held only by those who wait at it, or at
//! queues like it. So now and then the workers pause, and everything that can still be reached is marked.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};

use foldhash::{HashMap, HashSet};
use quaq_calculus::code::{CaseId, Pc};
use quaq_calculus::value::Visitor;

use crate::governor::Live;
use crate::ready::Job;
use crate::state::{Account, Entry, Member, Port, Process, Queue, Root, Task, Waiter};
use crate::timers::Timers;

/// No collection is worth a pause before this many queues have outlived the slice that made them.
const FEWEST_QUEUES: usize = 20_000;

/// What an ended submission may have left waiting counts as one queue for each this many bytes.
const BYTES_PER_QUEUE: u64 = 4096;

/// The registry lists every queue that is still alive, and some that are not.
#[derive(Default)]
pub struct Registry {
    queues: Vec<Weak<Queue>>,
    /// Submissions that have ended since the last collection count as this many queues.
    ended: usize,
    /// This many queues were alive when the list was last pruned.
    survivors: usize,
    prune_at: usize,
    collect_at: usize,
    epoch: u32,
}

/// The roots are all that can act without being woken at a queue.
pub struct Roots<'a> {
    pub held: &'a [Arc<dyn Root>],
    pub runnable: &'a [Job],
    pub timers: &'a Timers,
    pub pending: &'a [(Port, Entry)],
}

impl Registry {
    pub fn add(&mut self, queues: impl Iterator<Item = Weak<Queue>>) {
        self.queues.extend(queues);
        // Forgetting the queues that have been freed needs no pause, and often shows that none is due.
        if self.queues.len() >= self.prune_at {
            self.queues.retain(|queue| queue.strong_count() > 0);
            (self.survivors, self.prune_at) =
                (self.queues.len(), self.queues.len() + (self.queues.len() / 4).max(FEWEST_QUEUES / 4));
        }
    }

    pub fn note_end(&mut self, bytes: u64) {
        self.ended = self.ended.saturating_add(1 + (bytes / BYTES_PER_QUEUE) as usize);
    }

    pub fn is_due(&self) -> bool {
        self.survivors.saturating_add(self.ended) >= self.collect_at.max(FEWEST_QUEUES)
    }

    pub fn queues(&self) -> impl Iterator<Item = Port> {
        self.queues.iter().filter_map(Weak::upgrade).map(Port)
    }

    /// Gives what is live for each account.
    pub fn collect(&mut self, roots: &Roots, accounts: &[Arc<Account>]) -> Vec<Live> {
        self.epoch = self.epoch.wrapping_add(1).max(1);
        let counts_data = accounts.iter().any(|account| account.limits.bound_data());
        let mut marker = Marker { epoch: self.epoch, counts_data, ..Marker::default() };
        // Code names public queues without holding them in a register, so each is a root for as long as it lives.
        self.queues().filter(Port::is_public).for_each(|port| marker.port(&port));
        marker.mark_from(roots);
        marker.only_counts = true;
        let has_ended = std::mem::take(&mut self.ended) > 0;
        for queue in self.queues().map(|port| port.0).filter(|queue| queue.forward().is_none()) {
            if queue.label.mark.load(Ordering::Relaxed) != self.epoch {
                // The foreground stays, for the report of its deadlock.
                queue.retain(|entry| !entry.is_withdrawn() && entry.owner.peek(Waiter::is_foreground) == Some(true));
                queue.inspect(|entry| marker.entry(entry));
            } else if has_ended {
                queue.sweep();
            }
        }
        self.queues.retain(|queue| queue.strong_count() > 0);
        (self.survivors, self.prune_at) = (self.queues.len(), 0);
        // Collections are spaced so that they cost a constant for each queue made, however much else is live.
        self.collect_at = self.queues.len() + self.queues.len().max(marker.visits / 4);
        marker.switch_to(None);
        accounts.iter().map(|account| marker.live.get(&Some(address(account))).copied().unwrap_or_default()).collect()
    }
}

fn address<T>(shared: &Arc<T>) -> usize {
    Arc::as_ptr(shared).addr()
}

#[derive(Default)]
struct Marker {
    epoch: u32,
    counts_data: bool,
    /// Once all is marked, what the deadlocked foreground holds still counts, but it reaches nothing.
    only_counts: bool,
    /// These queues are marked, and their entries have yet to be looked at.
    unvisited: Vec<Arc<Queue>>,
    /// Each shared object counts once, for the account that met it first.
    seen: HashSet<usize>,
    visits: usize,
    /// The counts are kept under the address of their account.
    live: HashMap<Option<usize>, Live>,
    account: Option<usize>,
    /// The image at this address was marked last, and most processes in a row share it.
    image: usize,
    counted: Live,
}

impl Marker {
    fn mark_from(&mut self, roots: &Roots) {
        for job in roots.runnable {
            match job {
                Job::Process(process) => {
                    self.process(process);
                    // A runnable process's registers include dead ones, which only keep something a little longer.
                    process.frame.registers.iter().for_each(|value| value.visit(self));
                }
                Job::Guest(task) => self.task(task),
            }
        }
        for timer in roots.timers.iter() {
            timer.choice.peek(|waiter| {
                self.waiter(waiter.inner(), |process| {
                    Some(process.context.image.program().select_before(process.frame.pc)?.timeout?.1)
                })
            });
        }
        self.switch_to(None);
        // What may yet go back to its queue counts for nobody.
        roots.runnable.iter().filter_map(Job::unread).for_each(|unread| unread.holds(&mut |value| value.visit(self)));
        roots.held.iter().for_each(|root| root.holds(&mut |value| value.visit(self)));
        for (port, entry) in roots.pending {
            self.port(port);
            self.entry(entry);
        }
        while let Some(queue) = self.unvisited.pop() {
            match queue.forward() {
                Some(next) => self.port(&Port(next)),
                None => queue.inspect(|entry| self.entry(entry)),
            }
        }
    }

    fn entry(&mut self, entry: &Entry) {
        let after = |case: Option<CaseId>| {
            move |process: &Process| case.map(|case| process.context.image.program().case(case).next)
        };
        entry.owner.peek(|waiter| {
            for (member, case) in waiter.members(entry.query.case) {
                self.waiter(member, after(case));
            }
            match waiter.inner() {
                // A returned value counts for nobody, or takers who give values back could bring its sender to a limit.
                Waiter::Sent(_) if entry.query.case.is_none() => self.switch_to(None),
                Waiter::Merged(members) => self.histories(members),
                _ => {}
            }
        });
        self.object(None, size_of::<Entry>());
        entry.query.query.visit(self);
    }

    /// Each member pays for its own query, which shares its values with the merged one.
    fn histories(&mut self, members: &[Member]) {
        for (waiter, history) in members.iter().filter_map(|own| Some((&own.waiter, own.history.as_ref()?))) {
            self.switch_to(waiter.account());
            history.query.visit(self);
        }
    }

    /// Marks what a waiter could still use if it went on at the address that `resume` gives.
    fn waiter(&mut self, waiter: &Waiter, resume: impl FnOnce(&Process) -> Option<Pc>) {
        self.switch_to(waiter.account());
        let deposits = i64::from(matches!(waiter, Waiter::Deposit(_)));
        (self.counted.processes, self.counted.deposits) =
            (self.counted.processes + deposits, self.counted.deposits + deposits);
        if let Waiter::Guest(task) = waiter {
            self.task(task);
        }
        let Waiter::Process(process) = waiter else { return };
        self.process(process);
        let live = resume(process).map_or(&[][..], |resume| process.context.image.program().live(resume));
        live.iter().for_each(|register| process.frame.registers[register.0 as usize].visit(self));
    }

    fn task(&mut self, task: &Task) {
        self.switch_to(Some(&task.account));
        // A task is met once for each of its cases, and must count once.
        if self.object(Some(std::ptr::from_ref(task).addr()), size_of::<Task>() + size_of_val(&*task.guest)) {
            self.counted.processes += 1;
            task.holds(&mut |value| value.visit(self));
        }
    }

    fn process(&mut self, process: &Process) {
        self.switch_to(Some(&process.context.account));
        // Code may name a private queue, by an alias.
        let image = &process.context.image;
        if std::mem::replace(&mut self.image, address(image)) != address(image) && self.seen.insert(address(image)) {
            image.queues().for_each(|(_, port)| self.port(port));
        }
        // A process is met once for each case of its `select`.
        let is_at_select = process.context.image.program().select_before(process.frame.pc).is_some();
        let shared = is_at_select.then(|| std::ptr::from_ref(process).addr());
        if self.object(shared, size_of::<Process>() + size_of_val(&process.frame.registers[..])) {
            self.counted.processes += 1;
        }
        for copy in std::iter::successors(process.copy.as_ref(), |copy| copy.outer.as_ref()) {
            if copy.is_used() || !self.object(Some(address(copy)), copy.bytes()) {
                break;
            }
            self.counted.processes += i64::from(copy.is_nested());
            self.counted.deposits += i64::from(copy.is_nested());
            copy.replicator.arguments.iter().for_each(|value| value.visit(self));
        }
    }

    fn switch_to(&mut self, account: Option<&Arc<Account>>) {
        let account = account.map(address);
        if account != self.account {
            let (total, counted) = (self.live.entry(self.account).or_default(), std::mem::take(&mut self.counted));
            *total = Live {
                processes: total.processes + counted.processes,
                deposits: total.deposits + counted.deposits,
                refs: total.refs + counted.refs,
                bytes: total.bytes + counted.bytes,
            };
            self.account = account;
        }
    }
}

impl Visitor<Port> for Marker {
    fn port(&mut self, Port(queue): &Port) {
        // The pause orders these accesses.
        if !self.only_counts && queue.label.mark.swap(self.epoch, Ordering::Relaxed) != self.epoch {
            self.object(None, size_of::<Queue>());
            self.unvisited.push(queue.clone());
        }
    }

    fn wants_data(&self) -> bool {
        self.counts_data
    }

    fn object(&mut self, shared: Option<usize>, bytes: usize) -> bool {
        self.visits += 1;
        let is_new = shared.is_none_or(|address| self.seen.insert(address));
        if is_new {
            self.counted.refs += 1;
            self.counted.bytes += bytes as u64;
        }
        is_new
    }
}
