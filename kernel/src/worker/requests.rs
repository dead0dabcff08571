//! Runs processes, and carries out what they ask of the kernel.

use std::sync::Arc;

use arcstr::ArcStr;
use quaq_calculus::code::{CaseId, Request, Start};
use quaq_calculus::halt::Limit;
use quaq_calculus::stepper::{Frame, Stepped};
use quaq_calculus::value::{Prefixes, Printer};

use super::Worker;
use super::handoff::Handoff;
use super::select::Peeked;
use crate::account::Account;
use crate::pool::Signal;
use crate::port::{Entry, Origin, Queue, Waiter};
use crate::process::{Context, Ground, Process};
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
            let Some(request) = process.frame.next_request(image, &mut self.meter)? else {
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
        process: Box<Process>,
        urgent: &mut usize,
        home: &Arc<Context>,
    ) -> Stepped<Option<Box<Process>>> {
        match *request {
            Request::Deposit(id) if self.deposit_directly(&process, id, home.image.program().case(id), home) => {
                return Ok(Some(process));
            }
            Request::Select(id) => return self.choose(process, id, home),
            // The parent becomes urgent, and its child goes on before it.
            Request::Spawn(_) | Request::Branch(_) => *urgent += 1,
            _ => {}
        }
        self.carry_out(process, *request, Peeked::Unclear, home)
    }

    #[inline(never)]
    fn submit_query(&mut self, process: Box<Process>, id: CaseId, home: &Arc<Context>) -> Stepped<()> {
        if let Some(process) = self.carry_out(process, Request::Submit(id), Peeked::Unclear, home)? {
            self.ready.push_urgent(process);
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn deposit_waiter(&mut self, home: &Arc<Context>) -> Waiter {
        self.meter.note_allocation(size_of::<Entry>() as u64);
        self.usage.deposits += 1;
        Waiter::Deposit(home.clone())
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
    pub(super) fn tie_loose_ends(&mut self) -> Result<(), Limit> {
        if self.loose_ends.fusions.is_empty() && self.loose_ends.limit.is_none() {
            return Ok(());
        }
        self.make_fusions();
        self.loose_ends.limit.take().map_or(Ok(()), Err)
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
    pub(super) fn new_queue(&mut self, origin: Origin) -> Port {
        self.meter.note_allocation(size_of::<Queue>() as u64);
        self.statistics.queues += 1;
        let port = Port::new(origin);
        self.new_queues.push(Arc::downgrade(&port.0));
        port
    }

    pub(super) fn print(&mut self, value: &Value, home: &Context) -> Result<(), Limit> {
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
