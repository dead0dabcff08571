//! The types that a kernel's state is made of.
//!
//! These types are mutually recursive: a value holds ports, a port's queue holds waiters, and a waiter is a process, a
//! guest or a caller, which holds values and an account. So the files here import each other, and no other module of the
//! crate is part of that cycle. Two traits keep the rest out: a guest reaches its worker through [`GuestHost`], and a
//! waiter reaches the journal through [`wait::Recorder`].

mod account;
mod caller;
mod consumed;
mod guest;
mod merged;
mod port;
mod process;
mod roots;
mod space;
mod turn;
pub mod wait;
mod waiter;

pub use quaq_calculus::stepper::Ground;

pub use self::account::{Account, Phase, Progress, Stranded};
pub(crate) use self::caller::CallState;
pub use self::caller::{Answer, Ask, Caller};
pub use self::consumed::{Consumed, Consumption, Unread};
pub use self::guest::{Cases, Guest, Pause, Sender, Site, Starter, Task, Woken};
pub use self::merged::{History, Member, note_meeting, watch_takers};
pub use self::port::{Origin, Port};
pub use self::process::{Context, Process, Replica, Replicator};
pub use self::roots::{Hold, Root, WeakList};
pub use self::space::{MAX_QUEUE_NAME_BYTES, Space};
pub use self::turn::{GuestHost, Turn};
pub use self::waiter::{Calculus, Choice, Entry, Party, Posed, Queue, Waiter, plain_case};

pub type Value = quaq_calculus::value::Value<Port>;
