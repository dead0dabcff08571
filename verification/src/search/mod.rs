//! Breadth-first search on all cores.
//!
//! A level is worked through in batches of two phases: the threads expand states while the store stands still, and then
//! each fills its own shards. Neither takes a lock for a state. A level is always finished before it is judged, and what
//! it holds does not depend on the threads, so neither does the verdict.

mod dense;
mod expansion;
mod postponed;
mod store;

use std::sync::atomic::{AtomicUsize, Ordering};

use quaq_lts::Label;
use rayon::prelude::*;
pub use store::{StateId, Store};

pub use self::dense::Dense;
use self::expansion::Expander;
use self::postponed::Postponed;
use self::store::Shard;
use crate::space::{Explorer, Marker, Naming, Over, Universe};
use crate::{Bounds, Remark, Unknown};

/// A level with fewer states is not worth waking other threads for.
const PARALLEL_LEVEL: usize = 128;
/// The states that a thread takes at a time.
const CHUNK: usize = 32;
/// A batch ends when a thread has posted this much, so that its outboxes are still in the cache when they are read.
const BATCH_BYTES: usize = 2 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    /// Stop at the first level with a deadlock, a fault or a leak.
    FirstFlaw,
    /// The same, but keep the edges.
    FirstFlawOrGraph,
    /// Explore everything, and note each end.
    Ends,
    EndsAndGraph,
    /// Explore everything, with all edges that an observer sees.
    System,
}

/// Whether the queues of the first state keep their numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Numbering {
    /// They do, which spares most steps any renaming.
    Fixed,
    Floating,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Breadth {
    Full,
    /// Only the moves of a stubborn set.
    Reduced,
}

#[derive(Clone, Copy)]
pub struct Plan<'a> {
    pub goal: Goal,
    pub reduces: bool,
    pub numbering: Numbering,
    pub bounds: Bounds<'a>,
}

impl Plan<'_> {
    fn keeps_edges(&self) -> bool {
        matches!(self.goal, Goal::FirstFlawOrGraph | Goal::EndsAndGraph | Goal::System)
    }
}

/// Why a state has no move. The flaws come first, the gravest at the top.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum End {
    Fault,
    Leak,
    Deadlock,
    Unsettled,
    /// Also when the observer has used up its inputs.
    Done,
    /// No end, since it has moves; but it would have more without the bound on inputs.
    AwaitsInput,
}

impl End {
    /// Of an open state with no move.
    pub fn of(explorer: &Explorer) -> Self {
        match explorer.over {
            Some(Over::Fault(_)) => Self::Fault,
            Some(Over::Leak) => Self::Leak,
            Some(Over::Unsettled(_)) => Self::Unsettled,
            None if explorer.has_foreground() && !explorer.lacks_input => Self::Deadlock,
            Some(Over::Exited) | None => Self::Done,
        }
    }

    pub fn is_flaw(self) -> bool {
        self <= Self::Deadlock
    }
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub from: StateId,
    pub label: Label,
    pub to: StateId,
}

pub struct Explored {
    pub store: Store,
    pub initial: StateId,
    pub states: u64,
    /// An estimate of the memory that all this takes.
    pub bytes: u64,
    pub edges: Vec<Vec<Edge>>,
    pub ends: Vec<(StateId, End)>,
    /// The gravest flaw of the first level that has any.
    pub flaw: Option<(StateId, End)>,
    /// Set unless every state was expanded, or the search stopped at a flaw.
    pub unknown: Option<Unknown>,
    /// After a limit: the last level that was expanded, some of whose edges are missing, and what was found of the next.
    pub cut_short: [Vec<StateId>; 2],
}

/// What a shard has gained in a batch.
#[derive(Default)]
struct Intake {
    new: Vec<StateId>,
    edges: Vec<Edge>,
    leads: Vec<(StateId, StateId)>,
    is_full: bool,
}

struct Search<'a, 'u> {
    universe: &'u Universe,
    plan: &'a Plan<'a>,
    expanders: Vec<Expander<'u>>,
    intakes: Vec<Intake>,
    explored: Explored,
    postponed: Postponed,
    edge_count: u64,
    level: u64,
    /// Once set, states are still examined, but their successors are dropped.
    limit: Option<Unknown>,
}

/// Fails if the observer needs an environment.
pub fn explore(universe: &Universe, plan: &Plan) -> Result<Explored, Remark> {
    let mut expanders: Vec<_> =
        (0..rayon::current_num_threads()).map(|_| Expander::new(Explorer::new(universe))).collect();
    if plan.numbering == Numbering::Floating {
        expanders.iter_mut().for_each(|expander| expander.explorer.be_thorough());
    }
    let (first, _) = expanders[0].explorer.initial(if plan.numbering == Numbering::Fixed {
        Naming::Pinned
    } else {
        Naming::Canonical
    });
    let (mut store, mut packed) = (Store::default(), Vec::new());
    store::pack(&first, &mut packed);
    let hash = store::hash(&packed);
    let initial =
        store.shards[store::shard_of(hash)].insert(hash, &packed, StateId(0)).map_or(StateId(0), |(id, _)| id);
    let explored = Explored {
        store,
        initial,
        states: 1,
        bytes: 0,
        edges: Vec::new(),
        ends: Vec::new(),
        flaw: None,
        unknown: None,
        cut_short: Default::default(),
    };
    let intakes = std::iter::repeat_with(Intake::default).take(store::SHARDS).collect();
    Search {
        universe,
        plan,
        expanders,
        intakes,
        explored,
        postponed: Postponed::default(),
        edge_count: 0,
        level: 0,
        limit: None,
    }
    .run()
}

impl Search<'_, '_> {
    fn run(mut self) -> Result<Explored, Remark> {
        let usual = if self.plan.reduces { Breadth::Reduced } else { Breadth::Full };
        let (mut frontier, mut breadth) = (vec![self.explored.initial], usual);
        while !frontier.is_empty() {
            self.level += 1;
            let next = self.next_level(&frontier, breadth);
            if let Some(refusal) = self.universe.refusal.get() {
                return Err(refusal.clone());
            }
            self.judge_level();
            let stops =
                self.explored.flaw.is_some() && matches!(self.plan.goal, Goal::FirstFlaw | Goal::FirstFlawOrGraph);
            if self.limit.is_some() {
                frontier.extend(self.postponed.states());
                self.explored.cut_short = [frontier, next];
                break;
            }
            (frontier, breadth) = match next.is_empty() {
                _ if stops => break,
                true => (
                    self.postponed.break_cycles(|id| self.universe.agents.steady_hash(&self.explored.store.state(id))),
                    Breadth::Full,
                ),
                false => (next, usual),
            };
        }
        self.explored.edges.extend(self.intakes.into_iter().map(|intake| intake.edges));
        self.explored.unknown = self.limit.or(self.explored.unknown);
        Ok(self.explored)
    }

    fn next_level(&mut self, frontier: &[StateId], breadth: Breadth) -> Vec<StateId> {
        let (taken, mut next) = (AtomicUsize::new(0), Vec::new());
        let threads = if frontier.len() < PARALLEL_LEVEL { 1 } else { self.expanders.len() };
        // Memory is a limit that cannot wait for the end of the level.
        while taken.load(Ordering::Relaxed) < frontier.len()
            && !matches!(self.limit, Some(Unknown::Memory | Unknown::Time))
        {
            let (store, plan) = (&self.explored.store, self.plan);
            let batch = |expander: &mut Expander| {
                while expander.posted < BATCH_BYTES && !expander.is_full && !plan.bounds.is_overdue() {
                    let start = taken.fetch_add(CHUNK, Ordering::Relaxed);
                    let Some(chunk) =
                        frontier.get(start..frontier.len().min(start + CHUNK)).filter(|chunk| !chunk.is_empty())
                    else {
                        break;
                    };
                    // `check_limits` sees the same limits.
                    _ = chunk.iter().try_for_each(|&id| expander.expand(id, store, breadth, plan));
                }
            };
            match &mut self.expanders[..threads] {
                [only] => batch(only),
                all => all.par_iter_mut().with_max_len(1).for_each(batch),
            }
            self.deliver(threads, &mut next);
        }
        next
    }

    /// Empties the outboxes into the store.
    fn deliver(&mut self, threads: usize, next: &mut Vec<StateId>) {
        let (expanders, keeps_edges) = (&self.expanders[..threads], self.plan.keeps_edges());
        let outboxes: Vec<_> = expanders.iter().map(|expander| &expander.outboxes).collect();
        let fill = |(number, (shard, intake)): (usize, (&mut Shard, &mut Intake))| {
            for outbox in outboxes.iter().map(|outboxes| &outboxes[number]) {
                let mut start = 0;
                for successor in &outbox.successors {
                    let state =
                        &outbox.bytes[std::mem::replace(&mut start, successor.end) as usize..successor.end as usize];
                    let Some((to, is_new)) = shard.insert(successor.hash, state, successor.from) else {
                        intake.is_full = true;
                        return;
                    };
                    intake.leads.extend(successor.is_lead.then_some((successor.from, to)));
                    intake.new.extend(is_new.then_some(to));
                    intake.edges.extend(keeps_edges.then_some(Edge {
                        from: successor.from,
                        label: successor.label,
                        to,
                    }));
                }
            }
        };
        let shards = &mut self.explored.store.shards;
        match (&self.limit, threads) {
            (Some(_), _) => {}
            (None, 1) => shards.iter_mut().zip(&mut self.intakes).enumerate().for_each(fill),
            (None, _) => shards.par_iter_mut().zip(&mut self.intakes).enumerate().for_each(fill),
        }
        for expander in &mut self.expanders[..threads] {
            expander.posted = 0;
            for outbox in &mut expander.outboxes {
                self.edge_count += if keeps_edges { outbox.successors.len() as u64 } else { 0 };
                outbox.successors.clear();
                outbox.bytes.clear();
            }
        }
        let before = next.len();
        for intake in &mut self.intakes {
            next.append(&mut intake.new);
            self.postponed.add(intake.leads.drain(..));
        }
        self.explored.states += (next.len() - before) as u64;
        self.check_limits();
    }

    fn check_limits(&mut self) {
        let Bounds { max_states, max_memory, progress, .. } = self.plan.bounds;
        progress(self.explored.states, self.level);
        // An edge is copied twice more when the graph is analysed.
        let memory = self.explored.store.bytes()
            + self.postponed.bytes()
            + self.universe.agents.bytes()
            + 4 * size_of::<Edge>() as u64 * self.edge_count;
        self.explored.bytes = memory;
        let is_full =
            self.intakes.iter().any(|intake| intake.is_full) || self.expanders.iter().any(|expander| expander.is_full);
        if memory > max_memory || is_full {
            self.limit = Some(Unknown::Memory);
        } else if self.plan.bounds.is_overdue() {
            self.limit = Some(Unknown::Time);
        } else if self.explored.states > max_states {
            self.limit.get_or_insert(Unknown::States);
        }
    }

    fn judge_level(&mut self) {
        let (explored, agents) = (&mut self.explored, &self.universe.agents);
        let first = explored.ends.len();
        self.expanders.iter_mut().for_each(|expander| explored.ends.append(&mut expander.ends));
        let ends = &explored.ends[first..];
        let steady_hash = |id| agents.steady_hash(&explored.store.state(id));
        if explored.flaw.is_none() {
            explored.flaw =
                ends.iter().copied().filter(|(_, end)| end.is_flaw()).min_by_key(|&(id, end)| (end, steady_hash(id)));
        }
        if explored.unknown.is_none()
            && let Some(&(id, _)) = ends.iter().find(|(_, end)| *end == End::Unsettled)
            && let Some(Marker::Over(Over::Unsettled(remark))) =
                agents.shape_of(explored.store.state(id)[0]).body.marker()
        {
            explored.unknown = Some(Unknown::Step(remark.clone()));
        }
    }
}

/// How many states a first look may take.
const PROBE_STATES: u64 = 1500;

/// Looks at the first states with no reduction. If fixed numbers keep any two of them apart that are the same, they
/// will float; otherwise renaming would cost much and gain nothing.
pub fn probe(universe: &Universe, goal: Goal, bounds: Bounds) -> Result<(Explored, Numbering), Remark> {
    let bounds = Bounds { max_states: bounds.max_states.min(PROBE_STATES), ..bounds };
    let explored = explore(universe, &Plan { goal, reduces: false, numbering: Numbering::Fixed, bounds })?;
    let (mut explorer, mut seen) = (Explorer::new(universe), foldhash::HashSet::default());
    // The last level may have been cut anywhere, and must not decide.
    let unfinished: foldhash::HashSet<_> = explored.cut_short[1].iter().collect();
    let are_distinct = explored
        .store
        .ids()
        .filter(|id| !unfinished.contains(id))
        .all(|id| seen.insert(explorer.ideal(&explored.store.state(id)).1));
    Ok((explored, if are_distinct { Numbering::Fixed } else { Numbering::Floating }))
}
