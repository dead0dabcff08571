//! Turns what a search has found into a run that the user can read.

use foldhash::HashSet;

use crate::model::stored_state;
use crate::property::{Lasso, Property};
use crate::search::{End, Explored, StateId};
use crate::space::{Universe, View};
use crate::walk::{Finale, TraceStep, Walk, Waypoint};

pub struct Counterexample {
    pub violation: Violation,
    pub steps: Vec<TraceStep>,
    /// This many of the last steps repeat for ever.
    pub cycle: usize,
    pub finale: Finale,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Violation {
    Deadlock,
    Fault,
    /// A property is broken, as these words say.
    Property(String),
}

impl Counterexample {
    /// Gives the way to the flaw that a search has found, if it has found one.
    pub(super) fn of_flaw(universe: &Universe, explored: &Explored, properties: &[Box<dyn Property>]) -> Option<Self> {
        let (id, end) = explored.flaw?;
        let violation = match end {
            End::Fault => Violation::Fault,
            End::Violation(number) => Violation::Property(properties[number as usize].wording().broken),
            _ => Violation::Deadlock,
        };
        Some(Self::of_walk(violation, walk_to(universe, explored, id), 0))
    }

    pub(super) fn of_run(universe: &Universe, explored: &Explored, broken: &dyn Property, lasso: Lasso) -> Self {
        // In other views the observer's queues are renamed, so a search and a walk spell their labels differently.
        let has_labels = universe.view == View::Labelled;
        let path = lasso.steps.into_iter().map(|step| Waypoint {
            state: stored_state(explored, step.to),
            label: has_labels.then_some(step.label),
            movers: step.movers,
        });
        Self::of_walk(Violation::Property(broken.wording().broken), Walk::along(universe, path), lasso.cycle)
    }

    fn of_walk(violation: Violation, walk: Walk, cycle: usize) -> Self {
        Self { violation, finale: walk.finale(), steps: walk.steps, cycle }
    }
}

/// Takes the run by which a search first reached a state.
pub fn walk_to<'u>(universe: &'u Universe, explored: &Explored, id: StateId) -> Walk<'u> {
    let path = explored.store.path(explored.initial, id);
    let waypoint = |&id| Waypoint { state: stored_state(explored, id), label: None, movers: HashSet::default() };
    Walk::along(universe, path[1..].iter().map(waypoint))
}
