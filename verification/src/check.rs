//! `check`: deadlocks, faults and the properties that were asked for.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use quaq_calculus::code::Program;

use crate::graph::Lasso;
use crate::search::{self, End, Explored, Goal, Plan, StateId};
use crate::space::{Explorer, Universe, View};
use crate::walk::{Finale, Queues, TraceStep, Walk, values_left};
use crate::{Bounds, Formula, Remark, Unknown, live, ltl};

/// After a reduced search has found a flaw, this many states are spent on finding a shorter way to one.
const SHORTENING_STATES: u64 = 300_000;

#[derive(Default)]
pub struct Properties {
    /// Whether the observer acts. Secrets, a formula and a bound on inputs imply it.
    pub open: bool,
    pub outcomes: bool,
    pub live: bool,
    /// Names in `new` whose queues must not reach the observer.
    pub secrets: Vec<String>,
    pub ltl: Option<Formula>,
    pub no_reduction: bool,
}

pub struct Checked {
    pub verdict: Verdict,
    pub states: u64,
    pub outcomes: BTreeSet<Outcome>,
    pub warnings: Vec<Remark>,
    /// The formula's labels that no step has.
    pub unmatched_labels: Vec<String>,
}

pub enum Verdict {
    Ok,
    Wrong(Violation, Counterexample),
    Unknown(Unknown),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Violation {
    Deadlock,
    Fault,
    Leak,
    Livelock,
    Formula,
}

pub struct Counterexample {
    pub steps: Vec<TraceStep>,
    /// How many of the last steps repeat for ever.
    pub cycle: usize,
    pub finale: Finale,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
pub struct Outcome {
    pub status: Status,
    pub queues: Queues,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Done,
    Deadlock,
    Fault,
}

impl Properties {
    fn view(&self, bounds: &Bounds) -> View {
        match self.ltl {
            Some(_) => View::Labelled,
            None if self.open || !self.secrets.is_empty() || bounds.inputs.is_some() => View::Open,
            None => View::Closed,
        }
    }

    fn goal(&self) -> Goal {
        match (self.outcomes, self.live || self.ltl.is_some()) {
            (false, false) => Goal::FirstFlaw,
            (false, true) => Goal::FirstFlawOrGraph,
            (true, false) => Goal::Ends,
            (true, true) => Goal::EndsAndGraph,
        }
    }
}

/// Fails if the observer needs an environment.
pub fn check(program: &Arc<Program>, properties: &Properties, bounds: Bounds) -> Result<Checked, Remark> {
    let mut universe = Universe::new(program, std::slice::from_ref(program), properties.view(&bounds), &bounds)?;
    universe.secrets.clone_from(&properties.secrets);
    let (probed, numbering) = search::probe(&universe, Goal::FirstFlaw, bounds)?;
    // A formula can count silent steps, so no order of them may be left out. A flaw that is near needs no reduction.
    let reduces =
        !properties.no_reduction && properties.ltl.is_none() && (properties.outcomes || probed.flaw.is_none());
    let plan = Plan { goal: properties.goal(), reduces, numbering, bounds };
    let explored = search::explore(&universe, &plan)?;
    let mut shorter = None;
    if reduces && (explored.flaw.is_some() || explored.unknown.is_some()) {
        let bounds = Bounds { max_states: bounds.max_states.min(SHORTENING_STATES), ..bounds };
        shorter = Some(search::explore(&universe, &Plan { goal: Goal::FirstFlaw, reduces: false, numbering, bounds })?);
    }
    // A list of outcomes that may be incomplete is no answer, whatever else was found.
    let verdict = match (&explored.unknown, shorter.iter().chain([&explored]).find_map(|found| flaw(&universe, found)))
    {
        (Some(unknown), _) if properties.outcomes => Verdict::Unknown(unknown.clone()),
        (_, Some(verdict)) => verdict,
        (_, None) => judge_runs(&universe, &explored, properties, &bounds),
    };
    let is_complete = matches!(verdict, Verdict::Ok);
    let (labels, formula) = (universe.labels(), properties.ltl.as_ref().filter(|_| is_complete));
    Ok(Checked {
        verdict,
        states: explored.states,
        outcomes: if properties.outcomes { outcomes(&universe, &explored) } else { BTreeSet::new() },
        warnings: if is_complete { universe.unfitted_demands() } else { Vec::new() },
        unmatched_labels: formula.iter().flat_map(|formula| formula.unmatched(&labels)).map(String::from).collect(),
    })
}

fn walk_to<'u>(universe: &'u Universe, explored: &Explored, id: StateId) -> Walk<'u> {
    let path = explored.store.path(explored.initial, id);
    Walk::along(universe, path[1..].iter().map(|&id| (None, explored.store.state(id))))
}

fn flaw(universe: &Universe, explored: &Explored) -> Option<Verdict> {
    let (id, end) = explored.flaw?;
    let violation = match end {
        End::Fault => Violation::Fault,
        End::Leak => Violation::Leak,
        _ => Violation::Deadlock,
    };
    let walk = walk_to(universe, explored, id);
    Some(Verdict::Wrong(violation, Counterexample { finale: walk.finale(), steps: walk.steps, cycle: 0 }))
}

/// The verdict on a space with no flaw in any one state.
fn judge_runs(universe: &Universe, explored: &Explored, properties: &Properties, bounds: &Bounds) -> Verdict {
    let wrong = |violation, Lasso { steps, cycle }| {
        let is_labelled = universe.view == View::Labelled;
        let walk = Walk::along(
            universe,
            steps.into_iter().map(|(label, id)| (is_labelled.then_some(label), explored.store.state(id))),
        );
        Verdict::Wrong(violation, Counterexample { finale: walk.finale(), steps: walk.steps, cycle })
    };
    if let Some(lasso) = properties.live.then(|| live::livelock(explored)).flatten() {
        return wrong(Violation::Livelock, lasso);
    }
    match properties.ltl.as_ref().map(|formula| ltl::violation(explored, formula, &universe.labels(), bounds)) {
        Some(Ok(Some(lasso))) => wrong(Violation::Formula, lasso),
        Some(Err(unknown)) => Verdict::Unknown(unknown),
        Some(Ok(None)) | None => explored.unknown.clone().map_or(Verdict::Ok, Verdict::Unknown),
    }
}

fn outcomes(universe: &Universe, explored: &Explored) -> BTreeSet<Outcome> {
    let mut explorer = Explorer::new(universe);
    // Each ending, and if it shows a private queue a state that has it, since only a walk knows what the queue is called.
    let mut endings = BTreeMap::new();
    for &(id, end) in &explored.ends {
        let status = match end {
            End::Done => Status::Done,
            End::Deadlock => Status::Deadlock,
            End::Fault => Status::Fault,
            End::Leak | End::Unsettled | End::AwaitsInput => continue,
        };
        explorer.open(&explored.store.state(id));
        let private = std::cell::RefCell::new(Vec::new());
        let queues = values_left(&explorer, &|&name| {
            let mut private = private.borrow_mut();
            let rank = private.iter().position(|&met| met == name);
            private.extend(rank.is_none().then_some(name));
            format!("#{}", rank.unwrap_or(private.len() - 1))
        });
        endings.insert(Outcome { status, queues }, (!private.into_inner().is_empty()).then_some(id));
    }
    let name = |(outcome, id): (Outcome, Option<StateId>)| match id {
        Some(id) => Outcome { queues: walk_to(universe, explored, id).values_left(), ..outcome },
        None => outcome,
    };
    endings.into_iter().map(name).collect()
}
