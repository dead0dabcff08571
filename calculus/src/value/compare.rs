//! Equality and hashing of plain data.

use std::hash::{Hash, Hasher};

use triomphe::Arc;

use super::Value;
use crate::stack::deep;

/// A heavier tuple or element is hashed by its weight alone: sharing could make the walk exponential.
const HASHED_WEIGHT: u64 = 1 << 20;

impl<P> Value<P> {
    /// Whether both are the same data. What is not data equals nothing.
    #[inline]
    pub fn same_data(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Top, Self::Top) => true,
            (Self::Bool(a), Self::Bool(b)) => a == b,
            (Self::Int(a), Self::Int(b)) => a == b,
            (Self::Decimal(a), Self::Decimal(b)) => a == b,
            (Self::Text(a), Self::Text(b)) => a == b,
            (Self::Pair(_), Self::Pair(_)) | (Self::Element(_), Self::Element(_)) => self.same_compound(other),
            _ => false,
        }
    }

    fn same_compound(&self, other: &Self) -> bool {
        if self.measure() != other.measure() || !self.measure().is_data() {
            return false;
        }
        deep(|| {
            let (mut a, mut b) = (self, other);
            loop {
                match (a, b) {
                    (Self::Pair(x), Self::Pair(y)) if Arc::ptr_eq(x, y) => return true,
                    (Self::Pair(x), Self::Pair(y)) if x.left.same_data(&y.left) => (a, b) = (&x.right, &y.right),
                    (Self::Pair(_), _) => return false,
                    (Self::Element(x), Self::Element(y)) => {
                        return x.address() == y.address()
                            || (x.tag().same_names(y.tag())
                                && x.parts().len() == y.parts().len()
                                && x.parts().iter().zip(y.parts()).all(|(x, y)| x.same_data(y)));
                    }
                    _ => return a.same_data(b),
                }
            }
        })
    }

    /// Feeds `hasher` the same for any two values of which [`Self::same_data`] holds.
    pub fn hash_data(&self, hasher: &mut impl Hasher) {
        let mut rest = self;
        loop {
            std::mem::discriminant(rest).hash(hasher);
            match rest {
                Self::Bool(truth) => truth.hash(hasher),
                Self::Int(number) => number.hash(hasher),
                Self::Decimal(number) => number.hash(hasher),
                Self::Text(text) => text.hash(hasher),
                Self::Top | Self::Port(_) | Self::Process(_) | Self::Sealed(_) => {}
                _ if rest.measure().weight() > HASHED_WEIGHT => rest.measure().weight().hash(hasher),
                Self::Pair(pair) => {
                    deep(|| pair.left.hash_data(hasher));
                    rest = &pair.right;
                    continue;
                }
                Self::Element(element) => {
                    element.name().hash(hasher);
                    element.tag().attributes.hash(hasher);
                    deep(|| element.parts().iter().for_each(|part| part.hash_data(hasher)));
                }
            }
            return;
        }
    }
}
