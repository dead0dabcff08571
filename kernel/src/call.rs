//! A query of the host's: what waits in the queue for it, and the end that the host keeps.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Waker;

use arcstr::ArcStr;
use quaq_calculus::halt::Limit;
use quaq_calculus::query::Query;
use quaq_queues::{Slot, Withdrawal};
use smallvec::SmallVec;

use crate::consumed::{Consumption, Unread};
use crate::port::Choice;
use crate::roots::Hold;
use crate::sync::unpoisoned;
use crate::{Host, Port, Value};

/// One case of a call.
pub struct Ask {
    pub port: Port,
    pub query: Query<Port>,
    pub names: Arc<[ArcStr]>,
    /// How many of its last binders are whole values, which go back to the queue if nobody reads them.
    pub wholes: usize,
    /// Who asks, for a kernel that tells its steps.
    pub place: Option<String>,
}

pub enum Answer {
    /// The values of the case's binders.
    Met {
        case: usize,
        values: Vec<Value>,
        /// The whole values that it has taken, if the case asked for those.
        consumed: Consumption,
        hold: Option<Hold>,
    },
    TimedOut,
    Exceeded(Limit),
    Stopped,
}

/// What became of a call that was withdrawn.
pub enum Withdrawn {
    Unmet,
    Answered(Answer),
    /// It has partly merged, and stays for the sake of its partners.
    Committed,
}

pub struct Caller {
    pub(crate) ticket: Arc<Ticket>,
    /// What it has taken in the step that is about to answer it, if any of that has a sender.
    pub(crate) consumed: Consumption,
}

impl Caller {
    pub(crate) fn new(ticket: &Arc<Ticket>) -> Box<Self> {
        Box::new(Self { ticket: ticket.clone(), consumed: Consumption::new() })
    }
}

/// What both ends know.
pub(crate) struct Ticket {
    pub slot: Slot<Answer>,
    /// Without their queries.
    pub cases: SmallVec<[Ask; 1]>,
    pub timeout: Option<String>,
    /// The flag guards no data, and whoever sets it goes on to take the queue's lock, so relaxed accesses are enough.
    is_abandoned: AtomicBool,
}

impl Ticket {
    pub fn new(cases: SmallVec<[Ask; 1]>, timeout: Option<String>) -> Arc<Self> {
        Arc::new(Self { slot: Slot::default(), cases, timeout, is_abandoned: AtomicBool::new(false) })
    }

    pub fn is_abandoned(&self) -> bool {
        self.is_abandoned.load(Ordering::Relaxed)
    }

    /// What is to be given back if nobody reads `answer`.
    pub fn unread(&self, answer: Answer) -> Option<Unread> {
        let Answer::Met { case, consumed, .. } = answer else { return None };
        Some(Unread { port: self.cases[case].port.clone(), values: consumed })
    }
}

/// Dropping it withdraws the query, and gives back what that has taken but nobody has read.
pub struct Call {
    pub(crate) host: Host,
    pub(crate) ticket: Arc<Ticket>,
    /// `None` once it is answered or withdrawn.
    pub(crate) choice: Option<Arc<Choice>>,
}

/// Shows whether a call has been answered, and can do nothing else.
#[derive(Clone)]
pub struct Receipt(Arc<Ticket>);

impl Receipt {
    pub fn is_answered(&self) -> bool {
        !self.0.slot.is_empty()
    }
}

impl Call {
    pub fn poll(&mut self, waker: &Waker) -> Option<Answer> {
        let answer = self.ticket.slot.poll(waker)?;
        self.choice = None;
        Some(answer)
    }

    /// No other call has it while this one lives.
    pub fn address(&self) -> usize {
        Arc::as_ptr(&self.ticket).addr()
    }

    /// The queue of its first case.
    pub fn port(&self) -> Option<&Port> {
        self.ticket.cases.first().map(|case| &case.port)
    }

    pub fn receipt(&self) -> Receipt {
        Receipt(self.ticket.clone())
    }

    pub fn withdraw(&mut self) -> Withdrawn {
        let Some(choice) = self.choice.take() else { return Withdrawn::Committed };
        let pass_through = || {
            self.ticket.cases.iter().for_each(|case| case.port.0.pass_through());
            drop(unpoisoned(self.host.0.timers.lock()));
        };
        match self.ticket.slot.withdraw(&choice, pass_through) {
            Withdrawal::Unmet(_) => {
                if self.ticket.timeout.is_some() {
                    // Its timer may have been all that kept the kernel from resting.
                    self.host.visit(|_| {});
                }
                Withdrawn::Unmet
            }
            Withdrawal::Answered(answer) => Withdrawn::Answered(answer),
            Withdrawal::TooLate => Withdrawn::Committed,
        }
    }

    /// Withdraws it if it has not taken a step, and gives whether that was so. Otherwise it can still be polled.
    pub fn withdraw_if_unmet(&mut self) -> bool {
        let is_unmet = self.choice.as_ref().is_some_and(|choice| choice.claim().is_some());
        self.ticket.cases.iter().for_each(|case| case.port.0.pass_through());
        self.choice.take_if(|_| is_unmet).is_some()
    }

    /// Like dropping it, but a partly merged query that only takes gives its values back now, and waits for no more.
    pub fn abandon(self) {
        self.ticket.is_abandoned.store(true, Ordering::Relaxed);
        self.host.0.abandon_merges_at(self.ticket.cases.iter().map(|case| case.port.clone()));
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
            self.host.visit(|worker| self.ticket.unread(answer).map(|unread| worker.return_unread(unread)));
        }
    }
}
