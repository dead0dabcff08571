//! A queue, and what can be done at it.

use std::fmt;

use quaq_kernel::{Port, Value as Raw};

use super::{Link, Operation};
use crate::model::Probe;
use crate::terms::Anchor;
use crate::{Bindings, Error, Pattern, Query, Refused, Value};

/// A queue of a kernel. It is cheap to clone, threads can share it, and it can be sent inside a [`Value`].
///
/// ```
/// let kernel = quaq::Kernel::start()?;
/// let queue = kernel.queue("jobs");
/// queue.post("first")?;
/// assert_eq!(quaq::wait(queue.take())?, "first".into());
/// # Ok::<(), quaq::Error>(())
/// ```
#[derive(Clone)]
pub struct Queue {
    pub(crate) link: Link,
    pub(crate) port: Port,
    hold: Option<quaq_kernel::Hold>,
}

impl Queue {
    /// The caller must hold the port in some other way until this returns.
    pub(crate) fn new(link: &Link, port: Port) -> Self {
        Self { link: link.clone(), hold: link.host.hold(&Raw::Port(port.clone())), port }
    }

    pub(crate) fn fresh(link: &Link) -> Self {
        let (port, hold) = link.host.new_queue();
        Self { link: link.clone(), port, hold: Some(hold) }
    }

    /// `x[v];`: waits until somebody has taken the value.
    ///
    /// An offer that is dropped may have been taken just before. To know, give it a [`timeout`](Operation::timeout), put it
    /// in a [`select`](crate::select), or [`withdraw`](crate::Pending::withdraw) it.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// kernel.submit(&quaq::Program::parse("queue q; q[~1];")?);
    /// quaq::wait(kernel.queue("q").offer(1))?;
    /// # Ok::<(), quaq::Error>(())
    /// ```
    #[track_caller]
    pub fn offer(&self, value: impl Into<Value>) -> Operation<()> {
        Operation::at(self, value.into().into(), |_, _| ())
    }

    /// `spawn x[v];`: leaves the value waiting, and goes on. One thread's posts are taken in order. Nothing bounds how many
    /// wait, so use [`offer`](Self::offer) for back-pressure.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// kernel.queue("q").post(1)?;
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn post(&self, value: impl Into<Value>) -> Result<(), Refused> {
        let value = value.into();
        self.link.tell(Probe::acts);
        let post = |()| self.link.host.post(&self.port, value.raw.clone()).map_err(|_| Error::Stopped);
        value.anchor.require(&self.link).and_then(post).map_err(|cause| Refused { cause, offered: vec![value] })
    }

    /// `x[v^];`: takes the oldest value.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// kernel.queue("q").post(1)?;
    /// assert_eq!(quaq::wait(kernel.queue("q").take())?, 1.into());
    /// # Ok::<(), quaq::Error>(())
    /// ```
    #[track_caller]
    pub fn take(&self) -> Operation<Value> {
        Operation::at(self, Pattern::any().into(), |_, mut wholes| wholes.pop().unwrap_or_default())
    }

    /// Takes the oldest value that fits, and gives it with what the binders took. Others stay where they are.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// let queue = kernel.queue("q");
    /// queue.post(("a", 1))?;
    /// queue.post(("b", 2))?;
    /// let (whole, bindings) = quaq::wait(queue.take_matching(&quaq::pattern!(r#""b" * n^"#)?))?;
    /// assert_eq!((whole, &bindings["n"]), (("b", 2).into(), &2.into()));
    /// # Ok::<(), quaq::Error>(())
    /// ```
    #[track_caller]
    pub fn take_matching(&self, pattern: &Pattern) -> Operation<(Value, Bindings)> {
        Operation::at(self, pattern.clone().into(), |bindings, mut wholes| (wholes.pop().unwrap_or_default(), bindings))
    }

    /// `x[Q];`: submits any query, and waits until it is lifted.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// kernel.submit(&quaq::Program::parse("queue quotes; quotes[~<quote><price>{~42}</price></quote>];")?);
    /// let form = quaq::query!("<quote><price>{p^}</price></quote>")?;
    /// assert_eq!(quaq::wait(kernel.queue("quotes").ask(form))?["p"], "42".into());
    /// # Ok::<(), quaq::Error>(())
    /// ```
    #[track_caller]
    pub fn ask(&self, query: impl Into<Query>) -> Operation<Bindings> {
        Operation::at(self, query.into(), |bindings, _| bindings)
    }

    /// `fuse(a, b);`: makes the two one queue, for good.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// kernel.queue("old").post(1)?;
    /// kernel.queue("old").fuse(&kernel.queue("new"))?;
    /// assert_eq!(quaq::wait(kernel.queue("new").take())?, 1.into());
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn fuse(&self, other: &Self) -> Result<(), Error> {
        Value::from(other).anchor.require(&self.link)?;
        self.link.tell(Probe::acts);
        self.link.host.fuse(&self.port, &other.port).map_err(|_| Error::Stopped)
    }

    /// The values that wait here now, oldest first. They stay.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// kernel.queue("q").post(1)?;
    /// assert_eq!(kernel.queue("q").values(), [1.into()]);
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn values(&self) -> Vec<Value> {
        self.link.tell(Probe::inspects);
        let (values, hold) = self.link.host.values(&self.port);
        let anchor = Anchor::new(&self.link, hold);
        values.into_iter().map(|raw| Value::within(raw, &anchor)).collect()
    }
}

impl From<Queue> for Value {
    fn from(Queue { link, port, hold }: Queue) -> Self {
        Self { raw: Raw::Port(port), anchor: Anchor::new(&link, hold) }
    }
}

impl From<&Queue> for Value {
    fn from(queue: &Queue) -> Self {
        queue.clone().into()
    }
}

impl fmt::Debug for Queue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Queue").field(&self.port).finish()
    }
}
