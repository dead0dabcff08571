//! How a stream's bytes are divided, so that a summary always finds room. Without one, nothing could be purged.
//!
//! At its fullest, the stream holds the last summary, the entries since then, the next summary, and what is under way. Each of
//! the first three gets about a quarter.

use std::num::NonZeroUsize;
use std::ops::Range;

const MOST_UNCONFIRMED: usize = 16 << 20;

/// The log is summed up once its entries outweigh the replicated state twice, and weigh this much.
const LEAST_SUMMARISED: usize = 4 << 20;

/// A stream's `max_bytes`. By default it has none.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Capacity(Option<NonZeroUsize>);

impl Capacity {
    pub(crate) fn new(max_bytes: i64) -> Self {
        Self(usize::try_from(max_bytes).ok().and_then(NonZeroUsize::new))
    }

    pub fn is_limited(self) -> bool {
        self.0.is_some()
    }

    fn part(self, parts: usize) -> usize {
        self.0.map_or(usize::MAX, |bytes| bytes.get().div_ceil(parts))
    }

    /// What the values at shared queues may weigh.
    pub fn waiting(self) -> usize {
        self.part(4)
    }

    /// The same, with the values that are still let through to nearly empty queues.
    pub fn waiting_with_reserve(self) -> usize {
        self.waiting().saturating_add(self.part(32))
    }

    /// What one node's unconfirmed entries may weigh.
    pub fn unconfirmed(self) -> usize {
        MOST_UNCONFIRMED.min(self.part(64))
    }

    /// Whether to sum up after the entry that spans these bytes, counted from the last summary. Only an entry that passes a
    /// multiple of the step is the cause, so two nodes seldom do it at once.
    pub fn is_summary_due(self, entry: Range<usize>, state_bytes: usize) -> bool {
        let step = LEAST_SUMMARISED.min(self.part(32));
        let enough = state_bytes.saturating_mul(2).min(self.part(4));
        entry.end >= enough && entry.end / step > entry.start / step
    }
}
