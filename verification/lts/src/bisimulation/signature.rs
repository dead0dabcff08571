//! Groups the states of each block by what they can do.
//!
//! A signature is the set of a state's labels, each with the block that it leads to. For branching bisimilarity the
//! signatures are inductive (Blom and van de Pol, "Distributed branching bisimulation minimization by inductive
//! signatures", 2009): an internal step within the block names its target's group, and a state that offers nothing
//! beyond such a target joins that group. So no signature is longer than its state's list of steps.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::Bisimilarity;
use crate::Label;
use crate::graph::{Graph, index, sort_distinct};

/// The group of the states that were not looked at in this round. Groups that are formed count from 1.
pub(super) const UNTOUCHED: u32 = 0;

/// Stands for the label of an internal step within the block. It sorts last, so the newest group ends a signature.
const INERT: u64 = (u32::MAX as u64) << 32;

pub(super) struct Group {
    pub block: u32,
    pub size: u32,
    /// How many states and steps were read to form it.
    pub work: u64,
    signature: std::ops::Range<u32>,
}

/// The groups of one round.
#[derive(Default)]
pub(super) struct Groups {
    groups: Vec<Group>,
    /// All signatures, end to end.
    entries: Vec<u64>,
    by_signature: HashTable<u32>,
    hasher: RandomState,
}

impl Groups {
    /// Forms the groups of `states`, which must ascend, and records them in `group_of`.
    pub fn form(&mut self, graph: &Graph, by: Bisimilarity, block_of: &[u32], states: &[u32], group_of: &mut [u32]) {
        self.groups.clear();
        self.entries.clear();
        // Clearing costs the table's capacity, which a small round must not inherit from a large one.
        self.by_signature.clear();
        self.by_signature.shrink_to(states.len().max(16), |_| 0);
        let mut signature = Vec::new();
        for &state in states {
            let block = block_of[state as usize];
            signature.clear();
            signature.extend(graph.steps(state).iter().map(|step| {
                let target = block_of[step.to as usize];
                if by != Bisimilarity::Strong && step.label == Label::TAU && target == block {
                    INERT | u64::from(group_of[step.to as usize])
                } else {
                    u64::from(step.label.0) << 32 | u64::from(target)
                }
            }));
            let distinct = sort_distinct(&mut signature);
            let signature = &signature[..distinct];
            let group = self.absorbing(signature).unwrap_or_else(|| self.intern(block, signature));
            group_of[state as usize] = group;
            let group = &mut self.groups[group as usize - 1];
            group.size += 1;
            group.work += 1 + graph.steps(state).len() as u64;
        }
    }

    /// The groups with their numbers.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &Group)> {
        (1..).zip(&self.groups)
    }

    /// The group, one internal step away, that can do all the rest of `signature`. Only the newest can, since it must
    /// have steps to the others. The untouched states cannot: they lack the step that made this state worth a look.
    fn absorbing(&self, signature: &[u64]) -> Option<u32> {
        let (&last, rest) = signature.split_last()?;
        let group = last.checked_sub(INERT)? as u32;
        if group == UNTOUCHED {
            return None;
        }
        let offered = self.groups[group as usize - 1].signature(&self.entries);
        rest.iter().all(|entry| offered.binary_search(entry).is_ok()).then_some(group)
    }

    fn intern(&mut self, block: u32, signature: &[u64]) -> u32 {
        let Self { groups, entries, by_signature, hasher } = self;
        let hash = |block: u32, signature: &[u64]| hasher.hash_one((block, signature));
        let wanted = hash(block, signature);
        let is_wanted = |&number: &u32| {
            let group = &groups[number as usize - 1];
            group.block == block && group.signature(entries).iter().eq(signature)
        };
        if let Some(&number) = by_signature.find(wanted, is_wanted) {
            return number;
        }
        let start = index(entries.len());
        entries.extend_from_slice(signature);
        groups.push(Group { block, size: 0, work: 0, signature: start..index(entries.len()) });
        let number = index(groups.len());
        by_signature.insert_unique(wanted, number, |&number| {
            let group = &groups[number as usize - 1];
            hash(group.block, group.signature(entries))
        });
        number
    }
}

impl Group {
    fn signature<'a>(&self, entries: &'a [u64]) -> &'a [u64] {
        &entries[self.signature.start as usize..self.signature.end as usize]
    }
}
