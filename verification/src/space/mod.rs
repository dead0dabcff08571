//! States, and the steps between them.
//!
//! A state is a sorted list of interned *agents*: waiting processes, replicators, and markers for all else that must be
//! remembered. So identical processes collapse by themselves. An agent is a *shape*, which is its code and data with the
//! queues left out, and the *names* of those queues. What two agents do when they meet is worked out once, and kept as an
//! *effect*.

mod action;
mod agent;
mod ample;
mod body;
mod encoding;
mod garbage;
mod large;
mod moves;
mod name;
mod normal;
mod observer;
mod renaming;
mod step;
mod successor;
mod universe;

pub use action::{Action, Movers};
pub use agent::AgentId;
pub use body::{Body, Marker, Member, Over, Waiting};
pub use moves::{Explorer, Move, MoveKind};
pub use name::{Name, NameKind};
pub use normal::Naming;
pub use observer::Observer;
pub use universe::{Universe, View};

pub type Value = quaq_calculus::value::Value<Name>;
pub type Query = quaq_calculus::query::Query<Name>;
pub type Image = std::sync::Arc<quaq_calculus::code::Image<Name>>;

/// Mixes a number into a hash. It is the same in every run, so that choices made by it are too.
#[inline]
pub fn mix(hash: u64, number: u64) -> u64 {
    let product = u128::from(hash ^ 0x243F_6A88_85A3_08D3) * u128::from(number ^ 0x9E37_79B9_7F4A_7C15);
    (product as u64 ^ (product >> 64) as u64).wrapping_add(hash.rotate_left(23))
}
