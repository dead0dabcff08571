//! What went wrong, and where.

use std::fmt;

use quaq_calculus::value::{Value, abridge};
use quaq_calculus::xml::IllFormed;

/// The most steps that a message shows at each end of a path.
const SHOWN_STEPS: usize = 12;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a Rust value has no form in the calculus, or a value does not fit a Rust type.
#[derive(Debug, Clone)]
pub struct Error(Box<Located>);

#[derive(Debug, Clone)]
struct Located {
    /// Innermost first: it grows as the error travels outwards, so success pays nothing for it.
    path: Vec<PathSegment>,
    cause: Cause,
}

#[derive(Debug, Clone)]
enum PathSegment {
    Name(String),
    /// Counted from one, as in XPath.
    Position(usize),
}

#[derive(Debug, Clone, thiserror::Error)]
pub(crate) enum Cause {
    #[error("{0}")]
    Custom(String),
    #[error(transparent)]
    IllFormed(IllFormed),
    #[error("expected {wanted}, found {found}")]
    Mismatch { wanted: String, found: String },
    #[error("occurs {found} times instead of {wanted}")]
    Count { wanted: usize, found: usize },
    #[error("missing")]
    Absent,
    #[error("the field `{0}` is missing")]
    MissingField(&'static str),
    #[error("the field `{0}` is given twice")]
    RepeatedField(&'static str),
    #[error("{0} is not a finite number")]
    NotFinite(String),
    #[error("{number} does not fit {target}")]
    OutOfRange { number: String, target: &'static str },
    #[error("this `Some` is written as nothing, so it would come back as `None`")]
    EmptySome,
    #[error("`None` would come back as the namespace that is declared further out")]
    InheritedNamespace,
    #[error("only a string, a number, a boolean or a unit variant can stand here")]
    NotText,
    #[error("an item of `$value` must be one element, one raw value or one text that is not empty")]
    NotOneItem,
    #[error("two texts side by side would come back as one")]
    JoinedTexts,
    #[error("white space beside child elements would be dropped, unless `@xml:space` is \"preserve\"")]
    DroppedSpace,
    #[error("`{0}` would be read in two ways, since reading goes by local name")]
    Ambiguous(String),
    #[error("the key `{0}` is not an XML name without a prefix; use a sequence of pairs")]
    BadKey(String),
    #[error("`#[serde(flatten)]` and other maps of unknown length are not supported")]
    Flattened,
    #[error("the type must say what it expects, which untagged, internally tagged and flattened types do not")]
    Untyped,
    #[error("the type wraps itself without end")]
    EndlessType,
    #[error("it is nested more than {0} levels deep")]
    TooDeep(usize),
    #[error("the list is too large to splice into an element")]
    TooLarge,
    #[error("a Quaq value or queue can only be serialised to, or deserialised from, a Quaq value")]
    ForeignFormat,
    #[error("the raw value has another type of port")]
    ForeignPort,
}

impl Error {
    pub(crate) fn mismatch<P>(wanted: impl Into<String>, found: &Value<P>) -> Self {
        Cause::Mismatch { wanted: wanted.into(), found: found.brief() }.into()
    }

    pub(crate) fn within(mut self, name: &str) -> Self {
        self.0.path.push(PathSegment::Name(abridge(name.into())));
        self
    }

    pub(crate) fn at_index(mut self, index: usize) -> Self {
        self.0.path.push(PathSegment::Position(index + 1));
        self
    }

    /// The cause, unless it arose further in.
    pub(crate) fn own_cause(&self) -> Option<&Cause> {
        self.0.path.is_empty().then_some(&self.0.cause)
    }
}

impl From<Cause> for Error {
    fn from(cause: Cause) -> Self {
        Self(Box::new(Located { path: Vec::new(), cause }))
    }
}

impl From<IllFormed> for Error {
    fn from(fault: IllFormed) -> Self {
        Cause::IllFormed(fault).into()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Located { path, cause } = &*self.0;
        let hidden = SHOWN_STEPS..path.len().saturating_sub(SHOWN_STEPS);
        for (depth, step) in path.iter().rev().enumerate() {
            match step {
                _ if hidden.contains(&depth) => f.write_str(if depth == hidden.start { "/…" } else { "" })?,
                PathSegment::Name(name) => write!(f, "{}{name}", if depth == 0 { "" } else { "/" })?,
                PathSegment::Position(position) => write!(f, "[{position}]")?,
            }
        }
        write!(f, "{}{cause}", if path.is_empty() { "" } else { ": " })
    }
}

impl std::error::Error for Error {}

impl serde::ser::Error for Error {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Cause::Custom(message.to_string()).into()
    }
}

impl serde::de::Error for Error {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Cause::Custom(message.to_string()).into()
    }

    fn missing_field(field: &'static str) -> Self {
        Cause::MissingField(field).into()
    }

    fn duplicate_field(field: &'static str) -> Self {
        Cause::RepeatedField(field).into()
    }
}
