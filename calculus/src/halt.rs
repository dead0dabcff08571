//! The two ways in which a process is stopped against its will: a fault and a limit.

use crate::kind::Kind;
use crate::measure::{MAX_DIGITS, MAX_EXPONENT, MAX_ITEMS, MAX_WEIGHT};
use crate::source::{Diagnostic, Severity, Span, counted};

/// How many calls of functions one process may be inside.
pub const MAX_CALL_DEPTH: u64 = 1_000_000;

/// How many items a `choose` may have where each is tried.
pub const MAX_CHOICES: usize = 100_000;

/// Why evaluation cannot go on.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Halt {
    #[error(transparent)]
    Fault(#[from] Fault),
    #[error(transparent)]
    Limit(#[from] Limit),
}

impl Halt {
    pub fn diagnostic(&self, span: Span) -> Diagnostic {
        let severity = if matches!(self, Self::Fault(_)) { Severity::Fault } else { Severity::Limit };
        Diagnostic::new(severity, span, self.to_string())
    }
}

/// Boxed, so that the results on the hot path stay small.
pub type Evaluated<T> = Result<T, Box<Halt>>;

impl From<Fault> for Box<Halt> {
    #[cold]
    fn from(fault: Fault) -> Self {
        Box::new(Halt::Fault(fault))
    }
}

impl From<Limit> for Box<Halt> {
    #[cold]
    fn from(limit: Limit) -> Self {
        Box::new(Halt::Limit(limit))
    }
}

/// A halt, and the source text that caused it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Trouble {
    pub halt: Halt,
    pub span: Span,
    /// The calls of functions that led there, innermost first.
    pub calls: Vec<Span>,
}

impl Trouble {
    #[cold]
    pub fn at(span: Span, halt: impl Into<Box<Halt>>) -> Box<Self> {
        Box::new(Self { halt: *halt.into(), span, calls: Vec::new() })
    }

    pub fn diagnostic(&self) -> Diagnostic {
        let called = |diagnostic: Diagnostic, &call| diagnostic.related(call, "in this call");
        let diagnostic = self.calls.iter().fold(self.halt.diagnostic(self.span), called);
        match self.halt {
            Halt::Fault(Fault::MissingKey { guess: Some(ref guess), .. }) => diagnostic.help(guess.clone()),
            Halt::Fault(Fault::MissingKey { ref key, .. }) if matches!(key.as_str(), "\"length\"" | "\"size\"") => {
                diagnostic.help("`len(m)` counts the keys of a map")
            }
            Halt::Fault(Fault::MissingKey { .. }) => {
                diagnostic.help("`get(m, key, default)` gives a default, and `has(m, key)` asks first")
            }
            Halt::Fault(Fault::MissingItem { .. }) => {
                diagnostic.help("items count from 0, and the last is `xs[len(xs) - 1]`")
            }
            Halt::Fault(Fault::NoEntries { found, ref field, .. }) => {
                diagnostic.help(match (found, field.as_deref()) {
                    (Kind::Element, _) => "an element is read with `attr`, `child`, `children` and `text`",
                    (_, Some("length" | "size" | "len" | "count")) => "write `len(x)`",
                    (Kind::Text, None) => "`slice(s, i, i + 1)` is a string's character",
                    (Kind::Set, _) => "`has(s, x)` asks for an item, and `sort(s)` is the list of them",
                    (Kind::Tuple, _) => "`match` takes a tuple apart, and `list(a, b)` makes a list",
                    _ => "only a map has keys, and only a list has indexes",
                })
            }
            Halt::Fault(Fault::WrongKind {
                wanted: Kind::Number,
                found: Kind::Top | Kind::List | Kind::Set | Kind::Map,
            }) => diagnostic.help("`add(c, x)` adds an item to a collection, and `merge(a, b)` joins two"),
            Halt::Fault(Fault::WrongKind { wanted: Kind::Bool, .. }) => diagnostic
                .help("nothing else counts as true or false, so compare it: `n != 0`, `len(xs) > 0`, `x != null`"),
            Halt::Fault(Fault::WrongKind { wanted: Kind::Number, found: Kind::Tuple }) => {
                diagnostic.help("in a query `a * b` is a tuple, and `{a * b}` a product")
            }
            Halt::Fault(
                Fault::WrongKind { wanted: Kind::Number, found: Kind::Text }
                | Fault::Unordered(Kind::Number, Kind::Text)
                | Fault::Unordered(Kind::Text, Kind::Number),
            ) => diagnostic.help("`num(v)` reads text, such as an element's, as a number, and `++` joins strings"),
            Halt::Fault(Fault::NotData(DataUse::Demand)) => {
                diagnostic.help("take that part with a binder, or pass over it with `_`")
            }
            Halt::Fault(Fault::NotData(DataUse::Comparison)) => {
                diagnostic.help("`kind(v) == \"null\"` and `has(m, key)` work on any value")
            }
            Halt::Fault(Fault::NoCase(_)) => diagnostic.help("a last `case _:` takes whatever the others do not"),
            Halt::Fault(Fault::Unshareable { .. }) => {
                diagnostic.help("send a plain value by itself, with a private queue in it if an answer is needed")
            }
            _ => diagnostic,
        }
    }
}

/// A mistake of the program's.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("assertion failed")]
    Assertion,
    #[error("assertion failed: {0}")]
    AssertionSaying(String),
    #[error("division by zero")]
    DivisionByZero,
    #[error("expected {wanted}, found {found}")]
    WrongKind { wanted: Kind, found: Kind },
    #[error("only two numbers or two strings have an order, not {0} and {1}")]
    Unordered(Kind, Kind),
    #[error("`{function}` needs {wanted}, but got {found}")]
    Argument { function: &'static str, wanted: &'static str, found: String },
    #[error("expected a list, a set, a map or a range after `in`, but got {0}")]
    NoCollection(String),
    #[error("there is no key {key} in {map}")]
    MissingKey { key: String, map: String, guess: Option<String> },
    #[error("there is no index {index} in a list of {}", counted(len, "item"))]
    MissingItem { index: String, len: usize },
    #[error("{key} cannot be looked up in {found}")]
    NoEntries { key: String, found: Kind, field: Option<String> },
    #[error("the key {0} comes twice, so a binder would get no value")]
    KeyTwice(String),
    #[error("an exponent passes the fixed limit of {MAX_EXPONENT}")]
    Exponent,
    #[error("`{function}` cannot read its text: {cause}")]
    Unreadable { function: &'static str, cause: String },
    #[error("two keys of a map would both be {0} in JSON")]
    SameJsonKey(String),
    /// A `fail` that nothing has caught.
    #[error("{0}")]
    Failed(String),
    #[error("a value that holds a port, process, menu or recording cannot be {0}")]
    NotData(DataUse),
    #[error("`num` needs a number or the text of one, but {0} is not a number")]
    NotANumber(String),
    #[error("<{element}> has no attribute `{attribute}`")]
    MissingAttribute { element: String, attribute: String },
    #[error("<{element}> has no child <{child}>")]
    MissingChild { element: String, child: String },
    #[error("no case matches {0}")]
    NoCase(String),
    #[error("this case would fuse two queues, which `match` never does")]
    MatchWouldFuse,
    #[error("a replicated process cannot {0} before its first query, since endless copies would do so at once")]
    EarlyEffect(Effect),
    #[error("`{queue}` is shared between nodes and holds only values, so it cannot take {query}")]
    Unshareable { queue: String, query: Unshareable },
    /// A guest language's own.
    #[error("{0}")]
    Raised(String),
}

/// A query that needs its partner to be there at the same moment.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Unshareable {
    #[error("several head terms with an offer among them")]
    OfferAmongOthers,
    #[error("an offer with holes, wires or constraints")]
    OfferWithHoles,
    #[error("an offer as a case of a `select`")]
    OfferAsCase,
    #[error("a replicated offer, which would be sent without end")]
    ReplicatedOffer,
}

/// What only plain data can undergo.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum DataUse {
    #[error("compared")]
    Comparison,
    #[error("turned into text")]
    Text,
    #[error("asked for")]
    Demand,
    #[error("a map's key or a set's item")]
    Key,
    #[error("shown")]
    Show,
}

/// What a process can do to the world without a query.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Effect {
    #[error("print")]
    Print,
    #[error("fuse")]
    Fuse,
    #[error("exit")]
    Exit,
    #[error("show")]
    Show,
}

/// A bound that was reached.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Limit {
    #[error("the limit on time was reached (--max-time)")]
    Time,
    #[error("the limit on depth was reached: too many calls or processes are open at once (--max-depth)")]
    Depth,
    #[error("the limit on calls and loop rounds was reached (--max-calls)")]
    Calls,
    #[error("the limit on live objects was reached (--max-refs)")]
    Refs,
    #[error("the limit on live bytes was reached (--max-bytes)")]
    Bytes,
    #[error("the limit on the printed log was reached (--max-log)")]
    Log,
    #[error("the limit on steps was reached (--max-steps)")]
    Steps,
    #[error("calls nest past the fixed limit of {MAX_CALL_DEPTH} levels; `return f(x);` outside `try` takes none")]
    Recursion,
    #[error("the condition of a `where` does not end within the limit on rewrites (--max-rewrites)")]
    Condition,
    #[error("a `choose` passes the fixed limit of {MAX_CHOICES} items that a search can try")]
    Choices,
    #[error("a collection or range would pass the fixed limit of {MAX_ITEMS} items")]
    Items,
    #[error("a query does not settle within the limit on rewrites (--max-rewrites)")]
    Rewrites,
    #[error("a number would pass the fixed limit of {MAX_DIGITS} digits")]
    Digits,
    #[error("a value, written out, would pass the fixed limit of {MAX_WEIGHT} bytes")]
    Size,
    #[error("a value is too large for the broker (its max_payload)")]
    Payload,
}
