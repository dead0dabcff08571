//! The parallel kernel: processes, their scheduler, timers, the governor, and the bridge to its host.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.
//!
//! A [`Kernel`] owns the workers, and any thread acts on it through a [`Host`]. Each worker keeps its runnable processes to
//! itself (`ready`), and the workers meet only at queues and in the `pool`, which is generic in what it shares out.

mod account;
mod blocking;
mod call;
mod collector;
mod console;
mod consumed;
mod exits;
mod governor;
mod guest;
mod host;
pub mod journal;
mod kernel;
mod merged;
mod pause;
mod pool;
mod port;
mod process;
mod ready;
pub mod remote;
mod report;
mod roots;
mod shared;
mod space;
mod stepper;
mod survey;
mod sync;
mod timers;
mod worker;

pub use account::{Account, Phase, Progress};
pub use call::{Answer, Ask, Call, Receipt, Withdrawn};
pub use console::{Console, Log, OutputClosed, Silence, Tracer};
pub use consumed::{Consumed, Consumption, Unread};
pub use governor::{DEFAULT_DEPTH, Limits};
pub use guest::{Bulk, Cases, Guest, Pause, Site, Starter, Woken};
pub use host::{Host, Stopped, Timeout};
pub use kernel::{Kernel, MAX_THREADS, Scheduling};
pub use merged::History;
pub use pause::PauseGuard;
pub use port::Port;
pub use process::{Context, Ground, Process, Replica, Replicator};
pub use report::{Ending, Grounds, Statistics};
pub use roots::{Hold, Root};
pub use space::{MAX_QUEUE_NAME_BYTES, Space};
pub use stepper::{Age, Move, Stepper};
pub use survey::{Depth, Survey, WaitingQuery};
pub use worker::{Restoration, Turn, plain_case};

pub type Value = quaq_calculus::value::Value<Port>;
