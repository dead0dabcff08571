//! The `quaq` command, through the real binary.

#[path = "../common/mod.rs"]
mod common;

mod cases;
mod data;
mod dialog;
mod examples;
mod formatting;
mod guests;
mod limits;
mod mistakes;
mod running;
mod saved_files;
mod stress;
mod verifying;
