//! The verifier's ports.

/// A queue in a state. Of several that are fused, the least stands for all.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Name(u32);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NameKind {
    /// Numbered in the order of the public queues' spellings.
    Public,
    /// A private queue that the observer has taken.
    Given,
    /// A private queue that keeps its number.
    Fixed,
    /// A private queue that is numbered afresh in each state.
    Floating,
    /// Made by a copy of a replicated process, while a state's moves are listed.
    Copied,
    /// Made by the step that is under way.
    Fresh,
    /// In a shape: the place of the agent's n-th name.
    Slot,
}

const INDEX_BITS: u32 = 29;

impl Name {
    /// Where the items of a `choose` stand. They lift alone, so they need no queue, and no agent lists this among its names.
    pub const NOWHERE: Self = Self(u32::MAX);

    pub fn new(kind: NameKind, index: usize) -> Self {
        // The limits on the work of a step keep an index far below this many bits.
        Self((kind as u32) << INDEX_BITS | index as u32)
    }

    #[inline]
    pub fn kind(self) -> NameKind {
        use NameKind::{Copied, Fixed, Floating, Fresh, Given, Public, Slot};
        [Public, Given, Fixed, Floating, Copied, Fresh, Slot, Slot][(self.0 >> INDEX_BITS) as usize]
    }

    #[inline]
    pub fn index(self) -> usize {
        (self.0 & ((1 << INDEX_BITS) - 1)) as usize
    }

    /// Whether the observer can act at it.
    #[inline]
    pub fn is_public(self) -> bool {
        matches!(self.kind(), NameKind::Public | NameKind::Given)
    }

    /// A small number that no other name has.
    #[inline]
    pub fn dense(self) -> usize {
        self.0.rotate_left(32 - INDEX_BITS) as usize
    }
}

/// A table by name that is emptied in constant time, since one is filled for each state.
pub struct NameTable<T> {
    entries: Vec<(u64, T)>,
    round: u64,
}

impl<T> Default for NameTable<T> {
    fn default() -> Self {
        Self { entries: Vec::new(), round: 1 }
    }
}

impl<T: Copy + Default> NameTable<T> {
    pub fn clear(&mut self) {
        self.round += 1;
    }

    #[inline]
    pub fn get(&self, name: Name) -> Option<T> {
        self.entries.get(name.dense()).filter(|entry| entry.0 == self.round).map(|entry| entry.1)
    }

    /// Gives what was there before.
    #[inline]
    pub fn insert(&mut self, name: Name, value: T) -> Option<T> {
        if name.dense() >= self.entries.len() {
            self.entries.resize(name.dense() + 64, (0, T::default()));
        }
        let (round, before) = std::mem::replace(&mut self.entries[name.dense()], (self.round, value));
        (round == self.round).then_some(before)
    }
}

/// Lists by name, with the newest item of each first.
pub struct NameLists<T> {
    newest: NameTable<usize>,
    items: Vec<(T, Option<usize>)>,
}

impl<T> Default for NameLists<T> {
    fn default() -> Self {
        Self { newest: NameTable::default(), items: Vec::new() }
    }
}

impl<T: Copy> NameLists<T> {
    pub fn clear(&mut self) {
        self.newest.clear();
        self.items.clear();
    }

    #[inline]
    pub fn push(&mut self, name: Name, item: T) {
        let before = self.newest.insert(name, self.items.len());
        self.items.push((item, before));
    }

    #[inline]
    pub fn of(&self, name: Name) -> impl Iterator<Item = T> {
        std::iter::successors(self.newest.get(name), |&at| self.items[at].1).map(|at| self.items[at].0)
    }
}
