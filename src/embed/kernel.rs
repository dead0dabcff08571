//! The owner of the worker threads.

use std::num::NonZeroUsize;

use super::{Link, Space};
use crate::Error;
use quaq_kernel::MAX_THREADS;

/// Worker threads, and a first [`Space`], to which it dereferences.
///
/// Dropping it stops its threads and ends all that waits in it with [`Error::Stopped`].
///
/// ```
/// let kernel = quaq::Kernel::start()?;
/// let queue = kernel.queue("q");
/// drop(kernel);
/// assert!(matches!(quaq::wait(queue.take()).unwrap_err().cause(), quaq::Error::Stopped));
/// # Ok::<(), quaq::Error>(())
/// ```
pub struct Kernel {
    space: Space,
    _workers: quaq_kernel::Kernel,
}

impl Kernel {
    /// Starts a worker for each core. Idle workers use no processor time.
    ///
    /// ```
    /// let kernel = quaq::Kernel::start()?;
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn start() -> Result<Self, Error> {
        Self::with_threads(std::thread::available_parallelism().map_or(1, NonZeroUsize::get))
    }

    /// Starts this many workers, but at least one and at most 1024.
    ///
    /// ```
    /// let kernel = quaq::Kernel::with_threads(1)?;
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn with_threads(threads: usize) -> Result<Self, Error> {
        let threads = NonZeroUsize::new(threads.min(MAX_THREADS)).unwrap_or(NonZeroUsize::MIN);
        let workers = quaq_kernel::Kernel::start(threads).map_err(|error| Error::Thread(error.into()))?;
        Ok(Self { space: Space::new(Link { host: workers.host().clone(), probe: None }), _workers: workers })
    }
}

impl std::ops::Deref for Kernel {
    type Target = Space;

    fn deref(&self) -> &Space {
        &self.space
    }
}

impl std::fmt::Debug for Kernel {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Kernel").finish_non_exhaustive()
    }
}
