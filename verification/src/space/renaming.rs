//! Numbers a state's private queues by their roles, so that states which differ only in those names become one.
//!
//! Colour refinement (McKay, "Practical graph isomorphism", 1981) tells the roles apart, and of those that stay tied the
//! first is singled out, without backtracking. Any numbering is a renaming, so a tie that was no symmetry, or a collision
//! of colours, can only keep two equal states apart. It can never merge two that differ.

use super::name::NameTable;
use super::normal::Item;
use super::{Name, NameKind, Universe, mix};

#[derive(Default)]
pub struct Renamer {
    /// Where each name that is to be renamed stands in the lists below.
    places: NameTable<usize>,
    kinds: Vec<NameKind>,
    colours: Vec<u64>,
    sums: Vec<u64>,
    /// The places, by colour.
    order: Vec<usize>,
    /// For each item with such names: a hash of all else in it, and the end of its places in `occurrences`.
    edges: Vec<(u64, usize)>,
    occurrences: Vec<usize>,
}

impl Renamer {
    /// Renames each name for which `target` gives a kind. Gives a hash that is the same for every renaming of the state.
    pub fn rename(
        &mut self,
        universe: &Universe,
        items: &mut [Item],
        target: impl Fn(Name) -> Option<NameKind>,
    ) -> u64 {
        let mut invariant = self.load(universe, items, target);
        if self.kinds.is_empty() {
            return invariant;
        }
        self.refine();
        self.sum_up();
        invariant = self.sums.iter().fold(invariant, |total, &sum| total.wrapping_add(mix(sum, 0)));
        while let Some(tie) = self.order.windows(2).find(|pair| self.colours[pair[0]] == self.colours[pair[1]]) {
            self.colours[tie[0]] = mix(self.colours[tie[0]], 1);
            self.refine();
        }
        let (mut given, mut private) = (0.., 0..);
        for &place in &self.order {
            let numbers = if self.kinds[place] == NameKind::Given { &mut given } else { &mut private };
            self.sums[place] = numbers.next().unwrap_or_default();
        }
        for name in items.iter_mut().flat_map(|item| &mut item.names) {
            *name =
                self.places.get(*name).map_or(*name, |place| Name::new(self.kinds[place], self.sums[place] as usize));
        }
        invariant
    }

    /// Gives a hash of all but the names to be renamed.
    fn load(&mut self, universe: &Universe, items: &[Item], target: impl Fn(Name) -> Option<NameKind>) -> u64 {
        self.places.clear();
        self.kinds.clear();
        self.edges.clear();
        self.occurrences.clear();
        let mut total = 0u64;
        for item in items {
            let (mut hash, before) = (universe.agents.shape(item.shape).hash, self.occurrences.len());
            for &name in &item.names {
                let kind = target(name);
                hash = mix(hash, if kind.is_some() { u64::MAX } else { name.dense() as u64 });
                if let Some(kind) = kind {
                    let place = self.places.get(name).unwrap_or(self.kinds.len());
                    if place == self.kinds.len() {
                        self.places.insert(name, place);
                        self.kinds.push(kind);
                    }
                    self.occurrences.push(place);
                }
            }
            total = total.wrapping_add(hash);
            if self.occurrences.len() > before {
                self.edges.push((hash, self.occurrences.len()));
            }
        }
        self.colours.clear();
        self.colours.extend(self.kinds.iter().map(|&kind| kind as u64));
        self.order.clear();
        self.order.extend(0..self.kinds.len());
        total
    }

    /// For each name, adds up the agents that it occurs in, as the present colours show them.
    fn sum_up(&mut self) {
        self.sums.clear();
        self.sums.resize(self.colours.len(), 0);
        let mut start = 0;
        for &(hash, end) in &self.edges {
            let places = &self.occurrences[std::mem::replace(&mut start, end)..end];
            let hash = places.iter().fold(hash, |hash, &place| mix(hash, self.colours[place]));
            for (rank, &place) in (0..).zip(places) {
                self.sums[place] = self.sums[place].wrapping_add(mix(hash, rank));
            }
        }
    }

    /// Recolours each name by the agents that it occurs in, until no more are told apart. Leaves `order` sorted.
    fn refine(&mut self) {
        let mut classes = 0;
        loop {
            self.sum_up();
            self.colours.iter_mut().zip(&self.sums).for_each(|(colour, &sum)| *colour = mix(*colour, sum));
            self.order.sort_unstable_by_key(|&place| self.colours[place]);
            let now = self.order.chunk_by(|&a, &b| self.colours[a] == self.colours[b]).count();
            if now == self.order.len() || now <= std::mem::replace(&mut classes, now) {
                return;
            }
        }
    }
}
