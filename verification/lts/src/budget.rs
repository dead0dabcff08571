//! Bounds on the constructions that can outgrow their input.

/// Bounds what a subset construction, a saturation, a simulation game or a formula may add to its input.
///
/// Partition refinement needs memory in proportion to the system that the caller already holds, and is not counted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Budget {
    /// Sets of states, or pairs of them.
    pub max_states: u64,
    /// An estimate that includes the slack of growing tables.
    pub max_bytes: u64,
}

/// The bound of a [`Budget`] that was reached.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum TooLarge {
    #[error("the limit on states was reached")]
    States,
    #[error("the limit on memory was reached")]
    Bytes,
}

/// Whatever is numbered costs at least eight bytes, so below this every number fits 32 bits.
const MOST_BYTES: u64 = 8 * (u32::MAX as u64 - 1);

impl Budget {
    pub(crate) fn spend_state(&mut self, bytes: usize) -> Result<(), TooLarge> {
        self.max_states = self.max_states.checked_sub(1).ok_or(TooLarge::States)?;
        self.spend_bytes(bytes)
    }

    pub(crate) fn spend_bytes(&mut self, bytes: usize) -> Result<(), TooLarge> {
        self.max_bytes = self.max_bytes.min(MOST_BYTES).checked_sub(bytes as u64).ok_or(TooLarge::Bytes)?;
        Ok(())
    }
}
