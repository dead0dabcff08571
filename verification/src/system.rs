//! A program's behaviour as the observer sees it.

use std::sync::Arc;

use quaq_calculus::code::Program;
use quaq_lts::{Lts, Transition};

use crate::graph::Graph;
use crate::search::{self, Dense, Explored, Goal, Plan};
use crate::space::{Universe, View};
use crate::{Bounds, Remark, Unknown};

pub struct Generated {
    pub system: Result<Lts, Unknown>,
    pub warnings: Vec<Remark>,
}

/// The transition system of `program`. The observer uses the queues and environments of all `programs`, of which it is one.
pub fn transition_system(
    program: &Arc<Program>,
    programs: &[Arc<Program>],
    bounds: Bounds,
) -> Result<Generated, Remark> {
    let universe = Universe::new(program, programs, View::Labelled, &bounds)?;
    let (_, numbering) = search::probe(&universe, Goal::Ends, bounds)?;
    let explored = search::explore(&universe, &Plan { goal: Goal::System, reduces: false, numbering, bounds })?;
    if let Some(unknown) = explored.unknown {
        return Ok(Generated { system: Err(unknown), warnings: Vec::new() });
    }
    let labels = universe.labels();
    let (states, transitions) = in_order_of_discovery(&universe, explored, &labels);
    Ok(Generated { system: Ok(Lts::new(states, 0, labels, transitions)), warnings: universe.unfitted_demands() })
}

/// Numbers the states breadth first from 0, so that a system reads well and is written the same on any number of threads.
fn in_order_of_discovery(universe: &Universe, explored: Explored, labels: &[String]) -> (u32, Vec<Transition>) {
    let dense = Dense::new(&explored);
    let graph = Graph::new(dense.ids.len(), dense.edges(&explored));
    let hashes: Vec<_> = dense.ids.iter().map(|&id| universe.agents.steady_hash(&explored.store.state(id))).collect();
    let (mut order, mut numbers) = (vec![dense.of(explored.initial)], vec![None; dense.ids.len()]);
    drop((explored, dense));
    numbers[order[0] as usize] = Some(0);
    let (mut transitions, mut edges, mut from) = (Vec::new(), Vec::new(), 0);
    while let Some(&state) = order.get(from as usize) {
        edges.extend_from_slice(graph.from(state));
        edges.sort_unstable_by_key(|&(label, to)| (&labels[label.0 as usize], hashes[to as usize]));
        for (label, to) in edges.drain(..) {
            let to = *numbers[to as usize].get_or_insert_with(|| {
                order.push(to);
                order.len() as u32 - 1
            });
            transitions.push(Transition { from, label, to });
        }
        from += 1;
    }
    (from, transitions)
}
