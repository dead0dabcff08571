//! Rule packages: definitional equations, evaluated by need.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.
//!
//! `syntax` reads files into trees, and `resolve` binds their names, which gives a [`Package`]. The `machine` evaluates one
//! on a stack of its own and knows no queues; `hosting` runs it as a guest of the kernel.

mod code;
mod cycles;
mod functions;
mod hosting;
mod machine;
mod package;
mod resolve;
mod syntax;
mod table;

pub use functions::Functions;
pub use hosting::{Answer, Question, Rules};
pub use package::Package;
pub use table::{Table, decode_table};
