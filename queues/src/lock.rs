//! The lock of a queue or a choice.
//!
//! It is nearly always free, and held for a few nanoseconds. So it spins, which makes unlocking a plain store, where a
//! lock that can put threads to sleep needs a second atomic exchange.

use std::time::Duration;

use crate::sync::{Mutex, MutexGuard};

/// A holder that takes longer than these spins has lost its core, or is building an index.
const SPINS: u32 = 100;
const YIELDS: u32 = 100;
const NAP: Duration = Duration::from_micros(50);

#[inline(always)]
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.try_lock().unwrap_or_else(|| wait_for(mutex))
}

#[cold]
fn wait_for<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    let mut tries = 0u32;
    loop {
        if !mutex.is_locked()
            && let Some(guard) = mutex.try_lock()
        {
            return guard;
        }
        tries = tries.saturating_add(1);
        match tries.checked_sub(SPINS) {
            None => std::hint::spin_loop(),
            Some(..YIELDS) => std::thread::yield_now(),
            Some(_) => std::thread::sleep(NAP),
        }
    }
}
