//! What a session's scripts keep alive in the kernel. It counts against the session, and outlasts the script that made it.

use std::sync::{Arc, Weak};

use foldhash::HashSet;
use quaq_kernel::{Account, Bulk, Port};

use super::exact_fit::reserve_exact_fit;

/// About what a space keeps for a public queue, besides its name.
const PUBLIC_QUEUE_BYTES: usize = 256;

/// About what the kernel keeps for a script that is over, for as long as one of its values waits.
const ACCOUNT: Bulk = Bulk::of_bytes(size_of::<Account>());

#[derive(Default)]
pub struct Outside {
    /// Those who have posted. Each is kept alive by its values that wait.
    senders: Vec<Weak<Account>>,
    fused: Option<Box<Fused>>,
}

/// A space never forgets a public queue that has been fused.
#[derive(Default)]
struct Fused {
    names: HashSet<String>,
    bulk: Bulk,
}

impl Outside {
    pub fn note_sender(&mut self, account: &Arc<Account>) {
        if self.senders.last().is_none_or(|last| last.as_ptr() != Arc::as_ptr(account)) {
            reserve_exact_fit(&mut self.senders, 1);
            self.senders.push(Arc::downgrade(account));
        }
    }

    /// Gives what this adds.
    pub fn note_fusion(&mut self, port: &Port) -> Bulk {
        let Some(name) = port.is_public().then(|| port.name()) else { return Bulk::default() };
        let bulk = Bulk::object(PUBLIC_QUEUE_BYTES + 2 * name.len());
        let fused = self.fused.get_or_insert_default();
        let added = if fused.names.insert(name) { bulk } else { Bulk::default() };
        fused.bulk += added;
        added
    }

    /// All that is still there.
    pub(super) fn count(&mut self) -> Bulk {
        let (mut bulk, mut seen) =
            (self.fused.as_ref().map(|fused| fused.bulk).unwrap_or_default(), HashSet::default());
        self.senders.retain(|sender| {
            let postage = sender.upgrade().map(|account| account.postage()).unwrap_or_default();
            let counts = postage != Bulk::default() && seen.insert(sender.as_ptr());
            bulk += if counts { postage + ACCOUNT } else { Bulk::default() };
            counts
        });
        bulk
    }
}
