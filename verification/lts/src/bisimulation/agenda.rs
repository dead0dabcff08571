//! The states whose signatures have changed, with those of costly blocks put off.
//!
//! A state with very many steps, or with a long internal path behind it, is touched each time that any of its targets
//! moves. Looking at it each time would be quadratic. So a block is ranked by the work that its last round took for each
//! state that moved, and waits while any block of a lower rank has touched states.

/// Ranks are powers of 64, so ordinary blocks all have rank 0 and share their rounds.
const BITS_PER_RANK: u32 = 6;
const RANKS: usize = u64::BITS.div_ceil(BITS_PER_RANK) as usize;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(super) struct Rank(u8);

impl Rank {
    pub fn of(work: u64, moved: u32) -> Self {
        Self(((work / (u64::from(moved) + 1)).max(1).ilog2() / BITS_PER_RANK) as u8)
    }
}

const IDLE: Rank = Rank(u8::MAX);

pub(super) struct Agenda {
    waiting: [Vec<u32>; RANKS],
    rank_of: Vec<Rank>,
}

impl Agenda {
    pub fn new(states: u32) -> Self {
        Self { waiting: Default::default(), rank_of: vec![IDLE; states as usize] }
    }

    pub fn has(&self, state: u32) -> bool {
        self.rank_of[state as usize] != IDLE
    }

    pub fn add(&mut self, state: u32, rank: Rank) {
        self.rank_of[state as usize] = rank;
        self.waiting[rank.0 as usize].push(state);
    }

    /// Replaces `states` by those of the lowest rank, in ascending order.
    pub fn take(&mut self, states: &mut Vec<u32>) {
        states.clear();
        let Some((rank, waiting)) = (0..).zip(&mut self.waiting).find(|(_, waiting)| !waiting.is_empty()) else {
            return;
        };
        std::mem::swap(states, waiting);
        // Sorting takes some tens of times longer for each state than a scan does.
        if states.len() < self.rank_of.len() / 32 {
            states.sort_unstable();
        } else {
            // Free of branches, which could not be predicted here.
            let mut found = 0;
            states.push(0);
            for (state, &own) in (0..).zip(&self.rank_of) {
                states[found] = state;
                found += usize::from(own == Rank(rank));
            }
            states.pop();
        }
        states.iter().for_each(|&state| self.rank_of[state as usize] = IDLE);
    }
}
