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
mod room;
mod serving;
mod sessions;
mod sharing;
mod specs;
mod terms;
mod views;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

pub use self::leases::LONGEST_LEASE;
use arcstr::ArcStr;
use quaq_kernel::journal::Forfeit;
use quaq_kernel::{Hold, Kernel, Survey, Unread};
use quaq_script::Setting;
use quaq_store::{Batch, Ledger};

pub use self::askers::{AskerId, Form, TakeOrder};
use self::bell::{Alarm, Bell};
pub use self::evaluator::{Bindings, Purpose, Timing};
pub use self::specs::Candidates;
pub use self::terms::Body;
use crate::metrics::Gauges;
use crate::problem::{Answer, Kind};
use crate::tenant::{Reply, Terms};

pub struct Desk {
    /// First, so that it stops before the rest lets go of anything.
    kernel: Kernel,
    setting: Setting,
    terms: Arc<Terms>,
    ledger: Ledger,
    bell: Bell,
    deadlines: BTreeSet<(Instant, Alarm)>,
    outbox: Vec<Delivery>,
    survey: Survey,
    views: Vec<views::View>,
    /// Whether a value has gone back to its queue since the alarms were last seen to.
    has_given_back: bool,
    askers: foldhash::HashMap<AskerId, askers::Asker>,
    leases: leases::Leases,
    handles: handles::Handles,
    keys: keys::Keys,
    processes: processes::Processes,
    sessions: sessions::Sessions,
    specs: specs::Directory,
    garbage: room::Garbage,
    sharing: Option<Box<sharing::Sharing>>,
    /// On what a node has left for a broker that this server has not been given.
    dormant: Option<Hold>,
    gauges: Gauges<6>,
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
    GiveBack(Unread, Option<Hold>),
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
            Undo::GiveBack(unread, _hold) => self.give_back(unread),
        }
    }

    fn give_back(&mut self, Unread { port, values }: Unread) {
        self.has_given_back |= !values.is_empty();
        values.into_iter().for_each(|consumed| self.kernel.host().give_back(&port, consumed));
    }

    pub fn has_answers(&self) -> bool {
        !self.outbox.is_empty() || !self.views.is_empty()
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
        let still = self.kernel.host().pause().ok_or_else(|| quaq_store::Error::Io("the kernel has stopped".into()))?;
        self.see_to_alarms();
        if self.garbage.take_wish() {
            still.collect();
            self.see_to_alarms();
        }
        self.write_log();
        let (mut changes, runnable) = still.cut();
        changes.touched.iter().for_each(|&address| self.examine_account(address));
        self.ledger.record(&mut changes, &runnable);
        changes.forfeits.iter().for_each(|forfeit| self.warn_of(forfeit));
        std::mem::take(&mut self.views).into_iter().for_each(|view| view(self));
        let batch = self.ledger.finish();
        let (bytes, processes) = (self.ledger.bytes() as usize, self.processes.alive());
        let (code, waiting) = (self.code_bytes() as usize, self.askers.len());
        self.gauges.report([bytes, code, processes, self.sessions.len(), self.leases.len(), waiting]);
        batch
    }

    /// A value that has left its queue for a client gets its lease here, and so in the same batch.
    fn see_to_alarms(&mut self) {
        loop {
            self.has_given_back = false;
            // The processes of an ended submission get no record, so what they have not read must be back at its queue.
            self.kernel.host().discard_ended();
            for alarm in self.bell.take_alarms() {
                match alarm {
                    Alarm::Asker(id) => self.poll_asker(id),
                    Alarm::Process(id) => self.examine(&id),
                    Alarm::Lease(_) | Alarm::Cluster | Alarm::Garbage => {}
                }
            }
            // What one client could not be given may have gone straight to another, and is then in no record yet.
            if !self.has_given_back {
                return;
            }
        }
    }

    fn warn_of(&mut self, Forfeit { port, bindings }: &Forfeit) {
        let print = |(name, value): &(ArcStr, _)| {
            (name.to_string(), self.print(usize::MAX, |printer| printer.value(value)).unwrap_or_default())
        };
        let bindings = serde_json::Value::from_iter(bindings.iter().map(print).collect::<Vec<_>>());
        tracing::warn!(
            tenant = self.terms.name,
            queue = port.name(),
            %bindings,
            "a partly merged query has been withdrawn, since its process has ended. It comes from a store of format 1, which \
             kept only these bindings of the values that it had taken, so those could not be given back"
        );
    }

    pub fn abandon(mut self) {
        self.processes.hang_up();
        std::mem::forget(self);
    }
}
