//! Equality, order and hashing of plain data.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use super::{Element, Head, Kind, Value};
use crate::stack::deep;
use crate::xml::Name;

/// A heavier value with parts is hashed by its weight alone: sharing could make the walk exponential.
const HASHED_WEIGHT: u64 = 1 << 20;

impl<P> Value<P> {
    /// Whether both are the same data. What is not data equals nothing.
    #[inline]
    pub fn same_data(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Int(own), Self::Int(theirs)) => own == theirs,
            (Self::Text(own), Self::Text(theirs)) => own == theirs,
            _ => self.measure() == other.measure() && self.measure().is_data() && self.order_of_any(other).is_eq(),
        }
    }

    /// The one total order of data. Stored sets and maps rely on it, so it never changes.
    #[inline]
    pub fn order(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Int(own), Self::Int(theirs)) => own.cmp(theirs),
            (Self::Text(own), Self::Text(theirs)) => own.as_bytes().cmp(theirs.as_bytes()),
            _ => self.order_of_any(other),
        }
    }

    fn order_of_any(&self, other: &Self) -> Ordering {
        // A list is a tuple like any other.
        let kind = |value: &Self| if value.is_tuple() { Kind::Tuple } else { value.kind() };
        if kind(self) != kind(other) {
            return kind(self).cmp(&kind(other));
        }
        if self.address() != 0 && self.address() == other.address() {
            return Ordering::Equal;
        }
        let by_parts = || match kind(self) {
            Kind::Null | Kind::Top | Kind::Port | Kind::Process | Kind::Sealed => Ordering::Equal,
            Kind::Bool => self.truth().ok().cmp(&other.truth().ok()),
            Kind::Number => self.compare_numbers(other).unwrap_or(Ordering::Equal),
            Kind::Text => self.as_text().cmp(&other.as_text()),
            Kind::List | Kind::Tuple => order_of_tuples(self, other),
            Kind::Element => self.as_element().zip(other.as_element()).map_or(Ordering::Equal, order_of_elements),
            Kind::Set | Kind::Map => {
                let trees = self.as_tree().zip(other.as_tree());
                trees.map_or(Ordering::Equal, |(own, theirs)| order_of_all(own.slots(), theirs.slots()))
            }
        };
        if self.measure().is_shallow() { by_parts() } else { deep(by_parts) }
    }

    /// Feeds `hasher` the same for any two values of which [`Self::same_data`] holds.
    #[inline]
    pub fn hash_data(&self, hasher: &mut impl Hasher) {
        if let Head::Atom(atom) = self.head() {
            return atom.hash(hasher);
        }
        let weight = self.measure().weight();
        weight.hash(hasher);
        self.outline(&mut |head, parts| {
            match head {
                Head::Atom(atom) => atom.hash(hasher),
                Head::Pair | Head::Collection(..) => parts.hash(hasher),
                Head::Element(tag) => (parts, &tag.name, &tag.attributes).hash(hasher),
                Head::Port(_) | Head::Process(_) | Head::Sealed(_) => return false,
            }
            weight <= HASHED_WEIGHT
        });
    }
}

fn order_of_all<'v, P: 'v>(
    mut own: impl Iterator<Item = &'v Value<P>>,
    mut theirs: impl Iterator<Item = &'v Value<P>>,
) -> Ordering {
    loop {
        match (own.next(), theirs.next()) {
            (Some(a), Some(b)) if let order @ (Ordering::Less | Ordering::Greater) = a.order(b) => return order,
            (Some(_), Some(_)) => {}
            (a, b) => return a.is_some().cmp(&b.is_some()),
        }
    }
}

/// By the left side and then the right, in a loop.
fn order_of_tuples<P>(own: &Value<P>, theirs: &Value<P>) -> Ordering {
    let ((mut own, own_end), (mut theirs, their_end)) = (own.spine(), theirs.spine());
    loop {
        match (own.next(), theirs.next()) {
            (Some(a), Some(b)) if let order @ (Ordering::Less | Ordering::Greater) = a.order(b) => return order,
            (Some(_), Some(_)) => {}
            (Some(_), None) => return Kind::Tuple.cmp(&their_end.kind()),
            (None, Some(_)) => return own_end.kind().cmp(&Kind::Tuple),
            (None, None) => return own_end.order(their_end),
        }
    }
}

fn order_of_elements<P>((own, theirs): (&Element<P>, &Element<P>)) -> Ordering {
    fn names<P>(element: &Element<P>) -> impl Iterator<Item = (&str, &str)> {
        std::iter::once(element.name()).chain(&element.tag().attributes).map(Name::sort_key)
    }
    let by_names = if own.tag().same_names(theirs.tag()) { Ordering::Equal } else { names(own).cmp(names(theirs)) };
    by_names.then_with(|| order_of_all(own.parts().iter(), theirs.parts().iter()))
}
