//! Named queues, and the programs that share them.

use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use quaq_script::{Sessions, Setting};

use super::{Handle, Link, Operation, Queue};
use crate::model::Probe;
use crate::{Limits, Program};

/// A set of named queues in a kernel. The programs submitted to one space share them. It is cheap to clone.
///
/// ```
/// let kernel = quaq::Kernel::start()?;
/// let space: quaq::Space = kernel.clone();
/// std::thread::spawn(move || space.queue("q").post(1));
/// assert_eq!(quaq::wait(kernel.queue("q").take())?, 1.into());
/// # Ok::<(), quaq::Error>(())
/// ```
#[derive(Clone)]
pub struct Space {
    pub(crate) link: Link,
    pub(crate) names: Arc<quaq_kernel::Space>,
    pub(crate) sessions: Arc<Sessions>,
}

impl Space {
    pub(crate) fn new(link: Link) -> Self {
        Self { link, names: Arc::default(), sessions: Arc::default() }
    }

    pub(crate) fn setting(&self, Limits(limits): Limits) -> Setting {
        self.link.tell(Probe::runs_guest);
        Setting { host: self.link.host.clone(), space: self.names.clone(), sessions: self.sessions.clone(), limits }
    }

    /// Another space in the same kernel, for another tenant. It shares no named queue with this one, and each worker's
    /// time is shared equally between spaces, however many processes each has.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// kernel.queue("q").post(1)?;
    /// assert!(kernel.new_space().queue("q").values().is_empty());
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn new_space(&self) -> Self {
        Self::new(self.link.clone())
    }

    /// The public queue of this name, which programs declare with `queue`.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// kernel.submit(&quaq::Program::parse("queue out; out[6 * 7];")?);
    /// assert_eq!(quaq::wait(kernel.queue("out").take())?, (6, 7).into());
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn queue(&self, name: &str) -> Queue {
        Queue::new(&self.link, self.link.host.public_queue(&self.names, name))
    }

    /// A private queue. Only those who are given it can use it.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// kernel.submit(&quaq::Program::parse("queue ask; ask[reply^]; reply[42];")?);
    /// let reply = kernel.new_queue();
    /// kernel.queue("ask").post(&reply)?;
    /// assert_eq!(quaq::wait(reply.take())?, 42.into());
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn new_queue(&self) -> Queue {
        Queue::fresh(&self.link)
    }

    /// Starts a program under the default [`Limits`]. It goes on if its handle is dropped.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// quaq::wait(kernel.submit(&quaq::Program::parse("assert 1 < 2;")?))?;
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn submit(&self, program: &Program) -> Handle {
        self.submit_within(program, Limits::default())
    }

    /// Starts a program under these limits.
    ///
    /// ```
    /// let (kernel, limits) = (quaq::Kernel::start()?, quaq::Limits::default().log(10));
    /// assert!(quaq::wait(kernel.submit_within(&quaq::Program::parse("loop { print 1; }")?, limits)).is_err());
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn submit_within(&self, program: &Program, limits: Limits) -> Handle {
        Handle::new(&self.link, |log| self.link.host.submit(&self.names, program.compiled().clone(), limits.0, log))
    }

    /// An operation that is done after this long. It needs no executor's timer, and a model explores it.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// quaq::wait(kernel.sleep(std::time::Duration::from_millis(1)))?;
    /// # Ok::<(), quaq::Error>(())
    /// ```
    #[track_caller]
    pub fn sleep(&self, duration: Duration) -> Operation<()> {
        Operation::sleep(&self.link, duration)
    }

    /// Waits until nothing in the whole kernel can step, and no timeout is open. That is where `quaq run` would end.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// kernel.submit(&quaq::Program::parse("queue out; spawn for i in 0..3 { spawn out[i]; }")?);
    /// quaq::wait(kernel.idle());
    /// assert_eq!(kernel.queue("out").values().len(), 3);
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub async fn idle(&self) {
        let rest = self.link.host.rest();
        let poll = |context: &mut Context<'_>| {
            ready!(self.link.may_poll(|probe| probe.awaits_rest(!rest.is_empty(), context.waker())));
            rest.poll(context.waker()).map_or(Poll::Pending, Poll::Ready)
        };
        std::future::poll_fn(poll).await;
    }
}

impl std::fmt::Debug for Space {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Space").finish_non_exhaustive()
    }
}
