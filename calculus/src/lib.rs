//! The query-at-queue calculus: syntax, values, XML, the reduction rules, compiled code and its stepper.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.
//!
//! Nothing here knows of threads or I/O. Everything that can hold a queue is generic in the port type `P`: the
//! kernel's ports point at real queues, and the verifier's are numbers.

pub mod builtin;
pub mod code;
mod compile;
pub mod components;
pub mod fragment;
pub mod halt;
pub mod json;
mod kind;
mod lexer;
mod measure;
pub mod meter;
pub mod narration;
pub mod query;
pub mod source;
pub mod stack;
pub mod stepper;
pub mod syntax;
pub mod value;
pub mod xml;
