//! Typed objects (`.dpl`): interfaces with structural types, named terminations and activities.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.
//!
//! `syntax` reads a tree, `check` applies the rules of scope and type while it emits `code`, the `machine` runs that code
//! on stacks of its own, and `hosting` makes each activity a process of the kernel.

mod check;
mod code;
mod hosting;
mod machine;
mod program;
mod syntax;
mod types;

pub use program::{Program, conforms};
pub use types::{Conformance, Mismatch};
