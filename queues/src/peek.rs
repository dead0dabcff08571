//! The short cut for a newcomer that is one plain offer or one plain demand.
//!
//! Most meetings take the oldest entry, and most newcomers that wait find nothing of the other side. Either shows by a
//! peek, before the newcomer's entry is even built. Anything else is left to [`Queue::submit`](crate::Queue::submit).

use crate::line::Line;
use crate::queue::State;
use crate::sync::MutexGuard;
use crate::{Entry, Kind, Party};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Offer,
    Demand,
}

/// A queue whose lock is held.
pub struct LockedPeek<'a, K: Kind>(pub(crate) MutexGuard<'a, State<K>>);

impl<K: Kind> LockedPeek<'_, K> {
    #[inline(always)]
    fn line(&mut self) -> Option<&mut Line<K>> {
        match &mut *self.0 {
            State::Root { line, .. } => Some(line),
            State::Forward(_) => None,
        }
    }

    /// Claims and removes the entry that comes first, if `fits` accepts it.
    #[inline(always)]
    pub fn take_first(&mut self, fits: impl Fn(&Entry<K>) -> bool) -> Option<Party<K>> {
        self.line()?.take_first(fits)
    }

    /// Whether it is sure that nothing here fits a newcomer that is only of this side.
    #[inline(always)]
    pub fn is_vacant_for(&mut self, side: Side) -> bool {
        self.line().is_some_and(|line| line.is_vacant_for(side))
    }

    /// Leaves an entry waiting. [`Self::is_vacant_for`] must have held of its side.
    ///
    /// The entry is made where it is to stay: copying one that has just been written stalls the processor.
    #[inline(always)]
    pub fn rest(&mut self, entry: impl FnOnce() -> Entry<K>) {
        if let Some(line) = self.line() {
            line.push_with(entry);
        }
    }
}
