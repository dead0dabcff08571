//! Governed scripts: a small Lisp whose evaluations are processes of the kernel.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.
//!
//! `syntax` reads a text and resolves its names, and `code` turns that into a unit, which belongs to no session. A
//! session's `machine` links units and runs them on a heap of its own, with the help of the `builtins`. Only `hosting` deals
//! with the kernel's scheduler.

mod builtins;
mod code;
mod hosting;
mod machine;
mod script;
mod syntax;

pub use hosting::{
    Evaluation, Evaluator, Mismatch, Plan, Promises, Results, Session, Sessions, Setting, Wanted, Wrapping, problem,
    resolve,
};
pub use machine::Image;
pub use script::Script;
pub use syntax::Unclosed;
