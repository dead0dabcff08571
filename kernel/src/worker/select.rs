//! `select`, and its timeout.

use std::sync::Arc;

use quaq_calculus::code::{Case, QueryCode, Request, SelectId};
use quaq_calculus::halt::Limit;
use quaq_calculus::narration::Step;
use quaq_calculus::source::Span;
use quaq_calculus::stepper::{PosedCase, PosedSelect, Stepped};
use quaq_queues::{Owner, Side};
use smallvec::SmallVec;

use super::Worker;
use super::handoff::plain_side;
use super::reactions::Part;
use crate::call::Answer;
use crate::port::{Choice, Entry, Party, Posed, Waiter};
use crate::process::{Context, Ground, Process};
use crate::ready::Job;
use crate::report::Stranded;
use crate::{Port, Value, Woken};

/// Behind more processes than this, a `select` would lose more time by yielding than it saves.
const FEW_READY: usize = 16;

type Cases = SmallVec<[PosedCase<Port>; 4]>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Peeked {
    Met,
    NoneReady,
    Unclear,
}

impl Worker<'_> {
    /// Gives the process back if it has met a partner at once.
    #[inline(always)]
    pub(super) fn choose(
        &mut self,
        mut process: Box<Process>,
        id: SelectId,
        home: &Arc<Context>,
    ) -> Stepped<Option<Box<Process>>> {
        let has_yielded = std::mem::take(&mut process.has_yielded);
        match self.peek_at_cases(&mut process, id, home) {
            Peeked::Met => return Ok(Some(process)),
            // Waiting at several queues costs several times what a meeting does, and the few processes that are ready are
            // often the very partners. So they get one turn first, and then the `select` is executed again.
            Peeked::NoneReady if !has_yielded && (1..=FEW_READY).contains(&self.ready.len()) => {
                process.has_yielded = true;
                process.frame.pc.0 -= 1;
                self.ready.push_back(process);
            }
            peeked => return self.select_generally(process, id, peeked, home),
        }
        Ok(None)
    }

    /// The hot path of a `select` whose cases are all plain: takes one that is ready by a peek, if any is.
    #[inline(always)]
    fn peek_at_cases(&mut self, process: &mut Process, id: SelectId, home: &Context) -> Peeked {
        let (program, image, frame) = (home.image.program(), &home.image, &process.frame);
        let select = program.select(id);
        let cases = program.cases_of(select);
        // Whatever could fault is left to the general path, which evaluates it.
        let is_plain = |case: &Case| {
            matches!(frame.get(case.queue, image), Value::Port(_)) && plain_side(frame, case, home).is_some()
        };
        let is_whole = |(delay, _)| matches!(frame.get(delay, image), Value::Int(_));
        if self.watch.is_some()
            || process.copy.is_some()
            || !cases.iter().all(is_plain)
            || !select.timeout.is_none_or(is_whole)
        {
            return Peeked::Unclear;
        }
        let (before, after) = cases.split_at(self.random.usize(..cases.len().max(1)));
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
        home: &Arc<Context>,
    ) -> Stepped<Option<Box<Process>>> {
        self.carry_out(process, Request::Select(id), peeked, home)
    }

    #[inline(always)]
    pub(super) fn wait_at_cases(
        &mut self,
        process: Box<Process>,
        select: PosedSelect<Port>,
        peeked: Peeked,
        home: &Context,
    ) -> Result<(), Limit> {
        let PosedSelect { id, mut cases, delay } = select;
        if cases.is_empty() && delay.is_none() {
            self.strand(process, home.image.program().select(id).span);
            return Ok(());
        }
        if let Some(copy) = &process.copy {
            self.add_twin_if_needed(copy, cases.iter().map(|case| &case.query));
        }
        // Starting at a random case starves none of those that are ready.
        let first = self.random.usize(..cases.len().max(1));
        cases.rotate_left(first);
        let waiter = Waiter::Process(process);
        let looks_again = peeked == Peeked::Unclear && self.watch.is_none();
        if let Some((waiter, cases)) =
            if looks_again { self.take_ready_case(waiter, cases) } else { Some((waiter, cases)) }
        {
            let due = || std::time::SystemTime::now().checked_add(delay?);
            let choice = Choice::new(match &self.shared.journal {
                Some(journal) => journal.keep_choice(waiter, due()),
                None => waiter,
            });
            if let Some(delay) = delay {
                self.set_timer(&choice, delay);
            }
            for PosedCase { id, port, query } in cases.into_iter().take_while(|_| choice.is_open()) {
                let query = Posed { query, case: Some(id), age: 0 };
                self.submit(&port, Entry { query, owner: Owner::Case(choice.clone()) });
            }
        }
        self.tie_loose_ends()
    }

    /// Looks at each queue without waiting there, which most selects never need to. Gives all back if none is ready.
    fn take_ready_case(&mut self, mut waiter: Waiter, cases: Cases) -> Option<(Waiter, Cases)> {
        let mut unready = Cases::new();
        for PosedCase { id, port, query } in cases {
            let party = Party { query: Posed { query, case: Some(id), age: 0 }, waiter };
            if party.query.query.lifts_alone() {
                self.submit(&port, party.into());
                return None;
            }
            let party = self.at_queue(&port, |worker| port.0.submit_if_ready(party, worker))?;
            waiter = party.waiter;
            unready.push(PosedCase { id, port, query: party.query.query });
        }
        Some((waiter, unready))
    }

    #[cold]
    fn strand(&mut self, process: Box<Process>, span: Span) {
        if process.ground == Ground::Foreground {
            process.context.account.strand(Stranded { image: process.context.image.clone(), span });
            self.usage.deposits += 1;
        }
        self.retire(process);
    }

    pub(super) fn time_out(&mut self, choice: &Choice) {
        match choice.claim().map(Waiter::bare) {
            Some(Waiter::Process(process)) => {
                let account = process.context.account.clone();
                self.on_behalf_of(&account, |worker| worker.time_out_process(process));
            }
            Some(Waiter::Host(caller)) => {
                self.trace(|| Step::Timeout { place: caller.ticket.timeout.clone().unwrap_or_default() });
                self.answer(&caller, Answer::TimedOut);
            }
            Some(Waiter::Guest(mut task)) => {
                self.on_behalf_of(&task.account, Self::count_step);
                self.trace(|| Step::Timeout { place: task.guest.site().map(|site| site.place()).unwrap_or_default() });
                task.woken = Woken::TimedOut;
                self.schedule(task);
            }
            _ => {}
        }
    }

    fn time_out_process(&mut self, mut process: Box<Process>) {
        self.count_step();
        let program = process.context.image.program();
        if let Some(select) = program.select_before(process.frame.pc) {
            self.trace(|| Step::Timeout { place: program.sources().place(select.span).to_string() });
            process.frame.pc = select.timeout.map_or(process.frame.pc, |(_, after)| after);
        }
        let copy = process.copy.take();
        self.ready.extend([Job::Process(process)]);
        if let Some(copy) = copy {
            self.renew(copy, Part::Newcomer);
        }
    }
}
