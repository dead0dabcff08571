//! Decides how often a busy worker shares its work with an idle one.
//!
//! Processes that all talk at one queue soon end up on one worker again, since a woken process runs where it was woken.
//! So the sooner stolen work runs dry, the longer the next theft is put off.

use std::sync::atomic::{AtomicU32, Ordering};

/// A theft after which either worker runs dry within this many slices was not worth waking a thread for.
const WORTHWHILE_SLICES: u32 = 4;

/// A worker lets at most this many slices pass before it shares work again.
const MAX_BACKOFF: u32 = 511;

pub struct Balancer<'s> {
    /// All workers share one backoff, which is only a hint, so relaxed accesses are enough.
    backoff: &'s AtomicU32,
    busy_slices: u32,
    slices_since_sharing: u32,
}

impl<'s> Balancer<'s> {
    pub fn new(backoff: &'s AtomicU32) -> Self {
        Self { backoff, busy_slices: 0, slices_since_sharing: 0 }
    }

    pub fn count_slice(&mut self) {
        self.busy_slices = self.busy_slices.saturating_add(1);
        self.slices_since_sharing = self.slices_since_sharing.saturating_add(1);
    }

    pub fn may_share(&self) -> bool {
        self.slices_since_sharing > self.backoff.load(Ordering::Relaxed)
    }

    pub fn note_sharing(&mut self) {
        (self.busy_slices, self.slices_since_sharing) = (0, 0);
    }

    pub fn note_running_dry(&mut self) {
        let longer = (4 * self.backoff.load(Ordering::Relaxed) + 3).min(MAX_BACKOFF);
        let was_worthwhile = std::mem::take(&mut self.busy_slices) >= WORTHWHILE_SLICES;
        self.backoff.store(if was_worthwhile { longer / 16 } else { longer }, Ordering::Relaxed);
    }
}
