//! Something to wait for at queues, before it has been submitted.

use std::panic::Location;
use std::time::Duration;

use super::{Link, Pending, Queue};
use crate::{Bindings, Query, Refused, Value};

/// Something to wait for at a queue. Nothing happens until it is awaited, [waited for](crate::wait) or
/// [started](Self::start).
///
/// It works on any executor. Dropping its future withdraws it, and a value that it had just taken goes back to the front
/// of its queue, so it is safe in `tokio::select!`.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), quaq::Error> {
/// let kernel = quaq::Kernel::start()?;
/// let queue = kernel.queue("q");
/// let (offered, taken) = tokio::join!(queue.offer(1), queue.take());
/// assert_eq!((offered?, taken?), ((), 1.into()));
/// # Ok(())
/// # }
/// ```
#[must_use = "an operation does nothing until it is awaited, waited for or started"]
pub struct Operation<T> {
    pub(super) cases: Vec<Case>,
    pub(super) timeout: Option<(Duration, Place)>,
    pub(super) finish: Finish<T>,
}

pub(super) type Place = &'static Location<'static>;

/// Makes the result from the number of the case that won, its bindings, and the whole values that it took.
pub(super) type Finish<T> = Box<dyn FnOnce(usize, Bindings, Vec<Value>) -> T + Send + Sync>;

pub(super) enum Case {
    Ask(Queue, Query, Place),
    Sleep(Link, Duration, Place),
}

impl Operation<()> {
    #[track_caller]
    pub(super) fn sleep(link: &Link, duration: Duration) -> Self {
        let cases = vec![Case::Sleep(link.clone(), duration, Location::caller())];
        Self { cases, timeout: None, finish: Box::new(|_, _, _| ()) }
    }
}

impl<T: 'static> Operation<T> {
    #[track_caller]
    pub(super) fn at(queue: &Queue, query: Query, finish: fn(Bindings, Vec<Value>) -> T) -> Self {
        let cases = vec![Case::Ask(queue.clone(), query, Location::caller())];
        Self { cases, timeout: None, finish: Box::new(move |_, bindings, wholes| finish(bindings, wholes)) }
    }

    /// Gives up with [`Error::Timeout`](crate::Error::Timeout) if no partner has come after this long. Then nothing has
    /// been given or taken. A partner that is already there wins even over zero. A query that has partly merged no longer
    /// times out.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// let refused = quaq::wait(kernel.queue("q").take().timeout(std::time::Duration::ZERO)).unwrap_err();
    /// assert!(matches!(refused.cause(), quaq::Error::Timeout));
    /// # Ok::<(), quaq::Error>(())
    /// ```
    #[track_caller]
    pub fn timeout(self, duration: Duration) -> Self {
        let timeout = self.timeout.into_iter().chain([(duration, Location::caller())]).min_by_key(|&(time, _)| time);
        Self { timeout, ..self }
    }

    /// Changes its result, so that the cases of a [`select`] have one type.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// kernel.queue("q").post(1)?;
    /// assert_eq!(quaq::wait(kernel.queue("q").take().map(|value| value.decode::<u8>()))??, 1);
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn map<U>(self, change: impl FnOnce(T) -> U + Send + Sync + 'static) -> Operation<U> {
        let Self { cases, timeout, finish } = self;
        Operation { cases, timeout, finish: Box::new(|case, bindings, wholes| change(finish(case, bindings, wholes))) }
    }

    /// Submits it now, and gives a handle that can be awaited, inspected or withdrawn.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// let pending = kernel.queue("q").take().start();
    /// quaq::wait(kernel.queue("q").offer(1))?;
    /// assert_eq!(quaq::wait(pending)?, 1.into());
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn start(self) -> Pending<T> {
        let mut pending = self.into_future();
        pending.submit();
        pending
    }
}

impl<T> IntoFuture for Operation<T> {
    type Output = Result<T, Refused>;
    type IntoFuture = Pending<T>;

    fn into_future(self) -> Pending<T> {
        Pending::new(self)
    }
}

impl<T> std::fmt::Debug for Operation<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Operation").finish_non_exhaustive()
    }
}

/// The language's `select`: exactly one of the operations happens, and the others are withdrawn in the same step.
///
/// No ready case starves, and two cases never meet each other. The shortest timeout among them holds for all.
///
/// ```
/// let kernel = quaq::Kernel::start()?;
/// let (jobs, results) = (kernel.queue("jobs"), kernel.queue("results"));
/// results.post("done")?;
/// let event = quaq::select([jobs.offer("next").map(|()| None), results.take().map(Some)]);
/// assert_eq!(quaq::wait(event)?, Some("done".into()));
/// assert!(jobs.values().is_empty());
/// # Ok::<(), quaq::Error>(())
/// ```
pub fn select<T: 'static>(operations: impl IntoIterator<Item = Operation<T>>) -> Operation<T> {
    let (mut cases, mut timeouts, mut finishes) = (Vec::new(), Vec::new(), Vec::new());
    for operation in operations {
        finishes.push((cases.len(), operation.finish));
        cases.extend(operation.cases);
        timeouts.extend(operation.timeout);
    }
    let finish = move |case, bindings, wholes| {
        let (first, finish) = finishes.swap_remove(finishes.partition_point(|&(first, _)| first <= case) - 1);
        finish(case - first, bindings, wholes)
    };
    Operation { cases, timeout: timeouts.into_iter().min_by_key(|&(time, _)| time), finish: Box::new(finish) }
}
