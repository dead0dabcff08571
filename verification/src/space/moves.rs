//! Lists the moves of a state.

use std::convert::Infallible;
use std::sync::atomic::{AtomicBool, Ordering};

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_calculus::narration::Direction;
use quaq_calculus::query::Sides;

use super::agent::Agent;
use super::ample::AmpleSets;
use super::name::NameLists;
use super::normal::Normaliser;
use super::step::{Effect, in_instance};
use super::{AgentId, Marker, Name, NameKind, Over, Universe, View};
use crate::search::ActionId;

/// An agent of the state, or of a copy that one of its replicators could make.
#[derive(Clone, Copy)]
pub struct Present<'u> {
    pub id: AgentId,
    pub agent: &'u Agent,
    /// How many such agents there are.
    pub count: u32,
    /// Which copy it belongs to.
    pub copy: Option<usize>,
    /// The position of the state's own agent that it is, or comes from.
    pub origin: usize,
}

/// Each replicator is given two copies, since a step takes two agents at most.
#[derive(Clone, Copy)]
pub struct CopyOf {
    /// The copy in which its replicator lies.
    pub outer: Option<usize>,
    /// For a second copy, the first: it is only of use together with that one.
    pub twin: Option<usize>,
}

#[derive(Clone, Copy)]
pub struct Move<'u> {
    /// Positions among those present. The second is set for a meeting.
    pub first: usize,
    pub second: Option<usize>,
    pub kind: MoveKind,
    pub effect: &'u Effect,
}

/// Offers are named by their index in their agent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum MoveKind {
    Meet(u32, u32),
    Lift(u32),
    Timeout,
    Exit,
    Observe(u32, Name),
}

/// One thread's means of exploring: its caches, and the state that it has opened last.
pub struct Explorer<'u> {
    pub universe: &'u Universe,
    pub(super) state: Vec<AgentId>,
    pub present: Vec<Present<'u>>,
    pub(super) copies: Vec<CopyOf>,
    pub moves: Vec<Move<'u>>,
    /// The source's name for each [`NameKind::Copied`] queue.
    pub copied_names: Vec<ArcStr>,
    /// Each name that the observer knows and that is fused with a lesser one, with the least.
    pub aliases: Vec<[Name; 2]>,
    pub(super) given: u32,
    pub(super) inputs: u32,
    pub(super) is_settled: bool,
    pub over: Option<&'u Over>,
    /// Whether the observer could submit, were it not for the bound on its inputs.
    pub lacks_input: bool,
    pub(super) normaliser: Normaliser<'u>,
    pub(super) ample: AmpleSets,
    /// The key is an effect's address, with the number of queues that the observer had if the effect gives it more.
    pub(super) actions: HashMap<(usize, u32), ActionId>,
    effects: HashMap<(AgentId, AgentId, MoveKind), &'u [Effect]>,
    offers_at: NameLists<(usize, u32, Sides)>,
}

impl<'u> Explorer<'u> {
    pub fn new(universe: &'u Universe) -> Self {
        let normaliser = Normaliser::new(universe);
        Self {
            universe,
            state: Default::default(),
            present: Default::default(),
            copies: Default::default(),
            moves: Default::default(),
            copied_names: Default::default(),
            aliases: Default::default(),
            given: 0,
            inputs: 0,
            is_settled: true,
            over: None,
            lacks_input: false,
            normaliser,
            ample: Default::default(),
            actions: Default::default(),
            effects: Default::default(),
            offers_at: Default::default(),
        }
    }

    /// Makes this the open state, and lists its moves.
    pub fn open(&mut self, state: &[AgentId]) {
        _ = self.try_open(state, |_| Ok::<_, Infallible>(()));
    }

    /// The same, unless `check_limits` fails on the way: the work for one state grows with the square of its size. It is told the
    /// bytes that the moves take so far.
    pub fn try_open<E>(&mut self, state: &[AgentId], check_limits: impl Fn(usize) -> Result<(), E>) -> Result<(), E> {
        self.load(state);
        self.moves.clear();
        self.offers_at.clear();
        for position in 0..self.present.len() {
            check_limits(size_of_val(&self.moves[..]))?;
            self.add_moves_of(position);
        }
        if self.universe.view != View::Closed || !self.universe.public.is_empty() {
            self.note_reactions();
        }
        Ok(())
    }

    pub(super) fn load(&mut self, state: &[AgentId]) {
        self.state.clear();
        self.state.extend_from_slice(state);
        self.present.clear();
        self.copies.clear();
        self.copied_names.clear();
        self.aliases.clear();
        (self.given, self.inputs, self.is_settled, self.over, self.lacks_input) = (0, 0, true, None, false);
        let agents = &self.universe.agents;
        let mut has_replicators = false;
        for run in state.chunk_by(|a, b| a == b) {
            let agent = agents.get(run[0]);
            self.is_settled &= agent.is_settled;
            has_replicators |= agent.is_replicator;
            self.present.push(Present {
                id: run[0],
                agent,
                count: run.len() as u32,
                copy: None,
                origin: self.present.len(),
            });
            if agent.offers.is_empty() {
                match agents.shape(agent.shape).body.marker() {
                    Some(Marker::Fused) => self.aliases.push([agent.names[0], agent.names[1]]),
                    Some(Marker::Given(count)) => self.given = *count,
                    Some(Marker::Inputs(count)) => self.inputs = *count,
                    Some(Marker::Over(over)) => self.over = Some(over),
                    Some(Marker::Secret | Marker::Exiting(..)) | None => {}
                }
            }
        }
        if !self.is_settled {
            let names = self.present.iter().flat_map(|present| &present.agent.names);
            self.given = names
                .filter(|name| name.kind() == NameKind::Given)
                .map(|name| name.index() as u32 + 1)
                .fold(self.given, u32::max);
        }
        // The list grows as copies bring replicators of their own.
        let mut position = 0;
        while has_replicators && let Some(&present) = self.present.get(position) {
            if present.agent.is_replicator {
                let first = self.add_copy(present, None);
                self.add_copy(present, Some(first));
            }
            position += 1;
        }
    }

    fn add_copy(&mut self, replicator: Present<'u>, twin: Option<usize>) -> usize {
        let (agents, copy, first_name) = (&self.universe.agents, self.copies.len(), self.copied_names.len());
        self.copies.push(CopyOf { outer: replicator.copy, twin });
        let Some(unfolding) = agents.shape(replicator.agent.shape).unfolding.get() else { return copy };
        self.copied_names.extend_from_slice(&unfolding.effect.fresh);
        for run in unfolding.effect.agents.chunk_by(|a, b| a == b) {
            let generic = agents.get(run[0]);
            let names = generic.names.iter().map(|&name| match name.kind() {
                NameKind::Fresh => Name::new(NameKind::Copied, first_name + name.index()),
                NameKind::Public => {
                    self.aliases.iter().find(|[alias, _]| *alias == name).map_or(name, |&[_, least]| least)
                }
                _ => in_instance(name, &replicator.agent.names),
            });
            let id = self.normaliser.instance(generic.shape, names.collect());
            self.present.push(Present {
                id,
                agent: agents.get(id),
                count: run.len() as u32,
                copy: Some(copy),
                origin: replicator.origin,
            });
        }
        copy
    }

    /// The copy that an agent belongs to, and those that it lies within.
    pub(super) fn copies_of(&self, position: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.present[position].copy, |&copy| self.copies[copy].outer)
    }

    /// Whether the move uses a second copy without the first. The same move with the first is listed instead.
    fn skips_a_twin(&self, first: usize, second: Option<usize>) -> bool {
        let used = || [first].into_iter().chain(second).flat_map(|position| self.copies_of(position));
        !self.copies.is_empty()
            && used().any(|copy| self.copies[copy].twin.is_some_and(|twin| !used().any(|other| other == twin)))
    }

    #[inline]
    fn add_moves_of(&mut self, position: usize) {
        let Present { agent, count, .. } = self.present[position];
        if agent.has_timeout {
            self.add(position, None, MoveKind::Timeout);
        }
        if agent.is_exiting {
            self.add(position, None, MoveKind::Exit);
        }
        for (index, offer) in (0..).zip(&agent.offers) {
            if offer.lifts_alone {
                self.add(position, None, MoveKind::Lift(index));
            }
            if !offer.waits() {
                continue;
            }
            self.offers_at.push(offer.queue, (position, index, offer.sides));
            let offers_at = std::mem::take(&mut self.offers_at);
            for (other, theirs, sides) in offers_at.of(offer.queue) {
                let may_fit = (sides.offers && offer.sides.demands) || (sides.demands && offer.sides.offers);
                if may_fit && (other != position || count > 1) {
                    self.add_meeting((position, index), (other, theirs));
                }
            }
            self.offers_at = offers_at;
            if offer.queue.is_public() {
                self.add_observations(position, index);
            }
        }
    }

    #[inline]
    fn add_meeting(&mut self, a: (usize, u32), b: (usize, u32)) {
        // Who comes first can show in a merged query, so neither ids nor names may decide it. In a tie both ways are taken.
        let rank = |(position, index): (usize, u32)| (self.present[position].agent.shape_hash, index);
        let order = rank(a).cmp(&rank(b));
        if order.is_le() {
            self.add(a.0, Some(b.0), MoveKind::Meet(a.1, b.1));
        }
        if order.is_ge() && a != b {
            self.add(b.0, Some(a.0), MoveKind::Meet(b.1, a.1));
        }
    }

    #[inline]
    fn add(&mut self, first: usize, second: Option<usize>, kind: MoveKind) {
        if self.skips_a_twin(first, second) {
            return;
        }
        let (own, theirs) = (self.present[first].id, self.present[second.unwrap_or(first)].id);
        let effects = match self.effects.get(&(own, theirs, kind)) {
            Some(known) => *known,
            None => self.work_out(own, theirs, kind),
        };
        self.moves.extend(effects.iter().map(|effect| Move { first, second, kind, effect }));
    }

    #[cold]
    fn work_out(&mut self, own: AgentId, theirs: AgentId, kind: MoveKind) -> &'u [Effect] {
        let universe = self.universe;
        let effects = universe.keep(match kind {
            MoveKind::Meet(index, their_index) => {
                universe.meet([(own, index as usize), (theirs, their_index as usize)])
            }
            MoveKind::Lift(index) => universe.lift(own, index as usize),
            MoveKind::Timeout => universe.time_out(own),
            MoveKind::Exit => vec![universe.exit()],
            MoveKind::Observe(index, at) => universe.observe(own, index as usize, at),
        });
        self.effects.insert((own, theirs, kind), effects);
        effects
    }

    /// The observer can act under each name of a queue.
    fn add_observations(&mut self, position: usize, index: u32) {
        let (Present { id, agent, .. }, universe) = (self.present[position], self.universe);
        let offer = agent.offers[index as usize];
        if offer.sides.demands {
            raise(&universe.agents.shape(agent.shape).usage[index as usize].demanded_in_public);
        }
        if universe.view == View::Closed {
            return;
        }
        let aliases = self.aliases.iter().filter(|[_, least]| *least == offer.queue).map(|[alias, _]| *alias);
        let names: smallvec::SmallVec<[Name; 2]> = aliases.chain([offer.queue]).collect();
        if !names.iter().any(|&name| universe.observer.lists(name)) {
            universe.require_environment(id, index as usize, offer.queue);
        }
        names.into_iter().for_each(|name| self.add(position, None, MoveKind::Observe(index, name)));
    }

    /// Notes which offers can react, and then drops the submissions that are past the bound on inputs.
    fn note_reactions(&mut self) {
        for step in &self.moves {
            let (own, theirs) = match step.kind {
                MoveKind::Meet(own, theirs) => (Some(own), Some(theirs)),
                MoveKind::Observe(own, _) => (Some(own), None),
                MoveKind::Lift(_) | MoveKind::Timeout | MoveKind::Exit => (None, None),
            };
            for (position, index) in own.map(|own| (step.first, own)).into_iter().chain(step.second.zip(theirs)) {
                raise(
                    &self.universe.agents.shape(self.present[position].agent.shape).usage[index as usize].has_reacted,
                );
            }
        }
        if self.universe.max_inputs.is_some_and(|most| self.inputs >= most) {
            let before = self.moves.len();
            self.moves.retain(|step| !step.is_input());
            self.lacks_input = self.moves.len() < before;
        }
    }

    /// Says whether the open state, if it has no move, is a deadlock.
    pub fn is_stuck(&self) -> bool {
        self.over.is_none() && self.has_foreground() && !self.lacks_input
    }

    fn has_foreground(&self) -> bool {
        self.state
            .iter()
            .any(|&id| self.universe.agents.shape_of(id).body.waiting().is_some_and(|waiting| waiting.is_foreground()))
    }
}

impl Move<'_> {
    /// Gives the positions of the one or two agents that take the move.
    pub fn positions(&self) -> impl Iterator<Item = usize> + use<> {
        [self.first].into_iter().chain(self.second)
    }

    pub fn is_input(&self) -> bool {
        self.effect.observation.as_ref().is_some_and(|seen| seen.direction == Direction::Submits)
    }
}

/// Reads first, so that a flag which is set stays shared between the cores' caches.
fn raise(flag: &AtomicBool) {
    if !flag.load(Ordering::Relaxed) {
        flag.store(true, Ordering::Relaxed);
    }
}
