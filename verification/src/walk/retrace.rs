//! Finds the moves of a run that follows a path of a search.
//!
//! A search renames its states and a walk does not, so states are compared by a hash that no renaming changes. If two states
//! that differ share it, the wrong one is backed out of.

use foldhash::HashSet;
use quaq_lts::Label;

use crate::space::{AgentId, Explorer, Movers, Naming, Universe};

/// A state on a search's path, with what is known of the step that leads to it.
pub struct Waypoint {
    pub state: Vec<AgentId>,
    /// The step must have this label.
    pub label: Option<Label>,
    /// The moves that any of these take are tried before all others.
    pub movers: HashSet<Movers>,
}

/// A state of the run so far.
struct Attempt {
    state: Vec<AgentId>,
    /// This many queues have lasting names in it.
    names: usize,
    /// This many of its moves have been tried.
    tried: usize,
    /// This is the index of the move that was tried last.
    chosen: usize,
}

/// Gives the index of each move in turn, from `start`, in which `names` queues have lasting names.
pub fn moves_along(
    universe: &Universe,
    start: Vec<AgentId>,
    names: usize,
    path: impl Iterator<Item = Waypoint>,
) -> Vec<usize> {
    let mut explorer = Explorer::new(universe);
    let path: Vec<_> =
        path.map(|Waypoint { state, label, movers }| (explorer.ideal(&state).1, label, movers)).collect();
    let mut attempts = vec![Attempt { state: start, names, tried: 0, chosen: 0 }];
    while let Some(((hash, label, movers), attempt)) = path.get(attempts.len().wrapping_sub(1)).zip(attempts.last_mut())
    {
        explorer.open(&attempt.state);
        let mut order: Vec<_> = (0..explorer.moves.len()).collect();
        order.sort_by_cached_key(|&index| !movers.contains(&explorer.movers(&explorer.moves[index])));
        let mut next = Vec::new();
        let found = order.into_iter().skip(attempt.tried).find_map(|index| {
            (attempt.tried, attempt.chosen) = (attempt.tried + 1, index);
            let step = explorer.moves[index];
            explorer.successor(&step, Naming::Lasting(attempt.names), &mut next);
            let names = attempt.names + explorer.newly_fixed().len();
            let fits = label.is_none_or(|label| explorer.label(&step) == label) && explorer.ideal(&next).1 == *hash;
            fits.then_some(names)
        });
        match found {
            Some(names) => attempts.push(Attempt { state: next, names, tried: 0, chosen: 0 }),
            None => _ = attempts.pop(),
        }
    }
    attempts.pop();
    attempts.into_iter().map(|attempt| attempt.chosen).collect()
}
