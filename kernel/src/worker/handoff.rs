//! The hot path: one value passes from a plain offer to a binder or a discard, with no query built for the newcomer.

use std::sync::Arc;

use quaq_calculus::code::{Case, CaseId, Operand, QueryCode, Register};
use quaq_calculus::query::Query;
use quaq_calculus::stepper::Frame;
use quaq_queues::{LockedPeek, Owner, Side};

use super::Worker;
use super::reactions::Part;
use crate::port::{Calculus, Entry, Party, Posed, Queue, Waiter};
use crate::process::{Context, Ground, Process};
use crate::{Port, Value};

pub enum Handoff {
    /// The process has stepped, and goes on.
    Met(Box<Process>),
    Waiting,
    /// Nothing has been done, and the general path must.
    Declined(Box<Process>),
}

/// The side of a query that can take this path.
#[inline(always)]
pub fn plain_side(frame: &Frame<Port>, case: &Case, home: &Context) -> Option<Side> {
    match case.query {
        // Two ports would fuse.
        QueryCode::Give(value) => (!matches!(frame.get(value, &home.image), Value::Port(_))).then_some(Side::Offer),
        QueryCode::Bind | QueryCode::Discard => Some(Side::Demand),
        QueryCode::Build(_) => None,
    }
}

impl Worker<'_> {
    #[inline(always)]
    #[expect(
        unsafe_code,
        reason = "counting a reference for each query would add four atomic operations to each message's two"
    )]
    pub(super) fn hand_off(&mut self, process: Box<Process>, id: CaseId, case: &Case, home: &Arc<Context>) -> Handoff {
        let (Value::Port(Port(queue)), None, None) =
            (process.frame.get(case.queue, &home.image), &process.copy, &self.watch)
        else {
            return Handoff::Declined(process);
        };
        // SAFETY: the queue is held by `home`'s image or by a register of the process. `offer` and `demand` neither write a
        // register nor retire the process until they have released the lock. If they leave the process in the queue, nobody
        // can take it out before then either, and releasing the lock is the last use of this reference.
        let queue: &Queue = unsafe { &*Arc::as_ptr(queue) };
        let (handoff, peek) = match case.query {
            QueryCode::Give(value) => self.offer(queue.peek_locked(), process, value, (id, case), home),
            QueryCode::Bind | QueryCode::Discard => self.demand(queue.peek_locked(), process, (id, case), home),
            QueryCode::Build(_) => return Handoff::Declined(process),
        };
        drop(peek);
        handoff
    }

    /// Gives the lock back if the process is left in the queue, so that no callee holds a reference when it is released.
    #[inline(always)]
    fn offer<'q>(
        &mut self,
        mut peek: LockedPeek<'q, Calculus>,
        process: Box<Process>,
        value: Operand,
        at: (CaseId, &Case),
        home: &Arc<Context>,
    ) -> (Handoff, Option<LockedPeek<'q, Calculus>>) {
        let value = process.frame.get(value, &home.image);
        if self.give_to_first(&mut peek, value) {
            return (Handoff::Met(process), None);
        }
        if matches!(value, Value::Port(_)) || !peek.is_vacant_for(Side::Offer) {
            return (Handoff::Declined(process), None);
        }
        // A small number goes from register to register; any other value takes a call, and a stay on the stack.
        match *value {
            Value::Int(number) => self.rest(peek, process, Query::Give(Value::Int(number)), at, home),
            _ => {
                let query = Query::Give(value.clone());
                self.rest(peek, process, query, at, home)
            }
        }
    }

    #[inline(always)]
    fn demand<'q>(
        &mut self,
        mut peek: LockedPeek<'q, Calculus>,
        mut process: Box<Process>,
        at @ (_, case): (CaseId, &Case),
        home: &Arc<Context>,
    ) -> (Handoff, Option<LockedPeek<'q, Calculus>>) {
        if let Some(value) = self.take_from_first(&mut peek) {
            drop(peek);
            Self::accept(&mut process.frame, case, value);
            return (Handoff::Met(process), None);
        }
        if !peek.is_vacant_for(Side::Demand) {
            return (Handoff::Declined(process), None);
        }
        let query = if matches!(case.query, QueryCode::Bind) { Query::Bind } else { Query::Discard };
        self.rest(peek, process, query, at, home)
    }

    #[inline(always)]
    fn rest<'q>(
        &mut self,
        mut peek: LockedPeek<'q, Calculus>,
        mut process: Box<Process>,
        query: Query<Port>,
        (id, case): (CaseId, &Case),
        home: &Arc<Context>,
    ) -> (Handoff, Option<LockedPeek<'q, Calculus>>) {
        let entry = |waiter| Entry { query: Posed { query, case: Some(id), age: 0 }, owner: Owner::Sole(waiter) };
        if case.ends_process() && process.ground == Ground::Background {
            let waiter = self.deposit_waiter(home);
            peek.rest(|| entry(waiter));
            drop(peek);
            self.retire(process);
            return (Handoff::Waiting, None);
        }
        process.binder = case.first_binder;
        peek.rest(
            #[inline(always)]
            || entry(Waiter::Process(process)),
        );
        (Handoff::Waiting, Some(peek))
    }

    /// `spawn x[v];`. Gives whether it has been done.
    #[inline(always)]
    pub(super) fn deposit_directly(&mut self, parent: &Process, id: CaseId, case: &Case, home: &Arc<Context>) -> bool {
        let get = |operand| parent.frame.get(operand, &home.image);
        let (&QueryCode::Give(value), Value::Port(Port(queue)), None, None) =
            (&case.query, get(case.queue), &parent.copy, &self.watch)
        else {
            return false;
        };
        let (mut peek, value) = (queue.peek_locked(), get(value));
        if self.give_to_first(&mut peek, value) {
            return true;
        }
        let is_vacant = !matches!(value, Value::Port(_)) && peek.is_vacant_for(Side::Offer);
        if is_vacant {
            let owner = Owner::Sole(self.deposit_waiter(home));
            peek.rest(|| Entry { query: Posed { query: Query::Give(value.share()), case: Some(id), age: 0 }, owner });
        }
        is_vacant
    }

    /// Only the general path notes what may have to go back, and nothing does that stays within one submission.
    #[inline(always)]
    fn may_hand_off(&self, resting: &Entry) -> bool {
        !self.gives_back || self.is_own(resting)
    }

    #[inline(never)]
    fn is_own(&self, resting: &Entry) -> bool {
        let account = resting.owner.peek(|waiter| waiter.account().map(|account| Arc::as_ptr(account).addr()));
        account.flatten() == Some(self.inside)
    }

    /// Meets the queue's first entry if that takes any value, and wakes its waiter.
    #[inline(always)]
    pub(super) fn give_to_first(&mut self, peek: &mut LockedPeek<Calculus>, value: &Value) -> bool {
        let Some(Party { query, waiter }) = peek.take_first(|resting| {
            matches!(resting.query.query, Query::Bind | Query::Discard) && self.may_hand_off(resting)
        }) else {
            return false;
        };
        let is_bound = matches!(query.query, Query::Bind);
        // It owns nothing, and skipping its drop saves a call.
        std::mem::forget(query.query);
        self.wake_partner(
            waiter,
            query.case,
            is_bound.then_some(value),
            #[inline(always)]
            |frame, binder| {
                if is_bound {
                    frame.set_to_copy(binder, value);
                }
            },
        );
        true
    }

    /// Meets the queue's first entry if that is one value, and wakes its waiter.
    #[inline(always)]
    pub(super) fn take_from_first(&mut self, peek: &mut LockedPeek<Calculus>) -> Option<Value> {
        let Party { query, waiter } =
            peek.take_first(|resting| matches!(resting.query.query, Query::Give(_)) && self.may_hand_off(resting))?;
        self.wake_partner(waiter, query.case, None, |_, _| {});
        match query.query {
            Query::Give(value) => Some(value),
            other => {
                std::mem::forget(other);
                None
            }
        }
    }

    #[inline(always)]
    pub(super) fn accept(frame: &mut Frame<Port>, case: &Case, value: Value) {
        if matches!(case.query, QueryCode::Bind) { frame.set(case.first_binder, value) } else { value.discard() }
    }

    #[inline(always)]
    fn wake_partner(
        &mut self,
        waiter: Waiter,
        case: Option<CaseId>,
        bound: Option<&Value>,
        bind: impl FnOnce(&mut Frame<Port>, Register),
    ) {
        self.count_step();
        match waiter {
            Waiter::Process(mut process) if process.binder != Process::NO_BINDER => {
                bind(&mut process.frame, std::mem::replace(&mut process.binder, Process::NO_BINDER));
                self.ready.wake(process);
            }
            Waiter::Process(process) => self.wake_by_case(process, case, bind),
            Waiter::Deposit(context) => drop(context),
            outsider => self.resume_outsider(outsider, case, bound.into_iter().cloned().collect()),
        }
    }

    #[inline(never)]
    fn wake_by_case(
        &mut self,
        process: Box<Process>,
        case: Option<CaseId>,
        bind: impl FnOnce(&mut Frame<Port>, Register),
    ) {
        self.resume(process, case, Part::Partner, |frame, case| bind(frame, case.first_binder));
    }
}
