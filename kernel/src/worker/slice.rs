//! One slice: the runnable jobs take turns until the fuel is used up, each inside its account.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use quaq_calculus::stepper::Stepped;

use super::Worker;
use crate::ending::Ending;
use crate::governor::Standing;
use crate::ready::Job;
use crate::state::{Account, Context, Process};

impl Worker<'_> {
    pub(super) fn run_slice(&mut self) {
        self.ledger.begin_slice();
        self.ready.begin_turn();
        let mut next = self.next_process();
        loop {
            if let Some(process) = next {
                next = self.run_in_account(process).or_else(|| self.next_process());
            } else if let Some(task) = self.ledger.has_fuel().then(|| self.ready.pop_guest()).flatten() {
                self.run_guest(task);
                next = self.next_process();
            } else {
                break;
            }
        }
        self.ready.rotate();
    }

    /// Gives the next process of this slice, unless it is a guest's turn.
    #[inline(always)]
    fn next_process(&mut self) -> Option<Box<Process>> {
        if !self.ledger.has_fuel() {
            return None;
        }
        self.ready.pop().or_else(|| self.draw_until_runnable())
    }

    /// Runs the process, and those after it that share its context. Gives the first that does not.
    fn run_in_account(&mut self, process: Box<Process>) -> Option<Box<Process>> {
        let process = self.ready.keep_to_lane(process)?;
        let context = self.allocator.local_context(&process.context);
        if !self.ledger.enter(&context.account) {
            self.ledger.tick();
            self.discard(Job::Process(process));
            return None;
        }
        let next = self.run_in_context(process, &context).unwrap_or_else(|trouble| {
            self.end_account(&context.account, Ending::halted(*trouble, context.image.program().sources()));
            None
        });
        self.leave_account(&context.account);
        self.allocator.keep_context(context);
        next
    }

    fn run_in_context(&mut self, mut process: Box<Process>, context: &Arc<Context>) -> Stepped<Option<Box<Process>>> {
        loop {
            if !Arc::ptr_eq(&process.context, context) {
                if !process.context.is_same(context) {
                    return Ok(Some(process));
                }
                process.context = context.clone();
            }
            if process.unread.is_some() {
                process.unread = None;
            }
            self.run(process, context)?;
            let Some(next) = self.next_process() else { return Ok(None) };
            process = next;
        }
    }

    /// Settles with the account before leaving it, so that whoever sees it done also sees a limit that it has passed.
    pub(super) fn leave_account(&mut self, account: &Account) {
        if self.ledger.flush_output(account).is_err() {
            self.end_account(account, Ending::OutputClosed);
        }
        match self.ledger.settle(account) {
            Standing::Good(_) => {}
            Standing::NeedsCensus => self.shared.wants_collection.store(true, Ordering::Relaxed),
            Standing::Over(limit) => self.end_account(account, Ending::Exceeded(limit)),
        }
        self.shared.touch(account);
        self.deferred.wake(self.ledger.leave(account));
    }
}
