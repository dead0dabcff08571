//! `select`, and its timeout.

use std::sync::Arc;

use quaq_calculus::code::SelectId;
use quaq_calculus::narration::Step;
use quaq_calculus::stepper::Stepped;
use quaq_queues::Owner;
use smallvec::SmallVec;

use super::Worker;
use super::reactions::Part;
use crate::Port;
use crate::port::{Choice, Entry, Party, Posed, Waiter};
use crate::process::{Context, Ground, Process};
use crate::sync::unpoisoned;
use crate::timers::Timer;

type Cases = SmallVec<[(Port, Posed); 4]>;

impl Worker<'_> {
    #[inline(never)]
    pub(super) fn select(&mut self, process: Box<Process>, id: SelectId, home: &Arc<Context>) -> Stepped<()> {
        let program = home.image.program();
        let select = program.select(id);
        let mut cases = Cases::new();
        for (id, case) in select.cases().map(|id| (id, program.case(id))) {
            if process.frame.enables(case, &home.image) {
                cases.push(self.pose(&process, id, case, home)?);
            }
        }
        let delay = select.timeout.map(|(delay, _)| process.frame.delay(delay, &home.image)).transpose()?;
        if cases.is_empty() && delay.is_none() {
            self.strand(process, id);
            return Ok(());
        }
        if let Some(copy) = &process.copy {
            self.add_twin_if_needed(copy, cases.iter().map(|(_, posed)| posed));
        }
        // Starting at a random case starves none of those that are ready.
        let first = self.random.usize(..cases.len().max(1));
        cases.rotate_left(first);
        if let Some((waiter, cases)) = self.take_ready_case(Waiter::Process(process), cases) {
            let choice = Choice::new(waiter);
            if let Some(delay) = delay {
                let due = self.now().saturating_add(delay);
                self.set_timer(Timer { due, choice: choice.clone(), select: id });
            }
            for (port, query) in cases.into_iter().take_while(|_| choice.is_open()) {
                self.submit(&port, Entry { query, owner: Owner::Case(choice.clone()) });
            }
        }
        self.tie_loose_ends(select.span)
    }

    /// Looks at each queue without waiting there, which most selects never need to. Gives all back if none is ready.
    #[inline(always)]
    fn take_ready_case(&mut self, mut waiter: Waiter, cases: Cases) -> Option<(Waiter, Cases)> {
        if self.watch.is_some() {
            return Some((waiter, cases));
        }
        let mut unready = Cases::new();
        for (port, query) in cases {
            let party = Party { query, waiter };
            if party.query.query.lifts_alone() {
                self.submit(&port, party.into());
                return None;
            }
            let party = port.0.submit_if_ready(party, self)?;
            waiter = party.waiter;
            unready.push((port, party.query));
        }
        Some((waiter, unready))
    }

    #[cold]
    fn strand(&mut self, process: Box<Process>, select: SelectId) {
        if process.ground == Ground::Foreground {
            unpoisoned(self.shared.stranded.lock()).push((process.context.clone(), select));
        }
        self.retire(process);
    }

    pub(super) fn time_out(&mut self, timer: &Timer) {
        let Some(Waiter::Process(mut process)) = timer.choice.claim() else { return };
        self.count_step();
        let program = process.context.image.program();
        let select = program.select(timer.select);
        self.trace(|| Step::Timeout { place: program.sources().place(select.span).to_string() });
        process.frame.pc = select.timeout.map_or(process.frame.pc, |(_, after)| after);
        let copy = process.copy.take();
        self.ready.extend([process]);
        if let Some(copy) = copy {
            self.renew(copy, Part::Newcomer);
        }
    }
}
