//! Numbers the states of a store from 0, shard after shard.

use super::{ActionId, Explored, StateId};

pub struct Dense {
    firsts: Vec<u32>,
    pub ids: Vec<StateId>,
}

impl Dense {
    pub fn new(explored: &Explored) -> Self {
        let sizes = explored.store.shards.iter().map(|shard| shard.len() as u32);
        let firsts = sizes.scan(0, |next, size| Some(std::mem::replace(next, *next + size))).collect();
        Self { firsts, ids: explored.store.ids().collect() }
    }

    pub fn of(&self, id: StateId) -> u32 {
        self.firsts[id.shard()] + id.rank() as u32
    }

    pub fn edges<'a>(&'a self, explored: &'a Explored) -> impl Iterator<Item = (u32, ActionId, u32)> + Clone + 'a {
        explored.edges.iter().flatten().map(|edge| (self.of(edge.from), edge.action, self.of(edge.to)))
    }
}
