//! Verifies programs from a test. A failed assertion prints the counterexample.
//!
//! ```
//! use quaq::verify::{check, equivalent, refines};
//!
//! check("examples/orders.qq").assert();
//! equivalent("examples/order-spec.qq:Service", "examples/order-spec.qq:Spec").assert();
//! refines("examples/order-spec.qq:Service", "examples/order-spec.qq:Spec").assert();
//! ```
//!
//! Each function gives a question, to which options can be added. `assert` panics unless the answer is yes, and `run`
//! returns the [`Answer`]. A search that reaches a limit never says yes.

mod answer;
mod asking;
mod check;
mod comparison;
mod outcome;
mod relations;
mod subject;

pub use answer::{Answer, Verdict};
pub use check::{Check, check};
pub use comparison::{Comparison, equivalent, refines};
pub use outcome::{Outcome, Status};
pub use relations::{Equivalence, Refinement};
pub use subject::Subject;
