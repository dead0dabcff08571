//! Values: the offers all of whose parts are values. They are immutable, and cloning one shares it.

mod closure;
mod compare;
mod element;
mod keyed;
mod memory;
mod number;
mod operators;
mod pair;
mod ports;
mod print;
mod rope;
mod term;
mod text;
mod tree;
mod view;

use std::convert::Infallible;

use arcstr::ArcStr;
use triomphe::Arc;

pub(crate) use closure::Code;
pub use closure::{Closure, StartId};
pub use element::Element;
pub(crate) use memory::HeldMemory;
pub use number::{Arithmetic, Decimal};
pub(crate) use operators::no_entry;
pub use operators::{BinaryOp, Comparison, UnaryOp};
pub use pair::{Items, Pair};
pub use ports::Visitor;
pub(crate) use print::write_string;
pub use print::{Prefixes, Printer, write_queue_name};
pub(crate) use rope::Edge;
pub use rope::Rope;
pub use term::{Binder, Branch, Branches, Content, Link, Parts, Polarity, Shape, Side, Term, Wire};
pub use tree::{Collection, Level, Slots, Tree};
pub use view::{Atom, Head};

use crate::halt::Fault;
pub use crate::kind::Kind;
pub use crate::measure::{MAX_DIGITS, MAX_EXPONENT, MAX_ITEMS, MAX_WEIGHT, Measure};
pub use crate::source::{abridge, abridge_to};
use crate::stack::deep;

/// Code that only walks or copies values sees them through `view.rs`, and names no kind.
///
/// The tag takes a whole word, so that a value moves as two words and never byte by byte.
#[derive(Debug, Clone, Default)]
#[repr(u64)]
pub enum Value<P> {
    #[default]
    Top,
    Bool(bool),
    /// Every whole number that fits is held this way, so each number has one representation.
    Int(i64),
    Null,
    Decimal(Arc<Decimal>),
    /// A string may also be a [`Self::Rope`], so read one with [`Self::as_text`].
    Text(ArcStr),
    Rope(Arc<Rope>),
    /// A tuple may also be a [`Self::List`], so take one apart with [`Self::sides`] or [`Self::spine`].
    Pair(Arc<Pair<P>>),
    /// It is never empty, since the empty list is `top`.
    List(Tree<P>),
    Set(Tree<P>),
    Map(Tree<P>),
    Element(Element<P>),
    Port(P),
    Process(Arc<Closure<P>>),
    Sealed(Arc<Sealed<P>>),
}

/// A value that holds no port.
pub type Data = Value<Infallible>;

/// A menu or a recording whose outer list holds values.
#[derive(Debug)]
pub struct Sealed<P> {
    pub branches: Arc<Branches<P>>,
    pub outer: Box<[Value<P>]>,
    measure: Measure,
}

impl<P> Value<P> {
    pub fn text(text: &str) -> Self {
        Self::Text(text.into())
    }

    pub fn sealed(branches: Arc<Branches<P>>, outer: Box<[Self]>) -> Self {
        let measure = Measure::OPAQUE + branches.measure() + Measure::of_all(&outer);
        Self::Sealed(Arc::new(Sealed { branches, outer, measure }))
    }

    /// Drops the value, without a call if it owns nothing.
    #[inline(always)]
    pub fn discard(self) {
        if matches!(self, Self::Top | Self::Bool(_) | Self::Int(_)) {
            std::mem::forget(self);
        }
    }

    /// Replaces the value, without a call if it owns nothing.
    #[inline(always)]
    pub fn assign(&mut self, value: Self) {
        if !matches!(self, Self::Top | Self::Bool(_) | Self::Int(_)) {
            self.clear();
        }
        std::mem::forget(std::mem::replace(self, value));
    }

    #[inline(never)]
    fn clear(&mut self) {
        *self = Self::Top;
    }

    pub fn kind(&self) -> Kind {
        match self {
            Self::Top => Kind::Top,
            Self::Bool(_) => Kind::Bool,
            Self::Int(_) | Self::Decimal(_) => Kind::Number,
            Self::Null => Kind::Null,
            Self::Text(_) | Self::Rope(_) => Kind::Text,
            Self::Pair(_) if !self.is_list() => Kind::Tuple,
            Self::Pair(_) | Self::List(_) => Kind::List,
            Self::Set(_) => Kind::Set,
            Self::Map(_) => Kind::Map,
            Self::Element(_) => Kind::Element,
            Self::Port(_) => Kind::Port,
            Self::Process(_) => Kind::Process,
            Self::Sealed(_) => Kind::Sealed,
        }
    }

    #[inline]
    pub fn measure(&self) -> Measure {
        match self {
            Self::Top | Self::Bool(_) | Self::Int(_) | Self::Null => Measure::NODE,
            Self::Decimal(number) => Measure::of_bytes(number.length()),
            Self::Text(text) => Measure::of_bytes(text.len()),
            Self::Rope(rope) => Measure::of_bytes(rope.bytes()),
            Self::Pair(pair) => pair.measure(),
            Self::List(tree) | Self::Set(tree) | Self::Map(tree) => tree.measure(),
            Self::Element(element) => element.measure(),
            Self::Port(_) => Measure::OPAQUE,
            Self::Process(closure) => closure.measure,
            Self::Sealed(sealed) => sealed.measure,
        }
    }

    /// The fault of using this value where `wanted` is needed.
    #[cold]
    pub fn is_not(&self, wanted: Kind) -> Fault {
        Fault::WrongKind { wanted, found: self.kind() }
    }

    #[inline]
    pub fn truth(&self) -> Result<bool, Fault> {
        if let Self::Bool(truth) = self { Ok(*truth) } else { Err(self.is_not(Kind::Bool)) }
    }

    pub fn as_element(&self) -> Option<&Element<P>> {
        if let Self::Element(element) = self { Some(element) } else { None }
    }

    #[inline]
    pub fn as_text(&self) -> Option<&ArcStr> {
        if let Self::Text(text) = self {
            return Some(text);
        }
        if let Self::Rope(rope) = self { Some(rope.text()) } else { None }
    }

    /// Clones data, for any type of port. Anything else gives `top`.
    fn copy_of_data(&self) -> Self {
        match self {
            Self::Top | Self::Port(_) | Self::Process(_) | Self::Sealed(_) => Self::Top,
            Self::Bool(truth) => Self::Bool(*truth),
            Self::Int(number) => Self::Int(*number),
            Self::Null => Self::Null,
            Self::Decimal(number) => Self::Decimal(number.clone()),
            Self::Text(text) => Self::Text(text.clone()),
            Self::Rope(rope) => Self::Rope(rope.clone()),
            Self::Pair(pair) => Self::Pair(pair.clone()),
            Self::List(tree) | Self::Set(tree) | Self::Map(tree) => tree.clone().into_value(),
            Self::Element(element) => Self::Element(element.clone()),
        }
    }
}

impl Measure {
    pub fn of_all<P>(values: &[Value<P>]) -> Self {
        values.iter().fold(Self::NOTHING, |sum, value| sum + value.measure())
    }
}

impl<P: Clone> Value<P> {
    /// Clones the value, without a call if it is a small number.
    #[inline(always)]
    pub fn share(&self) -> Self {
        if let Self::Int(number) = self { Self::Int(*number) } else { self.clone() }
    }
}

impl<P> Drop for Sealed<P> {
    fn drop(&mut self) {
        deep(|| self.outer = Box::default());
    }
}
