//! Room for recursion over users' data.

/// More than any stretch of code between two calls of [`deep`] uses, unoptimised builds included.
const RED_ZONE: usize = 192 * 1024;
const SEGMENT: usize = 4 * 1024 * 1024;

/// Runs `work`, on a stack segment from the heap if the thread's own is nearly full.
///
/// Lists are walked in loops. Every other descent into nested data goes through here, so that depth costs memory and
/// never a crash.
#[inline]
pub fn deep<R>(work: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(RED_ZONE, SEGMENT, work)
}
