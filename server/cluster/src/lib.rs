//! Shared queues, as one ordered log for each tenant in NATS JetStream.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.
//!
//! Nodes append [`LogEntry`]s to the log, and each applies all of them, in order, to its own [`ReplicatedState`]. So all agree on who has
//! won a value, with no word between them but the log. Only `broker` and `link` know of NATS, and nothing here looks inside a
//! value.

mod broker;
mod capacity;
mod entry;
mod link;
mod names;
mod state;
mod summary;

pub use broker::{Addresses, Broker, StreamSettings, Tls, Unusable};
pub use capacity::Capacity;
pub use entry::{Draft, ENVELOPE_BYTES, Format, Item, LogEntry, Packet, Sender, Unreadable, ValueId};
pub use link::{Event, Link, Stamp};
pub use names::{Domain, FarName, NodeName};
pub use state::{Change, Delivery, Member, ReplicatedState, Route};
