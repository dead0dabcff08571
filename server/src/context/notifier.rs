//! How any thread tells a tenant's commit loop that a batch is wanted at once.
//!
//! # Protocol
//!
//! A tenant has one [`Notifier`], which is a flag. A part that must know *what* has happened keeps its own [`Notifications`].
//! A waker lists its key first, and then raises the flag. A batch clears the flag first, and then the parts take their keys.
//! So a key that a batch misses leaves the flag raised for the next batch.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Wake, Waker};

#[derive(Clone)]
pub struct Notifier(Arc<Flag>);

struct Flag {
    is_raised: AtomicBool,
    commit_loop: Waker,
}

impl Wake for Flag {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        // This swap pairs with the one in `clear`, so the batch that clears the flag sees the keys listed before it.
        if !self.is_raised.swap(true, Ordering::AcqRel) {
            self.commit_loop.wake_by_ref();
        }
    }
}

impl Notifier {
    pub fn new(commit_loop: Waker) -> Self {
        Self(Arc::new(Flag { is_raised: AtomicBool::new(false), commit_loop }))
    }

    pub fn raise(&self) {
        self.0.wake_by_ref();
    }

    /// Gives a waker that raises the flag.
    pub fn waker(&self) -> Waker {
        self.0.clone().into()
    }

    pub fn is_raised(&self) -> bool {
        self.0.is_raised.load(Ordering::Acquire)
    }

    pub fn clear(&self) {
        self.0.is_raised.swap(false, Ordering::AcqRel);
    }
}

/// The keys of those things of one part to which something has happened.
pub struct Notifications<K>(Arc<KeyList<K>>);

struct KeyList<K> {
    keys: Mutex<Vec<K>>,
    notifier: Notifier,
}

struct KeyWaker<K> {
    list: Arc<KeyList<K>>,
    key: K,
}

impl<K> KeyList<K> {
    fn keys(&self) -> MutexGuard<'_, Vec<K>> {
        self.keys.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn notify(&self, key: K) {
        self.keys().push(key);
        self.notifier.raise();
    }
}

impl<K: Clone> Wake for KeyWaker<K> {
    fn wake(self: Arc<Self>) {
        self.list.notify(self.key.clone());
    }
}

impl<K: Clone + Send + Sync + 'static> Notifications<K> {
    pub fn new(notifier: &Notifier) -> Self {
        Self(Arc::new(KeyList { keys: Mutex::default(), notifier: notifier.clone() }))
    }

    pub fn notify(&self, key: K) {
        self.0.notify(key);
    }

    /// Gives a waker that notifies with this key.
    pub fn waker(&self, key: K) -> Waker {
        Arc::new(KeyWaker { list: self.0.clone(), key }).into()
    }

    pub fn take(&self) -> Vec<K> {
        std::mem::take(&mut self.0.keys())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicUsize;

    use super::*;

    #[derive(Default)]
    struct Counter(AtomicUsize);

    impl Wake for Counter {
        fn wake(self: Arc<Self>) {
            self.0.fetch_add(1, Ordering::Relaxed);
        }
    }

    #[test]
    fn the_commit_loop_is_woken_once_for_each_batch() {
        let wakes = Arc::new(Counter::default());
        let notifier = Notifier::new(wakes.clone().into());
        let (numbers, words) = (Notifications::new(&notifier), Notifications::new(&notifier));
        numbers.waker(1).wake();
        words.notify("a");
        numbers.notify(2);
        assert_eq!(wakes.0.load(Ordering::Relaxed), 1);

        notifier.clear();
        assert_eq!((numbers.take(), words.take()), (vec![1, 2], vec!["a"]));
        assert!(!notifier.is_raised());
        numbers.notify(3);
        assert!(notifier.is_raised());
        assert_eq!(wakes.0.load(Ordering::Relaxed), 2);
    }
}
