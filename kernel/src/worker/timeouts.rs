//! Timeouts, which are steps that happen at no queue.

use std::sync::Arc;
use std::time::Duration;

use quaq_calculus::narration::Step;

use super::Worker;
use super::parts::Ledger;
use crate::ready::{Job, StepRole};
use crate::state::{Answer, Choice, Process, Waiter, Woken};

impl Worker<'_> {
    pub fn set_timer(&mut self, choice: &Arc<Choice>, delay: Duration) {
        self.scheduler.set_timer(choice, delay);
    }

    pub(super) fn fire_timers(&mut self) {
        let shared = self.shared;
        let now = shared.started.elapsed();
        if shared.next_due().is_none_or(|due| due > now) {
            return;
        }
        self.deferred.wake(shared.enforce_deadlines(now));
        // The lock is held until each claimed caller has its answer, since a caller that withdraws waits for that lock.
        let mut timers = shared.timers();
        while let Some(timer) = self.scheduler.pop_due(&mut timers, now) {
            if !shared.remote.get().is_some_and(|remote| remote.defers(&timer.choice)) {
                self.time_out(&timer.choice);
            }
        }
    }

    pub fn time_out(&mut self, choice: &Choice) {
        match choice.claim().map(Waiter::into_inner) {
            Some(Waiter::Process(process)) => self.time_out_process(process),
            Some(Waiter::Host(caller)) => {
                self.observers.trace(|| Step::Timeout { place: caller.call.timeout.clone().unwrap_or_default() });
                self.answer(&caller, Answer::TimedOut);
            }
            Some(Waiter::Guest(mut task)) => {
                self.ledger.on_behalf_of(&task.account, Ledger::count_step);
                let place = || task.guest.site().map(|site| site.place()).unwrap_or_default();
                self.observers.trace(|| Step::Timeout { place: place() });
                task.woken = Woken::TimedOut;
                self.schedule(Job::Guest(task));
            }
            _ => {}
        }
    }

    fn time_out_process(&mut self, mut process: Box<Process>) {
        self.ledger.on_behalf_of(&process.context.account, Ledger::count_step);
        let program = process.context.image.program();
        if let Some(select) = program.select_before(process.frame.pc) {
            self.observers.trace(|| Step::Timeout { place: program.sources().place(select.span).to_string() });
            process.frame.pc = select.timeout.map_or(process.frame.pc, |(_, after)| after);
        }
        let copy = process.copy.take();
        self.schedule(Job::Process(process));
        if let Some(copy) = copy {
            self.renew(copy, StepRole::Newcomer);
        }
    }
}
