//! Values: the offers all of whose parts are values. They are immutable, and cloning one shares it.

mod compare;
mod element;
mod functions;
mod measure;
mod number;
mod operators;
mod ports;
mod print;

use std::convert::Infallible;

use arcstr::ArcStr;
use triomphe::Arc;

pub use element::Element;
pub use functions::Function;
pub use measure::{MAX_WEIGHT, Measure};
pub use number::{Arithmetic, Decimal, MAX_DIGITS};
pub use operators::{BinaryOp, Comparison, UnaryOp};
pub use ports::Visitor;
pub use print::{Prefixes, Printer, abridge, abridge_to, write_queue_name};

use crate::code::{Image, StartId};
use crate::halt::Fault;
use crate::query::Branches;
use crate::stack::deep;

/// The tag takes a whole word, so that a value moves as two words and never byte by byte.
#[derive(Debug, Clone, Default)]
#[repr(u64)]
pub enum Value<P> {
    #[default]
    Top,
    Bool(bool),
    /// Every whole number that fits is held this way, so each number has one representation.
    Int(i64),
    Decimal(Arc<Decimal>),
    Text(ArcStr),
    Pair(Arc<Pair<P>>),
    Element(Element<P>),
    Port(P),
    Process(Arc<Closure<P>>),
    Sealed(Arc<Sealed<P>>),
}

/// A value that holds no port.
pub type Data = Value<Infallible>;

/// `left * right`.
#[derive(Debug)]
pub struct Pair<P> {
    pub left: Value<P>,
    pub right: Value<P>,
    measure: Measure,
}

/// `process { … }` with the variables that it uses.
#[derive(Debug)]
pub struct Closure<P> {
    pub image: std::sync::Arc<Image<P>>,
    pub start: StartId,
    pub captured: Box<[Value<P>]>,
    measure: Measure,
}

/// A menu or a recording whose outer list holds values.
#[derive(Debug)]
pub struct Sealed<P> {
    pub branches: Arc<Branches<P>>,
    pub outer: Box<[Value<P>]>,
    measure: Measure,
}

/// The kinds of value, as messages name them.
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

impl<P> Value<P> {
    pub fn text(text: &str) -> Self {
        Self::Text(text.into())
    }

    #[inline]
    pub fn pair(left: Self, right: Self) -> Self {
        let measure = Measure::NODE + left.measure() + right.measure();
        Self::Pair(Arc::new(Pair { left, right, measure }))
    }

    /// `a * b * … * top`.
    pub fn list(items: impl DoubleEndedIterator<Item = Self>) -> Self {
        items.rfold(Self::Top, |rest, item| Self::pair(item, rest))
    }

    pub fn process(image: std::sync::Arc<Image<P>>, start: StartId, captured: Box<[Self]>) -> Self {
        let measure = Measure::OPAQUE + Measure::of_all(&captured);
        Self::Process(Arc::new(Closure { image, start, captured, measure }))
    }

    pub fn sealed(branches: Arc<Branches<P>>, outer: Box<[Self]>) -> Self {
        let measure = Measure::OPAQUE + branches.measure() + Measure::of_all(&outer);
        Self::Sealed(Arc::new(Sealed { branches, outer, measure }))
    }

    /// A drop, with the values that own nothing in line.
    #[inline(always)]
    pub fn discard(self) {
        if matches!(self, Self::Top | Self::Bool(_) | Self::Int(_)) {
            std::mem::forget(self);
        }
    }

    /// An assignment, with the values that own nothing in line.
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
            Self::Text(_) => Kind::Text,
            Self::Pair(_) => Kind::Tuple,
            Self::Element(_) => Kind::Element,
            Self::Port(_) => Kind::Port,
            Self::Process(_) => Kind::Process,
            Self::Sealed(_) => Kind::Sealed,
        }
    }

    /// The fault of using this value where `wanted` is needed.
    #[cold]
    pub fn is_not(&self, wanted: Kind) -> Fault {
        Fault::WrongKind { wanted, found: self.kind() }
    }

    #[inline]
    pub fn truth(&self) -> Result<bool, Fault> {
        match self {
            Self::Bool(truth) => Ok(*truth),
            other => Err(other.is_not(Kind::Bool)),
        }
    }

    /// The left sides along a tuple, and the value that ends it: `top`, if it is a list.
    pub fn spine(&self) -> (impl Iterator<Item = &Self>, &Self) {
        let rests = std::iter::successors(Some(self), |rest| rest.as_pair().map(|pair| &pair.right));
        let end = rests.clone().last().unwrap_or(self);
        (rests.filter_map(|rest| rest.as_pair().map(|pair| &pair.left)), end)
    }

    /// The items, if this is a list.
    pub fn items(&self) -> Option<impl Iterator<Item = &Self>> {
        let (items, end) = self.spine();
        matches!(end, Self::Top).then_some(items)
    }

    pub fn as_pair(&self) -> Option<&Pair<P>> {
        match self {
            Self::Pair(pair) => Some(pair),
            _ => None,
        }
    }

    pub fn as_element(&self) -> Option<&Element<P>> {
        match self {
            Self::Element(element) => Some(element),
            _ => None,
        }
    }
}

impl<P: Clone> Value<P> {
    /// A clone, with the case of a small number in line.
    #[inline(always)]
    pub fn share(&self) -> Self {
        match self {
            Self::Int(number) => Self::Int(*number),
            other => other.clone(),
        }
    }
}

impl<P> Drop for Pair<P> {
    #[inline]
    fn drop(&mut self) {
        if !self.measure.is_shallow() {
            self.dismantle();
        }
    }
}

impl<P> Pair<P> {
    #[inline(never)]
    fn dismantle(&mut self) {
        deep(|| {
            self.left = Value::Top;
            let mut rest = std::mem::take(&mut self.right);
            while let Value::Pair(mut pair) = rest {
                let Some(sole) = Arc::get_mut(&mut pair) else { return };
                rest = std::mem::take(&mut sole.right);
            }
        });
    }
}

impl<P> Drop for Closure<P> {
    fn drop(&mut self) {
        deep(|| self.captured = Box::default());
    }
}

impl<P> Drop for Sealed<P> {
    fn drop(&mut self) {
        deep(|| self.outer = Box::default());
    }
}
