//! How much memory constants hold.

use std::convert::Infallible;

use foldhash::HashSet;

use super::Visitor;

/// Adds up the values that it visits, and counts a shared part once.
#[derive(Debug, Default)]
pub struct HeldMemory {
    seen: HashSet<usize>,
    bytes: u64,
}

impl HeldMemory {
    pub fn bytes(&self) -> u64 {
        self.bytes
    }
}

impl Visitor<Infallible> for HeldMemory {
    fn port(&mut self, _: &Infallible) {}

    fn wants_data(&self) -> bool {
        true
    }

    fn object(&mut self, shared: Option<usize>, bytes: usize) -> bool {
        let is_new = shared.is_none_or(|address| self.seen.insert(address));
        self.bytes += if is_new { bytes as u64 } else { 0 };
        is_new
    }
}
