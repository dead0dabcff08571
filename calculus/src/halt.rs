//! The two ways in which a process is stopped against its will: a fault and a limit.

use crate::kind::Kind;
use crate::measure::{MAX_DIGITS, MAX_WEIGHT};
use crate::source::{Diagnostic, Severity, Span};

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
}

impl Trouble {
    #[cold]
    pub fn at(span: Span, halt: impl Into<Box<Halt>>) -> Box<Self> {
        Box::new(Self { halt: *halt.into(), span })
    }

    pub fn diagnostic(&self) -> Diagnostic {
        let diagnostic = self.halt.diagnostic(self.span);
        match self.halt {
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
    #[error("`len` needs a string or a list that ends in `top`, found {0}")]
    NoLength(Kind),
    #[error("a value that holds a port, process, menu or recording cannot be {0}")]
    NotData(DataUse),
    #[error("{0} is not a number")]
    NotANumber(String),
    #[error("<{element}> has no attribute `{attribute}`")]
    MissingAttribute { element: String, attribute: String },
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
    #[error("a query does not settle within the limit on rewrites (--max-rewrites)")]
    Rewrites,
    #[error("a number would pass the fixed limit of {MAX_DIGITS} digits")]
    Digits,
    #[error("a value, written out, would pass the fixed limit of {MAX_WEIGHT} bytes")]
    Size,
    #[error("a value is too large for the broker (its max_payload)")]
    Payload,
}
