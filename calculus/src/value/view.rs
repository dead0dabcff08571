//! The one view of all kinds of value: a head, the parts under it, and how to rebuild the value with other parts.
//!
//! Comparing, hashing, visiting, copying, storing and encoding are written against this view, so a new kind of value only
//! has to say here what its head and parts are.
//!
//! Heads and parts follow the way in which a value is held, so they show what is shared. Equal collections can be held in
//! different ways, and whatever must treat those alike uses [`Value::outline`].

use arcstr::ArcStr;
use triomphe::Arc;

use super::{Branches, Closure, Collection, Decimal, Element, Level, Value};
use crate::stack::deep;
use crate::xml::Tag;

/// What a value is, apart from its parts.
#[derive(Debug)]
pub enum Head<'v, P> {
    Atom(Atom<'v>),
    Port(&'v P),
    /// The parts are the left side and the right.
    Pair,
    /// One node of a list, set or map.
    Collection(Collection, Level),
    /// The parts are the attributes' values and then the content.
    Element(&'v Arc<Tag>),
    /// The parts are the captured variables.
    Process(&'v Closure<P>),
    /// The parts are the outer list of a menu or recording.
    Sealed(&'v Arc<Branches<P>>),
}

/// Data that has no parts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Atom<'v> {
    Top,
    Null,
    Bool(bool),
    Int(i64),
    Decimal(&'v Arc<Decimal>),
    Text(&'v ArcStr),
}

impl Atom<'_> {
    pub fn to_value<P>(self) -> Value<P> {
        match self {
            Self::Top => Value::Top,
            Self::Null => Value::Null,
            Self::Bool(truth) => Value::Bool(truth),
            Self::Int(number) => Value::Int(number),
            Self::Decimal(number) => Value::Decimal(number.clone()),
            Self::Text(text) => Value::Text(text.clone()),
        }
    }
}

/// Says what becomes of the things in a value when it is rebuilt, perhaps for another type of port.
pub(super) trait Rebuilder<P, Q> {
    fn part(&mut self, part: &Value<P>) -> Value<Q>;

    fn port(&mut self, port: &P) -> Q;

    fn process(&mut self, closure: &Closure<P>, captured: Box<[Value<Q>]>) -> Value<Q>;
}

/// The memory that a value has to itself, without its parts.
pub(super) struct Allocation {
    pub address: usize,
    pub is_shared: bool,
    pub bytes: usize,
}

impl Allocation {
    #[inline]
    fn of<T>(object: &Arc<T>, further_bytes: usize) -> Self {
        let bytes = size_of::<T>() + further_bytes;
        Self { address: Arc::as_ptr(object).addr(), is_shared: !object.is_unique(), bytes }
    }
}

impl<P> Value<P> {
    #[inline(always)]
    pub fn head(&self) -> Head<'_, P> {
        match self {
            Self::Top => Head::Atom(Atom::Top),
            Self::Bool(truth) => Head::Atom(Atom::Bool(*truth)),
            Self::Int(number) => Head::Atom(Atom::Int(*number)),
            Self::Decimal(number) => Head::Atom(Atom::Decimal(number)),
            Self::Text(text) => Head::Atom(Atom::Text(text)),
            Self::Null => Head::Atom(Atom::Null),
            Self::Rope(rope) => Head::Atom(Atom::Text(rope.text())),
            Self::List(tree) | Self::Set(tree) | Self::Map(tree) => Head::Collection(tree.collection(), tree.level()),
            Self::Port(port) => Head::Port(port),
            Self::Pair(_) => Head::Pair,
            Self::Element(element) => Head::Element(element.tag()),
            Self::Process(closure) => Head::Process(closure),
            Self::Sealed(sealed) => Head::Sealed(&sealed.branches),
        }
    }

    #[inline(always)]
    pub fn parts(&self) -> impl DoubleEndedIterator<Item = &Self> + ExactSizeIterator + Clone {
        let (slots, step): (&[Self], _) = match self {
            Self::Top | Self::Null | Self::Bool(_) | Self::Int(_) | Self::Decimal(_) => (&[], 1),
            Self::Text(_) | Self::Rope(_) | Self::Port(_) => (&[], 1),
            Self::Pair(pair) => (pair.sides(), 1),
            Self::List(tree) | Self::Set(tree) | Self::Map(tree) => tree.parts(),
            Self::Element(element) => (element.parts(), 1),
            Self::Process(closure) => (&closure.captured, 1),
            Self::Sealed(sealed) => (&sealed.outer, 1),
        };
        let shift = step / 2;
        (0..(slots.len() + shift) >> shift).map(move |at| &slots[at << shift])
    }

    /// A value with the same head, and the parts that `rebuilder` gives for this one's, which it is asked for in order.
    pub(super) fn rebuild<Q: Clone>(&self, rebuilder: &mut impl Rebuilder<P, Q>) -> Value<Q> {
        let mut parts = self.parts().map(|part| deep(|| rebuilder.part(part)));
        match self.head() {
            Head::Atom(atom) => atom.to_value(),
            Head::Port(port) => {
                drop(parts);
                Value::Port(rebuilder.port(port))
            }
            Head::Pair => Value::pair(parts.next().unwrap_or_default(), parts.next().unwrap_or_default()),
            Head::Collection(..) => self.as_tree().map(|tree| tree.with_parts(parts)).unwrap_or_default(),
            Head::Element(tag) => Value::Element(Element::new(tag.clone(), &mut parts.collect(), 0)),
            Head::Process(closure) => {
                let captured = parts.collect();
                rebuilder.process(closure, captured)
            }
            Head::Sealed(branches) => {
                let outer = parts.collect();
                Value::sealed(Arc::new(branches.map_values(&mut |value| rebuilder.part(value))), outer)
            }
        }
    }

    #[inline]
    pub(super) fn allocation(&self) -> Option<Allocation> {
        const WORD: usize = size_of::<usize>();
        Some(match self {
            Self::Top | Self::Bool(_) | Self::Int(_) | Self::Null | Self::Port(_) => return None,
            Self::Decimal(number) => Allocation::of(number, number.length() / 2),
            Self::Text(text) => Allocation {
                address: text.as_ptr().addr(),
                is_shared: ArcStr::strong_count(text) != Some(1),
                bytes: text.len() + 2 * WORD,
            },
            // It counts as the string that reading it would make.
            Self::Rope(rope) => Allocation::of(rope, rope.bytes()),
            Self::Pair(pair) => Allocation::of(pair, 0),
            Self::List(tree) | Self::Set(tree) | Self::Map(tree) => {
                Allocation { address: tree.address(), is_shared: tree.is_shared(), bytes: tree.bytes() }
            }
            Self::Element(element) => Allocation {
                address: element.address(),
                is_shared: element.is_shared(),
                bytes: size_of_val(element.parts()) + 4 * WORD,
            },
            Self::Process(closure) => Allocation::of(closure, size_of_val(&*closure.captured)),
            Self::Sealed(sealed) => Allocation::of(sealed, size_of_val(&*sealed.outer)),
        })
    }

    /// An address that is the same for all clones of one value, or 0 if the value is not on the heap.
    pub fn address(&self) -> usize {
        self.allocation().map_or(0, |allocation| allocation.address)
    }

    /// Shows `enter` this value, and then its parts in order if `enter` returns true, and so on down.
    ///
    /// The last part is reached by a loop, so a list of any length takes no stack.
    #[inline]
    pub fn walk(&self, enter: &mut impl FnMut(&Self) -> bool) {
        let mut value = self;
        while enter(value) {
            let mut parts = value.parts();
            let Some(last) = parts.next_back() else { return };
            for part in parts {
                if part.measure().is_shallow() { part.walk(enter) } else { deep(|| part.walk(enter)) }
            }
            value = last;
        }
    }

    /// Shows `enter` each head with the number of its parts, and then those parts if `enter` returns true.
    ///
    /// Equal values show the same: a list comes as pairs, and a set or map as one node.
    pub fn outline(&self, enter: &mut impl FnMut(Head<P>, usize) -> bool) {
        fn inside<P>(part: &Value<P>, enter: &mut impl FnMut(Head<P>, usize) -> bool) {
            if part.measure().is_shallow() { part.outline(enter) } else { deep(|| part.outline(enter)) }
        }
        if self.is_tuple() {
            let (items, end) = self.spine();
            for item in items {
                if !enter(Head::Pair, 2) {
                    return;
                }
                inside(item, enter);
            }
            inside(end, enter);
        } else if let Some(tree) = self.as_tree() {
            let parts = if tree.collection() == Collection::Map { 2 * tree.len() } else { tree.len() };
            if enter(Head::Collection(tree.collection(), Level::Items), parts) {
                tree.slots().for_each(|part| inside(part, enter));
            }
        } else if enter(self.head(), self.parts().len()) {
            self.parts().for_each(|part| inside(part, enter));
        }
    }
}
