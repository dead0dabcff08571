//! The hot path: one value passes from a plain offer to a binder or a discard, with no query built for the newcomer.

use std::sync::Arc;

use quaq_calculus::code::{Case, CaseId, Operand, QueryCode, Register};
use quaq_calculus::query::Query;
use quaq_calculus::stepper::Frame;
use quaq_queues::{LockedPeek, Owner, Side};

use super::Worker;
use crate::ready::StepRole;
use crate::shared::Path;
use crate::state::{Calculus, Context, Entry, Ground, Party, Port, Posed, Process, Queue, Value, Waiter};

pub enum Handoff {
    /// The process has stepped, and goes on.
    Met(Box<Process>),
    Waiting,
    /// Nothing has been done, and the general path must serve the query.
    Declined(Box<Process>),
}

/// Gives the side of a query if that can take this path.
#[inline(always)]
pub fn plain_side(frame: &Frame<Port>, case: &Case, context: &Context) -> Option<Side> {
    match case.query {
        // An offered port is left to the general path, since two ports would fuse.
        QueryCode::Give(value) => (!matches!(frame.get(value, &context.image), Value::Port(_))).then_some(Side::Offer),
        QueryCode::Bind | QueryCode::Discard => Some(Side::Demand),
        QueryCode::Build(_) | QueryCode::Choose(_) => None,
    }
}

impl Worker<'_> {
    #[inline(always)]
    #[expect(
        unsafe_code,
        reason = "counting a reference for each query would add four atomic operations to each message's two"
    )]
    pub(super) fn hand_off(
        &mut self,
        process: Box<Process>,
        id: CaseId,
        case: &Case,
        context: &Arc<Context>,
    ) -> Handoff {
        let (Value::Port(Port(queue)), None, Path::Direct) =
            (process.frame.get(case.queue, &context.image), &process.copy, self.path)
        else {
            return Handoff::Declined(process);
        };
        // SAFETY: the queue is held by `context`'s image or by a register of the process. `offer` and `demand` neither
        // write a register nor free the process until they have released the lock. If they leave the process in the
        // queue, nobody can take it out before then either, and releasing the lock is the last use of this reference.
        let queue: &Queue = unsafe { &*Arc::as_ptr(queue) };
        let (handoff, peek) = match case.query {
            QueryCode::Give(value) => self.offer(queue.peek_locked(), process, value, (id, case), context),
            QueryCode::Bind | QueryCode::Discard => self.demand(queue.peek_locked(), process, (id, case), context),
            QueryCode::Build(_) | QueryCode::Choose(_) => return Handoff::Declined(process),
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
        context: &Arc<Context>,
    ) -> (Handoff, Option<LockedPeek<'q, Calculus>>) {
        let value = process.frame.get(value, &context.image);
        if self.give_to_first(&mut peek, value) {
            return (Handoff::Met(process), None);
        }
        if matches!(value, Value::Port(_)) || !peek.is_vacant_for(Side::Offer) {
            return (Handoff::Declined(process), None);
        }
        // A small number goes from register to register; any other value takes a call, and a stay on the stack.
        match *value {
            Value::Int(number) => self.rest(peek, process, Query::Give(Value::Int(number)), at, context),
            _ => {
                let query = Query::Give(value.clone());
                self.rest(peek, process, query, at, context)
            }
        }
    }

    #[inline(always)]
    fn demand<'q>(
        &mut self,
        mut peek: LockedPeek<'q, Calculus>,
        mut process: Box<Process>,
        at @ (_, case): (CaseId, &Case),
        context: &Arc<Context>,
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
        self.rest(peek, process, query, at, context)
    }

    #[inline(always)]
    fn rest<'q>(
        &mut self,
        mut peek: LockedPeek<'q, Calculus>,
        mut process: Box<Process>,
        query: Query<Port>,
        (id, case): (CaseId, &Case),
        context: &Arc<Context>,
    ) -> (Handoff, Option<LockedPeek<'q, Calculus>>) {
        let entry = |waiter| Entry { query: Posed::new(query, Some(id)), owner: Owner::Sole(waiter) };
        if case.ends_process() && process.ground == Ground::Background {
            let waiter = self.deposit_waiter(context);
            peek.rest(|| entry(waiter));
            drop(peek);
            self.free_process(process);
            return (Handoff::Waiting, None);
        }
        process.binder = case.first_binder;
        peek.rest(
            #[inline(always)]
            || entry(Waiter::Process(process)),
        );
        (Handoff::Waiting, Some(peek))
    }

    /// Serves `spawn x[v];` by this path if it can, and gives whether it has.
    #[inline(always)]
    pub(super) fn deposit_directly(&mut self, parent: &Process, id: CaseId, context: &Arc<Context>) -> bool {
        let case = context.image.program().case(id);
        let get = |operand| parent.frame.get(operand, &context.image);
        let (&QueryCode::Give(value), Value::Port(Port(queue)), None, Path::Direct) =
            (&case.query, get(case.queue), &parent.copy, self.path)
        else {
            return false;
        };
        let (mut peek, value) = (queue.peek_locked(), get(value));
        if self.give_to_first(&mut peek, value) {
            return true;
        }
        let is_vacant = !matches!(value, Value::Port(_)) && peek.is_vacant_for(Side::Offer);
        if is_vacant {
            let owner = Owner::Sole(self.deposit_waiter(context));
            peek.rest(|| Entry { query: Posed::new(Query::Give(value.share()), Some(id)), owner });
        }
        is_vacant
    }

    /// Only the general path notes what may have to go back, and a value that stays within one submission never has to.
    #[inline(always)]
    fn may_hand_off(&self, resting: &Entry) -> bool {
        !self.observers.notes_takes() || self.is_own(resting)
    }

    #[inline(never)]
    fn is_own(&self, resting: &Entry) -> bool {
        resting.owner.peek(|waiter| waiter.account().is_some_and(|account| self.ledger.is_inside(account)))
            == Some(true)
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
        // A binder or a discard owns nothing, and skipping its drop saves a call.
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
        self.ledger.count_step();
        match waiter {
            Waiter::Process(mut process) if process.binder != Process::NO_BINDER => {
                bind(&mut process.frame, std::mem::replace(&mut process.binder, Process::NO_BINDER));
                self.ready.wake(process);
            }
            Waiter::Process(process) => self.wake_by_case(process, case, bind),
            Waiter::Deposit(context) => drop(context),
            external => self.resume_external(external, case, bound.into_iter().cloned().collect()),
        }
    }

    #[inline(never)]
    fn wake_by_case(
        &mut self,
        process: Box<Process>,
        case: Option<CaseId>,
        bind: impl FnOnce(&mut Frame<Port>, Register),
    ) {
        self.resume(process, case, StepRole::Partner, |frame, case| bind(frame, case.first_binder));
    }
}
