//! Reads programs. The parser resolves names as it goes, so both notations end as one [`tree`] with no names to look up.
//!
//! A `parse_…` function must succeed or give an error; an `eat…` function may decline. After an error the parser goes on
//! at the next statement, so one run reports several, and the [`Syntax`] has a tree of the rest.

mod callables;
mod calls;
mod constant;
mod control;
mod declarations;
mod dependencies;
mod edition;
mod effects;
mod elements;
mod expressions;
mod foresight;
mod fragment;
mod habits;
mod infix;
mod maps;
mod names;
mod occurrences;
mod parser;
pub mod pieces;
mod placement;
mod queries;
mod reading;
mod recipe;
mod scope;
mod statements;
mod terms;
pub mod tree;
mod unit;
pub mod walk;
mod warnings;

pub use crate::lexer::is_identifier;
pub(crate) use constant::Budget;
pub use constant::{read_named_setting, read_setting};
pub use edition::Edition;
pub(crate) use fragment::parse_fragment;
pub use fragment::{FragmentKind, parse_posted};
pub use occurrences::{Definition, NameKind, Occurrences};
pub use parser::MAX_NESTING;
pub use reading::{Syntax, parse};
pub use recipe::Recipe;
pub use unit::{Loader, NoImports, Options};
