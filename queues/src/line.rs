//! What waits at one root, and the order in which it is taken.

use crate::choice::{Withdrawn, claim_both};
use crate::shelf::Shelf;
use crate::{Entry, Kind, Owner, Party, Reactor};

/// Most queues never hold more than one entry, and then allocate nothing.
pub enum Line<K: Kind> {
    Empty,
    One(Entry<K>),
    Many(Box<Shelves<K>>),
}

pub struct Shelves<K: Kind> {
    merged: Option<Box<Shelf<K>>>,
    plain: Shelf<K>,
}

/// What a search for a partner came to.
pub enum Search<K: Kind, Fit> {
    /// Both owners are sole ones now.
    Found(Fit, Entry<K>),
    Nothing,
    NewcomerWithdrawn,
}

impl<K: Kind> Line<K> {
    /// Counts withdrawn entries too.
    pub fn len(&self) -> usize {
        match self {
            Self::Empty => 0,
            Self::One(_) => 1,
            Self::Many(shelves) => shelves.plain.len() + shelves.merged.as_ref().map_or(0, |merged| merged.len()),
        }
    }

    #[inline(always)]
    pub fn submit<R: Reactor<K>>(&mut self, mut newcomer: Entry<K>, reactor: &mut R) {
        match self.search(&mut newcomer, reactor) {
            Search::Found(fit, resting) => self.react(fit, newcomer, resting, reactor),
            Search::Nothing => self.push(newcomer),
            Search::NewcomerWithdrawn => {}
        }
    }

    #[inline(always)]
    pub fn submit_if_ready<R: Reactor<K>>(&mut self, party: Party<K>, reactor: &mut R) -> Option<Party<K>> {
        let mut newcomer = party.into();
        let Search::Found(fit, resting) = self.search(&mut newcomer, reactor) else { return into_party(newcomer) };
        self.react(fit, newcomer, resting, reactor);
        None
    }

    #[inline(always)]
    fn react<R: Reactor<K>>(&mut self, fit: R::Fit, newcomer: Entry<K>, resting: Entry<K>, reactor: &mut R) {
        if let Some(merged) = react(fit, newcomer, resting, reactor) {
            self.gather(merged, reactor);
        }
    }

    /// A merged query gathers all that it can at once.
    #[inline(never)]
    fn gather<R: Reactor<K>>(&mut self, merged: Party<K>, reactor: &mut R) {
        let mut gatherer = merged.into();
        while let Search::Found(fit, resting) = self.search(&mut gatherer, reactor) {
            let Some(merged) = react(fit, gatherer, resting, reactor) else { return };
            gatherer = merged.into();
        }
        self.push(gatherer);
    }

    #[inline(always)]
    fn search<R: Reactor<K>>(&mut self, newcomer: &mut Entry<K>, reactor: &mut R) -> Search<K, R::Fit> {
        match self {
            Self::Empty => Search::Nothing,
            Self::One(resting) => {
                let Some(fit) = fit(newcomer, resting, reactor) else { return Search::Nothing };
                match (claim_both(&mut newcomer.owner, &mut resting.owner), self) {
                    (Err(Withdrawn::Newcomer), _) => Search::NewcomerWithdrawn,
                    (claimed, line) => match std::mem::replace(line, Self::Empty) {
                        Self::One(resting) if claimed.is_ok() => Search::Found(fit, resting),
                        _ => Search::Nothing,
                    },
                }
            }
            Self::Many(shelves) => shelves.search(newcomer, reactor),
        }
    }

    #[inline(always)]
    fn push(&mut self, entry: Entry<K>) {
        match self {
            Self::Many(shelves) => shelves.push(entry),
            // An empty line owns nothing, and skipping its drop saves a call on the hottest path.
            Self::Empty => std::mem::forget(std::mem::replace(self, Self::One(entry))),
            Self::One(resting) if resting.owner.is_withdrawn() => *resting = entry,
            Self::One(_) => self.grow(entry),
        }
    }

    #[cold]
    fn grow(&mut self, entry: Entry<K>) {
        let mut shelves = Box::new(Shelves { merged: None, plain: Shelf::default() });
        self.drain().chain([entry]).for_each(|entry| shelves.push(entry));
        *self = Self::Many(shelves);
    }

    /// Takes over the other's entries, in their order.
    pub fn absorb(&mut self, other: &mut Self, reactor: &mut impl Reactor<K>) {
        if self.len() < other.len() {
            std::mem::swap(self, other);
        }
        other.drain().for_each(|entry| self.submit(entry, reactor));
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry<K>> {
        let (one, many) = match self {
            Self::Empty => (None, None),
            Self::One(entry) => (Some(entry), None),
            Self::Many(shelves) => (None, Some(shelves.merged.as_deref().into_iter().chain([&shelves.plain]))),
        };
        one.into_iter().chain(many.into_iter().flatten().flat_map(Shelf::entries))
    }

    fn drain(&mut self) -> impl Iterator<Item = Entry<K>> + use<K> {
        let (one, many) = match std::mem::replace(self, Self::Empty) {
            Self::Empty => (None, None),
            Self::One(entry) => (Some(entry), None),
            Self::Many(shelves) => {
                (None, Some(shelves.merged.map(|merged| *merged).into_iter().chain([shelves.plain])))
            }
        };
        one.into_iter().chain(many.into_iter().flatten().flat_map(Shelf::into_entries))
    }

    /// Gives the entries that were not kept.
    pub fn retain(&mut self, keep: impl FnMut(&Entry<K>) -> bool) -> Vec<Entry<K>> {
        let (kept, removed): (Vec<_>, Vec<_>) = self.drain().partition(keep);
        kept.into_iter().for_each(|entry| self.push(entry));
        removed
    }
}

impl<K: Kind> Shelves<K> {
    #[inline(always)]
    fn search<R: Reactor<K>>(&mut self, newcomer: &mut Entry<K>, reactor: &mut R) -> Search<K, R::Fit> {
        if let Some(merged) = &mut self.merged {
            match merged.search_out_of_line(newcomer, reactor) {
                Search::Nothing => {}
                decided => return decided,
            }
        }
        self.plain.search(newcomer, reactor)
    }

    #[inline(always)]
    fn push(&mut self, entry: Entry<K>) {
        let shelf = if K::is_merged(&entry.query) { self.merged.get_or_insert_default() } else { &mut self.plain };
        shelf.push(entry);
    }
}

#[inline(always)]
pub fn fit<K: Kind, R: Reactor<K>>(newcomer: &Entry<K>, resting: &Entry<K>, reactor: &mut R) -> Option<R::Fit> {
    if resting.owner.is_withdrawn() || resting.owner.is_rival_of(&newcomer.owner) {
        return None;
    }
    reactor.fit(&newcomer.query, &resting.query)
}

#[inline(always)]
fn react<K: Kind, R: Reactor<K>>(
    fit: R::Fit,
    newcomer: Entry<K>,
    resting: Entry<K>,
    reactor: &mut R,
) -> Option<Party<K>> {
    reactor.react(fit, into_party(newcomer)?, into_party(resting)?)
}

/// An entry that has been claimed, or never had a choice, as a party.
#[inline(always)]
fn into_party<K: Kind>(Entry { query, owner }: Entry<K>) -> Option<Party<K>> {
    match owner {
        Owner::Sole(waiter) => Some(Party { query, waiter }),
        Owner::Case(_) => None,
    }
}
