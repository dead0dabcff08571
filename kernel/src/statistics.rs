//! What a run has done, in counts.

use std::time::Duration;

#[derive(Debug, Clone, Copy, Default)]
pub struct Statistics {
    pub steps: u64,
    pub calls: u64,
    pub processes: u64,
    pub queues: u64,
    /// A steal is a worker's giving an idle one half of its work.
    pub steals: u64,
    pub collections: u64,
    pub elapsed: Duration,
}
