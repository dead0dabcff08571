//! The host's end of a call, through which it polls for the answer or withdraws the query.

use std::sync::Arc;
use std::task::Waker;
use std::time::Duration;

use quaq_calculus::query::Query;
use quaq_queues::Withdrawal;
use smallvec::SmallVec;

use super::Host;
use crate::state::{Answer, Ask, CallState, Caller, Choice, Port, Waiter};

/// A call gives up after this delay. A kernel that traces its steps names the place.
pub struct Timeout {
    pub delay: Duration,
    pub place: String,
}

impl Host {
    /// Submits the cases as one choice. The caller must hold their queues for as long as the call lives.
    pub fn call(&self, cases: impl IntoIterator<Item = Ask>, timeout: Option<Timeout>) -> Call {
        let mut cases: SmallVec<[Ask; 1]> = cases.into_iter().collect();
        let queries =
            cases.iter_mut().map(|case| (case.port.clone(), std::mem::replace(&mut case.query, Query::Failed)));
        let queries: SmallVec<[_; 1]> = queries.collect();
        let (delay, timeout) = timeout.map(|Timeout { delay, place }| (delay, place)).unzip();
        let state = CallState::new(cases, timeout);
        let choice = Choice::new(Waiter::Host(Caller::new(&state)));
        if self.visit(|worker| worker.call(&choice, queries, delay)).is_none() {
            _ = state.slot.fill(Answer::Stopped);
        }
        Call { host: self.clone(), state, choice: Some(choice) }
    }
}

/// Withdrawing a call races with its answer, and this says which came first.
pub enum Withdrawn {
    Unmet,
    Answered(Answer),
    /// The query has partly merged, and stays for the sake of its partners.
    Committed,
}

/// Dropping a call withdraws its query, and gives back what that has taken but nobody has read.
pub struct Call {
    pub(crate) host: Host,
    pub(crate) state: Arc<CallState>,
    /// The choice is let go once the call is answered or withdrawn.
    pub(crate) choice: Option<Arc<Choice>>,
}

/// A receipt shows whether a call has been answered, and can do nothing else.
#[derive(Clone)]
pub struct Receipt(Arc<CallState>);

impl Receipt {
    pub fn is_answered(&self) -> bool {
        !self.0.slot.is_empty()
    }
}

impl Call {
    pub fn poll(&mut self, waker: &Waker) -> Option<Answer> {
        let answer = self.state.slot.poll(waker)?;
        self.choice = None;
        Some(answer)
    }

    /// No other call has this address while this one lives.
    pub fn address(&self) -> usize {
        Arc::as_ptr(&self.state).addr()
    }

    /// Gives the queue of the call's first case.
    pub fn port(&self) -> Option<&Port> {
        self.state.cases.first().map(|case| &case.port)
    }

    pub fn receipt(&self) -> Receipt {
        Receipt(self.state.clone())
    }

    pub fn withdraw(&mut self) -> Withdrawn {
        let Some(choice) = self.choice.take() else { return Withdrawn::Committed };
        let pass_through = || {
            self.state.cases.iter().for_each(|case| case.port.0.pass_through());
            drop(self.host.0.timers());
        };
        match self.state.slot.withdraw(&choice, pass_through) {
            Withdrawal::Unmet(_) => {
                if self.state.timeout.is_some() {
                    // The call's timer may have been all that kept the kernel from resting.
                    self.host.visit(|_| {});
                }
                Withdrawn::Unmet
            }
            Withdrawal::Answered(answer) => Withdrawn::Answered(answer),
            Withdrawal::TooLate => Withdrawn::Committed,
        }
    }

    /// Withdraws the call if it has not taken a step, and gives whether that was so. Otherwise it can still be polled.
    pub fn withdraw_if_unmet(&mut self) -> bool {
        let is_unmet = self.choice.as_ref().is_some_and(|choice| choice.claim().is_some());
        self.state.cases.iter().for_each(|case| case.port.0.pass_through());
        self.choice.take_if(|_| is_unmet).is_some()
    }

    /// Drops the call, and has a partly merged query that only takes give its values back now rather than wait for more.
    pub fn abandon(self) {
        self.state.abandon();
        self.host.0.abandon_merges_at(self.state.cases.iter().map(|case| case.port.clone()));
        self.host.visit(|_| {});
    }

    /// Leaves the query waiting, with nobody to read its answer.
    pub fn detach(&mut self) {
        self.choice = None;
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        if let Withdrawn::Answered(answer @ Answer::Met { .. }) = self.withdraw() {
            // The answer's hold has to last until the visit has begun.
            self.host.visit(|worker| self.state.unread(answer).map(|unread| worker.return_unread(unread)));
        }
    }
}
