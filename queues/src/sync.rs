//! Every lock and atomic of this crate. Its unit tests are the loom models, which so check the code that ships.

#[cfg(not(test))]
use std::sync as primitives;

#[cfg(test)]
use loom::sync as primitives;
pub use primitives::atomic::{AtomicBool, Ordering};
pub use primitives::{Mutex, MutexGuard};

/// Poisoning is ignored: a panic under a lock ends the run in any case.
#[inline]
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
