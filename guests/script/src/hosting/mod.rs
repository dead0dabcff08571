//! Scripts as processes of a kernel.

mod evaluation;
mod evaluator;
mod family;
mod promise;
mod session;
mod strand;

pub use evaluation::{Evaluation, Plan, Results, Setting, Wanted};
pub use evaluator::{Evaluator, Mismatch, Promises, Wrapping};
pub use promise::{problem, resolve};
pub use session::{Session, Sessions};
