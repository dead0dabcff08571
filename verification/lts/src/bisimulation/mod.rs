//! Strong, branching and weak bisimilarity.

mod agenda;
mod collapse;
mod distinguish;
mod partition;
mod signature;

pub(crate) use distinguish::distinguish;

use self::collapse::{DIVERGES, collapse};
use self::partition::Partition;
use crate::graph::{Edge, Graph, TauClosure, index};
use crate::{Budget, Label, TooLarge};

/// The bisimilarities that partition refinement decides directly.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Bisimilarity {
    Strong,
    Branching,
    DivBranching,
}

/// A graph of classes, and the class of each state of the graph that it was made from.
pub(crate) struct Quotient {
    pub graph: Graph,
    pub class_of: Vec<u32>,
}

/// The smallest bisimilar graph. Under `DivBranching` a divergent class keeps an internal loop.
pub(crate) fn minimise(graph: &Graph, by: Bisimilarity) -> Quotient {
    if by == Bisimilarity::Strong {
        return quotient(graph, by);
    }
    let collapsed = collapse(graph, by);
    let Quotient { graph, class_of } = quotient(&collapsed.graph, by);
    Quotient { graph, class_of: collapsed.class_of.iter().map(|&state| class_of[state as usize]).collect() }
}

fn quotient(graph: &Graph, by: Bisimilarity) -> Quotient {
    // The lowest state of a class has no internal step within it, so it shows all that the class can do.
    let (class_of, lowest) = Partition::coarsest(graph, by).into_classes();
    let mut classes = Graph::with_capacity(lowest.len(), 0);
    for state in lowest {
        classes.push(graph.steps(state).iter().map(|step| Edge {
            label: if step.label == DIVERGES { Label::TAU } else { step.label },
            to: class_of[step.to as usize],
        }));
    }
    Quotient { graph: classes, class_of }
}

/// Makes each weak step a step, so that weak bisimilarity becomes strong (Milner, *Communication and Concurrency*).
pub(crate) fn saturate(graph: &Graph, mut budget: Budget) -> Result<Graph, TooLarge> {
    /// A step in a growing list, and the same step backwards during refinement.
    const STEP_BYTES: usize = 24;
    let mut closure = TauClosure::new(graph);
    let mut saturated = Graph::with_capacity(graph.states() as usize, 0);
    for state in 0..graph.states() {
        let mut reached = vec![state];
        closure.close(graph, &mut reached);
        budget.spend_bytes(reached.len() * STEP_BYTES)?;
        let mut weak: Vec<Edge> = reached.iter().map(|&to| Edge { label: Label::TAU, to }).collect();
        let steps = reached.iter().flat_map(|&from| graph.steps(from));
        let mut visible: Vec<Edge> = steps.filter(|step| step.label != Label::TAU).copied().collect();
        visible.sort_unstable();
        visible.dedup();
        for alike in visible.chunk_by(|a, b| a.label == b.label) {
            reached.clear();
            reached.extend(alike.iter().map(|step| step.to));
            closure.close(graph, &mut reached);
            budget.spend_bytes(reached.len() * STEP_BYTES)?;
            weak.extend(reached.iter().map(|&to| Edge { label: alike[0].label, to }));
        }
        saturated.push(weak);
    }
    Ok(saturated)
}

/// Merges weakly bisimilar states.
pub(crate) fn minimise_weakly(graph: &Graph, budget: Budget) -> Result<Quotient, TooLarge> {
    let branching = minimise(graph, Bisimilarity::Branching);
    let saturated = saturate(&branching.graph, budget)?;
    let (class_of, lowest) = Partition::coarsest(&saturated, Bisimilarity::Strong).into_classes();
    let class = |state: u32| class_of[state as usize];
    let steps = branching.graph.all_steps().map(|(from, step)| (class(from), Edge { to: class(step.to), ..step }));
    let steps = steps.filter(|&(from, step)| step != Edge { label: Label::TAU, to: from });
    Ok(Quotient {
        graph: Graph::gather(index(lowest.len()), steps),
        class_of: branching.class_of.iter().map(|&state| class(state)).collect(),
    })
}
