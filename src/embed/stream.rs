//! A queue as a stream.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use super::{Pending, Queue};
use crate::{Bindings, Pattern, Value};

/// A [`Stream`](futures_core::Stream) of the values that it takes at a queue. It ends when the kernel stops.
///
/// Once polled, it waits at the queue until it has a value, and keeps that for the next poll. If it is dropped first, the
/// value goes back.
///
/// ```
/// use futures_lite::StreamExt;
///
/// let kernel = quaq::Kernel::start()?;
/// kernel.submit(&quaq::Program::parse("queue q; for i in 0..3 { q[i]; }")?);
/// let values: Vec<_> = quaq::wait(kernel.queue("q").stream(quaq::Pattern::any()).take(3).collect());
/// assert_eq!(values, [0, 1, 2].map(Into::into));
/// # Ok::<(), quaq::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "a stream does nothing until it is polled"]
pub struct Takes {
    next: Pending<(Value, Bindings)>,
    queue: Queue,
    pattern: Pattern,
}

impl Queue {
    /// Takes each value that fits, as a stream.
    ///
    /// ```
    /// use futures_lite::StreamExt;
    ///
    /// let kernel = quaq::Kernel::start()?;
    /// kernel.queue("q").post(("skip", 1))?;
    /// kernel.queue("q").post(("want", 2))?;
    /// let mut wanted = kernel.queue("q").stream(quaq::pattern!(r#""want" * _"#)?);
    /// assert_eq!(quaq::wait(wanted.next()), Some(("want", 2).into()));
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn stream(&self, pattern: Pattern) -> Takes {
        Takes { next: self.take_matching(&pattern).into_future(), queue: self.clone(), pattern }
    }
}

impl futures_core::Stream for Takes {
    type Item = Value;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Value>> {
        let taken = ready!(Pin::new(&mut self.next).poll(context));
        self.next = self.queue.take_matching(&self.pattern).into_future();
        Poll::Ready(taken.ok().map(|(value, _)| value))
    }
}
