//! Breadth-first search of a [`Model`], on all cores.
//!
//! A level is worked through in batches of two phases: the threads expand states while the store stands still, and then
//! each fills its own shards. Neither takes a lock for a state. A level is always finished before it is judged, and what
//! it holds does not depend on the threads, so neither does the verdict.

mod dense;
mod expansion;
mod model;
mod plan;
mod postponed;
mod store;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

pub use self::dense::Dense;
use self::expansion::Expander;
pub use self::model::{ActionId, Breadth, End, Model, Opened, State};
pub use self::plan::{Edge, Explored, Goal, Plan, Record};
use self::postponed::Postponed;
use self::store::Shard;
pub use self::store::{StateId, Store};
use crate::{Bounds, Remark, Unknown};

/// A level with fewer states is not worth waking other threads for.
const PARALLEL_LEVEL: usize = 128;
/// A thread takes this many states at a time.
const CHUNK: usize = 32;
/// A batch ends when a thread has posted this much, so that its outboxes are still in the cache when they are read.
const BATCH_BYTES: usize = 2 << 20;

/// What a shard has gained in a batch.
#[derive(Default)]
struct Intake {
    new: Vec<StateId>,
    edges: Vec<Edge>,
    leads: Vec<(StateId, StateId)>,
    is_full: bool,
}

struct Search<'a, M: Model> {
    plan: &'a Plan<'a>,
    /// Each thread has one expander, so the list is never empty.
    expanders: Vec<Expander<M>>,
    intakes: Vec<Intake>,
    explored: Explored,
    postponed: Postponed,
    edge_count: u64,
    level: u64,
    /// Once a limit is reached, states are still examined, but their successors are dropped.
    limit: Option<Unknown>,
}

/// Explores the model that `new_model` makes for each thread. Fails with the model's refusal, if it has one.
pub fn explore<M: Model>(new_model: impl Fn() -> M, plan: &Plan) -> Result<Explored, Remark> {
    let mut expanders: Vec<_> = (0..rayon::current_num_threads()).map(|_| Expander::new(new_model())).collect();
    let (store, initial) = Store::starting_with(&expanders[0].model.initial());
    let explored = Explored {
        store,
        initial,
        states: 1,
        bytes: 0,
        edges: Vec::new(),
        ends: Vec::new(),
        flaw: None,
        unknown: None,
        partly_expanded: Vec::new(),
        unexpanded: Vec::new(),
    };
    let intakes = std::iter::repeat_with(Intake::default).take(store::SHARDS).collect();
    Search { plan, expanders, intakes, explored, postponed: Postponed::default(), edge_count: 0, level: 0, limit: None }
        .run()
}

impl<M: Model> Search<'_, M> {
    fn run(mut self) -> Result<Explored, Remark> {
        let (mut frontier, mut breadth) = (vec![self.explored.initial], self.plan.breadth);
        while !frontier.is_empty() {
            self.level += 1;
            let next = self.next_level(&frontier, breadth);
            if let Some(refusal) = self.model().refusal() {
                return Err(refusal);
            }
            self.judge_level();
            if self.limit.is_some() {
                frontier.extend(self.postponed.states());
                (self.explored.partly_expanded, self.explored.unexpanded) = (frontier, next);
                break;
            }
            if self.explored.flaw.is_some() && self.plan.goal == Goal::FirstFlaw {
                break;
            }
            (frontier, breadth) = if next.is_empty() {
                let postponed = std::mem::take(&mut self.postponed);
                (postponed.break_cycles(|id| self.stable_hash(id)), Breadth::Full)
            } else {
                (next, self.plan.breadth)
            };
        }
        self.explored.edges.extend(self.intakes.into_iter().map(|intake| intake.edges));
        self.explored.unknown = self.limit.or(self.explored.unknown);
        Ok(self.explored)
    }

    /// Gives the first thread's model, which answers for all in what they share.
    fn model(&self) -> &M {
        &self.expanders[0].model
    }

    fn stable_hash(&self, id: StateId) -> u64 {
        self.model().stable_hash(&self.explored.store.state(id))
    }

    fn next_level(&mut self, frontier: &[StateId], breadth: Breadth) -> Vec<StateId> {
        let (taken, mut next) = (AtomicUsize::new(0), Vec::new());
        let threads = if frontier.len() < PARALLEL_LEVEL { 1 } else { self.expanders.len() };
        // Memory is a limit that cannot wait for the end of the level.
        while taken.load(Ordering::Relaxed) < frontier.len()
            && !matches!(self.limit, Some(Unknown::Memory | Unknown::Time))
        {
            let (store, plan) = (&self.explored.store, self.plan);
            let batch = |expander: &mut Expander<M>| {
                while expander.posted < BATCH_BYTES && !expander.is_full && !plan.bounds.is_overdue() {
                    let start = taken.fetch_add(CHUNK, Ordering::Relaxed);
                    let Some(chunk) =
                        frontier.get(start..frontier.len().min(start + CHUNK)).filter(|chunk| !chunk.is_empty())
                    else {
                        break;
                    };
                    // An error is a limit, which `check_limits` finds again after the batch.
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
        let (expanders, keeps_edges) = (&self.expanders[..threads], self.plan.record == Record::Graph);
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
                        action: successor.action,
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
            + self.model().bytes()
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

    /// Collects the ends that the threads have found in a level, and picks the first flaw.
    fn judge_level(&mut self) {
        let first = self.explored.ends.len();
        for expander in &mut self.expanders {
            self.explored.ends.append(&mut expander.ends);
            if self.explored.unknown.is_none() {
                self.explored.unknown = expander.unsettled.take();
            }
        }
        if self.explored.flaw.is_none() {
            let flaws = self.explored.ends[first..].iter().copied().filter(|(_, end)| end.is_flaw());
            self.explored.flaw = flaws.min_by_key(|&(id, end)| (end, self.stable_hash(id)));
        }
    }
}
