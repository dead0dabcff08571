//! The subset construction (Rabin and Scott, 1959), carried out only as far as it is asked for.

use std::rc::Rc;

use foldhash::HashMap;

use crate::graph::{Edge, Graph, TauClosure, index};
use crate::{Budget, Label, TooLarge};

/// What a set costs beside its members.
const SET_BYTES: usize = 160;

/// Whether internal steps are part of a trace.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Taus {
    Counted,
    Hidden,
}

/// Numbered sets of states. Where internal steps are hidden, each is closed under them.
pub(crate) struct Subsets<'a> {
    graph: &'a Graph,
    taus: Taus,
    closure: TauClosure,
    members: Vec<Rc<[u32]>>,
    numbers: HashMap<Rc<[u32]>, u32>,
}

impl<'a> Subsets<'a> {
    pub fn new(graph: &'a Graph, taus: Taus) -> Self {
        Self { graph, taus, closure: TauClosure::new(graph), members: Vec::new(), numbers: HashMap::default() }
    }

    /// In ascending order.
    pub fn members(&self, set: u32) -> &[u32] {
        &self.members[set as usize]
    }

    /// The number of the set of `states`, which must be distinct.
    pub fn number(&mut self, mut states: Vec<u32>, budget: &mut Budget) -> Result<u32, TooLarge> {
        if self.taus == Taus::Hidden {
            self.closure.close(self.graph, &mut states);
        }
        states.sort_unstable();
        if let Some(&known) = self.numbers.get(&states[..]) {
            return Ok(known);
        }
        budget.spend_bytes(SET_BYTES + size_of_val(&states[..]))?;
        let (number, states) = (index(self.members.len()), Rc::<[u32]>::from(states));
        self.members.push(Rc::clone(&states));
        self.numbers.insert(states, number);
        Ok(number)
    }

    /// The set that each label leads to from `set`, in the order of the labels.
    pub fn steps(&mut self, set: u32, budget: &mut Budget) -> Result<Vec<Edge>, TooLarge> {
        let steps = self.members(set).iter().flat_map(|&state| self.graph.steps(state)).copied();
        let mut steps: Vec<Edge> =
            steps.filter(|step| self.taus == Taus::Counted || step.label != Label::TAU).collect();
        steps.sort_unstable();
        steps.dedup();
        let merge = |alike: &[Edge]| {
            budget.spend_bytes(3 * size_of::<Edge>())?;
            Ok(Edge { label: alike[0].label, to: self.number(alike.iter().map(|step| step.to).collect(), budget)? })
        };
        steps.chunk_by(|a, b| a.label == b.label).map(merge).collect()
    }
}

/// A deterministic graph whose state 0 has the traces of `initial`.
pub(crate) fn determinise(graph: &Graph, initial: u32, taus: Taus, mut budget: Budget) -> Result<Graph, TooLarge> {
    let mut subsets = Subsets::new(graph, taus);
    subsets.number(vec![initial], &mut budget)?;
    let mut deterministic = Graph::with_capacity(0, 0);
    while (deterministic.states() as usize) < subsets.members.len() {
        budget.spend_state(0)?;
        deterministic.push(subsets.steps(deterministic.states(), &mut budget)?);
    }
    Ok(deterministic)
}
