//! What a visitor does at queues, and how the host gets its answers.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use quaq_calculus::code::CaseId;
use quaq_calculus::query::Query;
use quaq_queues::Owner;
use smallvec::SmallVec;

use super::{Worker, plain_case};
use crate::account::Account;
use crate::call::{Answer, Caller};
use crate::consumed::Consumed;
use crate::guest::Cases;
use crate::port::{Choice, Entry, Posed, Waiter};
use crate::ready::Job;
use crate::{Port, Value};

impl Worker<'_> {
    pub fn admit(&mut self, account: &Arc<Account>, job: Job) {
        self.shared.open_account(account);
        self.shared.touch(&**account);
        self.statistics.processes += 1;
        self.ready.extend([job]);
    }

    pub fn post(&mut self, port: &Port, value: Value) {
        self.send(port, Query::Give(value), plain_case());
    }

    pub fn send(&mut self, port: &Port, query: Query<Port>, case: Option<CaseId>) {
        let query = Posed { query, case, age: 0 };
        self.submit(port, Entry { query, owner: Owner::Sole(Waiter::Posted) });
        self.make_fusions();
    }

    pub fn fuse(&mut self, ports: [Port; 2]) {
        self.loose_ends.fusions.push(ports);
        self.make_fusions();
    }

    pub fn call(&mut self, choice: &Arc<Choice>, cases: Cases, delay: Option<Duration>) {
        self.wait_on(choice, cases, delay);
        if let Some(limit) = self.loose_ends.limit.take()
            && let Some(Waiter::Host(caller)) = choice.claim().map(Waiter::bare)
        {
            self.answer(&caller, Answer::Exceeded(limit));
        }
    }

    /// Submits the cases of a choice that is no `select` of a program. They are known by their numbers.
    pub(super) fn wait_on(&mut self, choice: &Arc<Choice>, cases: Cases, delay: Option<Duration>) {
        let posed = |(at, (port, query))| (port, Posed { query, case: Some(CaseId::at(at)), age: 0 });
        let mut cases: SmallVec<[_; 1]> = (0..).zip(cases).map(posed).collect();
        if cases.len() > 1 {
            // Starting at a random case starves none of those that are ready.
            let first = self.random.usize(..cases.len());
            cases.rotate_left(first);
        }
        for (port, query) in cases.into_iter().take_while(|_| choice.is_open()) {
            self.submit(&port, Entry { query, owner: Owner::Case(choice.clone()) });
        }
        if let Some(delay) = delay.filter(|_| choice.is_open()) {
            self.set_timer(choice, delay);
        }
        self.make_fusions();
    }

    /// Runs under the lock under which the caller was claimed, as [`quaq_queues::Slot`] asks.
    pub(super) fn answer_with(&mut self, mut caller: Caller, case: Option<CaseId>, values: Vec<Value>) {
        let case = case.map_or(0, CaseId::index);
        let wholes = &values[values.len().saturating_sub(caller.ticket.cases[case].wholes)..];
        // The wholes are always known, and who sent them only if each came as a finished value.
        let noted = Some(std::mem::take(&mut caller.consumed)).filter(|noted| noted.len() == wholes.len());
        let consumed = noted.unwrap_or_else(|| wholes.iter().cloned().map(Consumed::from).collect());
        let hold = self.shared.hold(&Value::list(values.iter().filter(|value| !value.measure().is_data()).cloned()));
        self.answer(&caller, Answer::Met { case, values, consumed, hold });
    }

    pub(super) fn answer(&mut self, Caller { ticket, .. }: &Caller, answer: Answer) {
        match ticket.slot.fill(answer) {
            Ok(waker) => self.wakers.extend(waker),
            Err(unwanted) => self.unwanted.extend(ticket.unread(unwanted)),
        }
    }

    pub fn end_visit(mut self) {
        self.return_unwanted();
        let has_timers = self.hand_in_timers();
        let has_news = has_timers || self.shared.wants_collection.load(Ordering::Relaxed);
        self.hand_in_queues();
        if self.statistics.processes > 0 {
            self.hand_in_statistics();
        }
        self.shared.pool.leave(self.ready.drain(), has_news, self.shared);
        self.wake_all();
    }
}
