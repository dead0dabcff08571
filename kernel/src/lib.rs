//! The parallel kernel: processes, their scheduler, timers and the governor.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.
//!
//! A [`Kernel`] is loaded with programs and documents and then run. Each worker keeps its runnable processes to itself
//! (`ready`), and the workers meet only at queues and in the `pool`, which is generic in what it shares out.

mod collector;
mod governor;
mod kernel;
mod pool;
mod port;
mod process;
mod ready;
mod report;
mod shared;
mod sync;
mod timers;
mod worker;

pub use governor::{DEFAULT_DEPTH, Limits};
pub use kernel::{Kernel, Scheduling};
pub use port::Port;
pub use report::{Ending, Statistics};
pub use shared::{Console, OutputClosed};

pub type Value = quaq_calculus::value::Value<Port>;
