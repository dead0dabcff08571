//! Which part of an offer each part of a demand meets.
//!
//! A demand gives a [`Selector`] for each of its parts, and an offer finds the part that a selector means. The reducer, the
//! short cut for patterns, the keys of an index and the report of a misfit all go by these.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::{Content, Link, Polarity, Shape, Term};
use crate::value::{Element, Tree, Value};
use crate::xml::{Name, Tag};

/// The way from an offer to one of its parts. `N` stands for a name, and `K` for a key.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Selector<N, K> {
    Left,
    Right,
    Attribute(N),
    /// The demand's k-th child of this name meets the offer's k-th.
    Child(N),
    /// An item of content, by its index.
    Item(u32),
    Field(K),
}

/// A selector as a demand has it.
pub type Wanted<'d, P> = Selector<&'d Name, &'d Value<P>>;

impl<N, K> Selector<N, K> {
    pub fn map<M, L>(self, name: impl FnOnce(N) -> M, key: impl FnOnce(K) -> L) -> Selector<M, L> {
        match self {
            Self::Left => Selector::Left,
            Self::Right => Selector::Right,
            Self::Attribute(own) => Selector::Attribute(name(own)),
            Self::Child(own) => Selector::Child(name(own)),
            Self::Item(at) => Selector::Item(at),
            Self::Field(own) => Selector::Field(key(own)),
        }
    }
}

/// The selector of the part with the index `at`, in a demand of this shape, if such a demand takes an offer apart.
#[inline]
pub fn selector<'d, P>(shape: &'d Shape<P>, at: usize, part: &'d Term<P>) -> Option<Wanted<'d, P>> {
    match shape {
        Shape::Link(Link::Par) => Some(if at == 0 { Selector::Left } else { Selector::Right }),
        Shape::Wanted(tag, content) => match (at.checked_sub(tag.attributes.len()), content) {
            (None, _) => Some(Selector::Attribute(&tag.attributes[at])),
            (Some(_), Content::Children) => part.wanted_name().map(Selector::Child),
            (Some(item), Content::Items) => u32::try_from(item).ok().map(Selector::Item),
        },
        Shape::Map(Polarity::Demand, keys) => keys.at(at).map(Selector::Field),
        Shape::Link(Link::Tensor | Link::Copy) | Shape::Choose(_) | Shape::Read | Shape::Where(_) => None,
        Shape::Element(_) | Shape::Map(Polarity::Offer, _) | Shape::Sealed(_) => None,
    }
}

/// A name, or something that stands for one.
pub trait Naming: Copy {
    fn names(self, name: &Name) -> bool;

    fn attribute_in(self, tag: &Tag) -> Option<usize> {
        tag.attributes.iter().position(|name| self.names(name))
    }
}

impl Naming for &Name {
    #[inline]
    fn names(self, name: &Name) -> bool {
        self == name
    }

    #[inline]
    fn attribute_in(self, tag: &Tag) -> Option<usize> {
        tag.position(self)
    }
}

/// A part of an offer: a value, or a term that may hold wires and demands.
pub trait Part: Sized {
    type Port;

    fn element_name(&self) -> Option<&Name>;

    /// The value as a part, which only a value can be without a copy.
    fn of_value(value: &Value<Self::Port>) -> Option<&Self>;
}

impl<P> Part for Value<P> {
    type Port = P;

    fn element_name(&self) -> Option<&Name> {
        self.as_element().map(Element::name)
    }

    fn of_value(value: &Self) -> Option<&Self> {
        Some(value)
    }
}

impl<P> Part for Term<P> {
    type Port = P;

    fn element_name(&self) -> Option<&Name> {
        self.offered_name()
    }

    fn of_value(_: &Value<P>) -> Option<&Self> {
        None
    }
}

/// An offer that a demand can take apart, with its parts.
pub enum Opened<'o, T: Part> {
    Pair(&'o [T]),
    /// The items of a list from this index on, of which there is at least one.
    List(&'o Tree<T::Port>, usize),
    Element(&'o Tag, &'o [T]),
    Map(&'o Tree<T::Port>),
    /// The keys and the fields of a map with holes.
    Fields(&'o Tree<T::Port>, &'o [T]),
}

impl<'o, P> Opened<'o, Value<P>> {
    #[inline]
    pub fn of_value(value: &'o Value<P>) -> Option<Self> {
        match value {
            Value::Pair(pair) => Some(Self::Pair(pair.sides())),
            Value::List(list) => Some(Self::List(list, 0)),
            Value::Element(element) => Some(Self::Element(element.tag(), element.parts())),
            Value::Map(map) => Some(Self::Map(map)),
            Value::Top | Value::Null | Value::Bool(_) | Value::Int(_) | Value::Decimal(_) => None,
            Value::Text(_) | Value::Rope(_) | Value::Set(_) => None,
            Value::Port(_) | Value::Process(_) | Value::Sealed(_) => None,
        }
    }
}

impl<'o, P> Opened<'o, Term<P>> {
    pub fn of_node(shape: &'o Shape<P>, parts: &'o [Term<P>]) -> Option<Self> {
        match shape {
            Shape::Link(Link::Tensor) => Some(Self::Pair(parts)),
            Shape::Element(tag) => Some(Self::Element(tag, parts)),
            Shape::Map(Polarity::Offer, keys) => Some(Self::Fields(keys, parts)),
            Shape::Link(Link::Par | Link::Copy) | Shape::Choose(_) | Shape::Read | Shape::Where(_) => None,
            Shape::Wanted(..) | Shape::Map(Polarity::Demand, _) | Shape::Sealed(_) => None,
        }
    }
}

/// What a selector has found.
pub enum Found<'o, T: Part> {
    /// A part's index among those that the offer lists, and the part.
    Part(usize, &'o T),
    /// A part that was looked up in a tree.
    Entry(&'o T),
    /// The items of a list from this index on.
    Rest(&'o Tree<T::Port>, usize),
    /// The content of an empty element, which counts as the empty string.
    EmptyText,
}

impl<'o, P: Clone> Found<'o, Value<P>> {
    #[inline]
    pub fn to_value(&self) -> Cow<'o, Value<P>> {
        match *self {
            Self::Part(_, part) | Self::Entry(part) => Cow::Borrowed(part),
            Self::Rest(list, from) => Cow::Owned(list.slice(from..list.len()).into_value()),
            Self::EmptyText => Cow::Owned(Value::text("")),
        }
    }
}

/// Why a demand does not fit an offer.
pub enum Misfit<'d, P> {
    /// The two are not both tuples, both elements, or both maps.
    Kind,
    /// The offered element has another name than this.
    Name(&'d Name),
    /// The offered content has another number of items.
    Length,
    /// The offer has no such part.
    Missing(Wanted<'d, P>),
    /// Two parts that met do not fit.
    Inside,
}

impl<'o, P, T: Part<Port = P>> Opened<'o, T> {
    /// The content of an element.
    pub fn content(&self) -> &'o [T] {
        if let Self::Element(tag, parts) = *self { &parts[tag.attributes.len()..] } else { &[] }
    }

    #[inline]
    fn part(&self, at: usize) -> Option<Found<'o, T>> {
        match *self {
            Self::Pair(parts) | Self::Element(_, parts) | Self::Fields(_, parts) => {
                Some(Found::Part(at, parts.get(at)?))
            }
            Self::List(..) | Self::Map(_) => None,
        }
    }

    /// The part that `selector` means. For a child, `rank` is the number of its namesakes that come before it.
    #[inline]
    pub fn find(&self, selector: Selector<impl Naming, &Value<P>>, rank: usize) -> Option<Found<'o, T>> {
        let at = match (self, selector) {
            (Self::Pair(_), Selector::Left) => 0,
            (Self::Pair(_), Selector::Right) => 1,
            (&Self::List(list, from), Selector::Left) => return T::of_value(list.at(from)?).map(Found::Entry),
            (&Self::List(list, from), Selector::Right) => return Some(Found::Rest(list, from + 1)),
            (Self::Element(tag, _), Selector::Attribute(name)) => name.attribute_in(tag)?,
            (Self::Element(..), Selector::Item(0)) if self.content().is_empty() => return Some(Found::EmptyText),
            (Self::Element(tag, _), Selector::Item(at)) => tag.attributes.len() + at as usize,
            (Self::Element(tag, _), Selector::Child(name)) => {
                let is_called = |(_, item): &(_, &T)| item.element_name().is_some_and(|own| name.names(own));
                (tag.attributes.len()..).zip(self.content()).filter(is_called).nth(rank)?.0
            }
            (&Self::Map(map), Selector::Field(key)) => return T::of_value(map.get(key)?).map(Found::Entry),
            (Self::Fields(keys, _), Selector::Field(key)) => keys.position(key)?,
            (Self::Pair(_) | Self::List(..) | Self::Element(..) | Self::Map(_) | Self::Fields(..), _) => return None,
        };
        self.part(at)
    }

    /// Shows `meet` each part of the demand with the part of this offer that it faces, until `meet` returns false. The parts
    /// that the demand does not name face nothing.
    #[inline]
    pub fn align<'d>(
        &self,
        shape: &'d Shape<P>,
        wanted: &'d [Term<P>],
        mut meet: impl FnMut(Wanted<'d, P>, &'d Term<P>, Found<'o, T>) -> bool,
    ) -> Result<(), Misfit<'d, P>> {
        let first_item = match (self, shape) {
            (Self::Pair(_) | Self::List(..), Shape::Link(Link::Par)) => 0,
            (Self::Map(_) | Self::Fields(..), Shape::Map(Polarity::Demand, _)) => 0,
            (Self::Element(own, _), Shape::Wanted(tag, _)) if own.name == tag.name => own.attributes.len(),
            (Self::Element(..), Shape::Wanted(tag, _)) => return Err(Misfit::Name(&tag.name)),
            (Self::Pair(_) | Self::List(..) | Self::Element(..) | Self::Map(_) | Self::Fields(..), _) => {
                return Err(Misfit::Kind);
            }
        };
        let (content, mut children) = (self.content(), Children::default());
        for (at, part) in wanted.iter().enumerate() {
            let selector = selector(shape, at, part).ok_or(Misfit::Kind)?;
            let found = match selector {
                Selector::Item(0) if wanted.len() - at != content.len().max(1) => return Err(Misfit::Length),
                // Finding each child by its rank would take a pass over the content for each.
                Selector::Child(name) => children.next(name, content).and_then(|at| self.part(first_item + at)),
                Selector::Left | Selector::Right | Selector::Attribute(_) | Selector::Item(_) | Selector::Field(_) => {
                    self.find(selector, 0)
                }
            };
            if !meet(selector, part, found.ok_or(Misfit::Missing(selector))?) {
                return Err(Misfit::Inside);
            }
        }
        Ok(())
    }
}

/// How many names get a pass of their own over the items.
const SCANNED_NAMES: usize = 8;

/// Finds the k-th child of each name, for k = 1, 2, …, without a pass for each.
#[derive(Default)]
struct Children<'a> {
    searched: SmallVec<[(&'a Name, usize); SCANNED_NAMES]>,
    /// For any further name: the fingerprint and index of each child, sorted, and how many of each have been given.
    sorted: Vec<(u64, usize, usize)>,
}

impl<'a> Children<'a> {
    /// The index of the first item called `name` that has not been given yet.
    fn next<T: Part>(&mut self, name: &'a Name, items: &[T]) -> Option<usize> {
        let known = match self.searched.iter().position(|&(searched, _)| searched == name) {
            Some(known) => known,
            None if self.searched.len() == SCANNED_NAMES => return self.look_up(name, items),
            None => {
                self.searched.push((name, 0));
                self.searched.len() - 1
            }
        };
        let from = &mut self.searched[known].1;
        *from += items[*from..].iter().position(|item| item.element_name() == Some(name))? + 1;
        Some(*from - 1)
    }

    #[cold]
    fn look_up<T: Part>(&mut self, name: &Name, items: &[T]) -> Option<usize> {
        if self.sorted.is_empty() {
            self.sorted.extend(
                items.iter().enumerate().filter_map(|(at, item)| Some((item.element_name()?.fingerprint(), at, 0))),
            );
            self.sorted.sort_unstable();
        }
        let first = self.sorted.partition_point(|&(fingerprint, ..)| fingerprint < name.fingerprint());
        let given = &mut self.sorted.get_mut(first)?.2;
        *given += 1;
        let next = first + *given - 1;
        self.sorted.get(next).map(|&(_, at, _)| at).filter(|&at| items[at].element_name() == Some(name))
    }
}
