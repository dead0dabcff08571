//! What one thread does in a level: it expands states, and posts their successors to the shards that they belong to.

use quaq_lts::Label;

use super::store::{self, SHARDS, StateId, Store};
use super::{Breadth, End, Goal, Plan};
use crate::Unknown;
use crate::space::{AgentId, Explorer, Naming, Over};

/// Memory is judged between batches, and also within a state whose moves or successors take more than this.
const LARGE_STATE_BYTES: usize = 1 << 20;

/// A successor that has not been looked up yet.
#[derive(Clone, Copy)]
pub struct Successor {
    pub hash: u64,
    pub from: StateId,
    pub label: Label,
    /// Where its state ends in the outbox's bytes.
    pub end: u32,
    /// Whether it is the one successor by which a state with postponed moves is followed; see `postponed`.
    pub is_lead: bool,
}

#[derive(Default)]
pub struct Outbox {
    pub successors: Vec<Successor>,
    pub bytes: Vec<u8>,
}

pub struct Expander<'u> {
    pub explorer: Explorer<'u>,
    pub outboxes: Vec<Outbox>,
    pub ends: Vec<(StateId, End)>,
    /// The bytes that wait in the outboxes.
    pub posted: usize,
    /// Set once the moves or the successors of a single state have passed the limit on memory.
    pub is_full: bool,
    state: Vec<AgentId>,
    packed: Vec<u8>,
}

impl<'u> Expander<'u> {
    pub fn new(explorer: Explorer<'u>) -> Self {
        let outboxes = std::iter::repeat_with(Outbox::default).take(SHARDS).collect();
        Self {
            explorer,
            outboxes,
            ends: Default::default(),
            posted: 0,
            is_full: false,
            state: Default::default(),
            packed: Default::default(),
        }
    }

    /// If time or memory runs out, some successors are missing. The search is then cut short, as after any limit.
    pub fn expand(&mut self, id: StateId, store: &Store, breadth: Breadth, plan: &Plan) -> Result<(), Unknown> {
        let expanded = self.post_successors(id, store, breadth, plan);
        self.is_full |= matches!(expanded, Err(Unknown::Memory));
        expanded
    }

    fn post_successors(&mut self, id: StateId, store: &Store, breadth: Breadth, plan: &Plan) -> Result<(), Unknown> {
        let (agents, posted_before) = (&self.explorer.universe.agents, self.posted);
        let go_on = |bytes: usize| {
            if bytes > LARGE_STATE_BYTES && bytes as u64 + agents.bytes() > plan.bounds.max_memory {
                return Err(Unknown::Memory);
            }
            plan.bounds.require_time()
        };
        store.read(id, &mut self.state);
        self.explorer.try_open(&self.state, go_on)?;
        if plan.goal == Goal::System {
            self.post_observations(id);
        }
        if self.explorer.moves.is_empty() {
            let end = End::of(&self.explorer);
            if end != End::Done || plan.goal != Goal::FirstFlaw {
                self.ends.push((id, end));
            }
            return Ok(());
        }
        if self.explorer.lacks_input && plan.keeps_edges() {
            self.ends.push((id, End::AwaitsInput));
        }
        let all = self.explorer.moves.len();
        let ample = if breadth == Breadth::Reduced { self.explorer.ample_first() } else { all };
        let mut lead = None;
        for index in 0..ample {
            go_on(self.posted - posted_before)?;
            let step = self.explorer.moves[index];
            self.explorer.successor(&step, Naming::Canonical, &mut self.state);
            let label = if plan.keeps_edges() { self.explorer.label(&step) } else { Label::TAU };
            let place = self.post(id, label);
            if ample < all {
                lead = lead.max(Some((self.explorer.universe.agents.steady_hash(&self.state), place)));
            }
        }
        if let Some((_, (shard, at))) = lead {
            self.outboxes[shard].successors[at].is_lead = true;
        }
        Ok(())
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

    /// Posts `state`, and gives its shard and its place in that outbox.
    #[inline]
    fn post(&mut self, from: StateId, label: Label) -> (usize, usize) {
        store::pack(&self.state, &mut self.packed);
        let hash = store::hash(&self.packed);
        let shard = store::shard_of(hash);
        let outbox = &mut self.outboxes[shard];
        outbox.bytes.extend_from_slice(&self.packed);
        outbox.successors.push(Successor { hash, from, label, end: outbox.bytes.len() as u32, is_lead: false });
        self.posted += self.packed.len() + size_of::<Successor>();
        (shard, outbox.successors.len() - 1)
    }
}
