//! The law `P | !P ≡ !P`.
//!
//! A *molecule* is a least set of components that keeps some private names to itself, and a replicated body is a bag of
//! molecules. Copies of a body can be added and taken away at will, so where no two bodies share a molecule, taking away
//! all that one can gives a unique result. Compare Engelfriet and Gelsema, "Multisets and structural congruence of the
//! pi-calculus with replication".

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};
use quaq_calculus::stack::deep;

use super::Normaliser;
use crate::disjoint_sets::DisjointSets;
use crate::form::{self, FreeNames};
use crate::tree::{Label, Name, NodeId};
use crate::{Decided, Undecided};

struct Molecule {
    /// How often each of its own names occurs in it.
    private: HashMap<Name, usize>,
    components: Vec<NodeId>,
}

/// How many molecules of each text make up one copy.
type Recipe = BTreeMap<String, usize>;

/// What the replications of one parallel composition can absorb.
#[derive(Default)]
struct Appetite {
    recipes: BTreeSet<Recipe>,
    /// The shapes of the recipes' molecules.
    shapes: HashSet<u64>,
    /// Whether a copy holds a replicated composition over its own names, which may trade molecules with the outside.
    is_entangled: bool,
}

impl Normaliser<'_> {
    pub(super) fn absorb(&mut self, private: &[Name], components: &mut Vec<NodeId>) -> Decided<()> {
        if components.len() < 2 {
            return Ok(());
        }
        let mut shapes = HashSet::default();
        let heights = components.iter().map(|&component| (self.survey(component, &mut shapes), component));
        let replications: Vec<_> = heights.filter(|&(height, _)| height > 0).collect();
        let mut candidates: Vec<_> =
            components.extract_if(.., |component| shapes.contains(&self.tree[*component].shape)).collect();
        if candidates.is_empty() {
            return Ok(());
        }
        let mut appetite = Appetite::default();
        for &(_, replication) in &replications {
            self.learn(replication, &HashSet::default(), &mut appetite)?;
        }
        appetite.simplify();
        // A copy may hold lower replications over its own names. It is whole once those have absorbed their copies.
        for height in BTreeSet::from_iter(replications.iter().map(|&(height, _)| height)) {
            let mut separable = HashSet::from_iter(private.iter().copied());
            for &(_, replication) in replications.iter().filter(|&&(own, _)| own >= height) {
                self.tree.occurrences(replication).for_each(|name| _ = separable.remove(&name));
            }
            candidates = self.remove_copies(&candidates, &separable, &appetite)?;
        }
        if appetite.is_entangled && !candidates.is_empty() {
            self.doubt = Some(Undecided::SharedReplication);
        }
        components.append(&mut candidates);
        Ok(())
    }

    fn replicated_body(&self, component: NodeId) -> Option<NodeId> {
        (self.tree[component].label == Label::Replication).then(|| self.tree[component].children[0])
    }

    /// Notes the shape of every component that this one can unfold, and gives how deeply its replications nest.
    fn survey(&self, component: NodeId, shapes: &mut HashSet<u64>) -> usize {
        let Some(body) = self.replicated_body(component) else { return 0 };
        let inner = self.tree[body].children.iter();
        shapes.extend(inner.clone().map(|&part| self.tree[part].shape));
        1 + deep(|| inner.map(|&part| self.survey(part, shapes)).max().unwrap_or(0))
    }

    /// Adds the recipes of a replication and of those that it unfolds. `hidden` are the names that each copy of the
    /// replications round it has for itself.
    fn learn(&mut self, component: NodeId, hidden: &HashSet<Name>, appetite: &mut Appetite) -> Decided<()> {
        let Some(body) = self.replicated_body(component) else { return Ok(()) };
        let (parts, mut own) = (self.tree[body].children.clone(), HashSet::from_iter(self.tree[body].binds.to_vec()));
        let molecules = self.molecules(&parts, &own);
        if self.tree.occurrences(body).any(|name| hidden.contains(&name)) {
            appetite.is_entangled |= molecules.len() > 1;
        } else {
            let mut recipe = Recipe::new();
            for molecule in &molecules {
                appetite.shapes.insert(self.tree.shape_of_bag(&molecule.components));
                *recipe.entry(self.text_of(molecule)?).or_default() += 1;
            }
            appetite.recipes.insert(recipe);
        }
        own.extend(hidden);
        parts.iter().try_for_each(|&part| deep(|| self.learn(part, &own, appetite)))
    }

    /// Groups components by the names in `private` that they share.
    fn molecules(&self, components: &[NodeId], private: &HashSet<Name>) -> Vec<Molecule> {
        let names = |at: usize| self.tree.occurrences(components[at]).filter(|name| private.contains(name));
        let (mut connected, mut first_user) = (DisjointSets::new(components.len()), HashMap::default());
        for at in 0..components.len() {
            names(at).for_each(|name| connected.unite(at, *first_user.entry(name).or_insert(at)));
        }
        let molecule = |members: Vec<usize>| {
            let mut private = HashMap::default();
            members.iter().flat_map(|&at| names(at)).for_each(|name| *private.entry(name).or_default() += 1);
            Molecule { private, components: members.into_iter().map(|at| components[at]).collect() }
        };
        connected.group(0..components.len()).into_iter().map(molecule).collect()
    }

    fn text_of(&mut self, molecule: &Molecule) -> Decided<String> {
        let private = Vec::from_iter(molecule.private.keys().copied());
        let node = self.tree.add_binding(Label::Parallel, private, &molecule.components[..]);
        form::write(&self.tree, node, FreeNames::Distinct, &mut self.budget)
    }

    /// The candidates that are left when every whole copy is gone. A copy's own names must be `separable`.
    fn remove_copies(
        &mut self,
        candidates: &[NodeId],
        separable: &HashSet<Name>,
        appetite: &Appetite,
    ) -> Decided<Vec<NodeId>> {
        let (mut left, mut stock) = (Vec::new(), BTreeMap::<String, Vec<Molecule>>::new());
        for molecule in self.molecules(candidates, separable) {
            let is_closed = molecule.private.iter().all(|(&name, &uses)| *self.names.uses(name) == uses);
            if is_closed && appetite.shapes.contains(&self.tree.shape_of_bag(&molecule.components)) {
                stock.entry(self.text_of(&molecule)?).or_default().push(molecule);
            } else {
                left.extend(molecule.components);
            }
        }
        for recipe in &appetite.recipes {
            let copies = recipe.iter().map(|(text, count)| stock.get(text).map_or(0, Vec::len) / count).min();
            for (text, count) in recipe {
                let taken = stock.get_mut(text).into_iter().flat_map(|all| all.drain(..count * copies.unwrap_or(0)));
                for component in taken.flat_map(|molecule| molecule.components) {
                    self.tree.occurrences(component).for_each(|name| *self.names.uses(name) -= 1);
                }
            }
        }
        if appetite.contested().any(|text| stock.get(text).is_some_and(|rest| !rest.is_empty())) {
            self.doubt = Some(Undecided::SharedReplication);
        }
        left.extend(stock.into_values().flatten().flat_map(|molecule| molecule.components));
        Ok(left)
    }
}

impl Appetite {
    /// A molecule that is a copy by itself is never lacking, so no other recipe need ask for it.
    fn simplify(&mut self) {
        let mut free = BTreeSet::new();
        loop {
            let known = free.len();
            let singles = self.recipes.extract_if(.., |recipe| recipe.values().sum::<usize>() == 1);
            free.extend(singles.flat_map(Recipe::into_keys));
            if free.len() == known {
                return self.recipes.extend(free.into_iter().map(|text| Recipe::from([(text, 1)])));
            }
            let without_free = |recipe: Recipe| recipe.into_iter().filter(|(text, _)| !free.contains(text)).collect();
            self.recipes = std::mem::take(&mut self.recipes).into_iter().map(without_free).collect();
        }
    }

    /// The molecules of those recipes that share one with another.
    fn contested(&self) -> impl Iterator<Item = &String> {
        let mut takers = HashMap::<&String, usize>::default();
        self.recipes.iter().flat_map(Recipe::keys).for_each(|text| *takers.entry(text).or_default() += 1);
        self.recipes.iter().filter(move |recipe| recipe.keys().any(|text| takers[text] > 1)).flat_map(Recipe::keys)
    }
}
