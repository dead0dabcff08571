//! Visits, in which another thread acts as a worker, and the answers to the calls that it makes.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use quaq_calculus::code::CaseId;

use super::Worker;
use crate::pool::Visitor;
use crate::ready::Job;
use crate::shared::Shared;
use crate::state::{Account, Answer, Caller, Cases, Choice, Consumed, Value, Waiter};

thread_local! {
    /// This is the address of the kernel that the thread works for. A worker becomes a visitor when a waker drops a task.
    pub static WORKS_FOR: Cell<usize> = const { Cell::new(0) };
}

impl<'s> Worker<'s> {
    /// Lets `act` use a worker on the caller's own thread. Gives `None` if the kernel has stopped.
    pub fn visit<T>(shared: &'s Shared, act: impl FnOnce(&mut Self) -> T) -> Option<T> {
        let is_worker = WORKS_FOR.get() == std::ptr::from_ref(shared).addr();
        shared.pool.visit(if is_worker { Visitor::Worker } else { Visitor::External }).then(|| {
            let mut worker = Self::new(shared);
            let done = act(&mut worker);
            worker.end_visit();
            done
        })
    }

    /// A visitor runs no process, so it leaves to the pool those that it has woken.
    fn end_visit(mut self) {
        self.return_abandoned();
        let has_news = self.scheduler.publish_timers() || self.shared.wants_collection.load(Ordering::Relaxed);
        self.allocator.register_queues(self.shared);
        if self.ledger.has_started_processes() {
            self.ledger.report(&self.shared.statistics);
        }
        self.shared.pool.leave(self.ready.drain(), has_news, self.shared);
        self.deferred.run_wakers(self.shared);
    }

    /// Opens a new submission's account, and schedules its first job.
    pub fn admit(&mut self, account: &Arc<Account>, job: Job) {
        self.shared.open_account(account);
        self.shared.touch(&**account);
        self.ledger.count_submission();
        self.schedule(job);
    }

    pub fn call(&mut self, choice: &Arc<Choice>, cases: Cases, delay: Option<Duration>) {
        self.submit_choice(choice, cases, delay);
        if let Some(limit) = self.deferred.take_limit()
            && let Some(Waiter::Host(caller)) = choice.claim().map(Waiter::into_inner)
        {
            self.answer(&caller, Answer::Exceeded(limit));
        }
    }

    /// This must run under the lock under which the caller was claimed, as [`quaq_queues::Slot`] asks.
    pub(super) fn answer_with(&mut self, mut caller: Caller, case: Option<CaseId>, values: Vec<Value>) {
        let case = case.map_or(0, CaseId::index);
        let wholes = &values[values.len().saturating_sub(caller.call.cases[case].wholes)..];
        // The whole values are always known, and their senders only if each came as a finished value.
        let noted = Some(std::mem::take(&mut caller.consumed)).filter(|noted| noted.len() == wholes.len());
        let consumed = noted.unwrap_or_else(|| wholes.iter().cloned().map(Consumed::from).collect());
        let hold = self.shared.hold(&Value::list(values.iter().filter(|value| !value.measure().is_data()).cloned()));
        self.answer(&caller, Answer::Met { case, values, consumed, hold });
    }

    pub(super) fn answer(&mut self, Caller { call, .. }: &Caller, answer: Answer) {
        match call.slot.fill(answer) {
            Ok(waker) => self.deferred.wake(waker),
            Err(unread) => self.deferred.give_back(call.unread(unread)),
        }
    }
}
