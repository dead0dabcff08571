//! What waits at one root, and the order in which it is taken.

use crate::choice::{Withdrawn, claim_both};
use crate::entry_list::EntryList;
use crate::{Entry, Kind, Owner, Party, Reactor, Side};

/// Most queues never hold more than one entry, and then allocate nothing.
pub struct Line<K: Kind> {
    /// Only set while the lists are empty.
    only: Option<Entry<K>>,
    lists: Option<Box<Lists<K>>>,
}

struct Lists<K: Kind> {
    first: Option<Box<EntryList<K>>>,
    plain: EntryList<K>,
}

/// What a search for a partner came to.
pub enum Search<K: Kind, Fit> {
    /// Both owners are sole ones now.
    Found(Fit, Entry<K>),
    Nothing,
    NewcomerWithdrawn,
}

impl<K: Kind> Default for Line<K> {
    fn default() -> Self {
        Self { only: None, lists: None }
    }
}

impl<K: Kind> Line<K> {
    /// Counts withdrawn entries too.
    pub fn len(&self) -> usize {
        usize::from(self.only.is_some()) + self.lists.as_ref().map_or(0, |lists| lists.len())
    }

    #[inline]
    pub fn submit<R: Reactor<K>>(&mut self, mut newcomer: Entry<K>, reactor: &mut R) {
        // A merged query gathers all that it can at once.
        loop {
            match self.search(&mut newcomer, reactor) {
                Search::Found(fit, resting) => match react(fit, newcomer, resting, reactor) {
                    Some(merged) => newcomer = merged.into(),
                    None => return,
                },
                Search::Nothing => {
                    reactor.rest(&mut newcomer);
                    return self.push(newcomer);
                }
                Search::NewcomerWithdrawn => return,
            }
        }
    }

    pub fn submit_if_ready<R: Reactor<K>>(&mut self, party: Party<K>, reactor: &mut R) -> Option<Party<K>> {
        let mut newcomer = party.into();
        let Search::Found(fit, resting) = self.search(&mut newcomer, reactor) else { return into_party(newcomer) };
        if let Some(merged) = react(fit, newcomer, resting, reactor) {
            self.submit(merged.into(), reactor);
        }
        None
    }

    #[inline(always)]
    fn search<R: Reactor<K>>(&mut self, newcomer: &mut Entry<K>, reactor: &mut R) -> Search<K, R::Fit> {
        let Some(resting) = &mut self.only else {
            return self.lists.as_mut().map_or(Search::Nothing, |lists| lists.search(newcomer, reactor));
        };
        if resting.is_withdrawn() {
            return Search::Nothing;
        }
        let Some(fit) = fit(newcomer, resting, reactor) else { return Search::Nothing };
        match claim_both(&mut newcomer.owner, &mut resting.owner) {
            Ok(()) => self.only.take().map_or(Search::Nothing, |resting| Search::Found(fit, resting)),
            Err(Withdrawn::Newcomer) => Search::NewcomerWithdrawn,
            Err(Withdrawn::Resting) => Search::Nothing,
        }
    }

    /// The entry that a search would try first, if `fits` accepts it and it can be claimed.
    #[inline(always)]
    pub fn take_first(&mut self, fits: impl Fn(&Entry<K>) -> bool) -> Option<Party<K>> {
        match (&mut self.only, &mut self.lists) {
            (Some(only), _) => into_party((fits(only) && only.make_sole()).then(|| self.only.take())??),
            (None, Some(lists)) if lists.plain.len() > 0 && !lists.has_first() => lists.take_first(fits),
            (None, _) => None,
        }
    }

    /// Removes those among the entries that go first which `pick` accepts.
    pub fn extract_first(&mut self, mut pick: impl FnMut(&Entry<K>) -> bool) -> Vec<Entry<K>> {
        let only = self.only.take_if(|only| K::goes_first(&only.query) && pick(only));
        let first = self.lists.as_mut().and_then(|lists| lists.first.as_mut());
        only.into_iter().chain(first.map(|first| first.extract(pick)).unwrap_or_default()).collect()
    }

    pub fn pop_withdrawn(&mut self) -> Option<Entry<K>> {
        self.only.take_if(|only| only.is_withdrawn()).or_else(|| self.lists.as_mut()?.plain.pop_withdrawn())
    }

    #[inline(always)]
    pub fn is_vacant_for(&self, side: Side) -> bool {
        match (&self.only, &self.lists) {
            (Some(only), _) if side == Side::Offer => !K::has_demands(&only.query) || !only.owner.is_open(),
            (Some(only), _) => !K::has_offers(&only.query) || !only.owner.is_open(),
            (None, Some(lists)) => !lists.has_first() && lists.plain.is_vacant_for(side),
            (None, None) => true,
        }
    }

    #[inline(always)]
    pub fn push_with(&mut self, entry: impl FnOnce() -> Entry<K>) {
        if self.len() == 0 {
            // There is nothing to drop, and skipping that saves a call on the hottest path.
            std::mem::forget(self.only.replace(entry()));
        } else {
            self.push(entry());
        }
    }

    #[inline(never)]
    pub fn push(&mut self, entry: Entry<K>) {
        let only = self.only.take().filter(|only| !only.is_withdrawn());
        if only.is_none() && self.len() == 0 {
            self.only = Some(entry);
            return;
        }
        let lists = self.lists.get_or_insert_with(|| Box::new(Lists { first: None, plain: EntryList::default() }));
        if let Some(only) = only {
            lists.push(only);
        }
        lists.push(entry);
    }

    /// Takes over the other's entries, in their order.
    pub fn absorb(&mut self, other: &mut Self, reactor: &mut impl Reactor<K>) {
        if self.len() < other.len() {
            std::mem::swap(self, other);
        }
        other.drain().filter(|entry| !entry.is_withdrawn()).for_each(|entry| self.submit(entry, reactor));
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry<K>> {
        let lists = self.lists.iter().flat_map(|lists| lists.first.as_deref().into_iter().chain([&lists.plain]));
        self.only.iter().chain(lists.flat_map(EntryList::entries))
    }

    fn drain(&mut self) -> impl Iterator<Item = Entry<K>> + use<K> {
        let Self { only, lists } = std::mem::take(self);
        let lists =
            lists.into_iter().flat_map(|lists| lists.first.map(|first| *first).into_iter().chain([lists.plain]));
        only.into_iter().chain(lists.flat_map(EntryList::into_entries))
    }

    /// Gives the entries that were not kept.
    pub fn retain(&mut self, keep: impl FnMut(&Entry<K>) -> bool) -> Vec<Entry<K>> {
        let (kept, removed): (Vec<_>, Vec<_>) = self.drain().partition(keep);
        kept.into_iter().for_each(|entry| self.push(entry));
        removed
    }
}

impl<K: Kind> Lists<K> {
    #[inline(always)]
    fn len(&self) -> usize {
        self.plain.len() + self.first.as_ref().map_or(0, |first| first.len())
    }

    #[inline(always)]
    fn has_first(&self) -> bool {
        self.first.as_ref().is_some_and(|first| first.len() > 0)
    }

    #[inline(always)]
    fn take_first(&mut self, fits: impl Fn(&Entry<K>) -> bool) -> Option<Party<K>> {
        into_party(self.plain.take_first(fits)?)
    }

    fn search<R: Reactor<K>>(&mut self, newcomer: &mut Entry<K>, reactor: &mut R) -> Search<K, R::Fit> {
        match self.first.as_mut().map_or(Search::Nothing, |first| first.search(newcomer, reactor)) {
            Search::Nothing => self.plain.search(newcomer, reactor),
            decided => decided,
        }
    }

    #[inline(always)]
    fn push(&mut self, entry: Entry<K>) {
        let list = if K::goes_first(&entry.query) { self.first.get_or_insert_default() } else { &mut self.plain };
        list.push(entry);
    }
}

#[inline(always)]
pub fn fit<K: Kind, R: Reactor<K>>(newcomer: &Entry<K>, resting: &Entry<K>, reactor: &mut R) -> Option<R::Fit> {
    if resting.owner.is_rival_of(&newcomer.owner) {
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
