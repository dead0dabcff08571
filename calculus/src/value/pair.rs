//! Pairs, of which tuples are made, and lists: the tuples that end in `top`.
//!
//! A list is held as a few pairs, followed by `top` or by a [`Tree`]. So both its first item and any other are near,
//! however it was built. No program can tell where the pairs end.

use std::borrow::Cow;

use triomphe::Arc;

use super::tree::WIDTH;
use super::{Collection, Measure, Slots, Tree, Value};
use crate::stack::deep;

/// The most pairs before a list's tree. It is well above the pairs that [`Value::sides`] makes, so that a list which is
/// used as a stack does not go back and forth.
const MOST_PAIRS: u8 = 2 * WIDTH as u8;

/// `left * right`.
#[derive(Debug)]
pub struct Pair<P> {
    sides: [Value<P>; 2],
    weight: u32,
    is_data: bool,
    /// If this is a list, how many pairs it starts with. Otherwise 0.
    pairs: u8,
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

    #[inline]
    pub(super) fn measure(&self) -> Measure {
        Measure::new(self.weight.into(), self.is_data)
    }

    /// Drops a long tuple in a loop, where plain recursion would overflow the stack.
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
        if !self.measure().is_shallow() {
            self.dismantle();
        }
    }
}

/// The left sides along a tuple.
pub struct Items<'v, P> {
    pairs: &'v Value<P>,
    tree: Slots<'v, P>,
}

impl<P> Clone for Items<'_, P> {
    fn clone(&self) -> Self {
        Self { pairs: self.pairs, tree: self.tree.clone() }
    }
}

impl<'v, P> Iterator for Items<'v, P> {
    type Item = &'v Value<P>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if let Value::Pair(pair) = self.pairs {
            self.pairs = pair.right();
            return Some(pair.left());
        }
        if let Value::List(tree) = self.pairs {
            (self.pairs, self.tree) = (&Value::Top, tree.slots());
        }
        self.tree.next()
    }
}

impl<P> Value<P> {
    /// If this is a list, how many pairs it starts with.
    #[inline]
    fn leading_pairs(&self) -> Option<u8> {
        if let Self::Pair(pair) = self {
            return (pair.pairs > 0).then_some(pair.pairs);
        }
        matches!(self, Self::Top | Self::List(_)).then_some(0)
    }

    #[inline]
    fn plain_pair(left: Self, right: Self) -> Self {
        let (measure, pairs) = (Measure::NODE + left.measure() + right.measure(), right.leading_pairs());
        let (weight, is_data, pairs) = (measure.weight() as u32, measure.is_data(), pairs.map_or(0, |pairs| pairs + 1));
        Self::Pair(Arc::new(Pair { sides: [left, right], weight, is_data, pairs }))
    }

    /// `a * b * … * top`.
    pub fn list(items: impl Iterator<Item = Self>) -> Self {
        Tree::of_ordered(Collection::List, &mut items.collect::<smallvec::SmallVec<[_; 8]>>()).into_value()
    }

    /// Whether this is `top`, or a tuple that ends in it.
    #[inline]
    pub fn is_list(&self) -> bool {
        self.leading_pairs().is_some()
    }

    /// Whether this is `a * b`, as every list is but the empty one.
    #[inline]
    pub fn is_tuple(&self) -> bool {
        matches!(self, Self::Pair(_) | Self::List(_))
    }

    /// What follows the pairs that this value starts with.
    fn after_pairs(&self) -> &Self {
        let mut rest = self;
        while let Self::Pair(pair) = rest {
            rest = pair.right();
        }
        rest
    }

    /// The left sides along a tuple, and the value that ends it: `top`, if it is a list.
    pub fn spine(&self) -> (Items<'_, P>, &Self) {
        (Items { pairs: self, tree: Slots::default() }, if self.is_list() { &Self::Top } else { self.after_pairs() })
    }

    /// The items, if this is a list.
    pub fn items(&self) -> Option<Items<'_, P>> {
        self.is_list().then(|| self.spine().0)
    }

    /// The number of items, if this is a list.
    pub fn list_len(&self) -> Option<usize> {
        let pairs = usize::from(self.leading_pairs()?);
        Some(pairs + self.after_pairs().as_tree().map_or(0, Tree::len))
    }

    /// The left side that follows `index` others along a tuple.
    pub fn item(&self, mut index: usize) -> Option<&Self> {
        let mut rest = self;
        while let Self::Pair(pair) = rest {
            let Some(later) = index.checked_sub(1) else { return Some(pair.left()) };
            (rest, index) = (pair.right(), later);
        }
        if let Self::List(tree) = rest { tree.at(index) } else { None }
    }
}

impl<P: Clone> Value<P> {
    #[inline]
    pub fn pair(left: Self, right: Self) -> Self {
        if right.leading_pairs() == Some(MOST_PAIRS) {
            return Self::plain_pair(left, right.into_list_tree().map_or(Self::Top, Tree::into_value));
        }
        Self::plain_pair(left, right)
    }

    /// The two sides of a tuple.
    #[inline]
    pub fn sides(&self) -> Option<(&Self, Cow<'_, Self>)> {
        if let Self::Pair(pair) = self {
            return Some((pair.left(), Cow::Borrowed(pair.right())));
        }
        let Self::List(tree) = self else { return None };
        // The whole first leaf becomes pairs, so that walking down a list cuts its tree only once for each leaf.
        let leaf = tree.first_leaf();
        let (first, others) = leaf.split_first()?;
        let later = if leaf.len() < tree.len() { tree.slice(leaf.len()..tree.len()).into_value() } else { Self::Top };
        Some((first, Cow::Owned(others.iter().rfold(later, |rest, item| Self::plain_pair(item.clone(), rest)))))
    }

    /// All the items in one tree, if this is a list.
    #[inline(never)]
    pub fn into_list_tree(self) -> Option<Tree<P>> {
        if let Self::List(tree) = self {
            return Some(tree);
        }
        let mut leading: Vec<_> = self.spine().0.take(self.leading_pairs()?.into()).cloned().collect();
        let mut tree = Tree::of_ordered(Collection::List, &mut leading);
        if let Some(later) = self.after_pairs().as_tree().cloned() {
            drop(self);
            tree.append(later);
        }
        Some(tree)
    }
}
