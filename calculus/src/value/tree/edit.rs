//! Changing a tree. Each edit takes time in proportion to the tree's height.
//!
//! On the way back up from an edit, a node may be up to twice too wide, or empty. Its parent then splits or drops it, and
//! [`Tree::settle`] does so for the root. Thin nodes are not refilled.

use std::mem::take;
use std::ops::Range;

use smallvec::SmallVec;
use triomphe::{Arc, ThinArc};

use super::{Collection, Header, Level, Tree, WIDTH};
use crate::value::Value;

/// The place of an edit.
enum Target<'k, P> {
    Index(usize),
    Key(&'k Value<P>),
}

impl<P: Clone> Tree<P> {
    /// Adds an item at the end of a list.
    pub fn push(&mut self, item: Value<P>) {
        self.edit(Target::Index(self.len()), |leaf, _| leaf.splice(leaf.entries()..leaf.entries(), &mut [item]));
    }

    /// Replaces the item of a list that has this index.
    pub fn replace(&mut self, index: usize, item: Value<P>) {
        self.edit(Target::Index(index), |leaf, found| {
            if let Ok(entry) = found {
                leaf.splice(entry..entry + 1, &mut [item]);
            }
        });
    }

    /// Adds or replaces the item of a set, or the key and value of a map. The key must be data.
    pub fn insert(&mut self, entry: &mut [Value<P>]) {
        let Some(key) = entry.first().cloned() else { return };
        self.edit(Target::Key(&key), |leaf, found| match found {
            Ok(at) => leaf.splice(at..at + 1, entry),
            Err(at) => leaf.splice(at..at, entry),
        });
    }

    pub fn remove(&mut self, key: &Value<P>) {
        self.edit(Target::Key(key), |leaf, found| {
            if let Ok(entry) = found {
                leaf.splice(entry..entry + 1, &mut []);
            }
        });
    }

    /// Adds the entries of `later` at the end. In a set or map, all its keys must be greater.
    pub fn append(&mut self, later: Self) {
        if self.is_empty() {
            *self = later;
        } else if !later.is_empty() {
            self.join(later);
            self.settle();
        }
    }

    /// The items with these indexes, which must all be there.
    pub fn slice(&self, range: Range<usize>) -> Self {
        if range.is_empty() {
            return Self::empty(self.collection());
        }
        let mut part = self.cut(range);
        part.settle();
        part
    }

    /// One collection with the entries of all the pieces, in their order. It keeps them as its children if it can, so that
    /// a tree which has been stored shares its nodes as before. `None` unless they are of one kind, and their keys rise.
    pub fn of_pieces(pieces: Vec<Self>) -> Option<Self> {
        let like = pieces.first()?.header();
        let rises = |[a, b]: &[Self; 2]| {
            let last = a.len().checked_sub(1).and_then(|last| a.at(last));
            last.zip(b.at(0)).is_some_and(|(last, first)| last.order(first).is_lt())
        };
        let is_ordered = like.collection == Collection::List || pieces.array_windows().all(rises);
        let is_alike = pieces.iter().all(|piece| piece.collection() == like.collection && !piece.is_empty());
        if !is_ordered || !is_alike || u32::try_from(pieces.iter().map(Self::len).sum::<usize>()).is_err() {
            return None;
        }
        if like.height < u32::BITS as u8 && pieces.iter().all(|piece| piece.header().height == like.height) {
            let mut slots: Vec<_> = pieces.into_iter().flat_map(Self::into_entry).collect();
            return Some(Self::of_level(Header::empty(like.collection, like.height + 1), &mut slots));
        }
        pieces.into_iter().reduce(|mut all, piece| {
            all.append(piece);
            all
        })
    }

    /// Shows `change` the leaf of the target, with the entry that is there or else the place for one.
    fn edit(&mut self, target: Target<P>, change: impl FnOnce(&mut Self, Result<usize, usize>)) {
        self.edit_below(target, change);
        self.settle();
    }

    fn edit_below(&mut self, target: Target<P>, change: impl FnOnce(&mut Self, Result<usize, usize>)) {
        let (entry, target) = match (self.level(), target) {
            (Level::Items, Target::Key(key)) => return change(self, self.search(key)),
            (Level::Items, Target::Index(at)) => return change(self, if at < self.len() { Ok(at) } else { Err(at) }),
            (Level::Pieces, Target::Key(key)) => (self.entry_by_key(key), Target::Key(key)),
            (Level::Pieces, Target::Index(index)) => {
                let (entry, within) = self.entry_by_index(index);
                (entry, Target::Index(within))
            }
        };
        self.edit_child(entry, |child| child.edit_below(target, change));
    }

    fn edit_child(&mut self, entry: usize, change: impl FnOnce(&mut Self)) {
        if self.is_shared() {
            self.unshare();
        }
        let must_move = self.0.with_arc_mut(|node| {
            let node = Arc::get_mut(node)?;
            let [guide, Value::List(child) | Value::Set(child) | Value::Map(child)] =
                &mut node.slice_mut()[2 * entry..][..2]
            else {
                return None;
            };
            let old = child.header().as_child();
            change(child);
            let (new, must_move) = (child.header().as_child(), !(1..=WIDTH).contains(&child.entries()));
            if new.collection == Collection::List
                || child.0.slice.first().is_some_and(|first| first.order(guide).is_ne())
            {
                guide.assign(child.guide());
            }
            *node.header_mut() = node.header().minus(old).plus(new);
            must_move.then(|| (new, take(&mut node.slice_mut()[2 * entry + 1])))
        });
        if let Some((old, Some(child))) = must_move.map(|(sums, child)| (sums, child.into_tree())) {
            self.put(2 * entry..2 * entry + 2, old, &mut child.into_entries());
        }
    }

    /// Copies this node. Its children are then held twice, and so are copied in their turn if they are changed.
    #[inline(never)]
    fn unshare(&mut self) {
        // Counting a reference waits for memory, one child after another. Plain reads first fetch them all at once.
        std::hint::black_box(self.0.slice.iter().filter_map(Value::as_tree).map(Self::len).sum::<usize>());
        *self = Self(ThinArc::from_header_and_iter(self.header(), self.0.slice.iter().map(Value::share)));
    }

    /// The entries by which a parent holds this node: none if it is empty, and two if it is too wide.
    fn into_entries(self) -> SmallVec<[Value<P>; 4]> {
        let (like, entries) = (self.header(), self.entries());
        match entries {
            0 => SmallVec::new(),
            1..=WIDTH => self.into_entry().into_iter().collect(),
            _ => {
                let mut slots = self.into_slots();
                let halves: [_; 2] = slots.split_at_mut(entries / 2 * like.stride()).into();
                halves.into_iter().flat_map(|half| Self::node(like, half).into_entry()).collect()
            }
        }
    }

    fn into_slots(mut self) -> Vec<Value<P>> {
        self.0.with_arc_mut(|node| match Arc::get_mut(node) {
            Some(sole) => sole.slice_mut().iter_mut().map(take).collect(),
            None => node.slice().to_vec(),
        })
    }

    /// Puts `new` in the place of these entries.
    fn splice(&mut self, entries: Range<usize>, new: &mut [Value<P>]) {
        let slots = entries.start * self.header().stride()..entries.end * self.header().stride();
        self.put(slots.clone(), self.header().of(&self.0.slice[slots]), new);
    }

    /// Puts `new` in the place of these slots, whose sums are `old`.
    fn put(&mut self, slots: Range<usize>, old: Header, new: &mut [Value<P>]) {
        let header = self.header().minus(old).plus(self.header().of(new));
        let (added, count) = (slots.start..slots.start + new.len(), self.0.slice.len() - slots.len() + new.len());
        let copy = |own: &mut dyn FnMut(usize) -> Value<P>, new: &mut [Value<P>]| {
            let slot = |at: usize| match at {
                _ if at < added.start => own(at),
                _ if at < added.end => take(&mut new[at - added.start]),
                _ => own(at - added.end + slots.end),
            };
            Some(ThinArc::from_header_and_iter(header, (0..count).map(slot)))
        };
        let copied = self.0.with_arc_mut(|node| match Arc::get_mut(node) {
            Some(sole) if slots == added => {
                *sole.header_mut() = header;
                sole.slice_mut()[slots.clone()].swap_with_slice(new);
                None
            }
            Some(sole) => copy(&mut |at| take(&mut sole.slice_mut()[at]), new),
            None => copy(&mut |at| node.slice()[at].share(), new),
        });
        if let Some(copied) = copied {
            *self = Self(copied);
        }
    }

    /// Appends a tree that is not empty. The result is as high as the higher of the two.
    fn join(&mut self, mut later: Self) {
        match self.header().height.cmp(&later.header().height) {
            std::cmp::Ordering::Equal => self.splice(self.entries()..self.entries(), &mut later.into_slots()),
            std::cmp::Ordering::Greater => self.edit_child(self.entries() - 1, |last| last.join(later)),
            std::cmp::Ordering::Less => {
                std::mem::swap(self, &mut later);
                let mut earlier = later;
                self.edit_child(0, |first| {
                    std::mem::swap(first, &mut earlier);
                    first.join(earlier);
                });
            }
        }
    }

    /// The items with these indexes, in a tree as high as this one.
    fn cut(&self, range: Range<usize>) -> Self {
        let stride = self.header().stride();
        if range.len() == self.len() {
            return self.clone();
        }
        if self.level() == Level::Items {
            return Self::node(self.header(), &mut self.0.slice[range.start * stride..range.end * stride].to_vec());
        }
        let (mut slots, mut start) = (Vec::with_capacity(self.0.slice.len()), 0);
        for child in (0..self.entries()).filter_map(|entry| self.child(entry)) {
            let own = range.start.saturating_sub(start)..range.end.saturating_sub(start).min(child.len());
            if !own.is_empty() {
                slots.extend(child.cut(own).into_entry());
            }
            start += child.len();
        }
        Self::node(self.header(), &mut slots)
    }

    /// Makes a root of a node that an edit has left too wide, too thin or too high.
    #[inline]
    fn settle(&mut self) {
        let Header { collection, height, len, .. } = self.header();
        if self.entries() > WIDTH {
            let halves = &mut std::mem::replace(self, Self::empty(collection)).into_entries();
            *self = Self::node(Header::empty(collection, height + 1), halves);
        } else if height > 0 && self.entries() == 1 {
            *self = self.child(0).map_or_else(|| Self::empty(collection), Self::clone);
            self.settle();
        } else if height > 0 && u64::from(len) < 1 << height {
            // Cutting and joining again and again could otherwise pile up levels of thin nodes.
            *self = Self::of_ordered(collection, &mut self.slots().cloned().collect::<Vec<_>>());
        }
    }
}
