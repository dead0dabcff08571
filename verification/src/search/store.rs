//! The states that have been seen, stored exactly: a collision of hashes costs a comparison, and never a state.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::State;

/// The store is split by hash, so that threads fill different parts without locks.
pub const SHARDS: usize = 1 << SHARD_BITS;
const SHARD_BITS: u32 = 6;

/// A shard, and a rank within it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct StateId(pub u32);

impl StateId {
    pub fn shard(self) -> usize {
        self.0 as usize % SHARDS
    }

    pub fn rank(self) -> usize {
        (self.0 >> SHARD_BITS) as usize
    }
}

#[inline]
pub fn hash(packed: &[u8]) -> u64 {
    FixedState::default().hash_one(packed)
}

/// Picks a shard by bits that the tables use neither for the bucket nor for the tag.
#[inline]
pub fn shard_of(hash: u64) -> usize {
    (hash >> 40) as usize % SHARDS
}

#[derive(Default)]
pub struct Shard {
    ranks: HashTable<u32>,
    packed: Vec<u8>,
    /// The record at a rank says where that state ends in `packed`, and from which state it was first reached.
    records: Vec<(u32, StateId)>,
}

impl Shard {
    #[inline]
    fn bytes<'a>(records: &[(u32, StateId)], packed: &'a [u8], rank: u32) -> &'a [u8] {
        let start = rank.checked_sub(1).map_or(0, |before| records[before as usize].0);
        &packed[start as usize..records[rank as usize].0 as usize]
    }

    #[inline]
    fn find(&self, hash: u64, state: &[u8]) -> Option<u32> {
        self.ranks.find(hash, |&rank| Self::bytes(&self.records, &self.packed, rank) == state).copied()
    }

    /// Gives the state's id and whether it is new, or `None` if the shard is full.
    #[inline]
    pub fn insert(&mut self, hash: u64, state: &[u8], parent: StateId) -> Option<(StateId, bool)> {
        let id = |rank: u32| StateId(rank << SHARD_BITS | shard_of(hash) as u32);
        if let Some(rank) = self.find(hash, state) {
            return Some((id(rank), false));
        }
        let end = u32::try_from(self.packed.len() + state.len()).ok()?;
        let rank = u32::try_from(self.records.len()).ok().filter(|&rank| rank < u32::MAX >> SHARD_BITS)?;
        self.packed.extend_from_slice(state);
        self.records.push((end, parent));
        self.ranks.insert_unique(hash, rank, |&rank| self::hash(Self::bytes(&self.records, &self.packed, rank)));
        Some((id(rank), true))
    }

    pub fn len(&self) -> usize {
        self.records.len()
    }
}

pub struct Store {
    pub shards: Vec<Shard>,
}

impl Store {
    /// Gives a store that holds one state, and that state's id.
    pub fn starting_with(state: &impl State) -> (Self, StateId) {
        let (mut shards, mut packed) =
            (Vec::from_iter(std::iter::repeat_with(Shard::default).take(SHARDS)), Vec::new());
        state.pack(&mut packed);
        let hash = hash(&packed);
        let id = shards[shard_of(hash)].insert(hash, &packed, StateId(0)).map_or(StateId(0), |(id, _)| id);
        (Self { shards }, id)
    }

    #[inline]
    pub fn read(&self, id: StateId, state: &mut impl State) {
        let shard = &self.shards[id.shard()];
        state.unpack(Shard::bytes(&shard.records, &shard.packed, id.rank() as u32));
    }

    pub fn state<S: State>(&self, id: StateId) -> S {
        let mut state = S::default();
        self.read(id, &mut state);
        state
    }

    /// Gives the states from `initial` to `id`, by which `id` was first reached.
    pub fn path(&self, initial: StateId, id: StateId) -> Vec<StateId> {
        let parent = |id: &StateId| (*id != initial).then(|| self.shards[id.shard()].records[id.rank()].1);
        let mut path: Vec<_> = std::iter::successors(Some(id), parent).collect();
        path.reverse();
        path
    }

    pub fn ids(&self) -> impl Iterator<Item = StateId> {
        (0..)
            .zip(&self.shards)
            .flat_map(|(number, shard)| (0..shard.len() as u32).map(move |rank| StateId(rank << SHARD_BITS | number)))
    }

    pub fn bytes(&self) -> u64 {
        let bytes =
            |shard: &Shard| shard.ranks.allocation_size() + shard.packed.capacity() + 8 * shard.records.capacity();
        // The blocks that the shards have grown out of are not given back at once.
        self.shards.iter().map(bytes).sum::<usize>() as u64 * 3 / 2
    }
}
