//! The kernel's side of a request: the primitives from which the calculus makes its meaning.
//!
//! Each primitive is inlined, so that [`Primitives`] never exists in memory.

use std::sync::Arc;

use quaq_calculus::code::{Image, NewId, Request, Start, StartId};
use quaq_calculus::halt::{Fault, Limit};
use quaq_calculus::meter::Meter;
use quaq_calculus::source::Span;
use quaq_calculus::stepper::{Frame, Ground, Host, PosedCase, PosedSelect, Position, Stepped, carry_out};

use super::Worker;
use super::select::Peeked;
use crate::port::{Origin, Party, Posed, Waiter};
use crate::process::{Context, Process};
use crate::remote::Manner;
use crate::{Port, Value};

impl Worker<'_> {
    /// Gives a request its general meaning, once the short cuts have declined it. Gives the process that runs on at once.
    #[inline(always)]
    pub(super) fn carry_out(
        &mut self,
        process: Box<Process>,
        request: Request,
        peeked: Peeked,
        context: &Arc<Context>,
    ) -> Stepped<Option<Box<Process>>> {
        carry_out(&mut Primitives { worker: self, context, peeked }, process, request, &context.image)
    }
}

struct Primitives<'a, 's> {
    worker: &'a mut Worker<'s>,
    context: &'a Arc<Context>,
    /// What a short cut has seen at the queues of the request.
    peeked: Peeked,
}

impl Primitives<'_, '_> {
    #[inline(always)]
    fn submit(&mut self, PosedCase { id, port, query }: PosedCase<Port>, waiter: Waiter) -> Result<(), Limit> {
        self.worker.submit(&port, Party { query: Posed { query, case: Some(id), age: 0 }, waiter }.into());
        self.worker.tie_loose_ends()
    }
}

impl Host<Port> for Primitives<'_, '_> {
    type Process = Box<Process>;

    #[inline(always)]
    fn frame(process: &Box<Process>) -> &Frame<Port> {
        &process.frame
    }

    #[inline(always)]
    fn frame_mut(process: &mut Box<Process>) -> &mut Frame<Port> {
        &mut process.frame
    }

    #[inline(always)]
    fn ground(process: &Box<Process>) -> Ground {
        process.ground
    }

    #[inline(always)]
    fn meter(&mut self) -> &mut Meter {
        &mut self.worker.meter
    }

    #[inline(always)]
    fn is_unused_copy(&self, process: &Box<Process>) -> bool {
        process.copy.is_some()
    }

    #[inline(always)]
    fn check_query(&self, process: &Box<Process>, case: &PosedCase<Port>, position: Position) -> Result<(), Fault> {
        let Some(remote) = self.worker.shared.remote.get() else { return Ok(()) };
        let manner = match (&process.copy, position) {
            (Some(_), _) => Manner::Replicated,
            (None, Position::InSelect) => Manner::Case,
            (None, Position::Alone) => Manner::Alone,
        };
        remote.vet(&case.port, &case.query, manner)
    }

    #[inline(always)]
    fn wait(&mut self, process: Box<Process>, case: PosedCase<Port>) -> Result<(), Limit> {
        let waiter = if let Some(copy) = &process.copy {
            self.worker.add_twin_if_needed(copy, std::iter::once(&case.query));
            Waiter::Process(process)
        } else if self.context.image.program().case(case.id).ends_process() && process.ground == Ground::Background {
            self.worker.retire(process);
            self.worker.deposit_waiter(self.context)
        } else {
            Waiter::Process(process)
        };
        self.submit(case, waiter)
    }

    #[inline(always)]
    fn select(&mut self, process: Box<Process>, select: PosedSelect<Port>) -> Result<(), Limit> {
        self.worker.wait_at_cases(process, select, self.peeked, self.context)
    }

    #[inline(always)]
    fn deposit(&mut self, parent: &Box<Process>, case: PosedCase<Port>) -> Result<(), Limit> {
        let waiter = match &parent.copy {
            None => self.worker.deposit_waiter(self.context),
            Some(copy) => {
                // Only a process can remember which copy a query belongs to.
                self.worker.add_twin_if_needed(copy, std::iter::once(&case.query));
                let code = self.context.image.program().case(case.id);
                let start = Start { entry: code.next, registers: code.binders.len(), ..Start::default() };
                let mut process = self.worker.new_process(&start, std::iter::empty(), self.context);
                process.copy = Some(copy.clone());
                Waiter::Process(process)
            }
        };
        self.submit(case, waiter)
    }

    #[inline(always)]
    fn new_child(
        &mut self,
        parent: &Box<Process>,
        start: &Start,
        arguments: impl Iterator<Item = Value>,
        ground: Ground,
    ) -> Box<Process> {
        if ground == Ground::Foreground {
            self.worker.count_foreground(&self.context.account);
        }
        let mut child = self.worker.new_process(start, arguments, self.context);
        child.ground = ground;
        child.copy.clone_from(&parent.copy);
        child
    }

    /// Another worker can steal the parent while its child runs.
    #[inline(always)]
    fn suspend(&mut self, parent: Box<Process>) {
        self.worker.ready.push_urgent(parent);
    }

    #[inline(always)]
    fn replicate(
        &mut self,
        parent: &Box<Process>,
        start: StartId,
        arguments: impl Iterator<Item = Value>,
    ) -> Result<(), Limit> {
        self.worker.replicate(parent, start, arguments.collect(), self.context)
    }

    #[inline(always)]
    fn new_queue(&mut self, id: NewId) -> Port {
        self.worker.new_queue(Origin::Private(self.context.clone(), id))
    }

    #[inline(always)]
    fn fuse(&mut self, ports: [Port; 2]) -> Result<(), Limit> {
        self.worker.meter.fuel -= 1;
        self.worker.loose_ends.fusions.push(ports);
        self.worker.tie_loose_ends()
    }

    #[inline(always)]
    fn print(&mut self, value: &Value) -> Result<(), Limit> {
        self.worker.meter.fuel -= 1;
        self.worker.print(value, self.context)
    }

    /// The process is scheduled afresh, since the worker's loop stays within one context.
    #[inline(always)]
    fn switch_image(&mut self, mut process: Box<Process>, image: Arc<Image<Port>>) {
        self.worker.meter.pay_for_call();
        if !Arc::ptr_eq(&image, &self.context.image) {
            process.context = Arc::new(Context { image, account: self.context.account.clone() });
        }
        self.worker.ready.push_urgent(process);
    }

    #[inline(always)]
    fn exit(&mut self, _: Box<Process>, span: Span) {
        self.worker.reach_exit(span, self.context);
    }

    #[inline(always)]
    fn end(&mut self, process: Box<Process>) {
        self.worker.credits += u64::from(process.ground == Ground::Foreground);
        self.worker.retire(process);
    }
}
