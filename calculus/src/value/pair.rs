//! Pairs, of which tuples and lists are made.

use triomphe::Arc;

use super::{Measure, Value};
use crate::stack::deep;

/// `left * right`.
#[derive(Debug)]
pub struct Pair<P> {
    sides: [Value<P>; 2],
    pub(super) measure: Measure,
}

impl<P> Pair<P> {
    #[inline]
    pub fn left(&self) -> &Value<P> {
        &self.sides[0]
    }

    #[inline]
    pub fn right(&self) -> &Value<P> {
        &self.sides[1]
    }

    #[inline]
    pub(crate) fn sides(&self) -> &[Value<P>; 2] {
        &self.sides
    }

    /// Drops a long list in a loop, where plain recursion would overflow the stack.
    #[inline(never)]
    fn dismantle(&mut self) {
        deep(|| {
            self.sides[0] = Value::Top;
            let mut rest = std::mem::take(&mut self.sides[1]);
            while let Value::Pair(mut pair) = rest {
                let Some(sole) = Arc::get_mut(&mut pair) else { return };
                rest = std::mem::take(&mut sole.sides[1]);
            }
        });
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

impl<P> Value<P> {
    #[inline]
    pub fn pair(left: Self, right: Self) -> Self {
        let measure = Measure::NODE + left.measure() + right.measure();
        Self::Pair(Arc::new(Pair { sides: [left, right], measure }))
    }

    /// `a * b * … * top`.
    pub fn list(items: impl DoubleEndedIterator<Item = Self>) -> Self {
        items.rfold(Self::Top, |rest, item| Self::pair(item, rest))
    }

    /// The left sides along a tuple, and the value that ends it: `top`, if it is a list.
    pub fn spine(&self) -> (impl Iterator<Item = &Self>, &Self) {
        let rests = std::iter::successors(Some(self), |rest| rest.as_pair().map(Pair::right));
        let end = rests.clone().last().unwrap_or(self);
        (rests.filter_map(|rest| rest.as_pair().map(Pair::left)), end)
    }

    /// The items, if this is a list.
    pub fn items(&self) -> Option<impl Iterator<Item = &Self>> {
        let (items, end) = self.spine();
        matches!(end, Self::Top).then_some(items)
    }

    pub fn as_pair(&self) -> Option<&Pair<P>> {
        if let Self::Pair(pair) = self { Some(pair) } else { None }
    }
}
