//! Governed scripts: sessions that keep their variables, and the evaluator.
//!
//! ```
//! use quaq::script::Script;
//!
//! let kernel = quaq::Kernel::start()?;
//! let session = kernel.new_session()?.within(quaq::Limits::default().calls(10_000));
//! quaq::wait(session.eval(&Script::parse("(define (twice x) (* 2 x))")?))?;
//! assert!(quaq::wait(session.eval(&Script::parse("(define (spin) (spin)) (spin)")?)).is_err());
//! assert_eq!(quaq::wait(session.eval(&Script::parse("(twice 21)")?))?, 42.into());
//! # Ok::<(), quaq::Error>(())
//! ```

mod evaluation;
mod evaluator;
mod session;
mod source;

pub use evaluation::Evaluation;
pub use evaluator::{Evaluator, For, OnMismatch};
pub use session::Session;
pub use source::Script;
