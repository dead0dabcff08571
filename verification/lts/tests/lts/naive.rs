//! Each relation, straight from its definition.

use std::collections::{BTreeSet, VecDeque};

use quaq_lts::{Equivalence, Refinement};

use crate::system::{LABELS, States, System, TAU};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    Equivalence(Equivalence),
    Refinement(Refinement),
}

impl Relation {
    pub fn hides_tau(self) -> bool {
        use {Equivalence::*, Refinement::*};
        !matches!(self, Self::Equivalence(Strong | Trace) | Self::Refinement(Simulation))
    }

    pub fn start(self, system: &System) -> States {
        self.settle(system, [system.initial].into())
    }

    pub fn follow(self, system: &System, states: &States, label: usize) -> States {
        self.settle(system, states.iter().flat_map(|&state| system.after(state, label)).collect())
    }

    fn settle(self, system: &System, states: States) -> States {
        if self.hides_tau() { system.closure(states) } else { states }
    }

    pub fn holds(self, left: &System, right: &System) -> bool {
        use {Equivalence::*, Refinement::*};
        let (both, other) = left.beside(right);
        match self {
            Self::Equivalence(by @ (Strong | Branching | DivBranching | Weak)) => {
                let class = classes(&both, by);
                class[both.initial] == class[other]
            }
            Self::Refinement(Simulation) => simulation(&both).contains(&(both.initial, other)),
            _ => self.shortest_difference(left, right).is_none(),
        }
    }

    /// The length of the shortest trace that shows a difference in traces, or in whatever else is observed along them.
    pub fn shortest_difference(self, left: &System, right: &System) -> Option<usize> {
        let sees_divergence = self == Self::Refinement(Refinement::FailuresDivergences);
        let sees_refusals = sees_divergence || self == Self::Refinement(Refinement::Failures);
        let mut seen = BTreeSet::new();
        let mut pending = VecDeque::from([(self.start(left), self.start(right), 0)]);
        while let Some((ours, theirs, length)) = pending.pop_front() {
            let allows_anything = sees_divergence && !right.divergent(theirs.clone()).is_empty();
            if allows_anything || !seen.insert((ours.clone(), theirs.clone())) {
                continue;
            }
            let is_allowed = |offer: &BTreeSet<usize>| right.offers(&theirs).iter().any(|their| their.is_subset(offer));
            if !ours.is_empty() && theirs.is_empty()
                || matches!(self, Self::Equivalence(_)) && ours.is_empty() && !theirs.is_empty()
                || sees_divergence && !left.divergent(ours.clone()).is_empty()
                || sees_refusals && !left.offers(&ours).iter().all(is_allowed)
            {
                return Some(length);
            }
            for label in usize::from(self.hides_tau())..LABELS.len() {
                pending.push_back((self.follow(left, &ours, label), self.follow(right, &theirs, label), length + 1));
            }
        }
        None
    }
}

/// A number for each state, equal for the bisimilar ones.
pub fn classes(system: &System, by: Equivalence) -> Vec<usize> {
    let mut class = vec![0; system.states];
    loop {
        let signatures: Vec<_> = (0..system.states).map(|s| (class[s], signature(system, &class, s, by))).collect();
        let finer: Vec<_> = signatures.iter().map(|own| signatures.iter().position(|it| it == own).unwrap()).collect();
        if finer == class {
            return class;
        }
        class = finer;
    }
}

fn signature(system: &System, class: &[usize], state: usize, by: Equivalence) -> BTreeSet<(usize, usize)> {
    let steps: Vec<(usize, usize)> = match by {
        Equivalence::Strong => system.from(state).collect(),
        Equivalence::Weak => {
            let reached = system.closure([state].into());
            let steps = reached.iter().flat_map(|&from| system.from(from)).chain([(TAU, state)]);
            steps.flat_map(|(label, to)| system.closure([to].into()).into_iter().map(move |to| (label, to))).collect()
        }
        _ => {
            let is_inert = |label, to: usize| label == TAU && class[to] == class[state];
            let inert = system.steps.iter().copied().filter(|&(_, label, to)| is_inert(label, to));
            let reached = System { steps: inert.collect(), ..*system }.closure([state].into());
            let diverges = by == Equivalence::DivBranching && !system.divergent(reached.clone()).is_empty();
            let steps = reached.iter().flat_map(|&from| system.from(from)).filter(|&(label, to)| !is_inert(label, to));
            steps.chain(diverges.then_some((TAU, state))).collect()
        }
    };
    steps.into_iter().map(|(label, to)| (label, class[to])).collect()
}

fn simulation(system: &System) -> BTreeSet<(usize, usize)> {
    let mut pairs: BTreeSet<_> = (0..system.states).flat_map(|s| (0..system.states).map(move |t| (s, t))).collect();
    loop {
        let before = pairs.clone();
        pairs.retain(|&(s, t)| {
            system.from(s).all(|(a, to)| system.after(t, a).iter().any(|&u| before.contains(&(to, u))))
        });
        if pairs == before {
            return pairs;
        }
    }
}
