//! The kinds of value, as messages name them.

/// The kinds of data are in their order, in which a list counts as a tuple.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub enum Kind {
    #[error("`null`")]
    Null,
    #[error("`true` or `false`")]
    Bool,
    #[error("a number")]
    Number,
    #[error("a string")]
    Text,
    #[error("`top`, the empty list")]
    Top,
    /// A tuple that ends in `top`.
    #[error("a list")]
    List,
    /// Any other tuple.
    #[error("a tuple")]
    Tuple,
    #[error("an element")]
    Element,
    #[error("a set")]
    Set,
    #[error("a map")]
    Map,
    #[error("a queue")]
    Port,
    #[error("a process")]
    Process,
    #[error("a menu or recording")]
    Sealed,
}

impl Kind {
    /// What the function `kind` gives.
    pub fn word(self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::Bool => "bool",
            Self::Number => "number",
            Self::Text => "string",
            Self::Top | Self::List => "list",
            Self::Tuple => "tuple",
            Self::Element => "element",
            Self::Set => "set",
            Self::Map => "map",
            Self::Port => "queue",
            Self::Process => "process",
            Self::Sealed => "menu",
        }
    }
}
