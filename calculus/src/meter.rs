//! What evaluation spends. Work is paid for before it is done.

use crate::halt::Limit;
use crate::measure::{MAX_ITEMS, MAX_WEIGHT};

/// Rewrites that one query may take to settle, unless the user says otherwise.
pub const DEFAULT_REWRITES: u64 = 10_000_000;

/// One unit of fuel is a call, a loop round or a step, or the handling of this many bytes.
pub const BYTES_PER_FUEL: u64 = 64;

/// What a collection takes for each value in it.
const BYTES_PER_ITEM: u64 = 16;

/// Counts work and allocation. The host reads the counters and refills the fuel between slices.
#[derive(Debug, Clone)]
#[repr(C)]
pub struct Meter {
    /// The stepper pauses at its next call or loop round once this is used up.
    pub fuel: i64,
    /// Objects allocated, whether or not they are still alive.
    pub refs: u64,
    /// Their bytes.
    pub bytes: u64,
    /// No one value may be built or walked that is larger.
    pub max_bytes: u64,
    pub max_rewrites: u64,
    /// How many calls of functions a process may be inside, if that is fewer than the fixed limit.
    pub max_depth: u64,
    /// How many conditions of `where` are being evaluated, each within the one before.
    pub conditions: u32,
    /// Kept away from the fuel: side by side, the two are updated with one wide load, which stalls on a narrow store.
    pub calls: u64,
}

impl Default for Meter {
    fn default() -> Self {
        let (max_bytes, max_depth) = (u64::MAX, u64::MAX);
        Self {
            fuel: 0,
            calls: 0,
            refs: 0,
            bytes: 0,
            max_bytes,
            max_rewrites: DEFAULT_REWRITES,
            max_depth,
            conditions: 0,
        }
    }
}

impl Meter {
    /// Pays for a call or a loop round, and gives whether any fuel is left.
    #[inline(always)]
    pub fn pay_for_call(&mut self) -> bool {
        self.calls += 1;
        self.fuel -= 1;
        self.fuel > 0
    }

    /// Pays for one new object of a size that the user controls.
    #[inline]
    pub fn allocate(&mut self, bytes: u64) -> Result<(), Limit> {
        self.walk(bytes)?;
        self.note_allocation(bytes);
        Ok(())
    }

    /// Pays for a new collection of this many items.
    pub fn allocate_items(&mut self, count: usize) -> Result<(), Limit> {
        self.check_items(count)?;
        self.refs += count as u64 / 16;
        self.allocate((count as u64 + 2) * BYTES_PER_ITEM)
    }

    /// Pays for changing one entry of a collection, which then has this many.
    #[inline]
    pub fn edit_items(&mut self, count: usize) -> Result<(), Limit> {
        self.check_items(count)?;
        // If the old collection is still held, about one node is copied for each three bits of the length.
        let nodes = u64::from(count.max(1).ilog2() / 3 + 1);
        (self.refs, self.bytes) = (self.refs + nodes, self.bytes + nodes * 24 * BYTES_PER_ITEM);
        self.burn(1);
        Ok(())
    }

    /// Refuses a length that no collection may have.
    #[inline]
    pub fn check_items(&self, count: usize) -> Result<(), Limit> {
        if count > MAX_ITEMS { Err(Limit::Items) } else { self.check(count as u64 * BYTES_PER_ITEM) }
    }

    /// Pays for one new object of a small, fixed size.
    #[inline]
    pub fn note_allocation(&mut self, bytes: u64) {
        self.refs += 1;
        self.bytes += bytes;
    }

    /// Pays for reading this many bytes. A shared part counts each time that it is met.
    #[inline]
    pub fn walk(&mut self, bytes: u64) -> Result<(), Limit> {
        self.check(bytes)?;
        self.burn(bytes / BYTES_PER_FUEL);
        Ok(())
    }

    /// Refuses a size that no one value may have.
    #[inline]
    pub fn check(&self, bytes: u64) -> Result<(), Limit> {
        if bytes > self.max_bytes {
            return Err(Limit::Bytes);
        }
        if bytes > MAX_WEIGHT {
            return Err(Limit::Size);
        }
        Ok(())
    }

    #[inline]
    pub fn burn(&mut self, fuel: u64) {
        self.fuel = self.fuel.saturating_sub_unsigned(fuel);
    }
}
