//! A model has one thread, so a task that blocks on one of its futures would hang the search.

use std::cell::Cell;
use std::task::Poll;

thread_local! {
    /// Whether a model's future has been polled since this was last cleared.
    static HAS_POLLED: Cell<bool> = const { Cell::new(false) };
}

pub(crate) fn note_poll() {
    HAS_POLLED.set(true);
}

/// For a poll after which the thread would sleep. It unwinds to the model, which reports the task, if that is for ever.
pub(crate) fn refuse_to_block<T>(poll: impl FnOnce() -> Poll<T>) -> Poll<T> {
    HAS_POLLED.set(false);
    let polled = poll();
    if polled.is_pending() && HAS_POLLED.get() {
        std::panic::resume_unwind(Box::new("`quaq::wait` would block the model's only thread; use `.await`"));
    }
    polled
}
