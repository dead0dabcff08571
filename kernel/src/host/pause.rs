//! A kernel that is held between two steps, so that its host can see all of it at one moment.

use std::sync::Arc;

use super::Host;
use crate::journal::Changes;
use crate::pool::Maintenance;
use crate::ready::Job;
use crate::state::Process;
use crate::worker::WORKS_FOR;

/// While a guard lives, only the thread that made it can act on the kernel. Every waker that was due has been woken.
pub struct PauseGuard {
    host: Host,
    worked_for: usize,
    /// A guard must stay on the thread that it has marked.
    _local: std::marker::PhantomData<*const ()>,
}

impl Host {
    /// Waits until each worker is between two slices, or gives `None` if the kernel has stopped. One thread at a time
    /// may ask.
    pub fn pause(&self) -> Option<PauseGuard> {
        self.0.pool.hold().then(|| {
            let worked_for = WORKS_FOR.replace(Arc::as_ptr(&self.0).addr());
            PauseGuard { host: self.clone(), worked_for, _local: std::marker::PhantomData }
        })
    }
}

impl PauseGuard {
    /// Gives what the journal has noted since the last cut, and the processes that wait at no queue. Together with the
    /// earlier cuts they are the whole state.
    pub fn cut(&self) -> (Changes, Vec<Process>) {
        let shared = &self.host.0;
        let process = |job: &Job| match job {
            Job::Process(process) => Some((**process).clone()),
            Job::Guest(_) => None,
        };
        let runnable = shared.pool.with_jobs(|jobs| jobs.iter().filter_map(process).collect());
        (shared.journal.as_ref().map(|journal| journal.take_changes()).unwrap_or_default(), runnable)
    }

    /// Frees what can never step again, now.
    pub fn collect(&self) {
        self.host.0.pool.with_jobs(|jobs| self.host.0.while_paused(jobs));
    }
}

impl Drop for PauseGuard {
    fn drop(&mut self) {
        WORKS_FOR.set(self.worked_for);
        self.host.0.pool.release();
    }
}
