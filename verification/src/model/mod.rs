//! Presents a program's states and moves to the search, as a [`Model`].

mod observed;
mod packing;

use foldhash::HashSet;

pub use self::observed::ObservedModel;
use crate::property::Property;
use crate::search::{self, ActionId, Breadth, End, Explored, Goal, Model, Opened, Plan, Record, StateId};
use crate::space::{AgentId, Explorer, Naming, Over, Universe};
use crate::{Bounds, Remark, Unknown};

/// The first look at a program may take this many states.
const PROBE_STATES: u64 = 1500;

/// A program's state space, with the properties that each state is held against.
#[derive(Clone, Copy)]
pub struct ProgramSpace<'u> {
    universe: &'u Universe,
    properties: &'u [Box<dyn Property>],
    numbering: Numbering,
}

/// Whether the queues of the first state keep their numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Numbering {
    /// The queues keep their numbers, which spares most steps any renaming.
    Fixed,
    Floating,
}

impl<'u> ProgramSpace<'u> {
    /// Explores the first states with no reduction, and gives them with the space to search in full. If fixed numbers keep
    /// two equal states apart, the numbers will float; otherwise renaming would cost much and gain nothing.
    pub fn probe(
        universe: &'u Universe,
        properties: &'u [Box<dyn Property>],
        goal: Goal,
        bounds: Bounds,
    ) -> Result<(Self, Explored), Remark> {
        let fixed = Self { universe, properties, numbering: Numbering::Fixed };
        let bounds = bounds.capped_at(PROBE_STATES);
        let explored = fixed.explore(&Plan { goal, record: Record::States, breadth: Breadth::Full, bounds })?;
        let (mut explorer, mut seen) = (Explorer::new(universe), HashSet::default());
        // The last level may have been cut anywhere, and must not decide.
        let unexpanded: HashSet<_> = explored.unexpanded.iter().collect();
        let are_distinct = explored
            .store
            .ids()
            .filter(|id| !unexpanded.contains(id))
            .all(|id| seen.insert(explorer.ideal(&stored_state(&explored, id)).1));
        Ok((if are_distinct { fixed } else { Self { numbering: Numbering::Floating, ..fixed } }, explored))
    }

    /// Fails if the observer needs an environment.
    pub fn explore(self, plan: &Plan) -> Result<Explored, Remark> {
        search::explore(|| self.model(), plan)
    }

    pub fn model(self) -> ProgramModel<'u> {
        let mut explorer = Explorer::new(self.universe);
        if self.numbering == Numbering::Floating {
            explorer.be_thorough();
        }
        ProgramModel { space: self, explorer }
    }
}

/// Reads a state of a program's explored space.
pub fn stored_state(explored: &Explored, id: StateId) -> Vec<AgentId> {
    explored.store.state(id)
}

/// One thread's model of a program.
pub struct ProgramModel<'u> {
    space: ProgramSpace<'u>,
    explorer: Explorer<'u>,
}

impl ProgramModel<'_> {
    /// Finds the first property that the open state breaks.
    #[inline]
    fn violation(&self) -> Option<End> {
        let broken = (0..).zip(self.space.properties).find(|(_, property)| property.is_broken_in(&self.explorer));
        broken.map(|(number, _)| End::Violation(number))
    }

    /// Says why the open state has no move.
    fn ending(&self) -> Opened {
        Opened::End(match (self.explorer.over, self.violation()) {
            (Some(Over::Unsettled(remark)), _) => return Opened::Unsettled(Unknown::Step(remark.clone())),
            (Some(Over::Fault(_)), _) => End::Fault,
            (_, Some(violation)) => violation,
            (_, None) if self.explorer.is_stuck() => End::Deadlock,
            (Some(Over::Exited | Over::Leak) | None, None) => End::Done,
        })
    }
}

impl Model for ProgramModel<'_> {
    type State = Vec<AgentId>;

    fn initial(&mut self) -> Self::State {
        let naming = match self.space.numbering {
            Numbering::Fixed => Naming::Pinned,
            Numbering::Floating => Naming::Canonical,
        };
        self.explorer.initial(naming).0
    }

    #[inline]
    fn open(&mut self, state: &Self::State, breadth: Breadth, bounds: &Bounds) -> Result<Opened, Unknown> {
        let universe = self.space.universe;
        self.explorer.try_open(state, |bytes| bounds.require_room(bytes, || universe.bytes()))?;
        let all = self.explorer.moves.len();
        if all == 0 {
            return Ok(self.ending());
        }
        let end = self.violation().or(self.explorer.lacks_input.then_some(End::AwaitsInput));
        let count = if breadth == Breadth::Reduced { self.explorer.ample_first() } else { all };
        Ok(Opened::Moves { count, breadth: if count < all { Breadth::Reduced } else { Breadth::Full }, end })
    }

    #[inline]
    fn successor(&mut self, index: usize, next: &mut Self::State) {
        let step = self.explorer.moves[index];
        self.explorer.successor(&step, Naming::Canonical, next);
    }

    #[inline]
    fn action(&mut self, index: usize) -> ActionId {
        let step = self.explorer.moves[index];
        self.explorer.action(&step)
    }

    #[inline]
    fn stable_hash(&self, state: &Self::State) -> u64 {
        self.space.universe.agents.stable_hash(state)
    }

    fn bytes(&self) -> u64 {
        self.space.universe.bytes()
    }

    fn refusal(&self) -> Option<Remark> {
        self.space.universe.refusal.get().cloned()
    }
}
