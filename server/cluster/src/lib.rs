//! Shared queues, as one ordered log for each tenant in NATS JetStream.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.
//!
//! Nodes append [`Letter`]s to the log, and each applies all of them, in order, to its own [`Board`]. So all agree on who has
//! won a value, with no word between them but the log. Only `broker` and `link` know of NATS, and nothing here looks inside a
//! value.

mod board;
mod broker;
mod capacity;
mod letter;
mod link;
mod names;
mod summary;

pub use board::{Board, Change, Delivery, Member, Route};
pub use broker::{Addresses, Broker, StreamSettings, Tls, Unusable};
pub use capacity::Capacity;
pub use letter::{Draft, ENVELOPE_BYTES, Item, Letter, Packet, Sender, Unreadable, ValueId};
pub use link::{Event, Link, Stamp};
pub use names::{Domain, FarName, NodeName};
