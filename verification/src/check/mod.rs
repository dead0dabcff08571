//! Checks a program for deadlocks, faults and the properties that were asked for.

mod counterexample;
mod outcomes;

use std::collections::BTreeSet;
use std::sync::Arc;

use quaq_calculus::code::Program;

pub use self::counterexample::{Counterexample, Violation};
pub use self::outcomes::{Outcome, Status};
use crate::model::ProgramSpace;
use crate::property::{self, Needs, Property, Runs};
use crate::search::{Breadth, Explored, Goal, Plan, Record};
use crate::space::{Universe, View};
use crate::{Bounds, CheckOptions, Rejection, Unknown, Vocabulary, Warning};

/// After a reduced search has found a flaw, this many states are spent on finding a shorter way to one.
const SHORTENING_STATES: u64 = 300_000;

pub struct Checked {
    pub verdict: Verdict,
    pub states: u64,
    /// The verdict `Ok` says each of these, in words, beside the absence of deadlocks and faults.
    pub claims: Vec<String>,
    /// The outcomes are listed if they were asked for. Some may be missing if the verdict is unknown.
    pub outcomes: Option<BTreeSet<Outcome>>,
}

pub enum Verdict {
    Ok,
    Wrong(Counterexample),
    Unknown(Unknown),
}

pub fn check(
    program: &Arc<Program>,
    options: &CheckOptions,
    vocabulary: &Vocabulary,
    bounds: Bounds,
    warnings: &mut Vec<Warning>,
) -> Result<Checked, Rejection> {
    let properties = property::requested(options, program, vocabulary)?;
    let needs = properties.iter().map(|property| property.needs()).fold(needs_of(options, &bounds), Needs::and);
    let mut universe = Universe::new(program, std::slice::from_ref(program), needs.view, &bounds)?;
    for property in &properties {
        property.instrument(&mut universe);
    }

    let (space, probed) = ProgramSpace::probe(&universe, &properties, Goal::FirstFlaw, bounds)?;
    let goal = if options.outcomes { Goal::AllStates } else { Goal::FirstFlaw };
    // A flaw that is near needs no reduction.
    let breadth = if goal == Goal::FirstFlaw && probed.flaw.is_some() { Breadth::Full } else { needs.breadth };
    let explored = space.explore(&Plan { goal, record: needs.record, breadth, bounds })?;
    let mut shorter = None;
    if breadth == Breadth::Reduced && (explored.flaw.is_some() || explored.unknown.is_some()) {
        let bounds = bounds.capped_at(SHORTENING_STATES);
        let plan = Plan { goal: Goal::FirstFlaw, record: Record::States, breadth: Breadth::Full, bounds };
        shorter = Some(space.explore(&plan)?);
    }

    let flaw =
        shorter.iter().chain([&explored]).find_map(|found| Counterexample::of_flaw(&universe, found, &properties));
    let verdict = match (&explored.unknown, flaw) {
        // A list of outcomes that may be incomplete is no answer, whatever else was found.
        (Some(unknown), _) if options.outcomes => Verdict::Unknown(unknown.clone()),
        (_, Some(counterexample)) => Verdict::Wrong(counterexample),
        (_, None) => judge_runs(&universe, &explored, &properties, &bounds),
    };
    let outcomes = options.outcomes.then(|| outcomes::list(&universe, &explored));
    if let Verdict::Ok = verdict {
        warnings.extend(universe.unfitted_demands().into_iter().map(Warning::Remark));
        warnings.extend(properties.iter().flat_map(|property| property.warnings(&universe)));
    }
    let claims = properties.iter().map(|property| property.wording().held).collect();
    Ok(Checked { verdict, states: explored.states, claims, outcomes })
}

/// Gives what the options ask of the search by themselves. A bound on inputs implies an observer.
fn needs_of(options: &CheckOptions, bounds: &Bounds) -> Needs {
    Needs {
        view: if options.open || bounds.inputs.is_some() { View::Open } else { View::Closed },
        record: Record::States,
        breadth: if options.no_reduce { Breadth::Full } else { Breadth::Reduced },
    }
}

/// Gives the verdict on a space in which no one state has a flaw.
fn judge_runs(universe: &Universe, explored: &Explored, properties: &[Box<dyn Property>], bounds: &Bounds) -> Verdict {
    let mut runs = None;
    for property in properties.iter().filter(|property| property.needs().record == Record::Graph) {
        match property.broken_run(runs.get_or_insert_with(|| Runs::new(explored, universe)), bounds) {
            Ok(None) => {}
            Ok(Some(lasso)) => return Verdict::Wrong(Counterexample::of_run(universe, explored, &**property, lasso)),
            Err(unknown) => return Verdict::Unknown(unknown),
        }
    }
    explored.unknown.clone().map_or(Verdict::Ok, Verdict::Unknown)
}
