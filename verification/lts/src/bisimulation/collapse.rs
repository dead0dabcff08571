//! Removes cycles of internal steps, whose states are all branching bisimilar.
//!
//! A component is numbered after all that it reaches. So in the result **every internal step leads to a lower state**.

use quaq_calculus::components::Components;

use super::{Bisimilarity, Quotient};
use crate::Label;
use crate::graph::{Edge, Graph};

/// A loop that stands for a removed cycle. Refinement takes it for a visible step.
pub(super) const DIVERGES: Label = Label(u32::MAX - 1);

pub(super) fn collapse(graph: &Graph, by: Bisimilarity) -> Quotient {
    // A state's internal steps come first.
    let target =
        |state, n| graph.steps(state).get(n).filter(|step: &&Edge| step.label == Label::TAU).map(|step| step.to);
    let Components { count: classes, numbers: class_of, members: finished } = Components::of(graph.states(), target);
    let mut collapsed = Graph::with_capacity(classes as usize, graph.transitions());
    for (class, members) in (0..).zip(finished.chunk_by(|&a, &b| class_of[a as usize] == class_of[b as usize])) {
        collapsed.push(members.iter().flat_map(|&member| graph.steps(member)).filter_map(|step| {
            let to = class_of[step.to as usize];
            if step.label == Label::TAU && to == class {
                (by == Bisimilarity::DivBranching).then_some(Edge { label: DIVERGES, to })
            } else {
                Some(Edge { label: step.label, to })
            }
        }));
    }
    Quotient { graph: collapsed, class_of }
}
