//! Finds the entries of a long list that might fit a newcomer, in both directions.
//!
//! Demands are entered by probe and key. Offers are entered by their key under each probe that a newcomer has come with.
//! Either side is brought up to date only when it is searched, so arriving and leaving cost nothing here.

use smallvec::SmallVec;

use crate::Kind;
use crate::chains::{Chains, Tag, Verdict};
use crate::entry_list::{Position, Slots};

/// Offers are kept under this many probes at most, since each takes memory for every offer.
const MAX_OFFER_PROBES: usize = 64;

pub struct Index<Probe> {
    demand_probes: Vec<Probe>,
    /// The first position whose demands have not been entered.
    demands_until: Position,
    offer_probes: Vec<OfferProbe<Probe>>,
    chains: Chains,
}

struct OfferProbe<Probe> {
    probe: Probe,
    until: Position,
    /// Whether some offer might fit whatever the key.
    has_open: bool,
}

/// The lists of the chains, by the number of a probe.
fn demands(probe: usize) -> usize {
    2 * probe
}

fn offers(probe: usize) -> usize {
    2 * probe + 1
}

impl<Probe: Clone + Eq> Index<Probe> {
    /// An index for the entries from `first` on.
    pub fn new(first: Position) -> Self {
        Self { demand_probes: Vec::new(), demands_until: first, offer_probes: Vec::new(), chains: Chains::new(first) }
    }

    /// Tags under which stands every entry that fits `query`. `None` if its offers are too open for keys to help.
    pub fn candidates<K: Kind<Probe = Probe>>(
        &mut self,
        query: &K::Query,
        slots: &Slots<K>,
    ) -> Option<SmallVec<[Tag; 4]>> {
        if self.offer_probes.len() > MAX_OFFER_PROBES {
            *self = Self::new(slots.positions().start);
        }
        let (mut tags, mut is_open) = (SmallVec::new(), false);
        K::demand_keys(query, |probe, key| {
            let number = self.catch_up_offers(probe, slots);
            tags.push(self.chains.tag(offers(number), Some(key)));
            tags.extend(self.offer_probes[number].has_open.then(|| self.chains.tag(offers(number), None)));
        });
        if K::has_offers(query) {
            self.catch_up_demands(slots);
            for (number, probe) in self.demand_probes.iter().enumerate() {
                K::offer_keys(query, probe, |key| match key {
                    Some(key) => tags.push(self.chains.tag(demands(number), Some(key))),
                    None => is_open = true,
                });
            }
        }
        (!is_open).then_some(tags)
    }

    /// Gives the probe's number.
    fn catch_up_offers<K: Kind<Probe = Probe>>(&mut self, probe: &Probe, slots: &Slots<K>) -> usize {
        let number = self.offer_probes.iter().position(|known| known.probe == *probe).unwrap_or_else(|| {
            self.offer_probes.push(OfferProbe { probe: probe.clone(), until: 0, has_open: false });
            self.offer_probes.len() - 1
        });
        let OfferProbe { until, has_open, .. } = &mut self.offer_probes[number];
        for (position, query) in news(slots, until, &mut self.chains) {
            K::offer_keys(query, probe, |key| {
                *has_open |= key.is_none();
                self.chains.append(self.chains.tag(offers(number), key), position);
            });
        }
        number
    }

    fn catch_up_demands<K: Kind<Probe = Probe>>(&mut self, slots: &Slots<K>) {
        for (position, query) in news(slots, &mut self.demands_until, &mut self.chains) {
            K::demand_keys(query, |probe, key| {
                let number = self.demand_probes.iter().position(|known| known == probe).unwrap_or_else(|| {
                    self.demand_probes.push(probe.clone());
                    self.demand_probes.len() - 1
                });
                self.chains.append(self.chains.tag(demands(number), Some(key)), position);
            });
        }
    }

    /// The oldest entry under these tags that `judge` finds to fit.
    pub fn oldest<Fit>(
        &mut self,
        tags: &[Tag],
        mut judge: impl FnMut(Position) -> Verdict<Fit>,
    ) -> Option<(Position, Fit)> {
        tags.iter().fold(None, |best, &tag| {
            let before = best.as_ref().map_or(Position::MAX, |&(position, _)| position);
            self.chains.first_fit(tag, before, &mut judge).or(best)
        })
    }
}

/// The queries from the position `until` on, which is moved past them. Room is made for them in `chains`.
fn news<'a, K: Kind>(
    slots: &'a Slots<K>,
    until: &mut Position,
    chains: &mut Chains,
) -> impl Iterator<Item = (Position, &'a K::Query)> + use<'a, K> {
    let all = slots.positions();
    let new = std::mem::replace(until, all.end).max(all.start)..all.end;
    chains.reserve(new.len());
    new.filter_map(|position| Some((position, &slots.get(position)?.query)))
}
