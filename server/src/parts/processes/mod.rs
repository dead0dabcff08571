//! Submissions, which the routes call processes: programs, scripts, evaluations and partly merged queries.

mod env;
mod evaluator;
mod outcomes;
mod process;
mod restart;
mod submitting;
mod table;

use std::time::Instant;

use quaq_kernel::journal::Changes;
use quaq_store::record::{Id, Record};
use quaq_store::{Loaded, Loader};

pub use self::env::Env;
pub use self::evaluator::{Bindings, Purpose, Timing};
pub use self::table::Processes;
use crate::context::Context;
use crate::ids::ProcessId;
use crate::part::{Part, Restored};
use crate::problem::Answer;

impl Part<Env<'_>> for Processes {
    fn new(cx: &Context) -> Self {
        Self::empty(cx)
    }

    fn restore(&mut self, _: &mut Env, loader: &mut Loader, id: Id, record: Record) -> Loaded<Option<Record>> {
        match record {
            Record::Submission(submission) => self.restore_process(loader, id, *submission)?,
            Record::Printed { process, lines } => self.unresumed.printed.push((id, ProcessId(process), lines)),
            other => return Ok(Some(other)),
        }
        Ok(None)
    }

    fn resume(&mut self, env: &mut Env, restored: &mut Restored) -> Answer<()> {
        self.resume_all(env.cx, restored);
        Ok(())
    }

    fn start(&mut self, env: &mut Env) -> Answer<()> {
        self.rerun_submitted(env.cx);
        Ok(())
    }

    fn shed(&mut self, env: &mut Env) {
        self.forget_finished(env.cx, 0);
    }

    fn next_due(&self) -> Option<Instant> {
        self.retries.next_due()
    }

    /// A process can be examined only while the kernel is paused, so a timer only asks for that.
    fn on_timer(&mut self, _: &mut Env) {
        if let Some(id) = self.retries.pop() {
            self.notifications.notify(id);
        }
    }

    fn on_notified(&mut self, env: &mut Env) {
        for id in self.notifications.take() {
            self.examine(env, &id);
        }
    }

    fn at_cut(&mut self, env: &mut Env, changes: &Changes) {
        for &address in &changes.touched {
            if let Some(id) = self.owner_of(address) {
                self.examine(env, &id);
            }
        }
    }

    fn after_cut(&mut self, env: &mut Env, changes: &Changes) {
        for forfeit in &changes.forfeits {
            outcomes::warn_of(env, forfeit);
        }
        self.gauge.report([self.alive()]);
    }
}
