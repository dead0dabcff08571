//! What a search is asked to do, and what it finds.

use super::{ActionId, Breadth, End, StateId, Store};
use crate::{Bounds, Unknown};

#[derive(Clone, Copy)]
pub struct Plan<'a> {
    pub goal: Goal,
    pub record: Record,
    pub breadth: Breadth,
    pub bounds: Bounds<'a>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    /// The search stops after the first level that has a flaw.
    FirstFlaw,
    AllStates,
}

/// What a search keeps. The greater includes the lesser.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Record {
    /// Each state is kept with the one from which it was first reached.
    States,
    /// All edges are kept too.
    Graph,
}

impl Plan<'_> {
    /// Says whether anyone will look for this end among those of the explored space.
    pub(super) fn keeps(&self, end: End) -> bool {
        match end {
            End::Fault | End::Violation(_) | End::Deadlock | End::Unsettled => true,
            End::Done => self.goal == Goal::AllStates || self.record == Record::Graph,
            End::AwaitsInput => self.record == Record::Graph,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub from: StateId,
    pub action: ActionId,
    pub to: StateId,
}

pub struct Explored {
    pub store: Store,
    pub initial: StateId,
    pub states: u64,
    /// The states, the edges and the model take about this much memory.
    pub bytes: u64,
    /// The edges are grouped by the shard of their target.
    pub edges: Vec<Vec<Edge>>,
    pub ends: Vec<(StateId, End)>,
    /// This is the gravest flaw of the first level that has any.
    pub flaw: Option<(StateId, End)>,
    /// This is set unless every state was expanded, or the search stopped at a flaw.
    pub unknown: Option<Unknown>,
    /// After a limit, some edges of these states may be missing: the last level, and those that postponed a move.
    pub partly_expanded: Vec<StateId>,
    /// After a limit, these states have been found and not expanded.
    pub unexpanded: Vec<StateId>,
}
