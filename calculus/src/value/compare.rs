//! Equality and hashing of plain data.

use std::hash::{Hash, Hasher};

use super::{Head, Value};
use crate::stack::deep;

/// A heavier value with parts is hashed by its head and weight alone: sharing could make the walk exponential.
const HASHED_WEIGHT: u64 = 1 << 20;

impl<P> Head<'_, P> {
    #[inline(always)]
    fn same_data(&self, other: &Self) -> bool {
        match self {
            Self::Atom(own) => matches!(other, Self::Atom(theirs) if own == theirs),
            Self::Pair => matches!(other, Self::Pair),
            Self::Element(own) => matches!(other, Self::Element(theirs) if own.same_names(theirs)),
            Self::Port(_) | Self::Process(_) | Self::Sealed(_) => false,
        }
    }
}

impl<P> Value<P> {
    /// Whether both are the same data. What is not data equals nothing.
    #[inline]
    pub fn same_data(&self, other: &Self) -> bool {
        if let Head::Atom(own) = self.head() {
            return matches!(other.head(), Head::Atom(theirs) if own == theirs);
        }
        self.same_compound(other)
    }

    fn same_compound(&self, other: &Self) -> bool {
        if self.measure() != other.measure() || !self.measure().is_data() {
            return false;
        }
        deep(|| {
            let (mut a, mut b) = (self, other);
            while a.head().same_data(&b.head()) && a.parts().len() == b.parts().len() {
                let mut parts = a.parts().zip(b.parts());
                let Some(last) = parts.next_back().filter(|_| a.address() != b.address()) else { return true };
                if !parts.all(|(own, theirs)| own.same_data(theirs)) {
                    break;
                }
                (a, b) = last;
            }
            false
        })
    }

    /// Feeds `hasher` the same for any two values of which [`Self::same_data`] holds.
    pub fn hash_data(&self, hasher: &mut impl Hasher) {
        self.walk(&mut |value| {
            let weight = value.measure().weight();
            match value.head() {
                Head::Atom(atom) => atom.hash(hasher),
                Head::Pair => weight.hash(hasher),
                Head::Element(tag) => (weight, &tag.name, &tag.attributes).hash(hasher),
                Head::Port(_) | Head::Process(_) | Head::Sealed(_) => return false,
            }
            weight <= HASHED_WEIGHT
        });
    }
}
