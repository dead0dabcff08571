//! `select`: a short cut that peeks at the queues, and the choice that waits at all of them.

use std::sync::Arc;

use quaq_calculus::code::{Case, QueryCode, Request, SelectId};
use quaq_calculus::halt::Limit;
use quaq_calculus::source::Span;
use quaq_calculus::stepper::{PosedCase, PosedSelect, Stepped};
use quaq_queues::Side;
use smallvec::SmallVec;

use super::Worker;
use super::handoff::plain_side;
use crate::shared::Path;
use crate::state::{Choice, Context, Ground, Party, Port, Posed, Process, Stranded, Value, Waiter};

/// Behind more processes than this, a `select` would lose more time by yielding than it saves.
const FEW_READY: usize = 16;

type Cases = SmallVec<[PosedCase<Port>; 4]>;

/// What a peek at the queues of a `select` has shown.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Peeked {
    Met,
    NoneReady,
    /// The peek could not tell, or none was made.
    Unclear,
}

impl Worker<'_> {
    /// Gives the process back if it has met a partner at once.
    #[inline(always)]
    pub(super) fn select(
        &mut self,
        mut process: Box<Process>,
        id: SelectId,
        context: &Arc<Context>,
    ) -> Stepped<Option<Box<Process>>> {
        let has_yielded = std::mem::take(&mut process.has_yielded);
        match self.peek_at_cases(&mut process, id, context) {
            Peeked::Met => return Ok(Some(process)),
            // Waiting at several queues costs several times what a meeting does, and the few processes that are ready are
            // often the very partners. So they get one turn first, and then the `select` is executed again.
            Peeked::NoneReady if !has_yielded && (1..=FEW_READY).contains(&self.ready.len()) => {
                process.has_yielded = true;
                process.frame.pc.0 -= 1;
                self.ready.push_back(process);
            }
            peeked => return self.select_generally(process, id, peeked, context),
        }
        Ok(None)
    }

    /// Takes a case that a peek finds ready, if all the cases are plain. This is the hot path of a `select`.
    #[inline(always)]
    fn peek_at_cases(&mut self, process: &mut Process, id: SelectId, context: &Context) -> Peeked {
        let (program, image, frame) = (context.image.program(), &context.image, &process.frame);
        let select = program.select(id);
        let cases = program.cases_of(select);
        // Whatever could fault is left to the general path, which evaluates it.
        let is_plain = |case: &Case| {
            matches!(frame.get(case.queue, image), Value::Port(_)) && plain_side(frame, case, context).is_some()
        };
        let is_whole = |(delay, _)| matches!(frame.get(delay, image), Value::Int(_));
        if self.path == Path::Observed
            || process.copy.is_some()
            || !cases.iter().all(is_plain)
            || !select.timeout.is_none_or(is_whole)
        {
            return Peeked::Unclear;
        }
        let (before, after) = cases.split_at(self.scheduler.first_case(cases.len()));
        for case in after.iter().chain(before).filter(|case| frame.enables(case, image)) {
            let Value::Port(Port(queue)) = frame.get(case.queue, image) else { return Peeked::Unclear };
            let mut peek = queue.peek_locked();
            let (side, got) = match case.query {
                QueryCode::Give(value) => {
                    (Side::Offer, self.give_to_first(&mut peek, frame.get(value, image)).then_some(Value::Top))
                }
                _ => (Side::Demand, self.take_from_first(&mut peek)),
            };
            if let Some(value) = got {
                drop(peek);
                process.frame.pc = case.next;
                Self::accept(&mut process.frame, case, value);
                return Peeked::Met;
            }
            // A case that may be ready in some other way must not be passed over, or it could starve.
            if !peek.is_vacant_for(side) {
                return Peeked::Unclear;
            }
        }
        Peeked::NoneReady
    }

    #[inline(never)]
    fn select_generally(
        &mut self,
        process: Box<Process>,
        id: SelectId,
        peeked: Peeked,
        context: &Arc<Context>,
    ) -> Stepped<Option<Box<Process>>> {
        self.carry_out(process, Request::Select(id), peeked, context)
    }

    #[inline(always)]
    pub(super) fn wait_at_cases(
        &mut self,
        process: Box<Process>,
        select: PosedSelect<Port>,
        peeked: Peeked,
        context: &Context,
    ) -> Result<(), Limit> {
        let PosedSelect { id, mut cases, delay } = select;
        if cases.is_empty() && delay.is_none() {
            self.strand(process, context.image.program().select(id).span);
            return Ok(());
        }
        if let Some(copy) = &process.copy {
            self.add_second_copy_if_needed(copy, cases.iter().map(|case| &case.query));
        }
        let first = self.scheduler.first_case(cases.len());
        cases.rotate_left(first);
        let waiter = Waiter::Process(process);
        let looks_again = peeked == Peeked::Unclear && self.path == Path::Direct;
        if let Some((waiter, cases)) =
            if looks_again { self.take_ready_case(waiter, cases) } else { Some((waiter, cases)) }
        {
            let choice = Choice::new(self.observers.note_select(waiter, delay));
            if let Some(delay) = delay {
                self.scheduler.set_timer(&choice, delay);
            }
            let posed = |PosedCase { id, port, query }| (port, Posed::new(query, Some(id)));
            self.submit_cases(&choice, cases.into_iter().map(posed));
        }
        self.finish_submission()
    }

    /// Looks at each queue without waiting there, which most selects never need to. Gives all back if none is ready.
    fn take_ready_case(&mut self, mut waiter: Waiter, cases: Cases) -> Option<(Waiter, Cases)> {
        let mut unready = Cases::new();
        for PosedCase { id, port, query } in cases {
            let party = Party { query: Posed::new(query, Some(id)), waiter };
            if party.query.query.lifts_alone() {
                self.submit(&port, party.into());
                return None;
            }
            self.observers.move_to(&port, None);
            let party = port.0.submit_if_ready(party, self)?;
            waiter = party.waiter;
            unready.push(PosedCase { id, port, query: party.query.query });
        }
        Some((waiter, unready))
    }

    /// A `select` with no case and no delay waits for ever, at no queue, so only the report of a deadlock needs it.
    #[cold]
    fn strand(&mut self, process: Box<Process>, span: Span) {
        if process.ground == Ground::Foreground {
            process.context.account.strand(Stranded { image: process.context.image.clone(), span });
            self.ledger.count_deposit();
        }
        self.free_process(process);
    }
}
