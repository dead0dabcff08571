//! All that the search knows of what it explores.

use crate::{Bounds, Remark, Unknown};

/// A transition system that is worked out on demand.
///
/// Each thread has a model of its own, which may hold caches. All of them must agree on the states, on their moves and on
/// the ids of actions. A model has one state *open* at a time, whose moves are numbered from 0.
pub trait Model: Send {
    type State: State;

    fn initial(&mut self) -> Self::State;

    /// Opens a state and finds its moves. A state with very many may fail on the way, as `bounds` runs out.
    fn open(&mut self, state: &Self::State, breadth: Breadth, bounds: &Bounds) -> Result<Opened, Unknown>;

    /// Writes to `next` the state that a move of the open state leads to.
    fn successor(&mut self, index: usize, next: &mut Self::State);

    /// Names what a move of the open state does. Only a search that records the graph asks.
    fn action(&mut self, index: usize) -> ActionId;

    /// Gives a hash that is the same in every run. The search makes its choices by it, so that threads cannot sway them.
    fn stable_hash(&self, state: &Self::State) -> u64;

    /// Estimates the memory that the models of all threads hold together.
    fn bytes(&self) -> u64 {
        0
    }

    /// Gives a mistake in the input that any thread has come across. The search then fails.
    fn refusal(&self) -> Option<Remark> {
        None
    }
}

/// A state that can be stored as bytes. Two states are the same exactly if their bytes are.
pub trait State: Default + Send {
    /// Replaces the contents of `bytes`.
    fn pack(&self, bytes: &mut Vec<u8>);

    /// Replaces this state by the one that was packed.
    fn unpack(&mut self, bytes: &[u8]);
}

/// The model's number for what a move does. An edge carries it, and the search never looks inside.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct ActionId(pub u32);

impl ActionId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Which of a state's moves are taken.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Breadth {
    Full,
    /// The moves outside a stubborn set are postponed. The search sees to it that none is postponed for ever.
    Reduced,
}

/// What a model finds in a state.
pub enum Opened {
    Moves {
        /// The search takes this many moves, and at least one.
        count: usize,
        /// This is `Reduced` only if some moves have really been left out.
        breadth: Breadth,
        /// A state can break a property or await input, and still have moves.
        end: Option<End>,
    },
    /// The state has no move.
    End(End),
    /// What follows the state cannot be worked out, so the search is not complete.
    Unsettled(Unknown),
}

/// Why a run stops, or may stop, in a state. The flaws come first, the gravest at the top.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum End {
    Fault,
    /// The state breaks the model's property with this number.
    Violation(u32),
    Deadlock,
    Unsettled,
    /// The run is over, or the observer has used up its inputs.
    Done,
    /// The state has moves, but would have more without the bound on inputs.
    AwaitsInput,
}

impl End {
    pub fn is_flaw(self) -> bool {
        self <= Self::Deadlock
    }
}
