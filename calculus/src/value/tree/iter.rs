//! The items of a tree, in order.

use std::slice::Iter;

use smallvec::SmallVec;

use super::{Level, Tree};
use crate::value::Value;

/// The items of a list or set, or each key of a map and then its value.
pub struct Slots<'t, P> {
    leaf: Iter<'t, Value<P>>,
    /// The entries that are still to come in each inner node on the way down.
    above: SmallVec<[Iter<'t, Value<P>>; 2]>,
}

impl<P> Default for Slots<'_, P> {
    fn default() -> Self {
        Self { leaf: Iter::default(), above: SmallVec::new() }
    }
}

impl<P> Clone for Slots<'_, P> {
    fn clone(&self) -> Self {
        Self { leaf: self.leaf.clone(), above: self.above.clone() }
    }
}

impl<'t, P> Slots<'t, P> {
    #[inline]
    fn enter(&mut self, node: &'t Tree<P>) {
        match node.level() {
            Level::Items => self.leaf = node.0.slice.iter(),
            Level::Pieces => self.above.push(node.0.slice.iter()),
        }
    }
}

impl<'t, P> Iterator for Slots<'t, P> {
    type Item = &'t Value<P>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(slot) = self.leaf.next() {
                return Some(slot);
            }
            match self.above.last_mut()?.nth(1).and_then(Value::as_tree) {
                Some(child) => self.enter(child),
                None => _ = self.above.pop(),
            }
        }
    }
}

impl<P> Tree<P> {
    #[inline]
    pub fn slots(&self) -> Slots<'_, P> {
        let mut slots = Slots::default();
        slots.enter(self);
        slots
    }

    /// The items of a list or set, or the keys of a map.
    pub fn keys(&self) -> impl Iterator<Item = &Value<P>> + Clone {
        self.slots().step_by(super::Header::empty(self.collection(), 0).stride())
    }

    /// Each key of a map with its value.
    pub fn pairs(&self) -> impl Iterator<Item = (&Value<P>, &Value<P>)> + Clone {
        let mut slots = self.slots();
        std::iter::from_fn(move || Some((slots.next()?, slots.next()?)))
    }

    /// Gives `each` all the slots with their indexes. They are moved if nothing else holds them.
    #[inline]
    pub fn drain(mut self, mut each: impl FnMut(usize, Value<P>))
    where
        P: Clone,
    {
        let is_leaf = self.level() == Level::Items;
        let moved = self.0.with_arc_mut(|node| {
            let slots = triomphe::Arc::get_mut(node).filter(|_| is_leaf)?.slice_mut();
            slots.iter_mut().enumerate().for_each(|(at, slot)| each(at, std::mem::take(slot)));
            Some(())
        });
        if moved.is_none() {
            self.slots().enumerate().for_each(|(at, slot)| each(at, slot.share()));
        }
    }

    /// The keys of a map, as a set.
    pub fn key_set(&self) -> Self {
        Self::of_ordered(super::Collection::Set, &mut self.keys().map(Value::copy_of_data).collect::<Vec<_>>())
    }

    /// The slots of the first leaf.
    pub(in crate::value) fn first_leaf(&self) -> &[Value<P>] {
        let mut node = self;
        while let Some(child) = node.child(0).filter(|_| node.level() == Level::Pieces) {
            node = child;
        }
        &node.0.slice
    }
}
