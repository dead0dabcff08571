//! A worker runs processes in slices of fuel. A thread that visits the kernel is a worker too, for the length of one act.
//!
//! The worker's state lies in its [`parts`], each of which keeps its fields to itself and knows nothing of the worker.
//! The other files here combine those parts:
//!
//! | Files | Their job |
//! | --- | --- |
//! | `pooled`, `chosen`, `visits` | drive a worker: in the pool, by a seed or a host's picks, or for one act |
//! | `slice`, `guests` | run processes and guests within their accounts |
//! | `requests`, `handoff`, `select`, `primitives`, `replication` | serve requests, by a short cut if one applies |
//! | `submission`, `reactions`, `timeouts` | bring queries to queues, and take the steps that follow |
//! | `returning`, `remote` | give values back, and divert queries at shared queues |

mod chosen;
mod conditions;
mod guests;
mod handoff;
mod parts;
mod pooled;
mod primitives;
mod reactions;
mod remote;
mod replication;
mod requests;
mod returning;
mod select;
mod slice;
mod submission;
mod timeouts;
mod visits;

use self::parts::{Allocator, Deferred, Ledger, Observers, Scheduler};
pub use self::visits::WORKS_FOR;
use crate::ending::Ending;
use crate::ready::{Job, Ready};
use crate::shared::{Path, Shared};
use crate::state::Account;

pub struct Worker<'s> {
    shared: &'s Shared,
    /// The short cuts test only this, so they cost the same however many kinds of observer and scheduler there are.
    path: Path,
    ready: Ready,
    scheduler: Scheduler<'s>,
    observers: Observers<'s>,
    ledger: Ledger,
    allocator: Allocator,
    deferred: Deferred,
}

impl<'s> Worker<'s> {
    pub fn new(shared: &'s Shared) -> Self {
        Self {
            shared,
            path: shared.path(),
            ready: Ready::default(),
            scheduler: Scheduler::new(shared),
            observers: Observers::new(shared),
            ledger: Ledger::default(),
            allocator: Allocator::default(),
            deferred: Deferred::default(),
        }
    }

    pub fn schedule(&mut self, job: Job) {
        self.ready.extend([job]);
    }

    /// Ends the slice too, so that the worker leaves the account soon.
    pub fn end_account(&mut self, account: &Account, ending: Ending) {
        self.deferred.wake(self.shared.end(account, ending));
        self.ledger.end_slice();
    }
}
