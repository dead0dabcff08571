//! Brings a state into normal form: fusions are resolved, garbage is dropped, and private queues are numbered.

use foldhash::HashMap;

use super::agent::{Names, ShapeId};
use super::garbage::{Collector, Keep};
use super::name::NameTable;
use super::renaming::Renamer;
use super::{AgentId, Marker, Name, NameKind, Over, Universe, View};

/// How private queues are numbered.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Naming {
    /// By their roles, so that renamed states are one. Fixed ones stay.
    Canonical,
    /// Likewise, and then they are fixed.
    Pinned,
    /// By their roles, the fixed ones too.
    Ideal,
    /// In the order of their making, from this number on, so that a story can name them.
    Lasting(usize),
}

/// An agent while its names change.
pub struct Item {
    pub shape: ShapeId,
    pub names: Names,
    /// What it was before. It still is, if its names come out the same.
    id: AgentId,
}

pub struct Normaliser<'u> {
    universe: &'u Universe,
    items: Vec<Item>,
    /// For each name that is fused with a lesser one, some such.
    lesser: NameTable<Option<Name>>,
    instances: HashMap<(ShapeId, Names), AgentId>,
    collector: Collector,
    renamer: Renamer,
    pub is_thorough: bool,
    /// Of the last state that was normalised as [`Naming::Ideal`].
    pub invariant: u64,
    pub newly_fixed: Vec<Name>,
}

impl<'u> Normaliser<'u> {
    pub fn new(universe: &'u Universe) -> Self {
        Self {
            universe,
            items: Default::default(),
            lesser: Default::default(),
            instances: Default::default(),
            collector: Default::default(),
            renamer: Default::default(),
            is_thorough: false,
            invariant: 0,
            newly_fixed: Default::default(),
        }
    }

    /// Interns through this thread's own table first.
    pub fn instance(&mut self, shape: ShapeId, names: Names) -> AgentId {
        *self
            .instances
            .entry((shape, names))
            .or_insert_with_key(|(_, names)| self.universe.agents.instance(shape, names.clone()))
    }

    fn marker(&self, item: &Item) -> Option<&'u Marker> {
        self.universe.agents.shape(item.shape).body.marker()
    }

    pub fn normalise(&mut self, state: &mut Vec<AgentId>, fusions: &[[Name; 2]], naming: Naming) {
        let (universe, mut items) = (self.universe, std::mem::take(&mut self.items));
        items.extend(state.drain(..).map(|id| self.item(id)));
        self.resolve(&mut items, fusions);
        let has_leaked =
            items.iter().any(|item| matches!(self.marker(item), Some(Marker::Secret)) && item.names[0].is_public());
        if has_leaked {
            items = vec![self.item(universe.marker(Marker::Over(Over::Leak), &[]))];
        }
        self.collector.collect(
            universe,
            &mut items,
            if matches!(naming, Naming::Lasting(_)) { Keep::Context } else { Keep::Live },
        );
        self.number(&mut items, naming);
        for Item { shape, names, id } in items.drain(..) {
            state.push(if universe.agents.get(id).names == names { id } else { self.instance(shape, names) });
        }
        state.sort_unstable();
        self.items = items;
    }

    fn item(&self, id: AgentId) -> Item {
        let agent = self.universe.agents.get(id);
        Item { shape: agent.shape, names: agent.names.clone(), id }
    }

    fn least(&self, name: Name) -> Name {
        std::iter::successors(Some(name), |&name| self.lesser.get(name).flatten()).last().unwrap_or(name)
    }

    /// Replaces each name by the least that it is fused with. Only the observer's names must remember that they are.
    fn resolve(&mut self, items: &mut Vec<Item>, fusions: &[[Name; 2]]) {
        let mut fusions = fusions.to_vec();
        fusions.extend(
            items
                .extract_if(.., |item| matches!(self.marker(item), Some(Marker::Fused)))
                .map(|item| [item.names[0], item.names[1]]),
        );
        self.lesser.clear();
        let mut aliases = Vec::new();
        for &pair in &fusions {
            let [a, b] = pair.map(|name| self.least(name));
            if a != b {
                aliases.extend(a.max(b).is_public().then_some(a.max(b)));
                // Pointing the pair itself at the least too keeps a long chain of fusions short.
                for name in pair.into_iter().chain([a, b]).filter(|&name| name != a.min(b)) {
                    self.lesser.insert(name, Some(a.min(b)));
                }
            }
        }
        if !fusions.is_empty() {
            items.iter_mut().flat_map(|item| &mut item.names).for_each(|name| *name = self.least(*name));
        }
        items.extend(
            aliases
                .into_iter()
                .map(|alias| self.item(self.universe.marker(Marker::Fused, &[alias, self.least(alias)]))),
        );
        // A secret is no more secret twice.
        let is_idempotent = |item: &Item| {
            self.universe.agents.get(item.id).is_idempotent() || matches!(self.marker(item), Some(Marker::Secret))
        };
        let mut seen = foldhash::HashSet::default();
        items.retain(|item| !is_idempotent(item) || seen.insert((item.shape, item.names.clone())));
    }

    fn number(&mut self, items: &mut Vec<Item>, naming: Naming) {
        let universe = self.universe;
        let renames_given = universe.view == View::Open;
        if let Naming::Lasting(first) = naming {
            let is_new = |name: &Name| matches!(name.kind(), NameKind::Copied | NameKind::Fresh);
            self.newly_fixed = items.iter().flat_map(|item| &item.names).copied().filter(is_new).collect();
            self.newly_fixed.sort_unstable();
            self.newly_fixed.dedup();
            for name in items.iter_mut().flat_map(|item| &mut item.names) {
                *name =
                    self.newly_fixed.binary_search(name).map_or(*name, |rank| Name::new(NameKind::Fixed, first + rank));
            }
            return;
        }
        if renames_given {
            items.retain(|item| !matches!(self.marker(item), Some(Marker::Given(_))));
        }
        let private = if naming == Naming::Pinned { NameKind::Fixed } else { NameKind::Floating };
        let target = |name: Name| match name.kind() {
            NameKind::Public => None,
            NameKind::Given => renames_given.then_some(NameKind::Given),
            NameKind::Fixed => (naming == Naming::Ideal).then_some(private),
            _ => Some(private),
        };
        self.invariant = self.renamer.rename(universe, items, target);
    }
}
