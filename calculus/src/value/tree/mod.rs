//! The persistent B-tree of which lists, sets and maps are made.
//!
//! A node is one allocation, so a small collection is a flat array. A larger one is a sequence of smaller collections, and
//! each of those is a [`Value`] too. That lets the census and the store see which nodes two values share, which the
//! collections of other crates hide.
//!
//! All leaves are equally deep, and no node but the root of an empty set or map is empty. A node is changed in place if
//! nothing else holds it, and is copied otherwise. Equal collections may be cut into nodes differently.

mod edit;
mod iter;
#[cfg(test)]
mod tests;

use std::cmp::Ordering;

use triomphe::{Arc, HeaderWithLength, ThinArc};

pub use self::iter::Slots;
use super::{Measure, Value};
use crate::stack::deep;

/// The most entries in a node. An edit of a shared tree copies one node at each level.
pub(super) const WIDTH: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Collection {
    List,
    Set,
    Map,
}

/// What the parts of a node are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Level {
    /// The items, or each key and its value.
    Items,
    /// Shorter collections of the same kind, in order.
    Pieces,
}

/// A leaf's slots are its items, or each key and its value. An inner node's are a guide and a child for each entry. The
/// guide is the child's length in a list, and its first key in a set or map.
#[derive(Debug)]
pub struct Tree<P>(ThinArc<Header, Value<P>>);

impl<P> Clone for Tree<P> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

/// The sums are exact, so an edit can take away what it replaces without a look at the other entries.
#[derive(Debug, Clone, Copy)]
struct Header {
    weight: u64,
    len: u32,
    /// How many of this node's own parts are no data.
    opaque: u8,
    height: u8,
    collection: Collection,
}

impl Header {
    fn empty(collection: Collection, height: u8) -> Self {
        Self { weight: 0, len: 0, opaque: 0, height, collection }
    }

    /// The slots of one entry.
    #[inline]
    fn stride(self) -> usize {
        if self.height > 0 || self.collection == Collection::Map { 2 } else { 1 }
    }

    /// The header of a node like this one that has just these slots.
    fn of<P>(self, slots: &[Value<P>]) -> Self {
        let mut sum = Self::empty(self.collection, self.height);
        if self.height > 0 {
            for child in slots.iter().skip(1).step_by(2).filter_map(Value::as_tree) {
                sum = sum.plus(child.header().as_child());
            }
        } else {
            for measure in slots.iter().map(Value::measure) {
                sum.weight += Measure::NODE.weight() + measure.weight();
                sum.opaque += u8::from(!measure.is_data());
            }
            sum.len = (slots.len() >> (self.stride() / 2)) as u32;
        }
        sum
    }

    /// What this node adds to the sums of its parent.
    fn as_child(self) -> Self {
        Self { opaque: u8::from(self.opaque > 0), ..self }
    }

    fn plus(self, other: Self) -> Self {
        let (weight, len) = (self.weight.wrapping_add(other.weight), self.len.wrapping_add(other.len));
        Self { weight, len, opaque: self.opaque + other.opaque, ..self }
    }

    fn minus(self, other: Self) -> Self {
        let (weight, len) = (self.weight.wrapping_sub(other.weight), self.len.wrapping_sub(other.len));
        Self { weight, len, opaque: self.opaque - other.opaque, ..self }
    }
}

impl<P> Tree<P> {
    pub fn empty(collection: Collection) -> Self {
        Self::node(Header::empty(collection, 0), &mut [])
    }

    /// Takes the items, or each key and its value. Those of a set or map must be in order, with no key twice.
    pub fn of_ordered(collection: Collection, slots: &mut [Value<P>]) -> Self {
        Self::of_level(Header::empty(collection, 0), slots)
    }

    /// The list of what `item` gives for each index below `len`.
    #[inline]
    pub fn list_from_fn(len: usize, item: impl FnMut(usize) -> Value<P>) -> Self {
        let like = Header::empty(Collection::List, 0);
        if len > WIDTH {
            return Self::of_level(like, &mut (0..len).map(item).collect::<Vec<_>>());
        }
        let mut leaf = Arc::from_header_and_iter(HeaderWithLength::new(like, len), (0..len).map(item));
        if let Some(sole) = Arc::get_mut(&mut leaf) {
            sole.header.header = like.of(&sole.slice);
        }
        Self(Arc::into_thin(leaf))
    }

    fn of_level(like: Header, slots: &mut [Value<P>]) -> Self {
        let most = WIDTH * like.stride();
        if slots.len() <= most {
            return Self::node(like, slots);
        }
        let mut above: Vec<_> = slots.chunks_mut(most).flat_map(|own| Self::node(like, own).into_entry()).collect();
        Self::of_level(Header::empty(like.collection, like.height + 1), &mut above)
    }

    fn node(like: Header, slots: &mut [Value<P>]) -> Self {
        Self(ThinArc::from_header_and_iter(like.of(slots), slots.iter_mut().map(std::mem::take)))
    }

    /// The guide and the child by which a parent holds this node.
    fn into_entry(self) -> [Value<P>; 2] {
        [self.guide(), self.into_node()]
    }

    fn guide(&self) -> Value<P> {
        match (self.collection(), self.0.slice.first()) {
            (Collection::Set | Collection::Map, Some(key)) => key.copy_of_data(),
            _ => Value::Int(self.len() as i64),
        }
    }

    /// The value that holds this node, even if that is an empty list.
    fn into_node(self) -> Value<P> {
        match self.collection() {
            Collection::List => Value::List(self),
            Collection::Set => Value::Set(self),
            Collection::Map => Value::Map(self),
        }
    }

    pub fn into_value(self) -> Value<P> {
        if self.collection() == Collection::List && self.is_empty() { Value::Top } else { self.into_node() }
    }

    /// A node like this one with other parts, which are in the same order and make the same levels.
    pub(super) fn with_parts<Q>(&self, parts: impl Iterator<Item = Value<Q>>) -> Value<Q> {
        let mut slots: Vec<_> = match self.level() {
            Level::Items => parts.collect(),
            Level::Pieces => parts.filter_map(Value::into_tree).flat_map(Tree::into_entry).collect(),
        };
        Tree::node(self.header(), &mut slots).into_value()
    }

    #[inline]
    fn header(&self) -> Header {
        self.0.header.header
    }

    #[inline]
    pub fn collection(&self) -> Collection {
        self.header().collection
    }

    pub fn level(&self) -> Level {
        if self.header().height == 0 { Level::Items } else { Level::Pieces }
    }

    /// The number of items, or of keys.
    #[inline]
    pub fn len(&self) -> usize {
        self.header().len as usize
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// A list measures the same as its pairs would.
    #[inline]
    pub fn measure(&self) -> Measure {
        Measure::NODE + Measure::new(self.header().weight, self.header().opaque == 0)
    }

    /// This node's own slots, and how far apart its parts are in them, counted from the end.
    #[inline]
    pub(super) fn parts(&self) -> (&[Value<P>], usize) {
        if self.header().height == 0 { (&self.0.slice, 1) } else { (&self.0.slice[1..], 2) }
    }

    pub(super) fn address(&self) -> usize {
        self.0.heap_ptr().addr()
    }

    pub(super) fn is_shared(&self) -> bool {
        ThinArc::strong_count(&self.0) > 1
    }

    /// The memory of this node alone.
    pub(super) fn bytes(&self) -> usize {
        size_of::<Header>() + 2 * size_of::<usize>() + size_of_val(&self.0.slice)
    }

    fn entries(&self) -> usize {
        self.0.slice.len() >> (self.header().stride() / 2)
    }

    fn child(&self, entry: usize) -> Option<&Self> {
        self.0.slice.get(2 * entry + 1)?.as_tree()
    }

    /// The entry of an inner node that holds the item with this index, and that item's index within it.
    fn entry_by_index(&self, mut index: usize) -> (usize, usize) {
        let last = self.entries() - 1;
        for (entry, slots) in self.0.slice.chunks_exact(2).enumerate().take(last) {
            let len = match (self.collection(), &slots[0]) {
                (Collection::List, Value::Int(len)) => *len as usize,
                _ => slots[1].as_tree().map_or(0, Self::len),
            };
            match index.checked_sub(len) {
                Some(later) => index = later,
                None => return (entry, index),
            }
        }
        (last, index)
    }

    /// The entry of this node with this key or guide, or else the place for one.
    #[inline]
    fn search(&self, key: &Value<P>) -> Result<usize, usize> {
        let (stride, mut low, mut high) = (self.header().stride(), 0, self.entries());
        while low < high {
            let middle = low.midpoint(high);
            match self.0.slice[middle * stride].order(key) {
                Ordering::Less => low = middle + 1,
                Ordering::Equal => return Ok(middle),
                Ordering::Greater => high = middle,
            }
        }
        Err(low)
    }

    /// The entry of an inner node under which this key belongs.
    fn entry_by_key(&self, key: &Value<P>) -> usize {
        self.search(key).unwrap_or_else(|after| after.saturating_sub(1))
    }

    /// The item of a list or set, or the key of a map, that has this many before it.
    #[inline]
    pub fn at(&self, mut index: usize) -> Option<&Value<P>> {
        let mut node = self;
        while node.header().height > 0 {
            let (entry, within) = node.entry_by_index(index);
            (node, index) = (node.child(entry)?, within);
        }
        node.0.slice.get(index.checked_mul(node.header().stride())?)
    }

    /// How many keys of a set or map come before this one, if it is there.
    pub fn position(&self, key: &Value<P>) -> Option<usize> {
        if self.level() == Level::Items {
            return self.search(key).ok();
        }
        let entry = self.entry_by_key(key);
        let before: usize = (0..entry).filter_map(|earlier| self.child(earlier)).map(Self::len).sum();
        Some(before + self.child(entry)?.position(key)?)
    }

    /// The value of a map, or the item of a set, that has this key.
    #[inline]
    pub fn get(&self, key: &Value<P>) -> Option<&Value<P>> {
        let mut node = self;
        while node.header().height > 0 {
            node = node.child(node.entry_by_key(key))?;
        }
        // In a record of a few fields, lengths tell nearly all the keys apart.
        if let (Value::Text(name), Collection::Map, ..=16) = (key, node.collection(), node.0.slice.len()) {
            let entry = node.0.slice.chunks_exact(2).find(|entry| entry[0].as_text().is_some_and(|own| own == name));
            return entry.map(|entry| &entry[1]);
        }
        node.0.slice.get((node.search(key).ok()? + 1) * node.header().stride() - 1)
    }
}

impl<P> Drop for Tree<P> {
    #[inline]
    fn drop(&mut self) {
        // Only the items of a leaf can nest to any depth.
        if self.header().height > 0 || self.measure().is_shallow() || self.is_shared() {
            return;
        }
        deep(|| {
            self.0.with_arc_mut(|node| {
                if let Some(sole) = Arc::get_mut(node) {
                    sole.slice_mut().fill_with(Value::default);
                }
            });
        });
    }
}

impl<P> Value<P> {
    /// The tree of a set, a map, or a list that starts with no pair.
    #[inline]
    pub fn as_tree(&self) -> Option<&Tree<P>> {
        if let Self::List(tree) | Self::Set(tree) | Self::Map(tree) = self { Some(tree) } else { None }
    }

    pub fn into_tree(self) -> Option<Tree<P>> {
        if let Self::List(tree) | Self::Set(tree) | Self::Map(tree) = self { Some(tree) } else { None }
    }

    #[inline]
    pub fn as_map(&self) -> Option<&Tree<P>> {
        if let Self::Map(tree) = self { Some(tree) } else { None }
    }

    pub fn as_set(&self) -> Option<&Tree<P>> {
        if let Self::Set(tree) = self { Some(tree) } else { None }
    }
}
