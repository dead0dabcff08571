//! Livelock: a state from which the program can only ever step silently.

use quaq_lts::Label;

use crate::graph::{Graph, Lasso};
use crate::search::{Dense, Explored};

/// What has not been explored is taken to make progress, so a livelock that is found is real.
pub fn livelock(explored: &Explored) -> Option<Lasso> {
    let dense = Dense::new(explored);
    let backwards = Graph::new(dense.ids.len(), dense.edges(explored).map(|(from, _, to)| (to, (), from)));
    let ends = explored.ends.iter().map(|&(id, _)| id).chain(explored.cut_short.iter().flatten().copied());
    let visible = dense.edges(explored).filter(|&(_, label, _)| label != Label::TAU).map(|(from, ..)| from);
    let mut unvisited: Vec<u32> = ends.map(|id| dense.of(id)).chain(visible).collect();
    let mut can_progress = vec![false; dense.ids.len()];
    while let Some(state) = unvisited.pop() {
        if !std::mem::replace(&mut can_progress[state as usize], true) {
            unvisited.extend(backwards.from(state).iter().map(|&((), before)| before));
        }
    }
    can_progress.iter().position(|&can| !can)?;
    drop(backwards);

    let graph = Graph::new(dense.ids.len(), dense.edges(explored));
    let (initial, component) = (dense.of(explored.initial), graph.components());
    let is_on_cycle =
        |state: u32| graph.from(state).iter().any(|&(_, to)| component[to as usize] == component[state as usize]);
    let mut steps = graph.path_to(initial, |state| !can_progress[state as usize] && is_on_cycle(state))?;
    let entry = steps.last().map_or(initial, |&(_, state)| state);
    let cycle = graph.path(entry, |_| true, |_, to| to == entry)?;
    steps.extend(&cycle);
    Some(Lasso {
        steps: steps.into_iter().map(|(label, state)| (label, dense.ids[state as usize])).collect(),
        cycle: cycle.len(),
    })
}
