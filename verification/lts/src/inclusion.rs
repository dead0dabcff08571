//! Trace, failures and failures-divergences inclusion, by a search with antichains.
//!
//! The search pairs a state of the implementation with the set of states that the specification can be in after the
//! same trace. A pair is skipped if one with a smaller set is known, since that fails whenever this one does (Laveaux,
//! Groote and Willemse, "Correct and efficient antichain algorithms for refinement checking", 2021). Traces are taken
//! in order of length, and so the witness is a shortest one.

use foldhash::{HashMap, HashSet};

use crate::graph::{Edge, Graph, index};
use crate::lts::Pair;
use crate::subsets::{Subsets, Taus};
use crate::{Budget, Label, Side, TooLarge, Witness};

const PAIR_BYTES: usize = 96;

/// Skipping pairs only saves work, so an antichain may forget sets. Without a bound, scanning it would be quadratic.
const ANTICHAIN_WIDTH: usize = 64;

/// What is observed. The last two need a graph in which every cycle of internal steps is a loop.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Model {
    Traces(Taus),
    Failures,
    FailuresDivergences,
}

#[derive(Clone, Copy)]
struct Visit {
    state: u32,
    set: u32,
    /// The visit before the last step of the trace, and that step's label.
    via: Option<(u32, Label)>,
}

/// A shortest behaviour of one of `sides` that the other side lacks. All sides are searched abreast.
pub(crate) fn excess(pair: &Pair, sides: &[Side], model: Model, budget: Budget) -> Result<Option<Witness>, TooLarge> {
    let mut budget = budget;
    let mut searches = Vec::new();
    for &side in sides {
        searches.push(Search::new(pair, side, model, &mut budget)?);
    }
    while searches.iter().any(|search| search.frontier < search.visits.len()) {
        for search in &mut searches {
            if let Some(witness) = search.advance(&mut budget)? {
                return Ok(Some(witness));
            }
        }
    }
    Ok(None)
}

struct Search<'a> {
    graph: &'a Graph,
    names: &'a [String],
    side: Side,
    model: Model,
    taus: Taus,
    subsets: Subsets<'a>,
    steps_of_set: HashMap<u32, Vec<Edge>>,
    offers_of_set: HashMap<u32, Offers>,
    visits: Vec<Visit>,
    /// Where the visits with the longest traces start.
    frontier: usize,
    seen: HashSet<(u32, u32)>,
    antichains: Vec<Vec<u32>>,
}

/// What a set of the specification's states allows.
struct Offers {
    diverges: bool,
    /// The distinct sets of labels of its stable states.
    stable: Vec<Vec<Label>>,
}

impl<'a> Search<'a> {
    fn new(pair: &'a Pair, side: Side, model: Model, budget: &mut Budget) -> Result<Self, TooLarge> {
        let taus = if let Model::Traces(taus) = model { taus } else { Taus::Hidden };
        let (state, other) = if side == Side::Left { (pair.left, pair.right) } else { (pair.right, pair.left) };
        let mut search = Self {
            graph: &pair.graph,
            names: &pair.names,
            side,
            model,
            taus,
            subsets: Subsets::new(&pair.graph, taus),
            steps_of_set: HashMap::default(),
            offers_of_set: HashMap::default(),
            visits: Vec::new(),
            frontier: 0,
            seen: HashSet::default(),
            antichains: vec![Vec::new(); pair.graph.states() as usize],
        };
        let set = search.subsets.number(vec![other], budget)?;
        search.add(Visit { state, set, via: None }, budget)?;
        Ok(search)
    }

    /// Finishes the traces of one length, and starts those of the next.
    fn advance(&mut self, budget: &mut Budget) -> Result<Option<Witness>, TooLarge> {
        let graph = self.graph;
        let mut next = self.frontier;
        while self.taus == Taus::Hidden
            && let Some(&visit) = self.visits.get(next)
        {
            next += 1;
            if let Some(witness) = self.judge(visit) {
                return Ok(Some(witness));
            }
            for state in graph.after_tau(visit.state) {
                self.add(Visit { state, ..visit }, budget)?;
            }
        }
        let level = self.frontier..self.visits.len();
        self.frontier = level.end;
        for place in level {
            let visit = self.visits[place];
            if !self.steps_of_set.contains_key(&visit.set) {
                self.steps_of_set.insert(visit.set, self.subsets.steps(visit.set, budget)?);
            }
            for &Edge { label, to } in graph.steps(visit.state) {
                if label == Label::TAU && self.taus == Taus::Hidden {
                    continue;
                }
                let (via, answers) = (Some((index(place), label)), &self.steps_of_set[&visit.set]);
                match answers.binary_search_by_key(&label, |answer| answer.label) {
                    Ok(found) => self.add(Visit { state: to, set: answers[found].to, via }, budget)?,
                    Err(_) => return Ok(Some(Witness::Trace { side: self.side, trace: self.trace(via) })),
                }
            }
        }
        Ok(None)
    }

    fn add(&mut self, visit: Visit, budget: &mut Budget) -> Result<(), TooLarge> {
        let members = self.subsets.members(visit.set);
        // Both sides live in one minimised graph, and a state refines itself.
        if members.binary_search(&visit.state).is_ok() || !self.seen.insert((visit.state, visit.set)) {
            return Ok(());
        }
        budget.spend_bytes(PAIR_BYTES)?;
        let antichain = &mut self.antichains[visit.state as usize];
        if antichain.iter().any(|&known| is_proper_subset(self.subsets.members(known), members)) {
            return Ok(());
        }
        if !matches!(self.model, Model::Traces(_)) {
            let offers = self.offers_of_set.entry(visit.set).or_insert_with(|| Offers::of(self.graph, members));
            // Once the specification can diverge, it allows anything.
            if offers.diverges && self.model == Model::FailuresDivergences {
                return Ok(());
            }
        }
        antichain.retain(|&known| !is_proper_subset(members, self.subsets.members(known)));
        if antichain.len() < ANTICHAIN_WIDTH {
            antichain.push(visit.set);
        }
        self.visits.push(visit);
        budget.spend_state(0)
    }

    /// The divergence or refusal of this state that the specification does not allow.
    fn judge(&self, Visit { state, set, via }: Visit) -> Option<Witness> {
        let offers = self.offers_of_set.get(&set)?;
        if self.model == Model::FailuresDivergences && loops(self.graph, state) {
            return Some(Witness::Divergence { side: self.side, trace: self.trace(via) });
        }
        if !is_stable(self.graph, state) {
            return None;
        }
        let mut refused: Vec<Label> = Vec::new();
        for offered in &offers.stable {
            // A stable state that offers no more than ours refuses all that ours does.
            let missing = offered.iter().find(|&&label| self.graph.after(state, label).len() == 0)?;
            refused.push(*missing);
        }
        refused.sort_unstable();
        refused.dedup();
        let refuses = refused.iter().map(|label| self.names[label.0 as usize].clone()).collect();
        Some(Witness::Refusal { side: self.side, trace: self.trace(via), refuses })
    }

    fn trace(&self, last: Option<(u32, Label)>) -> Vec<String> {
        let backwards = std::iter::successors(last, |&(visit, _)| self.visits[visit as usize].via);
        let mut trace: Vec<String> = backwards.map(|(_, label)| self.names[label.0 as usize].clone()).collect();
        trace.reverse();
        trace
    }
}

impl Offers {
    fn of(graph: &Graph, states: &[u32]) -> Self {
        let labels =
            |&state: &u32| graph.steps(state).chunk_by(|a, b| a.label == b.label).map(|s| s[0].label).collect();
        let mut stable: Vec<Vec<Label>> = states.iter().filter(|&&state| is_stable(graph, state)).map(labels).collect();
        stable.sort_unstable();
        stable.dedup();
        Self { diverges: states.iter().any(|&state| loops(graph, state)), stable }
    }
}

fn is_stable(graph: &Graph, state: u32) -> bool {
    graph.after_tau(state).next().is_none()
}

fn loops(graph: &Graph, state: u32) -> bool {
    graph.steps(state).binary_search(&Edge { label: Label::TAU, to: state }).is_ok()
}

/// Both must ascend.
fn is_proper_subset(small: &[u32], large: &[u32]) -> bool {
    let mut rest = large.iter();
    small.len() < large.len() && small.iter().all(|state| rest.find(|&other| other >= state) == Some(state))
}
