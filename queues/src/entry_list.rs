//! Entries in the order of their arrival. A short list is scanned, and a long one is searched through an index.

use std::collections::VecDeque;

use crate::chains::Verdict;
use crate::choice::{Withdrawn, claim_both};
use crate::index::Index;
use crate::line::{Search, fit};
use crate::{Entry, Kind, Reactor, Side};

/// Up to this many slots are scanned. Tiny under loom, so that the models reach the index.
const SHORT: usize = if cfg!(test) { 1 } else { 12 };

/// Counts the entries that have ever been put in a list, so lower is older.
pub type Position = usize;

pub struct EntryList<K: Kind> {
    slots: Slots<K>,
    index: Option<Box<Index<K::Probe>>>,
    /// Withdrawn entries are swept out when there are this many entries, so they never outnumber the others by much.
    sweep_at: usize,
}

/// An entry keeps its position until the slots are compacted. One taken from the middle leaves a hole.
pub struct Slots<K: Kind> {
    /// The first is never a hole.
    slots: VecDeque<Option<Entry<K>>>,
    first: Position,
    entries: usize,
    with_offers: usize,
    with_demands: usize,
    removed: usize,
}

impl<K: Kind> Default for EntryList<K> {
    fn default() -> Self {
        let slots = Slots {
            slots: VecDeque::with_capacity(SHORT),
            first: 0,
            entries: 0,
            with_offers: 0,
            with_demands: 0,
            removed: 0,
        };
        Self { slots, index: None, sweep_at: SHORT }
    }
}

impl<K: Kind> Slots<K> {
    pub fn positions(&self) -> std::ops::Range<Position> {
        self.first..self.first + self.slots.len()
    }

    #[inline]
    pub fn get(&self, position: Position) -> Option<&Entry<K>> {
        self.slots.get(position.checked_sub(self.first)?)?.as_ref()
    }

    #[inline(always)]
    fn remove(&mut self, position: Position) -> Option<Entry<K>> {
        let entry =
            if position == self.first { self.pop_front() } else { self.slots.get_mut(position - self.first)?.take() }?;
        self.entries -= 1;
        self.removed += 1;
        self.with_offers -= usize::from(K::has_offers(&entry.query));
        self.with_demands -= usize::from(K::has_demands(&entry.query));
        Some(entry)
    }

    #[inline(always)]
    fn pop_front(&mut self) -> Option<Entry<K>> {
        let entry = self.slots.pop_front()?;
        self.first += 1;
        while let Some(None) = self.slots.front() {
            self.slots.pop_front();
            self.first += 1;
        }
        entry
    }

    /// Tests the entry at `position`, and drops it if it is withdrawn.
    #[inline(always)]
    fn judge<R: Reactor<K>>(&mut self, position: Position, newcomer: &Entry<K>, reactor: &mut R) -> Verdict<R::Fit> {
        let Some(resting) = self.get(position) else { return Verdict::Gone };
        if resting.is_withdrawn() {
            self.remove(position);
            return Verdict::Gone;
        }
        fit(newcomer, resting, reactor).map_or(Verdict::Misfit, Verdict::Fits)
    }
}

impl<K: Kind> EntryList<K> {
    pub fn len(&self) -> usize {
        self.slots.entries
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry<K>> {
        self.slots.slots.iter().flatten()
    }

    pub fn into_entries(self) -> impl Iterator<Item = Entry<K>> {
        self.slots.slots.into_iter().flatten()
    }

    #[inline(always)]
    pub fn push(&mut self, entry: Entry<K>) {
        if self.slots.entries >= self.sweep_at {
            self.sweep();
        }
        self.slots.entries += 1;
        self.slots.with_offers += usize::from(K::has_offers(&entry.query));
        self.slots.with_demands += usize::from(K::has_demands(&entry.query));
        self.slots.slots.push_back(Some(entry));
    }

    #[inline(always)]
    pub fn take_first(&mut self, fits: impl FnOnce(&Entry<K>) -> bool) -> Option<Entry<K>> {
        let first = self.slots.slots.front_mut()?.as_mut()?;
        if !(fits(first) && first.make_sole()) {
            return None;
        }
        // Compacting keeps the first entry first, and doing it before spares that entry a stay on the stack.
        self.compact_if_sparse();
        self.slots.remove(self.slots.first)
    }

    pub fn extract(&mut self, mut pick: impl FnMut(&Entry<K>) -> bool) -> Vec<Entry<K>> {
        let (positions, slots) = (self.slots.positions(), &mut self.slots);
        let extract = |position| slots.get(position).is_some_and(&mut pick).then(|| slots.remove(position))?;
        positions.filter_map(extract).collect()
    }

    pub fn pop_withdrawn(&mut self) -> Option<Entry<K>> {
        self.slots.get(self.slots.first).filter(|first| first.is_withdrawn())?;
        self.slots.remove(self.slots.first)
    }

    #[inline(always)]
    pub fn is_vacant_for(&self, side: Side) -> bool {
        (if side == Side::Offer { self.slots.with_demands } else { self.slots.with_offers }) == 0
    }

    #[cold]
    fn sweep(&mut self) {
        for position in self.slots.positions() {
            if self.slots.get(position).is_some_and(|entry| entry.is_withdrawn()) {
                self.slots.remove(position);
            }
        }
        self.sweep_at = 2 * self.slots.entries + SHORT;
        self.compact_if_sparse();
    }

    /// Closes the holes and forgets the index once both are mostly about entries that have left.
    #[inline(always)]
    fn compact_if_sparse(&mut self) {
        if self.slots.removed > 8 * (self.slots.entries + SHORT) {
            self.compact();
        }
    }

    #[cold]
    fn compact(&mut self) {
        let slots = &mut self.slots;
        if slots.entries < slots.slots.len() {
            slots.slots.retain(Option::is_some);
        }
        slots.slots.shrink_to(2 * slots.entries + 256);
        (slots.removed, self.index) = (0, None);
        self.sweep_at = self.sweep_at.min(2 * slots.entries + SHORT);
    }

    /// Claims and removes the oldest entry that fits.
    pub fn search<R: Reactor<K>>(&mut self, newcomer: &mut Entry<K>, reactor: &mut R) -> Search<K, R::Fit> {
        while self.has_counterparts(&newcomer.query) {
            let first = self.slots.first;
            let (position, fit) = match self.slots.judge(first, newcomer, reactor) {
                Verdict::Fits(fit) => (first, fit),
                Verdict::Gone => continue,
                Verdict::Misfit => match self.oldest_fit_after_first(newcomer, reactor) {
                    Some(found) => found,
                    None => break,
                },
            };
            let Some(Some(resting)) = self.slots.slots.get_mut(position - self.slots.first) else { break };
            let claimed = claim_both(&mut newcomer.owner, &mut resting.owner);
            if let Err(Withdrawn::Newcomer) = claimed {
                return Search::NewcomerWithdrawn;
            }
            let resting = self.slots.remove(position);
            self.compact_if_sparse();
            if let (Ok(()), Some(resting)) = (claimed, resting) {
                return Search::Found(fit, resting);
            }
        }
        Search::Nothing
    }

    #[inline(always)]
    fn has_counterparts(&self, query: &K::Query) -> bool {
        (self.slots.with_demands > 0 && K::has_offers(query)) || (self.slots.with_offers > 0 && K::has_demands(query))
    }

    #[inline(never)]
    fn oldest_fit_after_first<R: Reactor<K>>(
        &mut self,
        newcomer: &Entry<K>,
        reactor: &mut R,
    ) -> Option<(Position, R::Fit)> {
        self.compact_if_sparse();
        let Self { slots, index, .. } = self;
        if slots.slots.len() > SHORT {
            let index = index.get_or_insert_with(|| Box::new(Index::new(slots.first)));
            if let Some(tags) = index.candidates::<K>(&newcomer.query, slots) {
                return index.oldest(&tags, |position| slots.judge(position, newcomer, reactor));
            }
        }
        slots.positions().skip(1).find_map(|position| match slots.judge(position, newcomer, reactor) {
            Verdict::Fits(fit) => Some((position, fit)),
            Verdict::Gone | Verdict::Misfit => None,
        })
    }
}
