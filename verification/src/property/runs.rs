//! An explored graph as a property sees it: its states are numbered from 0, and each edge tells its action.

use foldhash::{HashMap, HashSet};
use quaq_lts::Label;

use crate::graph::{Graph, Path};
use crate::search::{ActionId, Dense, End, Explored, StateId};
use crate::space::{Action, Movers, Universe};

pub struct Runs<'a> {
    explored: &'a Explored,
    dense: Dense,
    actions: Vec<Action>,
    labels: Vec<String>,
}

/// A path from the first state, whose last `cycle` steps can be repeated for ever. If `cycle` is 0, the run ends there.
pub struct Lasso {
    pub steps: Vec<LassoStep>,
    pub cycle: usize,
}

pub struct LassoStep {
    pub label: Label,
    /// Any of these may take the step. A property that depends on who moves names only one.
    pub movers: HashSet<Movers>,
    pub to: StateId,
}

impl<'a> Runs<'a> {
    pub fn new(explored: &'a Explored, universe: &Universe) -> Self {
        Self {
            explored,
            dense: Dense::new(explored),
            actions: universe.actions.all(),
            labels: universe.actions.labels(),
        }
    }

    pub fn states(&self) -> usize {
        self.dense.ids.len()
    }

    pub fn initial(&self) -> u32 {
        self.dense.of(self.explored.initial)
    }

    /// Lists each edge's source, action and target. There is one edge for each move, so an edge may be repeated.
    pub fn edges(&self) -> impl Iterator<Item = (u32, ActionId, u32)> + Clone {
        self.dense.edges(self.explored)
    }

    /// Copies the edges into a graph.
    pub fn graph(&self) -> Graph<ActionId> {
        Graph::new(self.states(), self.edges())
    }

    pub fn action(&self, id: ActionId) -> &Action {
        &self.actions[id.index()]
    }

    /// Gives the texts of the labels, by number.
    pub fn labels(&self) -> &[String] {
        &self.labels
    }

    pub fn ends(&self) -> impl Iterator<Item = (u32, End)> {
        self.explored.ends.iter().map(|&(id, end)| (self.dense.of(id), end))
    }

    /// Lists the states whose edges may be missing, because the search reached a limit.
    pub fn cut_short(&self) -> impl Iterator<Item = u32> {
        self.explored.partly_expanded.iter().chain(&self.explored.unexpanded).map(|&id| self.dense.of(id))
    }

    /// Estimates the memory that the explored space already takes.
    pub fn bytes(&self) -> u64 {
        self.explored.bytes
    }

    /// Makes the lasso of a property that does not depend on who moves. Each step may be taken by the movers of any edge
    /// between its two states.
    pub fn lasso(&self, prefix: &Path<ActionId>, cycle: &Path<ActionId>) -> Lasso {
        let sources = [self.initial()].into_iter().chain(prefix.iter().chain(cycle).map(|&(_, to)| to));
        let path: Vec<_> = sources.zip(prefix.iter().chain(cycle)).map(|(from, &(id, to))| (from, id, to)).collect();
        let mut movers: HashMap<_, _> = path.iter().map(|&(from, _, to)| ((from, to), HashSet::default())).collect();
        for (from, id, to) in self.edges() {
            if let Some(movers) = movers.get_mut(&(from, to)) {
                movers.insert(self.action(id).movers);
            }
        }
        let step = |(from, id, to)| LassoStep {
            label: self.action(id).label,
            movers: movers[&(from, to)].clone(),
            to: self.dense.ids[to as usize],
        };
        Lasso { steps: path.into_iter().map(step).collect(), cycle: cycle.len() }
    }
}
