//! The locks and atomics of the pool. This crate's unit tests are the loom models, which so check the code that ships.

#[cfg(not(test))]
use std::sync as primitives;

#[cfg(test)]
use loom::sync as primitives;
pub use primitives::atomic::{AtomicU8, Ordering};
pub use primitives::{Condvar, Mutex, MutexGuard};

/// Ignores poisoning: a panic under a lock ends the run in any case.
pub fn unpoisoned<T>(result: std::sync::LockResult<T>) -> T {
    result.unwrap_or_else(std::sync::PoisonError::into_inner)
}
