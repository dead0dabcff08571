//! The state that a move leads to, and the move's action.

use quaq_calculus::narration::Direction;
use quaq_lts::Label;

use super::action::Mover;
use super::step::Effect;
use super::{Action, AgentId, Explorer, Marker, Move, MoveKind, Movers, Name, NameKind, Naming, View};
use crate::search::ActionId;

impl<'u> Explorer<'u> {
    /// The first state, and the effect that makes it.
    pub fn initial(&mut self, naming: Naming) -> (Vec<AgentId>, &'u Effect) {
        let effect = &self.universe.keep(vec![self.universe.start()])[0];
        let mut state = effect.agents.clone();
        // A step that ends the run leaves only the marker that says how.
        let fusions = if effect.ends_run { &[][..] } else { &effect.fusions };
        self.normaliser.normalise(&mut state, fusions, naming);
        (state, effect)
    }

    /// Writes the state after a move of the open one to `next`.
    #[inline]
    pub fn successor(&mut self, step: &Move, naming: Naming, next: &mut Vec<AgentId>) {
        next.clear();
        if step.effect.ends_run {
            self.normaliser.newly_fixed.clear();
            return next.extend_from_slice(&step.effect.agents);
        }
        let (first, second) = (&self.present[step.first], step.second.map(|second| &self.present[second]));
        let is_plain = first.copy.is_none()
            && second.is_none_or(|second| second.copy.is_none())
            && step.effect.observation.is_none();
        if is_plain
            && self.is_settled
            && step.effect.is_settled
            && naming == Naming::Canonical
            && !self.normaliser.is_thorough
        {
            return replace(&self.state, [Some(first.id), second.map(|second| second.id)], &step.effect.agents, next);
        }
        self.general_successor(step, naming, next);
    }

    #[inline(never)]
    fn general_successor(&mut self, step: &Move, naming: Naming, next: &mut Vec<AgentId>) {
        let mut is_settled = self.is_settled && step.effect.is_settled;
        next.extend_from_slice(&self.state);
        for present in self.present.iter().filter(|present| {
            present
                .copy
                .is_some_and(|copy| step.positions().any(|mover| self.copies_of(mover).any(|used| used == copy)))
        }) {
            is_settled &= present.agent.is_settled && !present.agent.is_replicator;
            next.extend(std::iter::repeat_n(present.id, present.count as usize));
        }
        for mover in step.positions() {
            remove(next, self.present[mover].id);
        }
        next.extend_from_slice(&step.effect.agents);
        if step.is_input() && self.universe.max_inputs.is_some() {
            self.count_on(next, Marker::Inputs, self.inputs, 1);
        }
        let mut fusions = step.effect.fusions.clone();
        fusions.extend(step.effect.revealed.iter().map(|&name| [name, self.as_revealed(step.effect, name)]));
        if !step.effect.revealed.is_empty() && (self.universe.view == View::Labelled || naming != Naming::Canonical) {
            self.count_on(next, Marker::Given, self.given, step.effect.revealed.len() as u32);
        }
        if is_settled && naming == Naming::Canonical && !self.normaliser.is_thorough {
            next.sort_unstable();
        } else {
            self.normaliser.normalise(next, &fusions, naming);
        }
    }

    fn count_on(&self, state: &mut Vec<AgentId>, counter: fn(u32) -> Marker, count: u32, more: u32) {
        remove(state, self.universe.marker(counter(count), &[]));
        state.push(self.universe.marker(counter(count + more), &[]));
    }

    /// What the observer calls a queue once this effect has come about.
    pub fn as_revealed(&self, effect: &Effect, name: Name) -> Name {
        let rank = effect.revealed.iter().position(|&revealed| revealed == name);
        rank.map_or(name, |rank| Name::new(NameKind::Given, self.given as usize + rank))
    }

    /// What the observer sees of a move: where, in which direction, and the term.
    pub fn observed(&self, step: &Move) -> Option<(String, Direction, String)> {
        let (MoveKind::Observe(_, at), Some(seen)) = (step.kind, &step.effect.observation) else { return None };
        let text =
            seen.text(&|&name, out| out.push_str(&self.universe.printed_name(self.as_revealed(step.effect, name))));
        Some((self.universe.spelling(at), seen.direction, text))
    }

    pub fn label_text(&self, step: &Move) -> String {
        match self.observed(step) {
            None => "tau".into(),
            Some((queue, Direction::Takes, term)) => format!("{queue}!{term}"),
            Some((queue, Direction::Submits, term)) => format!("{queue}?{term}"),
        }
    }

    pub fn label(&self, step: &Move) -> Label {
        match step.kind {
            MoveKind::Observe(..) => self.universe.actions.label(self.label_text(step)),
            _ => Label::TAU,
        }
    }

    /// Says who takes a move of the open state.
    pub fn movers(&self, step: &Move) -> Movers {
        let shape = |position: usize| self.present[position].agent.shape;
        let own = shape(step.first);
        match step.kind {
            MoveKind::Meet(index, theirs) => {
                [Some(Mover::Offer(own, index)), step.second.map(|second| Mover::Offer(shape(second), theirs))]
            }
            MoveKind::Lift(index) => [Some(Mover::Offer(own, index)), None],
            MoveKind::Timeout => [Some(Mover::Timeout(own)), None],
            MoveKind::Exit => [Some(Mover::Exit(own)), None],
            MoveKind::Observe(index, _) => {
                let observer = if step.is_input() { Mover::SubmittingObserver } else { Mover::TakingObserver };
                [Some(Mover::Offer(own, index)), Some(observer)]
            }
        }
    }

    /// Interns a move's action, through this thread's own table first. An effect belongs to one kind of move of the same
    /// agents, so its address stands for all of them.
    #[inline]
    pub fn action(&mut self, step: &Move) -> ActionId {
        let key =
            (std::ptr::from_ref(step.effect).addr(), if step.effect.revealed.is_empty() { 0 } else { self.given });
        self.actions.get(&key).copied().unwrap_or_else(|| {
            let id = self.universe.actions.intern(Action { label: self.label(step), movers: self.movers(step) });
            self.actions.insert(key, id);
            id
        })
    }

    /// `a=b` for each two names of the open state that the observer knows and that are fused.
    pub fn fusion_labels(&self) -> impl Iterator<Item = Label> {
        self.aliases.iter().flat_map(move |&[name, least]| {
            let lesser = self
                .aliases
                .iter()
                .filter(move |&&[other, theirs]| theirs == least && other < name)
                .map(|&[other, _]| other);
            lesser.chain([least]).map(move |lesser| {
                self.universe.actions.label(format!(
                    "{}={}",
                    self.universe.spelling(lesser),
                    self.universe.spelling(name)
                ))
            })
        })
    }

    /// The state with all private queues floating and all garbage gone, and a hash that no renaming can change.
    pub fn ideal(&mut self, state: &[AgentId]) -> (Vec<AgentId>, u64) {
        let mut ideal = state.to_vec();
        self.normaliser.normalise(&mut ideal, &[], Naming::Ideal);
        (ideal, self.normaliser.invariant)
    }

    /// From now on every successor is freed of garbage, even where that costs more than the step.
    pub fn be_thorough(&mut self) {
        self.normaliser.is_thorough = true;
    }

    /// The temporary names that the last successor numbered for good, in the order of their numbers.
    pub fn newly_fixed(&self) -> &[Name] {
        &self.normaliser.newly_fixed
    }
}

fn remove(state: &mut Vec<AgentId>, id: AgentId) {
    if let Some(at) = state.iter().position(|&own| own == id) {
        state.swap_remove(at);
    }
}

/// Merges two sorted lists, and leaves out one occurrence of each of `removed`.
#[inline]
fn replace(state: &[AgentId], mut removed: [Option<AgentId>; 2], added: &[AgentId], next: &mut Vec<AgentId>) {
    let mut added = added.iter().copied().peekable();
    for &id in state {
        if let Some(gone) = removed.iter_mut().find(|gone| **gone == Some(id)) {
            *gone = None;
            continue;
        }
        while let Some(new) = added.next_if(|&new| new < id) {
            next.push(new);
        }
        next.push(id);
    }
    next.extend(added);
}
