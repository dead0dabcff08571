//! Runs processes, and carries out what they ask of the kernel.

use std::sync::Arc;

use arcstr::ArcStr;
use quaq_calculus::code::{Case, CaseId, Launch, Operand, Request, Start};
use quaq_calculus::halt::{Effect, Fault, Limit, Trouble};
use quaq_calculus::source::Span;
use quaq_calculus::stepper::{Frame, Stepped};
use quaq_calculus::value::{Prefixes, Printer};

use super::Worker;
use super::handoff::Handoff;
use crate::account::Account;
use crate::pool::Signal;
use crate::port::{Entry, Origin, Party, Posed, Queue, Waiter};
use crate::process::{Context, Ground, Process};
use crate::remote::Manner;
use crate::{Ending, Port, Value};

/// How many ended processes a worker keeps for reuse.
const SPARE_PROCESSES: usize = 256;
/// A larger frame would be a burden to the process that inherits it.
const SPARE_REGISTERS: usize = 16;

impl Worker<'_> {
    /// Runs processes for as long as they belong to `home`. Gives the first that does not, unless the slice ends before.
    pub(super) fn run_at_home(
        &mut self,
        mut process: Box<Process>,
        home: &Arc<Context>,
    ) -> Stepped<Option<Box<Process>>> {
        loop {
            if !Arc::ptr_eq(&process.context, home) {
                if !process.context.is_same(home) {
                    return Ok(Some(process));
                }
                process.context = home.clone();
            }
            if process.unread.is_some() {
                process.unread = None;
            }
            self.run(process, home)?;
            let Some(next) = self.next_process() else { return Ok(None) };
            process = next;
        }
    }

    /// Runs a process until it steps, waits or ends. If it can go on after that, it is ready again.
    #[inline(always)]
    fn run(&mut self, mut process: Box<Process>, home: &Arc<Context>) -> Stepped<()> {
        let image = &home.image;
        let program = image.program();
        loop {
            let Some(request) = process.frame.advance(image, &mut self.meter)? else {
                self.preempt(process);
                return Ok(());
            };
            let mut urgent = self.ready.urgent_count();
            if let Request::Submit(id) = *request {
                process = match self.hand_off(process, id, program.case(id), home) {
                    Handoff::Met(stepped) => stepped,
                    Handoff::Waiting => return Ok(()),
                    Handoff::Declined(process) => return self.submit_query(process, id, home),
                };
            } else {
                let Some(next) = self.other_request(request, process, &mut urgent, home)? else { return Ok(()) };
                process = next;
            }
            // A replicated query that was used up is renewed before the process goes on, so that nothing overtakes it.
            if self.meter.fuel <= 0 || self.ready.urgent_count() != urgent {
                self.ready.push_beneath(urgent, process);
                return Ok(());
            }
        }
    }

    /// Gives the process that goes on, if any does. It runs after all but the first `urgent` of the urgent ones.
    #[inline(never)]
    fn other_request(
        &mut self,
        request: &Request,
        mut process: Box<Process>,
        urgent: &mut usize,
        home: &Arc<Context>,
    ) -> Stepped<Option<Box<Process>>> {
        let (frame, image, program) = (&process.frame, &home.image, home.image.program());
        let allow = |effect| {
            if process.copy.is_some() { Err(frame.trouble(image, Fault::EarlyEffect(effect))) } else { Ok(()) }
        };
        match *request {
            Request::Submit(id) => return self.submit_query(process, id, home).map(|()| None),
            Request::Deposit(id) => self.deposit(&process, id, home)?,
            Request::Select(id) => return self.choose(process, id, home),
            Request::Spawn(id) | Request::Branch(id) => {
                let ground = if matches!(request, Request::Branch(_)) { process.ground } else { Ground::Background };
                if ground == Ground::Foreground {
                    self.count_foreground(&home.account);
                }
                *urgent += 1;
                return Ok(Some(self.fork(process, program.launch(id), ground, home)));
            }
            Request::Replicate(id) => self.replicate(&process, program.launch(id), home)?,
            Request::New(register, new) => {
                let port = self.new_queue(Origin::Private(home.clone(), new));
                process.frame.set(register, Value::Port(port));
            }
            Request::Fuse(a, b) => {
                allow(Effect::Fuse)?;
                self.meter.fuel -= 1;
                self.loose_ends.fusions.push([frame.port(a, image)?.clone(), frame.port(b, image)?.clone()]);
                self.tie_loose_ends(frame.span(image))?;
            }
            Request::Print(value) => {
                allow(Effect::Print)?;
                self.meter.fuel -= 1;
                self.print(frame.get(value, image), home).map_err(|limit| frame.trouble(image, limit))?;
            }
            Request::Run(value) => {
                // It may belong to another program now, so it is scheduled afresh.
                self.become_value(&mut process, value, home)?;
                self.ready.push_urgent(process);
                return Ok(None);
            }
            Request::Exit => {
                allow(Effect::Exit)?;
                self.reach_exit(frame.span(image), home);
                return Ok(None);
            }
            Request::End => {
                self.credits += u64::from(process.ground == Ground::Foreground);
                self.retire(process);
                return Ok(None);
            }
        }
        Ok(Some(process))
    }

    #[inline(never)]
    fn submit_query(&mut self, process: Box<Process>, id: CaseId, home: &Arc<Context>) -> Stepped<()> {
        let case = home.image.program().case(id);
        let (port, query) = self.pose(&process, id, case, home)?;
        let waiter = self.waiter_for(process, case, &query, home);
        self.submit(&port, Party { query, waiter }.into());
        self.tie_loose_ends(case.span)
    }

    #[inline(always)]
    pub(super) fn pose(
        &mut self,
        process: &Process,
        id: CaseId,
        case: &Case,
        home: &Context,
    ) -> Stepped<(Port, Posed)> {
        let port = process.frame.port(case.queue, &home.image)?.clone();
        let query = process.frame.pose(case, &home.image, &mut self.meter)?;
        if let Some(remote) = self.shared.remote.get() {
            let manner = if process.copy.is_some() { Manner::Replicated } else { Manner::Alone };
            remote.vet(&port, &query, manner).map_err(|fault| Trouble::at(case.span, fault))?;
        }
        Ok((port, Posed { query, case: Some(id), age: 0 }))
    }

    #[inline(always)]
    fn waiter_for(&mut self, process: Box<Process>, case: &Case, posed: &Posed, home: &Arc<Context>) -> Waiter {
        if let Some(copy) = &process.copy {
            self.add_twin_if_needed(copy, std::iter::once(posed));
        } else if case.ends_process() && process.ground == Ground::Background {
            self.retire(process);
            return self.deposit_waiter(home);
        }
        Waiter::Process(process)
    }

    #[inline(always)]
    pub(super) fn deposit_waiter(&mut self, home: &Arc<Context>) -> Waiter {
        self.meter.note_allocation(size_of::<Entry>() as u64);
        self.usage.deposits += 1;
        Waiter::Deposit(home.clone())
    }

    #[inline(always)]
    fn deposit(&mut self, parent: &Process, id: CaseId, home: &Arc<Context>) -> Stepped<()> {
        let case = home.image.program().case(id);
        if self.deposit_directly(parent, id, case, home) {
            return Ok(());
        }
        let (port, query) = self.pose(parent, id, case, home)?;
        let waiter = match &parent.copy {
            None => self.deposit_waiter(home),
            Some(copy) => {
                // It takes a process to remember which copy the query belongs to.
                self.add_twin_if_needed(copy, std::iter::once(&query));
                let start = Start { entry: case.next, registers: case.binders.len(), ..Start::default() };
                let mut process = self.new_process(&start, std::iter::empty(), home);
                process.copy = Some(copy.clone());
                Waiter::Process(process)
            }
        };
        self.submit(&port, Party { query, waiter }.into());
        self.tie_loose_ends(case.span)
    }

    #[inline(never)]
    pub(super) fn submit(&mut self, port: &Port, entry: Entry) {
        if self.watch.is_some() || entry.query.query.lifts_alone() {
            self.submit_with_care(port, entry);
        } else {
            self.at_queue(port, |worker| port.0.submit(entry, worker));
        }
    }

    /// Makes the fusions of lifted queries, before any of their processes goes on.
    #[inline(always)]
    pub(super) fn tie_loose_ends(&mut self, span: Span) -> Stepped<()> {
        if self.loose_ends.fusions.is_empty() && self.loose_ends.limit.is_none() {
            return Ok(());
        }
        self.make_fusions();
        self.loose_ends.limit.take().map_or(Ok(()), |limit| Err(Trouble::at(span, limit)))
    }

    #[inline(never)]
    pub(super) fn make_fusions(&mut self) {
        while let Some(pair) = self.loose_ends.fusions.pop() {
            match self.shared.remote.get() {
                Some(remote) => self.fuse_near(remote, pair),
                None => self.fuse_under(None, &pair),
            }
        }
    }

    pub(super) fn fuse_under(&mut self, shared_as: Option<ArcStr>, [a, b]: &[Port; 2]) {
        self.watch_shared_queue(a, shared_as);
        if let Some((forwarder, journal)) = Queue::fuse(&a.0, &b.0, self).zip(self.shared.journal.as_ref()) {
            journal.note_fusion(Port(forwarder));
        }
    }

    /// Starts a child, and gives it to be run first. Its parent can be stolen meanwhile.
    #[inline(always)]
    fn fork(&mut self, parent: Box<Process>, launch: &Launch, ground: Ground, home: &Arc<Context>) -> Box<Process> {
        let start = home.image.program().start(launch.start);
        let mut child = self.new_process(start, parent.frame.arguments(launch, &home.image), home);
        child.ground = ground;
        child.copy.clone_from(&parent.copy);
        self.ready.push_urgent(parent);
        child
    }

    /// A background process.
    #[inline(always)]
    pub(super) fn new_process(
        &mut self,
        start: &Start,
        arguments: impl Iterator<Item = Value>,
        context: &Arc<Context>,
    ) -> Box<Process> {
        self.meter.fuel -= 1;
        self.meter.note_allocation((size_of::<Process>() + start.registers * size_of::<Value>()) as u64);
        self.usage.processes += 1;
        self.statistics.processes += 1;
        let new = || Process::new(Frame::default(), context.clone(), Ground::Background);
        let mut process = self.spare.pop().unwrap_or_else(new);
        if !Arc::ptr_eq(&process.context, context) {
            process.context = context.clone();
        }
        process.frame.restart(start, arguments);
        process
    }

    #[inline(always)]
    pub(super) fn retire(&mut self, mut process: Box<Process>) {
        self.usage.processes -= 1;
        if self.spare.len() < SPARE_PROCESSES && process.frame.registers.len() <= SPARE_REGISTERS {
            process.frame.release();
            (process.copy, process.ground) = (None, Ground::Background);
            self.spare.push(process);
        }
    }

    #[inline(never)]
    fn new_queue(&mut self, origin: Origin) -> Port {
        self.meter.note_allocation(size_of::<Queue>() as u64);
        self.statistics.queues += 1;
        let port = Port::new(origin);
        self.new_queues.push(Arc::downgrade(&port.0));
        port
    }

    fn become_value(&mut self, process: &mut Process, value: Operand, home: &Context) -> Stepped<()> {
        let closure = process.frame.closure(value, &home.image)?.clone();
        self.meter.pay_for_call();
        process.frame = Frame::of_closure(&closure);
        if !Arc::ptr_eq(&closure.image(), &home.image) {
            process.context = Arc::new(Context { image: closure.image(), account: home.account.clone() });
        }
        Ok(())
    }

    fn print(&mut self, value: &Value, home: &Context) -> Result<(), Limit> {
        self.meter.walk(value.measure().weight())?;
        let mut printed = String::new();
        let line = match value {
            Value::Text(text) => text.as_str(),
            other => {
                Printer::new(&mut printed, Prefixes::Original, &Port::write_name).value(other);
                &printed
            }
        };
        self.print_line(line, &home.account)
    }

    pub(super) fn print_line(&mut self, line: &str, account: &Account) -> Result<(), Limit> {
        account.log(line.len() as u64 + 1)?;
        self.has_printed = true;
        if self.shared.pool.signal() != Signal::Stop && account.console.print(line).is_err() {
            self.end_account(account, Ending::OutputClosed);
        }
        Ok(())
    }
}
