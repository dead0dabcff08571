//! Removes cycles of internal steps, whose states are all branching bisimilar.
//!
//! The components come from Tarjan's algorithm ("Depth-first search and linear graph algorithms", 1972), which finishes
//! a component after all that it reaches. So in the result **every internal step leads to a lower state**.

use super::{Bisimilarity, Quotient};
use crate::Label;
use crate::graph::{Graph, Step, index};

/// A loop that stands for a removed cycle. Refinement takes it for a visible step.
pub(super) const DIVERGES: Label = Label(u32::MAX - 1);

const NONE: u32 = u32::MAX;

struct Visit {
    state: u32,
    next_step: u32,
    /// The lowest place on the stack of open states that this one is known to reach.
    lowest: u32,
}

pub(super) fn collapse(graph: &Graph, by: Bisimilarity) -> Quotient {
    let states = graph.states() as usize;
    let (mut class_of, mut place) = (vec![NONE; states], vec![NONE; states]);
    let (mut open, mut visits) = (Vec::new(), Vec::new());
    // The states in the order of their components.
    let mut finished = Vec::with_capacity(states);
    let mut classes = 0;
    for root in 0..graph.states() {
        if place[root as usize] == NONE {
            visits.push(Visit { state: root, next_step: 0, lowest: NONE });
        }
        while let Some(visit) = visits.last_mut() {
            let state = visit.state as usize;
            if visit.next_step == 0 {
                place[state] = index(open.len());
                visit.lowest = place[state];
                open.push(visit.state);
            }
            if let Some(&Step { label: Label::TAU, to }) = graph.steps(visit.state).get(visit.next_step as usize) {
                visit.next_step += 1;
                if place[to as usize] == NONE {
                    visits.push(Visit { state: to, next_step: 0, lowest: NONE });
                } else if class_of[to as usize] == NONE {
                    visit.lowest = visit.lowest.min(place[to as usize]);
                }
                continue;
            }
            let lowest = visit.lowest;
            visits.pop();
            if lowest == place[state] {
                for member in open.drain(lowest as usize..) {
                    class_of[member as usize] = classes;
                    finished.push(member);
                }
                classes += 1;
            } else if let Some(parent) = visits.last_mut() {
                parent.lowest = parent.lowest.min(lowest);
            }
        }
    }
    let mut collapsed = Graph::with_capacity(classes as usize, graph.transitions());
    for (class, members) in (0..).zip(finished.chunk_by(|&a, &b| class_of[a as usize] == class_of[b as usize])) {
        collapsed.push(members.iter().flat_map(|&member| graph.steps(member)).filter_map(|step| {
            let to = class_of[step.to as usize];
            if step.label == Label::TAU && to == class {
                (by == Bisimilarity::DivBranching).then_some(Step { label: DIVERGES, to })
            } else {
                Some(Step { label: step.label, to })
            }
        }));
    }
    Quotient { graph: collapsed, class_of }
}
