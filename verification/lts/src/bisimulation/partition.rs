//! Partition refinement that looks only at the states whose signatures have changed.
//!
//! When a block splits, its largest part keeps the block's number, so a state moves at most log n times, and only the
//! predecessors of moved states are looked at again (Jacobs and Wißmann, "Fast coalgebraic bisimilarity minimization",
//! 2023). Such a *touched* state has a step that no untouched one has, so the untouched states of a block are one group.
//!
//! A round reads only the partition of the round before. The tree of splits therefore tells when any two states were
//! parted, which is what a distinguishing formula is made from.

use super::Bisimilarity;
use super::agenda::{Agenda, Rank};
use super::signature::{Groups, UNTOUCHED};
use crate::Label;
use crate::graph::{Graph, Rows, index};

const NONE: u32 = u32::MAX;

struct Block {
    parent: u32,
    /// The round that split it from its parent.
    born: u32,
}

/// The classes of a bisimilarity, and the splits that led to them.
pub(super) struct Partition {
    block_of: Vec<u32>,
    blocks: Vec<Block>,
}

impl Partition {
    /// Unless `by` is strong, every internal step must lead to a lower state.
    pub fn coarsest(graph: &Graph, by: Bisimilarity) -> Self {
        let mut refiner = Refiner::new(graph, by);
        let mut round = 0;
        while !refiner.touched.is_empty() {
            round += 1;
            refiner.split(round);
            refiner.touch_predecessors();
            refiner.agenda.take(&mut refiner.touched);
        }
        refiner.partition
    }

    /// Each state's class, and each class's lowest state. Classes are numbered in the order of those states.
    pub fn into_classes(mut self) -> (Vec<u32>, Vec<u32>) {
        let mut class_of_block = vec![NONE; self.blocks.len()];
        let mut lowest = Vec::with_capacity(self.blocks.len());
        for (state, block) in (0..).zip(&mut self.block_of) {
            let class = &mut class_of_block[*block as usize];
            if *class == NONE {
                *class = index(lowest.len());
                lowest.push(state);
            }
            *block = *class;
        }
        (self.block_of, lowest)
    }

    /// The round that parted two states, or `u32::MAX` if they are bisimilar.
    pub fn parted_in(&self, a: u32, b: u32) -> u32 {
        let (mut a, mut b, mut round) = (self.block_of[a as usize], self.block_of[b as usize], u32::MAX);
        while a != b {
            let younger = &self.blocks[a.max(b) as usize];
            (a, b, round) = (a.min(b), younger.parent, younger.born);
        }
        round
    }

    /// The block that `state` was in when `round` began.
    pub fn block_before(&self, state: u32, round: u32) -> u32 {
        let mut block = self.block_of[state as usize];
        while self.blocks[block as usize].born >= round {
            block = self.blocks[block as usize].parent;
        }
        block
    }
}

/// What only the refinement needs to know of a block.
#[derive(Default)]
struct Tally {
    size: u32,
    /// Its place in `Refiner::members`. States that have left since are still listed.
    listed: std::ops::Range<usize>,
    rank: Rank,
    /// The sums over its groups in this round; 0 between rounds.
    touched: u32,
    work: u64,
    /// The largest group in this round, and its size.
    largest: (u32, u32),
}

struct Refiner<'a> {
    graph: &'a Graph,
    by: Bisimilarity,
    /// Row 2s lists the sources of the internal steps into s, and row 2s + 1 those of the visible ones.
    sources: Rows<u32>,
    partition: Partition,
    tallies: Vec<Tally>,
    members: Vec<u32>,
    /// Where the members of this round's new blocks start.
    first_moved: usize,
    /// The states of this round: of each block, all that are touched or none.
    touched: Vec<u32>,
    agenda: Agenda,
    groups: Groups,
    group_of: Vec<u32>,
    /// For each group, the block that it becomes.
    destinations: Vec<u32>,
}

impl<'a> Refiner<'a> {
    fn new(graph: &'a Graph, by: Bisimilarity) -> Self {
        let states = graph.states();
        let backwards = graph.all_steps().map(|(from, step)| (2 * step.to + u32::from(step.label != Label::TAU), from));
        Self {
            graph,
            by,
            sources: Rows::gather(index(2 * states as usize), backwards, 0),
            partition: Partition { block_of: vec![0; states as usize], blocks: vec![Block { parent: 0, born: 0 }] },
            tallies: vec![Tally { size: states, listed: 0..states as usize, ..Tally::default() }],
            members: (0..states).collect(),
            first_moved: 0,
            touched: (0..states).collect(),
            agenda: Agenda::new(states),
            groups: Groups::default(),
            group_of: vec![UNTOUCHED; states as usize],
            destinations: Vec::new(),
        }
    }

    fn split(&mut self, round: u32) {
        let mut groups = std::mem::take(&mut self.groups);
        groups.form(self.graph, self.by, &self.partition.block_of, &self.touched, &mut self.group_of);
        for (number, group) in groups.iter() {
            let tally = &mut self.tallies[group.block as usize];
            if tally.touched == 0 || group.size > tally.largest.1 {
                tally.largest = (number, group.size);
            }
            tally.touched += group.size;
            tally.work += group.work;
        }
        self.first_moved = self.members.len();
        self.destinations.clear();
        for (number, group) in groups.iter() {
            let tally = &mut self.tallies[group.block as usize];
            if tally.touched > 0 {
                let untouched = tally.size - std::mem::take(&mut tally.touched);
                tally.rank = Rank::of(std::mem::take(&mut tally.work), tally.size - untouched.max(tally.largest.1));
                if untouched >= tally.largest.1 {
                    tally.largest = (UNTOUCHED, untouched);
                } else if untouched > 0 {
                    self.move_untouched(group.block, untouched, round);
                }
            }
            let stays = self.tallies[group.block as usize].largest.0 == number;
            let destination = if stays { NONE } else { self.add_block(group.block, group.size, round) };
            self.destinations.push(destination);
        }
        for place in 0..self.touched.len() {
            let state = self.touched[place];
            let group = std::mem::replace(&mut self.group_of[state as usize], UNTOUCHED);
            match self.destinations[group as usize - 1] {
                NONE => {}
                block => self.enter(block, state),
            }
        }
        self.groups = groups;
    }

    /// Makes room for `size` states of `parent`.
    fn add_block(&mut self, parent: u32, size: u32, round: u32) -> u32 {
        let start = self.members.len();
        self.members.resize(start + size as usize, 0);
        self.tallies[parent as usize].size -= size;
        self.tallies.push(Tally { size, listed: start..start, ..Tally::default() });
        self.partition.blocks.push(Block { parent, born: round });
        index(self.tallies.len() - 1)
    }

    fn enter(&mut self, block: u32, state: u32) {
        let listed = &mut self.tallies[block as usize].listed;
        self.members[listed.end] = state;
        listed.end += 1;
        self.partition.block_of[state as usize] = block;
    }

    /// The scan is paid for: it meets touched states, fewer untouched ones, and states that left, which it strikes out.
    fn move_untouched(&mut self, block: u32, count: u32, round: u32) {
        let new = self.add_block(block, count, round);
        let listed = self.tallies[block as usize].listed.clone();
        let mut kept = listed.start;
        for place in listed {
            let state = self.members[place];
            if self.partition.block_of[state as usize] != block {
                continue;
            }
            if self.group_of[state as usize] == UNTOUCHED {
                self.enter(new, state);
            } else {
                self.members[kept] = state;
                kept += 1;
            }
        }
        self.tallies[block as usize].listed.end = kept;
    }

    /// Puts the states whose signatures the last split has changed on the agenda.
    fn touch_predecessors(&mut self) {
        let Self { graph, sources, agenda, tallies, partition: Partition { block_of, blocks }, .. } = self;
        let block = |state: u32| block_of[state as usize];
        let is_branching = self.by != Bisimilarity::Strong;
        let mut pending = Vec::new();
        // A signature also changes with that of a target of an internal step within the block.
        let mut touch = |state: u32| {
            let mut next = Some(state);
            while let Some(state) = next {
                if !agenda.has(state)
                    && let Tally { size: 2.., rank, .. } = tallies[block(state) as usize]
                {
                    agenda.add(state, rank);
                    if is_branching {
                        pending.extend(sources.row(2 * state).iter().filter(|&&source| block(source) == block(state)));
                    }
                }
                next = pending.pop();
            }
        };
        for &moved in &self.members[self.first_moved..] {
            let home = block(moved);
            for &source in sources.row(2 * moved) {
                if !is_branching || block(source) != home {
                    touch(source);
                }
            }
            sources.row(2 * moved + 1).iter().for_each(|&source| touch(source));
            // A step to a state that stayed behind is no longer within the block.
            if is_branching && graph.after_tau(moved).any(|to| block(to) == blocks[home as usize].parent) {
                touch(moved);
            }
        }
    }
}
