//! The kinds of value, as messages name them.

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Kind {
    #[error("`top`")]
    Top,
    #[error("`true` or `false`")]
    Bool,
    #[error("a number")]
    Number,
    #[error("a string")]
    Text,
    #[error("a tuple")]
    Tuple,
    #[error("an element")]
    Element,
    #[error("a queue")]
    Port,
    #[error("a process")]
    Process,
    #[error("a menu or recording")]
    Sealed,
}
