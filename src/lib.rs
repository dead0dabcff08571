//! Query at queue: write a protocol once, run it on a parallel kernel, and verify the same code.
//!
//! ```
//! use quaq::{Kernel, Program, pattern, value, wait};
//!
//! let program = Program::parse(
//!     "queue orders, invoices;
//!      replicate {
//!        orders[~<order id={id^}><qty>{qty^}</qty></order>];
//!        invoices[<invoice for={id}><due>{num(qty) * 9.50}</due></invoice>];
//!      }",
//! )?;
//! quaq::verify::check(&program).assert();
//!
//! let kernel = Kernel::start()?;
//! kernel.submit(&program);
//! kernel.queue("orders").post(value!("<order id={id}><qty>3</qty></order>", id = 7)?)?;
//! let invoice = pattern!("<invoice for={id}><due>{due^}</due></invoice>", id = 7)?;
//! let (_, parts) = wait(kernel.queue("invoices").take_matching(&invoice))?;
//! assert_eq!(parts["due"].decode::<f64>()?, 28.5);
//! # Ok::<(), quaq::Error>(())
//! ```
//!
//! | To | Start at |
//! | --- | --- |
//! | run programs | [`Kernel`], [`Space::submit`], [`Handle`] |
//! | talk at queues, from async code or with [`wait`] from a thread | [`Queue`], [`Operation`], [`select`] |
//! | make and read what crosses them | [`Value`], [`Pattern`], [`Query`] |
//! | run scripts that are not trusted | [`script`] |
//! | evaluate business rules, or run typed objects | [`rules`], [`objects`] |
//! | verify programs from a test | [`verify`] |
//! | model-check async Rust | [`model()`] |
//!
//! With `default-features = false`, only the library and what it needs are built.

#![warn(missing_docs)]

mod embed;
mod error;
mod limits;
pub mod model;
pub mod objects;
mod program;
pub mod rules;
pub mod script;
mod source_error;
mod terms;
pub mod verify;

pub use embed::{Handle, Kernel, Operation, Pending, Queue, Space, Status, Takes, select, wait};
pub use error::{Error, Fault, Refused};
pub use limits::{Limit, Limits};
pub use model::model;
pub use program::Program;
pub use source_error::SourceError;
#[doc(hidden)]
pub use terms::Site as __Site;
pub use terms::{Bindings, Pattern, Query, Value};

/// The manual's examples are tests too.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;
