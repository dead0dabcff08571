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

pub use handle::{Handle, Status};
pub use kernel::Kernel;
pub use operation::{Operation, select};
pub use pending::Pending;
pub use queue::Queue;
pub use space::Space;
pub use stream::Takes;

use crate::model::Probe;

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
    pollster::block_on(future.into_future())
}
