//! Which releases can read a text. A store or a node asks, so that an earlier release says "newer" and not "damaged".
//!
//! The parser notes it, since the tree no longer shows all that was written: `1e3` is a number there, and `list(1)` a value.

use super::parser::Parser;
use crate::builtin::Function;

/// Each edition of the language has all of the one before.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Edition {
    #[default]
    First,
    /// It adds null, maps, sets, functions, `where`, and the statements from `var` to `try`.
    Second,
}

impl Edition {
    pub(super) fn of_call(function: Function, arguments: usize) -> Self {
        use Function::{Attr, Children, Div, Len, Num, Tag, Text};
        match (function, arguments) {
            (Text | Num | Len | Tag | Children, 1) | (Div | Attr | Children, 2) => Self::First,
            _ => Self::Second,
        }
    }
}

impl Parser<'_, '_> {
    /// Notes a form that no earlier edition has.
    pub fn needs(&mut self, edition: Edition) {
        self.unit.edition = self.unit.edition.max(edition);
    }
}
