//! The `quaq` crate, as another crate uses it.

#[path = "../common/mod.rs"]
mod common;

mod data;
mod embedding;
mod model;
mod scripting;
mod tables;
mod verify;
