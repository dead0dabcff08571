//! A multimap from tags to positions, which keeps the order of their arrival in about 25 bytes each.
//!
//! A general hash map with a list for each key took three times the memory, and touching fresh memory is most of what
//! indexing costs.

use std::hash::BuildHasher;

use crate::Key;
use crate::entry_list::Position;

/// A list, and a hash of a key. Two keys with one hash only cost a needless test. Within one list positions only rise.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Tag {
    list: u32,
    hash: u32,
}

pub enum Verdict<Fit> {
    Gone,
    Misfit,
    Fits(Fit),
}

pub struct Chains {
    hashing: foldhash::fast::RandomState,
    /// Positions are kept relative to this one. The index is dropped long before they could pass 32 bits.
    base: Position,
    /// The first and the last link of each chain. Their number is a power of two.
    buckets: Vec<[u32; 2]>,
    /// Links are numbered from 1, and 0 ends a chain.
    links: Vec<Link>,
    /// How many of them are in a chain.
    linked: usize,
}

#[derive(Clone, Copy)]
struct Link {
    tag: Tag,
    offset: u32,
    next: u32,
}

impl Chains {
    pub fn new(base: Position) -> Self {
        Self { hashing: Default::default(), base, buckets: vec![[0; 2]], links: Vec::new(), linked: 0 }
    }

    #[inline]
    pub fn tag(&self, list: usize, key: Option<Key>) -> Tag {
        Tag { list: list as u32, hash: (self.hashing.hash_one((list, key)) >> 32) as u32 }
    }

    #[inline]
    fn bucket(&self, tag: Tag) -> usize {
        tag.hash as usize & (self.buckets.len() - 1)
    }

    pub fn reserve(&mut self, more: usize) {
        self.links.reserve(more);
    }

    #[inline]
    pub fn append(&mut self, tag: Tag, position: Position) {
        self.links.push(Link { tag, offset: (position - self.base) as u32, next: 0 });
    }

    /// Puts the new links in their chains. In a loop of its own, the cache misses of many overlap.
    #[inline]
    fn link_new(&mut self) {
        if self.links.len() > self.buckets.len() {
            (self.buckets, self.linked) = (vec![[0; 2]; self.links.len().next_power_of_two()], 0);
        }
        for at in std::mem::replace(&mut self.linked, self.links.len())..self.links.len() {
            let (bucket, number) = (self.bucket(self.links[at].tag), at as u32 + 1);
            self.links[at].next = 0;
            let last = std::mem::replace(&mut self.buckets[bucket][1], number);
            *self.after(bucket, last) = number;
        }
    }

    /// Where the number of the link after `link` is kept.
    #[inline]
    fn after(&mut self, bucket: usize, link: u32) -> &mut u32 {
        match link.checked_sub(1) {
            Some(at) => &mut self.links[at as usize].next,
            None => &mut self.buckets[bucket][0],
        }
    }

    /// The first position below `before` that has this tag and fits. Those that have gone are unlinked on the way.
    pub fn first_fit<Fit>(
        &mut self,
        tag: Tag,
        before: Position,
        judge: &mut impl FnMut(Position) -> Verdict<Fit>,
    ) -> Option<(Position, Fit)> {
        self.link_new();
        let (bucket, mut previous) = (self.bucket(tag), 0);
        loop {
            let current = *self.after(bucket, previous);
            let link = self.links[current.checked_sub(1)? as usize];
            let position = self.base + link.offset as usize;
            match if link.tag == tag && position < before { judge(position) } else { Verdict::Misfit } {
                Verdict::Fits(fit) => return Some((position, fit)),
                Verdict::Misfit if link.tag == tag && position >= before => return None,
                Verdict::Misfit => previous = current,
                Verdict::Gone => {
                    *self.after(bucket, previous) = link.next;
                    if link.next == 0 {
                        self.buckets[bucket][1] = previous;
                    }
                }
            }
        }
    }
}
