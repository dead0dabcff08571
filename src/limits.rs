//! The governor's limits.

use std::time::Duration;

use quaq_calculus::halt;

/// What one submission may spend. Passing a limit ends that submission alone.
///
/// By default only depth and rewrites are limited, each to ten million.
///
/// ```
/// use quaq::{Error, Kernel, Limit, Limits, Program};
///
/// let kernel = Kernel::start()?;
/// let handle = kernel.submit_within(&Program::parse("loop { }")?, Limits::default().calls(1000));
/// assert!(matches!(quaq::wait(handle), Err(Error::Limit(Limit::Calls))));
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug, Clone, Copy, Default)]
#[must_use]
pub struct Limits(pub(crate) quaq_kernel::Limits);

impl Limits {
    /// Time since it was submitted, whether it ran or waited.
    ///
    /// ```
    /// let limits = quaq::Limits::default().time(std::time::Duration::from_secs(5));
    /// ```
    pub fn time(self, time: Duration) -> Self {
        Self(quaq_kernel::Limits { time: Some(time), ..self.0 })
    }

    /// Processes alive at once, or a script's open calls and branches.
    ///
    /// ```
    /// let limits = quaq::Limits::default().depth(1000);
    /// ```
    pub fn depth(self, depth: u64) -> Self {
        Self(quaq_kernel::Limits { depth, ..self.0 })
    }

    /// Calls and loop rounds.
    ///
    /// ```
    /// let limits = quaq::Limits::default().calls(1_000_000);
    /// ```
    pub fn calls(self, calls: u64) -> Self {
        Self(quaq_kernel::Limits { calls, ..self.0 })
    }

    /// Meetings, lifts and timeouts.
    ///
    /// ```
    /// let limits = quaq::Limits::default().steps(10_000);
    /// ```
    pub fn steps(self, steps: u64) -> Self {
        Self(quaq_kernel::Limits { steps, ..self.0 })
    }

    /// Live objects.
    ///
    /// ```
    /// let limits = quaq::Limits::default().refs(100_000);
    /// ```
    pub fn refs(self, refs: u64) -> Self {
        Self(quaq_kernel::Limits { refs, ..self.0 })
    }

    /// Live bytes.
    ///
    /// ```
    /// let limits = quaq::Limits::default().bytes(16 << 20);
    /// ```
    pub fn bytes(self, bytes: u64) -> Self {
        Self(quaq_kernel::Limits { bytes, ..self.0 })
    }

    /// Bytes printed.
    ///
    /// ```
    /// let limits = quaq::Limits::default().log(64 << 10);
    /// ```
    pub fn log(self, log: u64) -> Self {
        Self(quaq_kernel::Limits { log, ..self.0 })
    }

    /// Rewrites of one query.
    ///
    /// ```
    /// let limits = quaq::Limits::default().rewrites(10_000);
    /// ```
    pub fn rewrites(self, rewrites: u64) -> Self {
        Self(quaq_kernel::Limits { rewrites, ..self.0 })
    }
}

/// A limit that was reached. All but the last two are named after a method of [`Limits`].
///
/// ```
/// assert_eq!(quaq::Limit::Time.to_string(), "the limit on time was reached");
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message says what its variant is")]
pub enum Limit {
    #[error("the limit on time was reached")]
    Time,
    #[error("the limit on depth was reached")]
    Depth,
    #[error("the limit on calls and loop rounds was reached")]
    Calls,
    #[error("the limit on steps was reached")]
    Steps,
    #[error("the limit on live objects was reached")]
    Refs,
    #[error("the limit on live bytes was reached")]
    Bytes,
    #[error("the limit on the printed log was reached")]
    Log,
    #[error("a query does not settle within the limit on rewrites")]
    Rewrites,
    #[error("{}", halt::Limit::Digits)]
    Digits,
    #[error("{}", halt::Limit::Size)]
    Size,
}

impl Limit {
    pub(crate) fn of(limit: halt::Limit) -> Self {
        match limit {
            halt::Limit::Time => Self::Time,
            halt::Limit::Depth | halt::Limit::Recursion => Self::Depth,
            halt::Limit::Calls => Self::Calls,
            halt::Limit::Steps => Self::Steps,
            halt::Limit::Refs => Self::Refs,
            halt::Limit::Bytes => Self::Bytes,
            halt::Limit::Log => Self::Log,
            halt::Limit::Rewrites | halt::Limit::Condition => Self::Rewrites,
            halt::Limit::Digits => Self::Digits,
            halt::Limit::Size | halt::Limit::Payload | halt::Limit::Items | halt::Limit::Choices => Self::Size,
        }
    }
}
