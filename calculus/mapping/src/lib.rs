//! Rust types as values of the calculus, through serde.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.
//!
//! The rules are in the manual, `docs/library.md`.

mod error;
mod names;
mod raw;
mod read;
mod scalar;
mod write;

pub use error::Error;
pub use raw::{deserialize_raw, serialize_raw};
pub use read::from_value;
pub use write::to_value;
