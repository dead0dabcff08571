//! What one thread does in a level: it expands states, and posts their successors to the shards that they belong to.

use super::store::{self, SHARDS, StateId, Store};
use super::{ActionId, Breadth, End, Model, Opened, Plan, Record, State};
use crate::Unknown;

/// A successor that has not been looked up yet.
#[derive(Clone, Copy)]
pub struct Successor {
    pub hash: u64,
    pub from: StateId,
    pub action: ActionId,
    /// The state ends at this offset in the outbox's bytes.
    pub end: u32,
    /// A state with postponed moves is followed through exactly one successor, its lead; see `postponed`.
    pub is_lead: bool,
}

#[derive(Default)]
pub struct Outbox {
    pub successors: Vec<Successor>,
    pub bytes: Vec<u8>,
}

pub struct Expander<M: Model> {
    pub model: M,
    pub outboxes: Vec<Outbox>,
    pub ends: Vec<(StateId, End)>,
    /// The first state that the model could not work out gave this reason.
    pub unsettled: Option<Unknown>,
    /// This many bytes wait in the outboxes.
    pub posted: usize,
    /// This is set once the moves or the successors of a single state have passed the limit on memory.
    pub is_full: bool,
    state: M::State,
    packed: Vec<u8>,
}

impl<M: Model> Expander<M> {
    pub fn new(model: M) -> Self {
        Self {
            model,
            outboxes: std::iter::repeat_with(Outbox::default).take(SHARDS).collect(),
            ends: Vec::new(),
            unsettled: None,
            posted: 0,
            is_full: false,
            state: M::State::default(),
            packed: Vec::new(),
        }
    }

    /// If time or memory runs out, some successors are missing. The search is then cut short, as after any limit.
    pub fn expand(&mut self, id: StateId, store: &Store, breadth: Breadth, plan: &Plan) -> Result<(), Unknown> {
        let expanded = self.try_expand(id, store, breadth, plan);
        self.is_full |= matches!(expanded, Err(Unknown::Memory));
        expanded
    }

    fn try_expand(&mut self, id: StateId, store: &Store, breadth: Breadth, plan: &Plan) -> Result<(), Unknown> {
        store.read(id, &mut self.state);
        match self.model.open(&self.state, breadth, &plan.bounds)? {
            Opened::Moves { count, breadth, end } => {
                if let Some(end) = end {
                    self.note(id, end, plan);
                }
                self.post_successors(id, count, breadth, plan)?;
            }
            Opened::End(end) => self.note(id, end, plan),
            Opened::Unsettled(reason) => {
                self.unsettled.get_or_insert(reason);
                self.note(id, End::Unsettled, plan);
            }
        }
        Ok(())
    }

    fn note(&mut self, id: StateId, end: End, plan: &Plan) {
        if plan.keeps(end) {
            self.ends.push((id, end));
        }
    }

    #[inline]
    fn post_successors(&mut self, from: StateId, count: usize, breadth: Breadth, plan: &Plan) -> Result<(), Unknown> {
        let (posted_before, mut lead) = (self.posted, None);
        for index in 0..count {
            plan.bounds.require_room(self.posted - posted_before, || self.model.bytes())?;
            self.model.successor(index, &mut self.state);
            let action = if plan.record == Record::Graph { self.model.action(index) } else { ActionId::default() };
            let place = self.post(from, action);
            if breadth == Breadth::Reduced {
                lead = lead.max(Some((self.model.stable_hash(&self.state), place)));
            }
        }
        if let Some((_, (shard, at))) = lead {
            self.outboxes[shard].successors[at].is_lead = true;
        }
        Ok(())
    }

    /// Posts `state`, and gives its shard and its place in that outbox.
    #[inline]
    fn post(&mut self, from: StateId, action: ActionId) -> (usize, usize) {
        self.state.pack(&mut self.packed);
        let hash = store::hash(&self.packed);
        let shard = store::shard_of(hash);
        let outbox = &mut self.outboxes[shard];
        outbox.bytes.extend_from_slice(&self.packed);
        outbox.successors.push(Successor { hash, from, action, end: outbox.bytes.len() as u32, is_lead: false });
        self.posted += self.packed.len() + size_of::<Successor>();
        (shard, outbox.successors.len() - 1)
    }
}
