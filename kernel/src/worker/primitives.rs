//! The kernel's side of a request: the primitives from which the calculus makes its meaning.
//!
//! Each primitive is inlined, so that [`Primitives`] never exists in memory.

use std::ops::Range;
use std::sync::Arc;

use quaq_calculus::code::{Image, NewId, Request, Start, StartId};
use quaq_calculus::halt::{Fault, Limit};
use quaq_calculus::meter::Meter;
use quaq_calculus::narration::Step;
use quaq_calculus::source::Span;
use quaq_calculus::stepper::{Frame, Host, PosedCase, PosedSelect, Position, Stepped, carry_out};
use quaq_calculus::value::{Prefixes, Printer};

use super::Worker;
use super::select::Peeked;
use crate::ending::Ending;
use crate::pool::Signal;
use crate::remote::Manner;
use crate::state::{Account, Context, Entry, Ground, Origin, Party, Port, Posed, Process, Queue, Value, Waiter};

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

    #[inline(always)]
    pub(super) fn free_process(&mut self, process: Box<Process>) {
        self.allocator.free_process(&mut self.ledger, process);
    }

    /// Makes the waiter for a query that has no process behind it.
    #[inline(always)]
    pub(super) fn deposit_waiter(&mut self, context: &Arc<Context>) -> Waiter {
        self.ledger.meter().note_allocation(size_of::<Entry>() as u64);
        self.ledger.count_deposit();
        Waiter::Deposit(context.clone())
    }

    #[inline(never)]
    fn print_value(&mut self, value: &Value, account: &Account) -> Result<(), Limit> {
        self.ledger.meter().walk(value.measure().weight())?;
        let mut printed = String::new();
        let line = match value.as_text() {
            Some(text) => text.as_str(),
            None => {
                Printer::new(&mut printed, Prefixes::Original, &Port::write_name).value(value);
                &printed
            }
        };
        self.print_line(line, account)
    }

    pub(super) fn print_line(&mut self, line: &str, account: &Account) -> Result<(), Limit> {
        self.ledger.pay_for_line(line, account)?;
        if self.shared.pool.signal() != Signal::Stop && account.console.print(line).is_err() {
            self.end_account(account, Ending::OutputClosed);
        }
        Ok(())
    }

    /// An `exit` is a step of its own, so where steps are drawn or picked it waits for its turn.
    #[cold]
    fn reach_exit(&mut self, span: Span, Context { image, account }: &Context) {
        let place = || image.program().sources().place(span).to_string();
        if self.scheduler.admit_exit(account, place) {
            self.exit(account, place);
        }
    }

    pub(super) fn exit(&mut self, account: &Account, place: impl FnOnce() -> String) {
        self.ledger.count_exit();
        self.observers.trace(|| Step::Exit { place: place() });
        self.end_account(account, Ending::Exited);
    }
}

struct Primitives<'a, 's> {
    worker: &'a mut Worker<'s>,
    context: &'a Arc<Context>,
    /// A short cut may have peeked at the queues already, which saves a second look.
    peeked: Peeked,
}

impl Primitives<'_, '_> {
    #[inline(always)]
    fn submit(&mut self, PosedCase { id, port, query }: PosedCase<Port>, waiter: Waiter) -> Result<(), Limit> {
        self.worker.submit(&port, Party { query: Posed::new(query, Some(id)), waiter }.into());
        self.worker.finish_submission()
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
        self.worker.ledger.meter()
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
            self.worker.add_second_copy_if_needed(copy, std::iter::once(&case.query));
            Waiter::Process(process)
        } else if self.context.image.program().case(case.id).ends_process() && process.ground == Ground::Background {
            self.worker.free_process(process);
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
                self.worker.add_second_copy_if_needed(copy, std::iter::once(&case.query));
                let code = self.context.image.program().case(case.id);
                let start = Start { entry: code.next, registers: code.binders.len(), ..Start::default() };
                let mut process = self.worker.allocator.new_process(
                    &mut self.worker.ledger,
                    &start,
                    std::iter::empty(),
                    self.context,
                );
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
        self.worker.ledger.spend_credit(ground, &self.context.account);
        let mut child = self.worker.allocator.new_process(&mut self.worker.ledger, start, arguments, self.context);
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
        self.worker.ledger.meter().note_allocation(size_of::<Queue>() as u64);
        self.worker.allocator.new_queue(&mut self.worker.ledger, Origin::Private(self.context.clone(), id))
    }

    fn pick(&mut self, count: usize) -> Result<Range<usize>, Limit> {
        self.worker.scheduler.pick_items(count)
    }

    fn choice_port(&mut self) -> Port {
        self.worker.shared.choice_port.clone()
    }

    #[inline(always)]
    fn fuse(&mut self, ports: [Port; 2]) -> Result<(), Limit> {
        self.worker.ledger.tick();
        self.worker.deferred.fuse([ports]);
        self.worker.finish_submission()
    }

    #[inline(always)]
    fn print(&mut self, value: &Value) -> Result<(), Limit> {
        self.worker.ledger.tick();
        self.worker.print_value(value, &self.context.account)
    }

    /// The process is scheduled afresh, since the worker's loop stays within one context.
    #[inline(always)]
    fn switch_image(&mut self, mut process: Box<Process>, image: Arc<Image<Port>>) {
        self.worker.ledger.meter().pay_for_call();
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
        self.worker.ledger.earn_credit(process.ground);
        self.worker.free_process(process);
    }
}
