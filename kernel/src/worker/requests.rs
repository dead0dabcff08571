//! Runs one process, and tries the short cuts for each of its requests before the general meaning.

use std::sync::Arc;

use quaq_calculus::code::{CaseId, Request};
use quaq_calculus::stepper::Stepped;

use super::Worker;
use super::handoff::Handoff;
use super::select::Peeked;
use crate::state::{Context, Process};

impl Worker<'_> {
    /// Runs a process until it waits or ends, or another is to run first. A process that can go on is ready again.
    #[inline(always)]
    pub(super) fn run(&mut self, mut process: Box<Process>, context: &Arc<Context>) -> Stepped<()> {
        let image = &context.image;
        let program = image.program();
        loop {
            let Some(request) = process.frame.next_request(image, self.ledger.meter())? else {
                self.preempt(process);
                return Ok(());
            };
            let mut urgent = self.ready.urgent_count();
            if let Request::Submit(id) = *request {
                process = match self.hand_off(process, id, program.case(id), context) {
                    Handoff::Met(stepped) => stepped,
                    Handoff::Waiting => return Ok(()),
                    Handoff::Declined(process) => return self.submit_query(process, id, context),
                };
            } else {
                let Some(next) = self.other_request(request, process, &mut urgent, context)? else { return Ok(()) };
                process = next;
            }
            // A replicated query that was used up is renewed before the process goes on, so that nothing overtakes it.
            if !self.ledger.has_fuel() || self.ready.urgent_count() != urgent {
                self.ready.push_beneath(urgent, process);
                return Ok(());
            }
        }
    }

    #[inline(never)]
    fn preempt(&mut self, process: Box<Process>) {
        self.ready.push_urgent(process);
        self.note_preemption();
    }

    /// A query that the handoff declines is common enough to have code of its own, with no dispatch on the request.
    #[inline(never)]
    fn submit_query(&mut self, process: Box<Process>, id: CaseId, context: &Arc<Context>) -> Stepped<()> {
        if let Some(process) = self.carry_out(process, Request::Submit(id), Peeked::Unclear, context)? {
            self.ready.push_urgent(process);
        }
        Ok(())
    }

    /// Gives the process that goes on, if any does. That process runs after all but the first `urgent` of the urgent ones.
    #[inline(never)]
    fn other_request(
        &mut self,
        request: &Request,
        process: Box<Process>,
        urgent: &mut usize,
        context: &Arc<Context>,
    ) -> Stepped<Option<Box<Process>>> {
        match *request {
            Request::Deposit(id) if self.deposit_directly(&process, id, context) => return Ok(Some(process)),
            Request::Select(id) => return self.select(process, id, context),
            // The parent becomes urgent, and its child goes on before it.
            Request::Spawn(_) | Request::Branch(_) => *urgent += 1,
            _ => {}
        }
        self.carry_out(process, *request, Peeked::Unclear, context)
    }
}
