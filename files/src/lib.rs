//! Reads files from disk, for the crates that do no I/O of their own.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.

mod disk;
mod language;
mod names;

pub use disk::{Disk, read, read_stream};
pub use language::{Language, require_program};
pub use names::{has_extension, is_aut, split_entry};
