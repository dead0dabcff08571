//! A kernel's state as records, and the SQLite file that keeps them.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.
//!
//! `record` is the format. A tenant's [`Ledger`] knows which records there are, and turns each cut of its kernel into a
//! [`Batch`]; a [`Loader`] goes the other way. One thread writes the batches of all tenants.

mod backup;
mod commit_marker;
mod database;
mod error;
mod health;
mod ledger;
mod load;
mod log;
mod packing;
pub mod record;
mod save;
#[cfg(test)]
mod tests;
mod writer;

pub use backup::{Backup, BackupError, back_up};
pub use database::Contents;
pub use error::{Damage, Error};
pub use health::Health;
pub use ledger::{Batch, Ledger};
pub use load::{Loaded, Loader};
pub use packing::{Packer, Packet, Unpacker};
pub use writer::{Store, Writer};
