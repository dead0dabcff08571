//! What has changed in a kernel since its host last asked, as plain data that a store can keep.
//!
//! # Protocol
//!
//! A query that is left waiting is noted under its queue's lock, so the numbers give each queue's order. Its waiter is
//! wrapped with a [`Stub`], whose drop notes that it has gone, whether by a reaction, a timeout or the collector. What
//! comes and goes between two cuts leaves no trace. Accounts, copies and queues change in place, and are only noted as
//! touched: the host reads them while the kernel is paused.
//!
//! The journal's lock is a leaf. Nothing is dropped under it, since dropping a process can drop a stub.

mod changes;
mod conditions;
mod index;
mod recorder;
pub(crate) mod survey;

pub use self::changes::{Changes, Forfeit};
pub use self::conditions::{Conditions, Overruns};
pub use self::recorder::{Journal, Serials};
pub use crate::state::wait::{Kept, Member, Parties, Party, Placed, Serial, Stub, Wait};
