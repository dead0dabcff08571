//! A kernel inside a Rust program.

mod handle;
mod kernel;
mod operation;
mod pending;
mod queue;
mod service;
mod space;
mod stream;

use std::sync::Arc;
use std::task::Poll;

pub use handle::{Handle, Status};
pub use kernel::Kernel;
pub use operation::{Operation, select};
pub use pending::Pending;
pub use queue::Queue;
pub use space::Space;
pub use stream::Takes;

use crate::model::{Probe, note_poll, refuse_to_block};

/// The way to a kernel. A model's has a probe, which is told what each task does.
#[derive(Clone)]
pub(crate) struct Link {
    pub host: quaq_kernel::Host,
    pub probe: Option<Arc<Probe>>,
}

impl Link {
    pub fn tell(&self, tell: impl FnOnce(&Probe)) {
        if let Some(probe) = &self.probe {
            tell(probe);
        }
    }

    /// Pending if a model holds a future back, to run the orders in which another is ready first.
    pub fn may_poll(&self, allows: impl FnOnce(&Probe) -> bool) -> Poll<()> {
        self.tell(|_| note_poll());
        if self.probe.as_deref().is_none_or(allows) { Poll::Ready(()) } else { Poll::Pending }
    }
}

/// Blocks this thread until an operation, a handle or any other future is done. Async code awaits it instead.
///
/// ```
/// let kernel = quaq::Kernel::start()?;
/// let queue = kernel.queue("q");
/// let taker = std::thread::spawn({
///     let queue = queue.clone();
///     move || quaq::wait(queue.take())
/// });
/// quaq::wait(queue.offer(1))?;
/// assert_eq!(taker.join().unwrap()?, 1.into());
/// # Ok::<(), quaq::Error>(())
/// ```
pub fn wait<F: IntoFuture>(future: F) -> F::Output {
    let mut future = std::pin::pin!(future.into_future());
    pollster::block_on(std::future::poll_fn(|context| refuse_to_block(|| future.as_mut().poll(context))))
}
