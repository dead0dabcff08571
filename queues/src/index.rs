//! Finds the entries of a long shelf that might fit a newcomer, in both directions.
//!
//! Demands are grouped by probe and chained by key. Offers are chained by their key under each probe that a newcomer
//! has come with. Either side is brought up to date only when it is searched, so arriving and leaving cost nothing here.

use std::hash::Hash;

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::shelf::Slots;
use crate::{Key, Kind};

/// Counts the entries that have ever been put on a shelf, so lower is older.
pub type Position = usize;

/// Offers are kept under this many probes at most, since each takes memory for every offer.
const MAX_OFFER_PROBES: usize = 64;

pub enum Verdict<Fit> {
    Gone,
    Misfit,
    Fits(Fit),
}

pub struct Index<Probe> {
    demands: HashMap<Probe, HashMap<Key, ChainId>>,
    /// The first position whose demands have not been entered.
    demands_until: Position,
    offers: HashMap<Probe, Offers>,
    chains: Chains,
}

struct Offers {
    by_key: HashMap<Key, ChainId>,
    /// Those that might fit whatever the key.
    open: ChainId,
    until: Position,
}

/// A chain's first link, which holds no entry.
#[derive(Clone, Copy)]
pub struct ChainId(usize);

/// Singly linked lists of positions, oldest first, all in one vector.
#[derive(Default)]
struct Chains(Vec<Link>);

#[derive(Clone, Copy)]
struct Link {
    /// In a chain's first link: the index of its last.
    position: Position,
    /// 0 at the end, since no link leads to the vector's first.
    next: usize,
}

impl<Probe> Default for Index<Probe> {
    fn default() -> Self {
        Self { demands: HashMap::default(), demands_until: 0, offers: HashMap::default(), chains: Chains::default() }
    }
}

impl<Probe: Clone + Eq + Hash> Index<Probe> {
    /// Chains that hold every entry that fits `query`. `None` if its offers are too open for keys to help.
    pub fn candidates<K: Kind<Probe = Probe>>(
        &mut self,
        query: &K::Query,
        slots: &Slots<K>,
    ) -> Option<SmallVec<[ChainId; 4]>> {
        if self.offers.len() > MAX_OFFER_PROBES {
            *self = Self::default();
        }
        let (mut found, mut is_open) = (SmallVec::new(), false);
        K::demand_keys(query, |probe, key| {
            let offers = match self.offers.get_mut(probe) {
                Some(offers) => offers,
                None => self.offers.entry(probe.clone()).or_insert(Offers {
                    by_key: HashMap::default(),
                    open: self.chains.start(),
                    until: 0,
                }),
            };
            offers.catch_up(probe, slots, &mut self.chains);
            found.extend(offers.by_key.get(&key).into_iter().chain([&offers.open]).copied());
        });
        if K::has_offers(query) {
            self.catch_up_demands(slots);
            for (probe, by_key) in &self.demands {
                K::offer_keys(query, probe, |key| match key {
                    Some(key) => found.extend(by_key.get(&key).copied()),
                    None => is_open = true,
                });
            }
        }
        (!is_open).then_some(found)
    }

    fn catch_up_demands<K: Kind<Probe = Probe>>(&mut self, slots: &Slots<K>) {
        for (position, query) in news(slots, &mut self.demands_until) {
            K::demand_keys(query, |probe, key| {
                let by_key = match self.demands.get_mut(probe) {
                    Some(by_key) => by_key,
                    None => self.demands.entry(probe.clone()).or_default(),
                };
                let chain = *by_key.entry(key).or_insert_with(|| self.chains.start());
                self.chains.append(chain, position);
            });
        }
    }

    /// The oldest entry in these chains that `judge` finds to fit.
    pub fn oldest<Fit>(
        &mut self,
        chains: &[ChainId],
        mut judge: impl FnMut(Position) -> Verdict<Fit>,
    ) -> Option<(Position, Fit)> {
        chains.iter().fold(None, |best, &chain| {
            let before = best.as_ref().map_or(Position::MAX, |&(position, _)| position);
            self.chains.first_fit(chain, before, &mut judge).or(best)
        })
    }
}

/// The queries from the position `until` on, which is moved past them.
fn news<'a, K: Kind>(
    slots: &'a Slots<K>,
    until: &mut Position,
) -> impl Iterator<Item = (Position, &'a K::Query)> + use<'a, K> {
    let all = slots.positions();
    let start = std::mem::replace(until, all.end).max(all.start);
    (start..all.end).filter_map(|position| Some((position, &slots.get(position)?.query)))
}

impl Offers {
    fn catch_up<K: Kind>(&mut self, probe: &K::Probe, slots: &Slots<K>, chains: &mut Chains) {
        for (position, query) in news(slots, &mut self.until) {
            K::offer_keys(query, probe, |key| {
                let chain = key.map_or(self.open, |key| *self.by_key.entry(key).or_insert_with(|| chains.start()));
                chains.append(chain, position);
            });
        }
    }
}

impl Chains {
    fn start(&mut self) -> ChainId {
        let first = self.0.len();
        self.0.push(Link { position: first, next: 0 });
        ChainId(first)
    }

    fn append(&mut self, ChainId(first): ChainId, position: Position) {
        let new = self.0.len();
        self.0.push(Link { position, next: 0 });
        let last = std::mem::replace(&mut self.0[first].position, new);
        self.0[last].next = new;
    }

    /// Unlinks the entries that have gone as it passes them.
    fn first_fit<Fit>(
        &mut self,
        ChainId(first): ChainId,
        before: Position,
        judge: &mut impl FnMut(Position) -> Verdict<Fit>,
    ) -> Option<(Position, Fit)> {
        let mut previous = first;
        loop {
            let current = self.0[previous].next;
            let Link { position, next } = *self.0.get(current).filter(|link| current != 0 && link.position < before)?;
            match judge(position) {
                Verdict::Fits(fit) => return Some((position, fit)),
                Verdict::Misfit => previous = current,
                Verdict::Gone => {
                    self.0[previous].next = next;
                    if next == 0 {
                        self.0[first].position = previous;
                    }
                }
            }
        }
    }
}
