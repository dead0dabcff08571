//! Every lock and atomic of this crate. Its unit tests are the loom models, which so check the code that ships.

pub use primitives::{AtomicBool, Mutex, MutexGuard, Ordering, exclusive, lock};

#[cfg(not(test))]
mod primitives {
    pub use std::sync::atomic::{AtomicBool, Ordering};

    pub use spin::mutex::{SpinMutex as Mutex, SpinMutexGuard as MutexGuard};

    pub use crate::lock::lock;

    pub fn exclusive<T>(mutex: &mut Mutex<T>) -> &mut T {
        mutex.get_mut()
    }
}

#[cfg(test)]
mod primitives {
    use std::sync::PoisonError;

    pub use loom::sync::atomic::{AtomicBool, Ordering};
    pub use loom::sync::{Mutex, MutexGuard};

    pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
        mutex.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn exclusive<T>(mutex: &mut Mutex<T>) -> &mut T {
        mutex.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}
