//! What can go wrong with a kernel.

use std::fmt;
use std::sync::Arc;

use quaq_calculus::halt::{self, Halt};
use quaq_kernel::Ending;

use crate::{Limit, SourceError, Value};

/// Why something could not be done, or how a submission went wrong. `Debug` reads as `Display` does.
///
/// ```
/// let kernel = quaq::Kernel::start()?;
/// let handle = kernel.submit(&quaq::Program::parse("print 1 / 0;")?);
/// assert!(matches!(quaq::wait(handle), Err(quaq::Error::Fault(_))));
/// # Ok::<(), quaq::Error>(())
/// ```
#[derive(Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A text is no program, query, pattern or document.
    #[error(transparent)]
    Source(#[from] SourceError),
    /// A program or an expression made a mistake as it ran.
    #[error(transparent)]
    Fault(Fault),
    /// A limit was reached.
    #[error("{0}")]
    Limit(Limit),
    /// A value does not fit a Rust type, JSON, or the place of a key. The text names the part and the cause.
    #[error("{0}")]
    Conversion(String),
    /// A service answered that it could not read the request, for this reason.
    #[error("the service could not read the request: {0}")]
    Rejected(String),
    /// No partner came in time.
    #[error("no partner came in time")]
    Timeout,
    /// The submission was cancelled, or the query withdrawn.
    #[error("it was cancelled")]
    Cancelled,
    /// The query could not be withdrawn: it has partly merged, and stays for the sake of its partners.
    #[error("the query has partly merged, and stays for the sake of its partners")]
    Committed,
    /// The kernel has been dropped.
    #[error("the kernel has stopped")]
    Stopped,
    /// Queues of two kernels met in one value or operation.
    #[error("a queue belongs to another kernel")]
    ForeignQueue,
    /// A [`select`](crate::select) was given nothing to wait for.
    #[error("a select has no case")]
    NoCase,
    /// The system would not start a worker.
    #[error("cannot start a thread: {0}")]
    Thread(Arc<std::io::Error>),
    /// The system would not give the random bytes for a handle.
    #[error("cannot get random bytes: {0}")]
    Entropy(Arc<std::io::Error>),
}

impl Error {
    /// For a value that cannot be made, or written out.
    pub(crate) fn of_conversion(halt: Halt) -> Self {
        match halt {
            Halt::Fault(fault) => Self::Conversion(fault.to_string()),
            Halt::Limit(limit) => Self::of_limit(limit),
        }
    }

    /// `None` for an ending that counts as done.
    pub(crate) fn of_ending(ending: Ending) -> Option<Self> {
        Some(match ending {
            Ending::Exited | Ending::OutputClosed => return None,
            Ending::Halted(Halt::Fault(fault), report) => {
                let line = report.first_error().map(|place| place.line);
                Self::Fault(Fault { message: fault.to_string().into(), text: report.to_string().into(), line })
            }
            Ending::Halted(Halt::Limit(limit), _) | Ending::Exceeded(limit) => Self::of_limit(limit),
            Ending::Cancelled => Self::Cancelled,
            Ending::Stopped => Self::Stopped,
        })
    }

    pub(crate) fn of_limit(limit: halt::Limit) -> Self {
        Self::Limit(Limit::of(limit))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A mistake that a program made as it ran. It displays with its source line.
///
/// ```
/// let Err(quaq::Error::Fault(fault)) = quaq::value!("{1 / n}", n = 0) else { panic!() };
/// assert!(fault.to_string().contains("{1 / n}"));
/// ```
#[derive(Debug, Clone, thiserror::Error)]
#[error("{text}")]
pub struct Fault {
    message: Arc<str>,
    text: Arc<str>,
    line: Option<usize>,
}

impl Fault {
    /// The cause, without its place.
    ///
    /// ```
    /// let Err(quaq::Error::Fault(fault)) = quaq::value!("{1 / n}", n = 0) else { panic!() };
    /// assert_eq!(fault.message(), "division by zero");
    /// ```
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Its line, from 1, if it has a place.
    ///
    /// ```
    /// let Err(quaq::Error::Fault(fault)) = quaq::value!("{1 / n}", n = 0) else { panic!() };
    /// assert_eq!(fault.line(), Some(1));
    /// ```
    pub fn line(&self) -> Option<usize> {
        self.line
    }
}

/// An operation that did not happen, with the values that it was to offer. `?` turns it into an [`Error`].
///
/// ```
/// # use std::time::Duration;
/// let kernel = quaq::Kernel::start()?;
/// let refused = quaq::wait(kernel.queue("q").offer(7).timeout(Duration::ZERO)).unwrap_err();
/// assert_eq!(refused.into_values(), [7.into()]);
/// # Ok::<(), quaq::Error>(())
/// ```
#[derive(Debug, Clone, thiserror::Error)]
#[error("{cause}")]
pub struct Refused {
    pub(crate) cause: Error,
    pub(crate) offered: Vec<Value>,
}

impl Refused {
    /// Why it did not happen.
    ///
    /// ```
    /// let queue = quaq::Kernel::start()?.queue("q");
    /// assert!(matches!(queue.post(1).unwrap_err().cause(), quaq::Error::Stopped));
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn cause(&self) -> &Error {
        &self.cause
    }

    /// The value of each offer in it, in order. Nobody has taken any of them.
    ///
    /// ```
    /// let queue = quaq::Kernel::start()?.queue("q");
    /// assert_eq!(queue.post("kept").unwrap_err().into_values(), ["kept".into()]);
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn into_values(self) -> Vec<Value> {
        self.offered
    }
}

impl From<Refused> for Error {
    fn from(refused: Refused) -> Self {
        refused.cause
    }
}
