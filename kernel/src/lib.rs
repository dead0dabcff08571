//! The parallel kernel: processes, their scheduler, timers, the governor, and the bridge to its host.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.
//!
//! A [`Kernel`] owns the workers, and any thread acts on it through a [`Host`]. Each worker keeps its runnable processes to
//! itself, and the workers meet only at queues and in the pool.
//!
//! The modules lie in layers, and each imports only from its own layer or those below, never in a circle:
//!
//! | Layer | Modules |
//! | --- | --- |
//! | a kernel's life | `stepper`, `kernel` |
//! | acting on a kernel | `host`, `worker`, `report` |
//! | what all threads share | `shared` |
//! | structures over the state | `collector`, `journal`, `remote`, `agenda`, `timers`, `ready`, `blocking`, `describe` |
//! | the recursive types | `state` |
//! | what knows of no process | `pool`, `governor`, `console`, `ending`, `statistics`, `sync` |

mod agenda;
mod blocking;
mod collector;
mod console;
mod describe;
mod ending;
mod governor;
mod host;
pub mod journal;
mod kernel;
mod pool;
mod ready;
pub mod remote;
mod report;
mod shared;
mod state;
mod statistics;
mod stepper;
mod sync;
mod timers;
mod worker;

pub use agenda::{Age, Move};
pub use console::{Console, Log, OutputClosed, Silence, Tracer};
pub use describe::Depth;
pub use ending::Ending;
pub use governor::{Bulk, DEFAULT_DEPTH, Limits};
pub use host::call::{Call, Receipt, Timeout, Withdrawn};
pub use host::pause::PauseGuard;
pub use host::restoration::Restoration;
pub use host::{Host, Stopped};
pub use journal::survey::{Survey, WaitingQuery};
pub use kernel::{Kernel, MAX_THREADS, Scheduling};
pub use report::Grounds;
pub use state::{
    Account, Answer, Ask, Cases, Consumed, Consumption, Context, Ground, Guest, History, Hold, MAX_QUEUE_NAME_BYTES,
    Pause, Phase, Port, Process, Progress, Replica, Replicator, Root, Site, Space, Starter, Turn, Unread, Value, Woken,
    plain_case,
};
pub use statistics::Statistics;
pub use stepper::Stepper;
