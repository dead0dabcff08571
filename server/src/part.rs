//! The hooks by which a tenant's state drives its parts.

use std::sync::Arc;
use std::time::Instant;

use foldhash::HashMap;
use quaq_kernel::Call;
use quaq_kernel::journal::Changes;
use quaq_store::record::{Id, Record};
use quaq_store::{Loaded, Loader};

use crate::console::PrintBuffer;
use crate::context::{Context, Undo};
use crate::problem::Answer;

/// One concern of a tenant, with its own state and its own records.
///
/// `Env` is all else that the part may touch: the [`Context`], and perhaps some other parts. A part changes its records in
/// the ledger as it changes itself, and leaves in the outbox whatever the world may see. It never rolls anything back: after
/// a failed commit all parts are dropped, and restored from the store.
///
/// The hooks stand in the order of their calls. Each is called on all parts before the next is called on any.
#[allow(unused_variables)]
pub trait Part<Env> {
    fn new(cx: &Context) -> Self;

    // The hooks of opening run once, while the kernel is paused.

    /// Takes a stored record, oldest first, or gives it back if it is another part's. The loader has the ledger meanwhile.
    fn restore(&mut self, env: &mut Env, loader: &mut Loader, id: Id, record: Record) -> Loaded<Option<Record>> {
        Ok(Some(record))
    }

    /// Goes on with restored work, now that the kernel has its state again. An error stops the server from starting.
    fn resume(&mut self, env: &mut Env, restored: &mut Restored) -> Answer<()> {
        Ok(())
    }

    /// Starts new work. Overdue timers have fired by now, so that restored work comes first.
    fn start(&mut self, env: &mut Env) -> Answer<()> {
        Ok(())
    }

    // The hooks between batches run while the kernel runs.

    /// Drops what the part can do without, since a job has been refused at `--max-stored`.
    fn shed(&mut self, env: &mut Env) {}

    /// Gives the time of the part's earliest timer.
    fn next_due(&self) -> Option<Instant> {
        None
    }

    /// Fires the earliest timer, and must remove it.
    fn on_timer(&mut self, env: &mut Env) {}

    /// Whether the part holds a request that the next batch answers, and which the outbox does not know yet.
    fn owes_answers(&self) -> bool {
        false
    }

    // The hooks of a batch run around its cut.

    /// Does the work of a batch for which the kernel need not stand still.
    fn before_pause(&mut self, env: &mut Env) {}

    /// Handles the part's notifications. The kernel is paused from here on. A batch may call this several times.
    fn on_notified(&mut self, env: &mut Env) {}

    /// Acts in the kernel for the last time in this batch.
    fn before_cut(&mut self, env: &mut Env) {}

    /// Brings the part's records and timers up to date with the cut.
    fn at_cut(&mut self, env: &mut Env, changes: &Changes) {}

    /// Looks at the state that the batch stores. The ledger has the kernel's changes by now.
    fn after_cut(&mut self, env: &mut Env, changes: &Changes) {}

    /// Learns how the commit has ended. The outbox has been released by now.
    fn after_commit(&mut self, env: &mut Env, commit: &mut Commit) {}

    // The last hook runs once, before the last batches.

    /// Answers the clients that the part still holds, since the server is stopping.
    fn stop(&mut self, env: &mut Env) {}
}

/// What the kernel's own records have brought back, for the parts to take over.
pub struct Restored {
    /// The consoles are found by the records of their accounts.
    pub consoles: HashMap<Id, Arc<PrintBuffer>>,
    /// Each partly merged query of a client comes with the id of its process, if it may have one.
    pub calls: Vec<(Option<String>, Call)>,
}

/// How a commit has ended.
pub struct Commit {
    pub stored: Answer<()>,
    /// These answers have not reached their clients, so what they would have delivered must go back.
    pub undelivered: Vec<Undo>,
}
