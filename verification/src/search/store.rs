//! The states that have been seen, stored exactly: a collision of hashes costs a comparison, and never a state.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use crate::space::AgentId;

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

/// Writes a sorted list as the differences between its ids, seven bits to a byte. Most take one byte.
#[inline]
pub fn pack(state: &[AgentId], bytes: &mut Vec<u8>) {
    bytes.clear();
    let mut last = 0;
    for id in state {
        let mut gap = id.0 - std::mem::replace(&mut last, id.0);
        while gap >= 0x80 {
            bytes.push(gap as u8 | 0x80);
            gap >>= 7;
        }
        bytes.push(gap as u8);
    }
}

#[inline]
fn unpack(bytes: &[u8], state: &mut Vec<AgentId>) {
    state.clear();
    let (mut id, mut shift) = (0, 0);
    for &byte in bytes {
        id += u32::from(byte & 0x7F) << shift;
        shift += 7;
        if byte < 0x80 {
            state.push(AgentId(id));
            shift = 0;
        }
    }
}

#[inline]
pub fn hash(packed: &[u8]) -> u64 {
    FixedState::default().hash_one(packed)
}

/// Uses bits that the tables use neither for the bucket nor for the tag.
#[inline]
pub fn shard_of(hash: u64) -> usize {
    (hash >> 40) as usize % SHARDS
}

#[derive(Default)]
pub struct Shard {
    ranks: HashTable<u32>,
    packed: Vec<u8>,
    /// By rank: where each state ends in `packed`, and the state from which it was first reached.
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

    /// The state's id, and whether it is new. `None` if the shard is full.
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

impl Default for Store {
    fn default() -> Self {
        Self { shards: std::iter::repeat_with(Shard::default).take(SHARDS).collect() }
    }
}

impl Store {
    #[inline]
    pub fn read(&self, id: StateId, state: &mut Vec<AgentId>) {
        let shard = &self.shards[id.shard()];
        unpack(Shard::bytes(&shard.records, &shard.packed, id.rank() as u32), state);
    }

    pub fn state(&self, id: StateId) -> Vec<AgentId> {
        let mut state = Vec::new();
        self.read(id, &mut state);
        state
    }

    /// The states from `initial` to this one, by which it was first reached.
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
        // The blocks that they have grown out of are not given back at once.
        self.shards.iter().map(bytes).sum::<usize>() as u64 * 3 / 2
    }
}
