//! What any thread can do to a kernel. Each act happens on the caller's own thread, as a visitor of the pool.

pub mod call;
pub mod pause;
mod remote;
pub mod restoration;

use std::sync::Arc;

use arcstr::ArcStr;
use quaq_calculus::code::Program;
use quaq_calculus::narration::Stuck;
use quaq_calculus::query::Query;
use quaq_calculus::source::Sources;
use quaq_calculus::stepper::Frame;
use quaq_queues::Slot;

use crate::console::{Console, Silence};
use crate::describe::Depth;
use crate::ending::Ending;
use crate::governor::Limits;
use crate::pool::Signal;
use crate::ready::Job;
use crate::report::{self, Grounds};
use crate::shared::Shared;
use crate::state::{
    Account, Consumed, Context, Ground, Guest, Hold, Party, Phase, Port, Posed, Process, Progress, Space, Starter,
    Task, Value, Waiter, plain_case,
};
use crate::sync::unpoisoned;
use crate::worker::Worker;

#[derive(Clone)]
pub struct Host(pub(crate) Arc<Shared>);

/// The kernel has been dropped.
#[derive(Debug, Clone, Copy)]
pub struct Stopped;

impl Host {
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn is_stopped(&self) -> bool {
        self.0.pool.signal() == Signal::Stop
    }

    /// Acts as a visitor, or gives `None` if the kernel has stopped.
    pub(crate) fn visit<T>(&self, act: impl FnOnce(&mut Worker) -> T) -> Option<T> {
        Worker::visit(&self.0, act)
    }

    pub fn public_queue(&self, space: &Space, name: &str) -> Port {
        self.0.public_queue(space, name)
    }

    /// Makes a private queue, and the hold that keeps the collector from it.
    pub fn new_queue(&self) -> (Port, Hold) {
        let port = Port::new(self.0.fresh_origin());
        let hold = self.0.hold_root(Arc::new(Value::Port(port.clone())));
        // The queue is registered in a visit, so that no collection that began before the hold finds it.
        self.visit(|_| self.0.register(&port));
        (port, hold)
    }

    /// Holds a value whose queues the caller already holds in other ways. Plain data needs no hold.
    pub fn hold(&self, value: &Value) -> Option<Hold> {
        self.0.hold(value)
    }

    /// The collector starts from this root too, for as long as the root lives.
    pub fn add_root(&self, root: Hold) {
        self.0.hold_root(root);
    }

    /// Starts a program's main process, with an account of its own.
    pub fn submit(
        &self,
        space: &Arc<Space>,
        program: Arc<Program>,
        limits: Limits,
        console: Arc<dyn Console>,
    ) -> Arc<Account> {
        let frame = Frame::starting(program.start(program.main()), std::iter::empty());
        let image = space.link(program, |name| self.public_queue(space, name));
        let account = Account::new(space.clone(), limits, console);
        let process = Process::new(frame, Arc::new(Context { image, account: account.clone() }), Ground::Foreground);
        self.admit(account, Job::Process(process))
    }

    /// Starts a guest in the foreground, with an account of its own.
    pub fn submit_guest(
        &self,
        space: &Arc<Space>,
        guest: Box<dyn Guest>,
        limits: Limits,
        console: Arc<dyn Console>,
    ) -> Arc<Account> {
        let account = Account::new(space.clone(), limits, console);
        let task = Task::new(guest, account.clone(), Ground::Foreground);
        self.admit(account, Job::Guest(task))
    }

    /// Starts guests of the host's own in the background, with no limits and no output.
    pub fn serve(&self, space: &Arc<Space>, guests: Vec<Box<dyn Guest>>) -> Arc<Account> {
        self.submit_guest(space, Box::new(Starter(guests)), Limits::default(), Arc::new(Silence))
    }

    fn admit(&self, account: Arc<Account>, job: Job) -> Arc<Account> {
        if self.visit(|worker| worker.admit(&account, job)).is_none() {
            _ = account.end(Ending::Stopped);
        }
        account
    }

    /// Ends a submission and all that it started. When this returns, none of it has any further effect.
    pub fn cancel(&self, account: &Account) {
        self.end(account, Ending::Cancelled);
    }

    /// Ends a submission as [`Self::cancel`] does, but the values that it has sent stay, as they do after a fault.
    pub fn interrupt(&self, account: &Account) {
        self.end(account, Ending::Stopped);
    }

    fn end(&self, account: &Account, ending: Ending) {
        self.visit(|worker| worker.end_account(account, ending));
        // A worker that is inside the account leaves at the end of its slice.
        while matches!(account.progress(), Progress::Running) && !self.is_stopped() {
            std::thread::yield_now();
        }
    }

    /// Deposits a value, and does not wait for a taker.
    pub fn post(&self, port: &Port, value: Value) -> Result<(), Stopped> {
        self.post_query(port, Query::Give(value))
    }

    /// Deposits any query, and does not wait for it to be lifted.
    pub fn post_query(&self, port: &Port, query: Query<Port>) -> Result<(), Stopped> {
        let party = Party { query: Posed::new(query, plain_case()), waiter: Waiter::Posted };
        self.visit(|worker| worker.deposit(port, party)).ok_or(Stopped)
    }

    /// Opens an account for the processes that an earlier kernel has left. The account is empty until they are restored.
    pub fn reopen(&self, space: &Arc<Space>, limits: Limits, console: Arc<dyn Console>, phase: Phase) -> Arc<Account> {
        let account = Account::empty(space.clone(), limits, console);
        account.tolerate_next_census();
        _ = match phase {
            Phase::Active => None,
            Phase::Ended => self.0.end_alone(&account, Ending::Stopped),
            Phase::Cancelled => self.0.end_alone(&account, Ending::Cancelled),
        };
        self.0.open_account(&account);
        account
    }

    /// Makes the private queue that an earlier kernel printed as `name`. The kernel must be paused until something holds it.
    pub fn restore_queue(&self, name: &str) -> Port {
        let (name, number) = name.rsplit_once('#').unwrap_or((name, ""));
        let port = Port::restored(name.into(), number.parse().unwrap_or_default());
        self.0.register(&port);
        port
    }

    /// Puts a value that was taken back at the front of its queue.
    pub fn give_back(&self, port: &Port, consumed: Consumed) {
        self.visit(|worker| worker.give_back(port, consumed));
    }

    /// Drops the runnable processes of submissions that have ended, and gives back what those had taken but not read. The
    /// kernel must be paused. Otherwise a worker does this when it comes to them.
    pub fn discard_ended(&self) {
        let ended = self.0.pool.extract_jobs(|job| job.account().is_ended());
        self.visit(|worker| ended.into_iter().for_each(|job| worker.discard(job)));
    }

    pub fn fuse(&self, a: &Port, b: &Port) -> Result<(), Stopped> {
        self.visit(|worker| worker.fuse([a.clone(), b.clone()])).ok_or(Stopped)
    }

    /// Gives a slot that is filled when next nothing can step, or the kernel stops.
    pub fn rest(&self) -> Arc<Slot<()>> {
        let slot = Arc::new(Slot::default());
        if self.visit(|_| self.0.await_rest(slot.clone())).is_none() {
            _ = slot.fill(());
        }
        slot
    }

    /// Counts what waits at a queue now, by walking the queue.
    pub fn depth(&self, port: &Port) -> Depth {
        report::depth_at(&self.0, port)
    }

    /// Gives the values that wait at a queue, oldest first, and a hold on the queues in them.
    pub fn values(&self, port: &Port) -> (Vec<Value>, Option<Hold>) {
        let look = || {
            let values = report::values_at(&self.0, port);
            let hold = self.0.hold(&Value::list(values.iter().filter(|value| !value.measure().is_data()).cloned()));
            (values, hold)
        };
        self.visit(|_| look()).unwrap_or_default()
    }

    /// Gives each public queue at which values wait, with those values. The kernel's run must be over.
    pub fn values_left(&self, space: &Space) -> Vec<(ArcStr, Vec<Value>)> {
        let left = space.queues().into_iter().map(|(name, port)| (name, report::values_at(&self.0, &port)));
        left.filter(|(_, values)| !values.is_empty()).collect()
    }

    /// Finds the waiting foreground processes of these submissions, in the order of the source, by looking at every queue.
    pub fn stuck(&self, accounts: &[Arc<Account>]) -> Vec<(Arc<Sources>, Stuck)> {
        self.waiting(accounts, Grounds::Foreground)
    }

    pub fn waiting(&self, accounts: &[Arc<Account>], grounds: Grounds) -> Vec<(Arc<Sources>, Stuck)> {
        let queues: Vec<_> = unpoisoned(self.0.registry.lock()).queues().collect();
        report::stuck(&self.0, queues, accounts, grounds)
    }
}
