//! Partial-order reduction, by stubborn sets (Valmari, "Stubborn sets for reduced state space generation", 1989).
//!
//! Take a set of agents such that whoever knows a queue at which one of them waits is in the set too, and none waits at
//! a public queue. Only one who knows a private queue can submit there, pass it on or fuse it. So nothing outside the set
//! can affect these agents until one of them has moved, and it is enough to explore their moves now. The search adds the
//! condition that no move is put off for ever.
//!
//! A fault or an `exit` does affect everyone, since it ends the run. So it is never chosen at the cost of other moves. It
//! may be put off, because it stays possible and leads to the same state whatever has happened before.

use super::name::{NameLists, NameTable};
use super::{Explorer, Move, MoveKind, mix};

#[derive(Default)]
pub struct AmpleSets {
    /// By origin, the state's own agents that know each private queue.
    knowers: NameLists<usize>,
    /// By origin, the queues at which it or its copies wait.
    waits: Vec<smallvec::SmallVec<[super::Name; 4]>>,
    /// By origin, the number of moves that it is the first agent of.
    move_counts: Vec<usize>,
    seeds: Vec<(u64, usize)>,
    /// By origin, the last seed whose set it joined, or 0.
    joined: Vec<usize>,
    /// By origin, whether its own set has been tried.
    is_tried: Vec<bool>,
    visited: NameTable<()>,
    members: Vec<usize>,
    best: Vec<usize>,
}

impl Explorer<'_> {
    /// Puts the moves of a small stubborn set first, and gives their number.
    pub fn ample_first(&mut self) -> usize {
        if self.moves.len() < 2 {
            return self.moves.len();
        }
        let (sets, present) = (&mut self.ample, &self.present);
        let origins = present.iter().take_while(|present| present.copy.is_none()).count();
        sets.reset(origins);
        for own in present {
            sets.waits[own.origin]
                .extend(own.agent.offers.iter().filter(|offer| offer.waits()).map(|offer| offer.queue));
            if own.copy.is_none() {
                own.agent.names.iter().for_each(|&name| sets.knowers.push(name, own.origin));
            }
        }
        for step in &self.moves {
            let origin = present[step.first].origin;
            // A move that ends the run stops all others, so it is in no proper subset.
            sets.move_counts[origin] += if step.effect.ends_run { self.moves.len() } else { 1 };
            if !matches!(step.kind, MoveKind::Observe(..)) {
                sets.seeds.push((mix(present[origin].agent.hash, 0), origin));
            }
        }
        // In an order that is the same in every run.
        sets.seeds.sort_unstable();
        let Some(fewest) = sets.smallest(self.moves.len()) else { return self.moves.len() };
        let is_ample = |step: &Move| sets.best.contains(&present[step.first].origin);
        self.moves.sort_by_key(|step| !is_ample(step));
        fewest
    }
}

impl AmpleSets {
    fn reset(&mut self, origins: usize) {
        self.knowers.clear();
        self.seeds.clear();
        self.waits.clear();
        self.waits.resize_with(origins, Default::default);
        for list in [&mut self.move_counts, &mut self.joined] {
            list.clear();
            list.resize(origins, 0);
        }
        self.is_tried.clear();
        self.is_tried.resize(origins, false);
    }

    /// The number of moves in the smallest set, which is left in `best`, if that is below `all`.
    fn smallest(&mut self, all: usize) -> Option<usize> {
        let mut fewest = all;
        for rank in 0..self.seeds.len() {
            let seed = self.seeds[rank].1;
            if fewest > 1
                && !self.is_tried[seed]
                && let Some(moves) = self.close(seed, rank + 1, fewest)
            {
                fewest = moves;
                std::mem::swap(&mut self.best, &mut self.members);
            }
            self.is_tried[seed] = true;
        }
        (fewest < all).then_some(fewest)
    }

    /// Grows a set from `seed`, and gives the number of its moves if that stays below `bound`.
    fn close(&mut self, seed: usize, round: usize, bound: usize) -> Option<usize> {
        self.visited.clear();
        self.members.clear();
        self.members.push(seed);
        self.joined[seed] = round;
        let (mut moves, mut next) = (0, 0);
        while let Some(&member) = self.members.get(next) {
            moves += self.move_counts[member];
            // A set that holds an earlier seed holds all of that one's set, and so is no smaller.
            if moves >= bound || self.is_tried[member] {
                return None;
            }
            for &queue in &self.waits[member] {
                if queue.is_public() {
                    return None;
                }
                if self.visited.insert(queue, ()).is_none() {
                    let knowers = self.knowers.of(queue);
                    self.members
                        .extend(knowers.filter(|&knower| std::mem::replace(&mut self.joined[knower], round) != round));
                }
            }
            next += 1;
        }
        Some(moves)
    }
}
