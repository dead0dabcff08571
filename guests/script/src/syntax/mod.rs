//! From text to data, and from data to expressions whose names are resolved.

mod datum;
mod expression;
mod forms;
mod reader;
mod scopes;
mod special;
mod unclosed;

pub use datum::{Datum, Shape};
pub use expression::{Clause, Expression, Form, Lambda, NameId, VariableId};
pub use forms::analyse;
pub use reader::read;
pub use scopes::Scopes;
pub use unclosed::Unclosed;

pub type Checked<T> = Result<T, Box<quaq_calculus::source::Diagnostic>>;
