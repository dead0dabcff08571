//! What one thread does in a level: it expands states, and posts their successors to the shards that they belong to.

use quaq_lts::Label;

use super::store::{self, SHARDS, StateId, Store};
use super::{End, Goal, Plan};
use crate::space::{AgentId, Explorer, Naming, Over};

/// A successor that has not been looked up yet.
#[derive(Clone, Copy)]
pub struct Letter {
    pub hash: u64,
    pub from: StateId,
    pub label: Label,
    /// Where its state ends in the outbox's bytes.
    pub end: usize,
}

#[derive(Default)]
pub struct Outbox {
    pub letters: Vec<Letter>,
    pub bytes: Vec<u8>,
}

pub struct Expander<'u> {
    pub explorer: Explorer<'u>,
    pub outboxes: Vec<Outbox>,
    pub ends: Vec<(StateId, End)>,
    /// The bytes that wait in the outboxes.
    pub posted: usize,
    state: Vec<AgentId>,
    packed: Vec<u8>,
}

impl<'u> Expander<'u> {
    pub fn new(explorer: Explorer<'u>) -> Self {
        let outboxes = std::iter::repeat_with(Outbox::default).take(SHARDS).collect();
        Self { explorer, outboxes, ends: Vec::new(), posted: 0, state: Vec::new(), packed: Vec::new() }
    }

    /// `level` is that of the successors.
    pub fn expand(&mut self, id: StateId, store: &Store, level: u64, plan: &Plan) {
        store.read(id, &mut self.state);
        self.explorer.open(&self.state);
        if plan.goal == Goal::System {
            self.post_observations(id);
        }
        if self.explorer.moves.is_empty() {
            let end = End::of(&self.explorer);
            if end != End::Done || plan.goal != Goal::FirstFlaw {
                self.ends.push((id, end));
            }
            return;
        }
        if self.explorer.lacks_input && plan.keeps_edges() {
            self.ends.push((id, End::AwaitsInput));
        }
        let all = self.explorer.moves.len();
        let ample = if plan.reduces { self.explorer.ample_first() } else { all };
        // A state whose chosen moves all lead back is expanded in full, so no move is put off round a cycle
        // (Bošnački and Holzmann, "Improving Spin's partial-order reduction for breadth-first search", 2005).
        let mut goes_forward = false;
        for index in 0..all {
            if index == ample && goes_forward {
                return;
            }
            let step = self.explorer.moves[index];
            self.explorer.successor(&step, Naming::Canonical, &mut self.state);
            let label = if plan.keeps_edges() { self.explorer.label(&step) } else { Label::TAU };
            let hash = self.post(id, label);
            goes_forward = goes_forward || (index < ample && ample < all && !store.is_older(hash, &self.packed, level));
        }
    }

    /// The edges that are no moves: a loop for each fusion, and the step out of a fault.
    fn post_observations(&mut self, id: StateId) {
        for label in self.explorer.fusion_labels().collect::<Vec<_>>() {
            self.post(id, label);
        }
        if let Some(Over::Fault(_)) = self.explorer.over {
            self.state.clear();
            self.post(id, self.explorer.universe.label("fault".into()));
        }
    }

    /// Posts `state`, and gives its hash.
    #[inline]
    fn post(&mut self, from: StateId, label: Label) -> u64 {
        store::pack(&self.state, &mut self.packed);
        let hash = store::hash(&self.packed);
        let outbox = &mut self.outboxes[store::shard_of(hash)];
        outbox.bytes.extend_from_slice(&self.packed);
        outbox.letters.push(Letter { hash, from, label, end: outbox.bytes.len() });
        self.posted += self.packed.len() + size_of::<Letter>();
        hash
    }
}
