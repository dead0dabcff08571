//! All that a tenant has: its kernel, and beside that its leases, handles, keys, processes, sessions and specs.
//!
//! Each changes its records in the ledger as it changes itself, and the clerk makes a batch of them at the next cut.

mod askers;
mod bell;
mod digest;
mod evaluator;
mod files;
mod handles;
mod keys;
mod leases;
mod opening;
mod outcomes;
mod processes;
mod queues;
mod serving;
mod sessions;
mod sharing;
mod specs;
mod terms;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub use self::leases::LONGEST_LEASE;
use arcstr::ArcStr;
use quaq_kernel::{Hold, Kernel, Port, Value};
use quaq_script::Setting;
use quaq_store::{Batch, Ledger};

pub use self::askers::{AskerId, Form, TakeOrder};
use self::bell::{Alarm, Bell};
pub use self::evaluator::{Bindings, Purpose, Timing};
pub use self::specs::Candidates;
pub use self::terms::Body;
use crate::metrics::Gauges;
use crate::problem::{Answer, Kind, Problem};
use crate::tenant::{Reply, Terms};

/// At a limit, garbage is looked for at most this often.
const COLLECTION_PAUSE: Duration = Duration::from_secs(1);

pub struct Desk {
    /// First, so that it stops before the rest lets go of anything.
    kernel: Kernel,
    setting: Setting,
    terms: Arc<Terms>,
    ledger: Ledger,
    bell: Bell,
    deadlines: BTreeSet<(Instant, Alarm)>,
    outbox: Vec<Delivery>,
    askers: foldhash::HashMap<AskerId, askers::Asker>,
    leases: leases::Leases,
    handles: handles::Handles,
    keys: keys::Keys,
    processes: processes::Processes,
    sessions: sessions::Sessions,
    specs: specs::Directory,
    collected: Option<Instant>,
    wants_collection: bool,
    sharing: Option<Box<sharing::Sharing>>,
    /// On what a node has left for a broker that this server has not been given.
    dormant: Option<Hold>,
    gauges: Gauges<5>,
}

/// Sends an answer once it is known whether the batch is stored, and gives whether the client was still there.
type Send = Box<dyn FnOnce(&Answer<()>) -> bool + std::marker::Send>;

struct Delivery {
    send: Send,
    if_lost: Undo,
}

enum Undo {
    Nothing,
    Lease(ArcStr),
    GiveBack(Port, Vec<Value>, Option<Hold>),
}

/// Nobody can guess it.
fn random_name(prefix: &str, bytes: usize) -> Answer<ArcStr> {
    let mut random = [0; 16];
    getrandom::fill(&mut random[..bytes])
        .map_err(|error| Kind::Unavailable.because(format!("no randomness: {error}")))?;
    Ok(arcstr::format!("{prefix}{:01$x}", u128::from_le_bytes(random), 2 * bytes))
}

impl Desk {
    pub fn answer_with<T: std::marker::Send + 'static>(
        &mut self,
        reply: Reply<T>,
        act: impl FnOnce(&mut Self) -> Answer<T>,
    ) {
        let answer = act(self);
        self.answer(reply, answer, Undo::Nothing);
    }

    fn answer<T: std::marker::Send + 'static>(&mut self, reply: Reply<T>, answer: Answer<T>, if_lost: Undo) {
        let send = Box::new(|stored: &Answer<()>| reply.send(stored.clone().and(answer)).is_ok());
        self.outbox.push(Delivery { send, if_lost });
    }

    pub fn deliver(&mut self, stored: Answer<()>) {
        self.sharing.iter_mut().for_each(|sharing| sharing.after_commit(&stored));
        for Delivery { send, if_lost } in std::mem::take(&mut self.outbox) {
            if !send(&stored) {
                self.undo(if_lost);
            }
        }
    }

    fn undo(&mut self, undo: Undo) {
        match undo {
            Undo::Nothing => {}
            Undo::Lease(id) => self.end_lease(&id),
            Undo::GiveBack(port, values, _hold) => {
                values.into_iter().for_each(|value| self.kernel.host().give_back(&port, value));
            }
        }
    }

    pub fn has_answers(&self) -> bool {
        !self.outbox.is_empty()
    }

    pub fn next_due(&self) -> Option<Instant> {
        self.deadlines.first().map(|&(due, _)| due)
    }

    /// Gives whether anyone waits for the next batch.
    pub fn see_to_deadlines(&mut self) -> bool {
        let now = Instant::now();
        while self.next_due().is_some_and(|due| due <= now) {
            match self.deadlines.pop_first() {
                Some((_, Alarm::Asker(id))) => self.time_up(id),
                Some((_, Alarm::Lease(id))) => self.end_lease(&id),
                Some((_, alarm)) => self.bell.waker(alarm).wake(),
                None => {}
            }
        }
        self.has_answers() || self.bell.has_rung()
    }

    /// All that has changed, up to one moment.
    pub fn settle(&mut self) -> Result<Batch, quaq_store::Error> {
        self.read_log();
        let still =
            self.kernel.host().hold_still().ok_or_else(|| quaq_store::Error::Io("the kernel has stopped".into()))?;
        if std::mem::take(&mut self.wants_collection) {
            still.collect();
        }
        self.see_to_alarms();
        self.write_log();
        let (mut changes, runnable) = still.cut();
        changes.touched.iter().for_each(|&address| self.examine_account(address));
        self.ledger.record(&mut changes, &runnable);
        let batch = self.ledger.finish();
        let (bytes, processes) = (self.ledger.bytes() as usize, self.processes.alive());
        self.gauges.report([bytes, processes, self.sessions.len(), self.leases.len(), self.askers.len()]);
        batch
    }

    /// A value that has left its queue for a client gets its lease here, and so in the same batch.
    fn see_to_alarms(&mut self) {
        loop {
            let waiting = self.askers.len();
            for alarm in self.bell.take_alarms() {
                match alarm {
                    Alarm::Asker(id) => self.poll_asker(id),
                    Alarm::Process(id) => self.examine(&id),
                    Alarm::Lease(_) | Alarm::Cluster => {}
                }
            }
            // What one client could not be given may have gone straight to another, and is then in no record yet.
            if self.askers.len() == waiting {
                return;
            }
        }
    }

    /// Refuses whatever would add to a state that is too large.
    fn require_room(&mut self) -> Answer<()> {
        let most = self.terms.allowance.max_stored();
        if self.ledger.bytes() + self.sharing.as_ref().map_or(0, |sharing| sharing.bytes()) < most {
            return Ok(());
        }
        self.forget_finished(0);
        Err(self.at_limit("bytes of state", most, "--max-stored"))
    }

    /// Some of what counts may be garbage, which the next cut frees.
    fn at_limit(&mut self, what: &str, limit: u64, flag: &str) -> Problem {
        if self.collected.is_none_or(|then| then.elapsed() > COLLECTION_PAUSE) {
            (self.collected, self.wants_collection) = (Some(Instant::now()), true);
        }
        Problem::limit(Kind::TooMany, what, limit, flag)
    }

    pub fn abandon(mut self) {
        self.processes.hang_up();
        std::mem::forget(self);
    }
}
