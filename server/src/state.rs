//! A tenant's state: its kernel and its parts. This module knows when each hook runs, and nothing of what a part holds.

use std::sync::Arc;
use std::task::Waker;
use std::time::Instant;

use foldhash::HashMap;
use quaq_kernel::journal::Journal;
use quaq_kernel::{Console, Kernel};
use quaq_store::record::{Id, Record};
use quaq_store::{Batch, Contents, Ledger, Loaded, Loader};

use crate::config::TenantConfig;
use crate::console::PrintBuffer;
use crate::context::Context;
use crate::failure::Failure;
use crate::ids::ClientId;
use crate::metrics::Gauges;
use crate::part::{Commit, Part, Restored};
use crate::parts::{Parts, each_part};
use crate::problem::Answer;

pub struct TenantState {
    /// The kernel stands first, so that it stops before the parts let go of anything.
    kernel: Kernel,
    parts: Parts,
    gauges: Gauges<2>,
}

/// How other threads wake whoever drives the state.
pub struct Wakers {
    /// The kernel has changed, and a batch should follow soon.
    pub changed: Waker,
    /// A part has been notified, and a batch should follow at once.
    pub notified: Waker,
}

impl TenantState {
    /// Restores the state from the tenant's records, and starts the start-up programs.
    pub fn open(config: Arc<TenantConfig>, contents: Contents, wakers: Wakers) -> Result<Self, Failure> {
        let journal = Journal::new(config.serials.clone(), wakers.changed);
        let kernel = Kernel::start_with(config.threads, Some(journal.clone()))?;
        let gauges = Gauges::new(&config.metrics.held, ["stored_bytes", "code_bytes"]);
        let parts = Parts::new(Context::new(config, kernel.host(), &journal, wakers.notified));
        let mut state = Self { kernel, parts, gauges };
        let _paused = state.kernel.host().pause();
        let restored = state.restore(Ledger::new(journal), contents)?;
        state.start(restored).map_err(|problem| std::io::Error::other(problem.detail))?;
        Ok(state)
    }

    /// The loader fills `ledger`, which then takes the place of the context's empty one.
    fn restore(&mut self, mut ledger: Ledger, contents: Contents) -> Result<Restored, quaq_store::Error> {
        let (setting, mut consoles) = (self.parts.cx.setting.clone(), HashMap::<Id, Arc<PrintBuffer>>::default());
        let mut console = |account| consoles.entry(account).or_default().clone() as Arc<dyn Console>;
        let loader = Loader::new(&setting.host, &setting.space, &mut ledger, &mut console, contents);
        let mut restoration = loader.load(|loader, id, record| self.restore_record(loader, id, record))?;
        setting.host.restore(&mut restoration);
        self.parts.cx.ledger = ledger;
        Ok(Restored { consoles, calls: restoration.calls })
    }

    fn restore_record(&mut self, loader: &mut Loader, id: Id, record: Record) -> Loaded<()> {
        let mut unclaimed = Ok(Some(record));
        each_part!(self.parts, |part, env| {
            if let Some(record) = unclaimed.as_mut().ok().and_then(Option::take) {
                unclaimed = part.restore(env, loader, id, record);
            }
        });
        unclaimed?.map_or(Ok(()), |_| Err("it is not the server's".into()))
    }

    fn start(&mut self, mut restored: Restored) -> Answer<()> {
        let mut started = Ok(());
        each_part!(self.parts, |part, env| started = started.clone().and_then(|()| part.resume(env, &mut restored)));
        started.clone()?;
        self.fire_timers();
        (self.parts.cx.config.startup.services)(&self.parts.cx.setting);
        each_part!(self.parts, |part, env| started = started.clone().and_then(|()| part.start(env)));
        started
    }

    pub fn run(&mut self, job: impl FnOnce(&mut Parts)) {
        job(&mut self.parts);
        self.shed_if_exceeded();
    }

    /// Gives whether the parts have been asked to shed.
    fn shed_if_exceeded(&mut self) -> bool {
        let is_exceeded = self.parts.cx.quota.take_exceeded();
        if is_exceeded {
            each_part!(self.parts, |part, env| part.shed(env));
        }
        is_exceeded
    }

    /// Withdraws the query of a client whose connection has closed.
    pub fn hang_up(&mut self, client: ClientId) {
        self.parts.waiting(|waiting, env| waiting.stop_waiting(env, client));
    }

    pub fn next_due(&mut self) -> Option<Instant> {
        let mut earliest = None;
        each_part!(self.parts, |part, _| earliest = part.next_due().into_iter().chain(earliest).min());
        earliest
    }

    /// Fires the timers that are due, in the order of their times, whichever parts they belong to.
    pub fn fire_timers(&mut self) {
        let now = Instant::now();
        while let Some(due) = self.next_due().filter(|&due| due <= now) {
            each_part!(self.parts, |part, env| {
                if part.next_due() == Some(due) {
                    part.on_timer(env);
                }
            });
        }
    }

    /// Whether a client waits for the next batch.
    pub fn owes_answers(&mut self) -> bool {
        let mut owes = !self.parts.cx.outbox.is_empty();
        each_part!(self.parts, |part, _| owes |= part.owes_answers());
        owes
    }

    pub fn is_notified(&self) -> bool {
        self.parts.cx.notifier.is_raised()
    }

    /// Gives all that has changed up to one moment, the cut, as records.
    pub fn make_batch(&mut self) -> Result<Batch, quaq_store::Error> {
        // A part that runs deferred jobs stops at a refusal, so that the next of them finds the state after shedding.
        loop {
            each_part!(self.parts, |part, env| part.before_pause(env));
            if !self.shed_if_exceeded() {
                break;
            }
        }
        let paused =
            self.kernel.host().pause().ok_or_else(|| quaq_store::Error::Io("the kernel has stopped".into()))?;
        self.handle_notifications();
        if self.parts.cx.quota.take_collection() {
            paused.collect();
            self.handle_notifications();
        }
        each_part!(self.parts, |part, env| part.before_cut(env));
        if self.parts.cx.take_recheck() {
            self.handle_notifications();
        }
        let (mut changes, runnable) = paused.cut();
        each_part!(self.parts, |part, env| part.at_cut(env, &changes));
        self.parts.cx.ledger.record(&mut changes, &runnable);
        each_part!(self.parts, |part, env| part.after_cut(env, &changes));
        let cx = &mut self.parts.cx;
        let batch = cx.ledger.finish();
        self.gauges.report([cx.ledger.bytes() as usize, cx.code_bytes() as usize]);
        batch
    }

    /// A value that has left its queue for a client gets its lease here, and so in the same batch.
    fn handle_notifications(&mut self) {
        self.parts.cx.want_recheck();
        while self.parts.cx.take_recheck() {
            // The processes of an ended submission get no record, so what they have not read must be back at its queue.
            self.kernel.host().discard_ended();
            self.parts.cx.notifier.clear();
            each_part!(self.parts, |part, env| part.on_notified(env));
        }
    }

    /// Releases the outbox, now that it is known whether the batch is stored.
    pub fn after_commit(&mut self, stored: Answer<()>) {
        let undelivered = self.parts.cx.outbox.release(&stored);
        let mut commit = Commit { stored, undelivered };
        each_part!(self.parts, |part, env| part.after_commit(env, &mut commit));
    }

    pub fn stop(&mut self) {
        each_part!(self.parts, |part, env| part.stop(env));
    }

    /// Gives whether the broker has yet to confirm something that the node has returned.
    pub fn leave_cluster(&mut self) -> bool {
        self.parts.sharing(|sharing, _| sharing.leave())
    }

    /// Leaks the state of a server that is about to exit, which frees a large heap far sooner than dropping would.
    pub fn leak(mut self) {
        self.parts.processes(|processes, _| processes.drop_callers());
        std::mem::forget(self);
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use tokio::sync::oneshot::{self, Receiver};

    use super::*;
    use crate::answers::Taken;
    use crate::parts::handles::codec::Body;
    use crate::parts::posting::Post;
    use crate::parts::waiting::{Form, Take};
    use crate::testing;

    const HOUR: Duration = Duration::from_secs(3600);

    fn open() -> TenantState {
        let wakers = Wakers { changed: Waker::noop().clone(), notified: Waker::noop().clone() };
        TenantState::open(testing::config(""), Contents::default(), wakers).unwrap()
    }

    fn post(state: &mut TenantState, text: &str) -> Receiver<Answer<()>> {
        let (reply, answer) = oneshot::channel();
        let post = Post { queue: "q".into(), body: Body::Query(text.into()), key: None };
        state.run(|parts| parts.posting(|posting, env| posting.post(env, post, reply)));
        answer
    }

    fn take(state: &mut TenantState, id: u64, lease: Option<Duration>) -> Receiver<Answer<Option<Taken>>> {
        let (reply, answer) = oneshot::channel();
        let take = Take { queue: "q".into(), pattern: String::new(), wait: HOUR, lease, form: Form::Printed };
        state.run(|parts| parts.waiting(|waiting, env| waiting.take(env, ClientId(id), take, reply)));
        answer
    }

    #[test]
    fn a_post_is_answered_only_after_its_batch_is_stored() {
        let mut state = open();
        let mut answer = post(&mut state, "7");
        assert!(state.owes_answers() && !state.make_batch().unwrap().is_empty());
        assert!(answer.try_recv().is_err());
        state.after_commit(Ok(()));
        assert!(answer.try_recv().unwrap().is_ok() && !state.owes_answers());
    }

    #[test]
    fn a_value_whose_client_goes_during_the_commit_reaches_the_next() {
        for lease in [None, Some(HOUR)] {
            let mut state = open();
            let (first, mut second) = (take(&mut state, 1, lease), take(&mut state, 2, None));
            post(&mut state, "7");
            state.make_batch().unwrap();
            drop(first);
            state.after_commit(Ok(()));
            assert!(state.is_notified() && second.try_recv().is_err());

            state.make_batch().unwrap();
            state.after_commit(Ok(()));
            assert_eq!(second.try_recv().unwrap().unwrap().unwrap().value, "7");
            assert_eq!(state.next_due(), None);
        }
    }
}
