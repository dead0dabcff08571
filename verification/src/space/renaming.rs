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
        while self.break_ties() {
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

    /// Singles out names of the first tied colour, and gives whether there was one. Groups that are joined by no tied name
    /// cannot affect each other, so one is taken from each at once: a thousand like clients take one round.
    fn break_ties(&mut self) -> bool {
        let colours = &self.colours;
        let ties: Vec<_> =
            self.order.chunk_by(|&a, &b| colours[a] == colours[b]).filter(|class| class.len() > 1).collect();
        let Some(&first) = ties.first() else { return false };
        let mut groups = vec![None; colours.len()];
        ties.iter().copied().flatten().for_each(|&place| groups[place] = Some(place));
        let mut start = 0;
        for &(_, end) in &self.edges {
            let mut joined = None;
            for &place in &self.occurrences[std::mem::replace(&mut start, end)..end] {
                if let Some(group) = group_of(&mut groups, place) {
                    groups[group] = Some(*joined.get_or_insert(group));
                }
            }
        }
        let mut is_served = vec![false; colours.len()];
        let is_first_of_group = |&&place: &&usize| {
            group_of(&mut groups, place).is_some_and(|group| !std::mem::replace(&mut is_served[group], true))
        };
        for (rank, &place) in (1..).zip(first.iter().filter(is_first_of_group)) {
            self.colours[place] = mix(self.colours[place], rank);
        }
        true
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

/// The root of a tied name in a union-find forest.
fn group_of(groups: &mut [Option<usize>], mut place: usize) -> Option<usize> {
    while groups[place]? != place {
        groups[place] = groups[groups[place]?];
        place = groups[place]?;
    }
    Some(place)
}
