//! Searches the product of a state space and a formula's automaton for a run that breaks the formula.

use foldhash::{HashMap, HashSet};

use super::Formula;
use super::tableau::{NodeSet, SetId, Tableau};
use crate::graph::{Graph, Path};
use crate::property::{Lasso, Runs};
use crate::search::{ActionId, End};
use crate::{Bounds, Unknown};

/// An edge has its step's action, unless it is the empty step after the end of a run, and what the step puts off.
type ProductEdge = (Option<ActionId>, SetId);

/// A state of the space, and what the formula is owed there.
type Pair = (u32, SetId);

/// Bytes for each state and each edge of the product, through all that is done with it.
const STATE_BYTES: u64 = 80;
const EDGE_BYTES: u64 = 56;

/// A run that breaks the formula. One that is found is real even if the space was cut short.
pub fn violation(runs: &Runs, formula: &Formula, bounds: &Bounds) -> Result<Option<Lasso>, Unknown> {
    let mut tableau = Tableau::new(formula, runs.labels(), *bounds);
    let (pairs, product) = product(runs, &mut tableau, bounds)?;
    let component = product.components();
    // For each component with a cycle: what every edge within it puts off.
    let mut always_put_off: HashMap<u32, NodeSet> = HashMap::default();
    for (state, &own) in (0..).zip(&component) {
        for &((_, put_off), _) in product.from(state).iter().filter(|&&(_, to)| component[to as usize] == own) {
            let common = always_put_off.entry(own).or_insert(NodeSet::ALL);
            *common = common.and(tableau.sets[put_off as usize]);
        }
    }
    always_put_off.retain(|_, common| common.is_empty());
    let found = (!always_put_off.is_empty())
        .then(|| product.path_to(0, |state| always_put_off.contains_key(&component[state as usize])));
    let Some(prefix) = found.flatten() else { return Ok(None) };
    let entry = prefix.last().map_or(0, |&(_, state)| state);
    let cycle =
        accepting_cycle(&product, &tableau.sets, entry, |state| component[state as usize] == component[entry as usize]);
    let real = |path: &Path<ProductEdge>| -> Vec<_> {
        path.iter().filter_map(|&((action, _), to)| Some((action?, pairs[to as usize].0))).collect()
    };
    Ok(Some(runs.lasso(&real(&prefix), &real(&cycle))))
}

/// Each product state's parts, and the graph. Its first state is 0.
fn product(runs: &Runs, tableau: &mut Tableau, bounds: &Bounds) -> Result<(Vec<Pair>, Graph<ProductEdge>), Unknown> {
    let graph = runs.graph();
    let ends: HashSet<u32> = runs.ends().filter(|&(_, end)| end == End::Done).map(|(state, _)| state).collect();
    let mut pairs = vec![(runs.initial(), Tableau::START)];
    let (mut numbers, mut edges, mut next) = (HashMap::from_iter([(pairs[0], 0)]), Vec::new(), 0);
    while let Some(&(state, owed)) = pairs.get(next as usize) {
        let steps = graph.from(state).iter().map(|&(action, to)| (Some(action), to));
        for (action, to) in steps.chain(ends.contains(&state).then_some((None, state))) {
            for &[owed, put_off] in tableau.step(owed, action.map(|id| runs.action(id).label))? {
                let number = *numbers.entry((to, owed)).or_insert_with(|| {
                    pairs.push((to, owed));
                    pairs.len() as u32 - 1
                });
                edges.push((next, (action, put_off), number));
            }
        }
        if STATE_BYTES * pairs.len() as u64 + EDGE_BYTES * edges.len() as u64
            > bounds.max_memory.saturating_sub(runs.bytes())
        {
            return Err(Unknown::Memory);
        }
        next += 1;
    }
    let product = Graph::new(pairs.len(), edges.iter().copied());
    Ok((pairs, product))
}

/// A cycle through `entry` on which nothing is put off at every step.
fn accepting_cycle(
    product: &Graph<ProductEdge>,
    sets: &[NodeSet],
    entry: u32,
    is_inside: impl Fn(u32) -> bool,
) -> Path<ProductEdge> {
    let (mut cycle, mut always_put_off, mut at) = (Vec::new(), NodeSet::ALL, entry);
    while !always_put_off.is_empty() || at != entry {
        let helps = |(_, put_off): ProductEdge, to| match always_put_off.is_empty() {
            true => to == entry,
            false => always_put_off.and(sets[put_off as usize]) != always_put_off,
        };
        let Some(leg) = product.path(at, &is_inside, helps) else { break };
        for &((_, put_off), to) in &leg {
            (always_put_off, at) = (always_put_off.and(sets[put_off as usize]), to);
        }
        cycle.extend(leg);
    }
    cycle
}
