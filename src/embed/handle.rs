//! A submitted program.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use quaq_calculus::source::Styling;
use quaq_kernel::{Account, Console, Log, OutputClosed, Progress};
use quaq_script::Evaluation;

use super::Link;
use crate::model::Probe;
use crate::{Error, Value};

/// A submitted program or script. Awaiting it, or `&mut` it, waits until its foreground has finished or it has gone wrong.
///
/// A program that waits at a queue may always get a partner from the host, so a deadlock is no ending here. To find one,
/// wait for [`idle`](crate::Space::idle) and ask what is [`waiting`](Self::waiting).
///
/// ```
/// let kernel = quaq::Kernel::start()?;
/// let mut handle = kernel.submit(&quaq::Program::parse("queue q; q[n^]; print n + 1;")?);
/// kernel.queue("q").post(1)?;
/// quaq::wait(&mut handle)?;
/// assert_eq!(handle.take_printed(), ["2"]);
/// # Ok::<(), quaq::Error>(())
/// ```
pub struct Handle {
    link: Link,
    account: Arc<Account>,
    log: Arc<Log>,
    script: Option<Arc<Evaluation>>,
}

/// How far a submission has got.
///
/// ```
/// let kernel = quaq::Kernel::start()?;
/// assert!(matches!(kernel.submit(&quaq::Program::parse("loop { }")?).status(), quaq::Status::Running));
/// # Ok::<(), quaq::Error>(())
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Status {
    /// Its foreground runs or waits.
    Running,
    /// Its foreground has finished, or it has run `exit`. Its background may go on, and may still fail.
    Done,
    /// It has ended in a fault, at a limit, by being cancelled, or with the kernel.
    Failed(Error),
}

impl Status {
    pub(crate) fn of(progress: Progress) -> Self {
        match progress {
            Progress::Running => Self::Running,
            Progress::Done => Self::Done,
            Progress::Ended(ending) => Error::of_ending(ending).map_or(Self::Done, Self::Failed),
        }
    }
}

/// Prints into a log for as long as somebody can read it.
struct Forwarder(std::sync::Weak<Log>);

impl Console for Forwarder {
    fn print(&self, line: &str) -> Result<(), OutputClosed> {
        self.0.upgrade().map_or(Ok(()), |log| log.print(line))
    }
}

impl Handle {
    pub(crate) fn new(link: &Link, submit: impl FnOnce(Arc<dyn Console>) -> Arc<Account>) -> Self {
        Self::with(link, |log| (submit(log), ())).0
    }

    pub(crate) fn of_script(
        link: &Link,
        submit: impl FnOnce(Arc<dyn Console>) -> (Arc<Account>, Arc<Evaluation>),
    ) -> Self {
        let (handle, evaluation) = Self::with(link, submit);
        Self { script: Some(evaluation), ..handle }
    }

    /// Also gives what else comes of the submission.
    pub(crate) fn with<T>(link: &Link, submit: impl FnOnce(Arc<dyn Console>) -> (Arc<Account>, T)) -> (Self, T) {
        let log = Arc::default();
        let (account, other) = submit(Arc::new(Forwarder(Arc::downgrade(&log))));
        link.tell(|probe| probe.submits(&account));
        (Self { link: link.clone(), account, log, script: None }, other)
    }

    /// A script's last value, once it is done, as [`Session::eval`](crate::script::Session::eval) gives it. A program has none.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// let mut handle = kernel.new_session()?.submit(&quaq::script::Script::parse("(+ 1 2)")?);
    /// quaq::wait(&mut handle)?;
    /// assert_eq!(handle.value(), Some(3.into()));
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn value(&self) -> Option<Value> {
        Some(Value::held(self.script.as_ref()?.outcome()?.value.clone(), &self.link))
    }

    /// How far it has got, without waiting.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// let handle = kernel.submit(&quaq::Program::parse("assert false;")?);
    /// quaq::wait(kernel.idle());
    /// assert!(matches!(handle.status(), quaq::Status::Failed(quaq::Error::Fault(_))));
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn status(&self) -> Status {
        self.link.tell(Probe::inspects);
        Status::of(self.account.progress())
    }

    /// The lines that it has printed since this was last called. They are kept until then, or until the handle is dropped.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// let mut handle = kernel.submit(&quaq::Program::parse("print 1; print 2;")?);
    /// quaq::wait(&mut handle)?;
    /// assert_eq!(handle.take_printed(), ["1", "2"]);
    /// assert!(handle.take_printed().is_empty());
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn take_printed(&self) -> Vec<String> {
        self.link.tell(Probe::inspects);
        self.log.take()
    }

    /// For each place at which its foreground waits: the source line, the query, and what else is at that queue. This looks
    /// at every queue of the kernel, and its wording may change.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// let handle = kernel.submit(&quaq::Program::parse("queue q; q[n^];")?);
    /// quaq::wait(kernel.idle());
    /// assert!(handle.waiting()[0].contains("q[n^]"));
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn waiting(&self) -> Vec<String> {
        self.link.tell(Probe::inspects);
        let stuck = self.link.host.stuck(std::slice::from_ref(&self.account));
        stuck.iter().map(|(sources, stuck)| stuck.as_waiting().render(sources, Styling::Plain)).collect()
    }

    /// Ends it and all that it started, and withdraws their queries and the values that they have left waiting. When this
    /// returns, none of it has any further effect.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// let handle = kernel.submit(&quaq::Program::parse("loop { }")?);
    /// handle.cancel();
    /// assert!(matches!(quaq::wait(handle), Err(quaq::Error::Cancelled)));
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn cancel(&self) {
        self.link.tell(Probe::withdraws);
        self.link.host.cancel(&self.account);
    }
}

impl Future for Handle {
    type Output = Result<(), Error>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        ready!(self.link.may_poll(|probe| probe.awaits(&self.account, context.waker())));
        match Status::of(self.account.watch(context.waker())) {
            Status::Running => Poll::Pending,
            Status::Done => Poll::Ready(Ok(())),
            Status::Failed(error) => Poll::Ready(Err(error)),
        }
    }
}

impl std::fmt::Debug for Handle {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Handle").field(&Status::of(self.account.progress())).finish()
    }
}
