//! The built-in service behind the dialog calls: editor models over the rows of a SQLite file.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.

mod editors;
mod entities;
mod problem;
mod service;
mod table;

pub use entities::Entities;
pub use service::{QUEUE, Service};
