//! Builds transition systems: a program's behaviour as the observer sees it.

use std::sync::Arc;

use quaq_calculus::code::Program;
use quaq_calculus::source::Complaint;
use quaq_lts::{Equivalence, Lts, Transition, read_aut, write_aut};

use crate::graph::Graph;
use crate::model::{ObservedModel, ProgramSpace, stored_state};
use crate::search::{self, Breadth, Dense, Explored, Goal, Plan, Record};
use crate::space::{Universe, View};
use crate::{Bounds, Rejection, Remark, Unknown, Warning};

/// The labels that are internal in an `.aut` file, unless the user names others.
pub const INTERNAL_LABELS: [&str; 2] = ["tau", "i"];

/// Something that has a behaviour.
pub enum Subject {
    Program(Arc<Program>),
    /// This transition system was read from a file.
    System(Lts),
}

impl Subject {
    pub fn program(&self) -> Option<&Arc<Program>> {
        match self {
            Self::Program(program) => Some(program),
            Self::System(_) => None,
        }
    }
}

/// Gives the subject's transition system, minimised by `reduce`, unless it is too large.
pub fn export(
    subject: Subject,
    reduce: Option<Equivalence>,
    bounds: Bounds,
    warnings: &mut Vec<Warning>,
) -> Result<Result<Lts, Unknown>, Rejection> {
    let system = match subject {
        Subject::System(system) => Ok(system),
        Subject::Program(program) => generate(&program, std::slice::from_ref(&program), bounds, warnings)?,
    };
    Ok(system.and_then(|system| match reduce {
        Some(by) => Ok(quaq_lts::reduce(&system, by, bounds.budget())?),
        None => Ok(system),
    }))
}

/// Gives each subject's transition system under one observer, unless some program's is too large.
pub fn systems(
    subjects: Vec<Subject>,
    bounds: Bounds,
    warnings: &mut Vec<Warning>,
) -> Result<Result<Vec<Lts>, Unknown>, Rejection> {
    let programs: Vec<_> = subjects.iter().filter_map(Subject::program).cloned().collect();
    let mut systems = Vec::new();
    for subject in subjects {
        systems.push(match subject {
            Subject::System(system) => system,
            Subject::Program(program) => match generate(&program, &programs, bounds, warnings)? {
                Ok(system) => system,
                Err(unknown) => return Ok(Err(unknown)),
            },
        });
    }
    if !programs.is_empty() && programs.len() < systems.len() {
        systems.iter_mut().try_for_each(respell)?;
    }
    Ok(Ok(systems))
}

/// Gives the labels the spelling that they have in a written file, so that a program equals the file made from it.
fn respell(system: &mut Lts) -> Result<(), Rejection> {
    let mut written = Vec::new();
    write_aut(system, &mut written).map_err(|error| Complaint::new(error.to_string()))?;
    (*system, _) = read_aut("the written system", written, &["tau".into()])?;
    Ok(())
}

/// Explores `program`. The observer uses the queues and environments of all `programs`, which include it.
fn generate(
    program: &Arc<Program>,
    programs: &[Arc<Program>],
    bounds: Bounds,
    warnings: &mut Vec<Warning>,
) -> Result<Result<Lts, Unknown>, Remark> {
    let universe = Universe::new(program, programs, View::Labelled, &bounds)?;
    let (space, _) = ProgramSpace::probe(&universe, &[], Goal::AllStates, bounds)?;
    let plan = Plan { goal: Goal::AllStates, record: Record::Graph, breadth: Breadth::Full, bounds };
    let explored = search::explore(|| ObservedModel::new(space.model()), &plan)?;
    if let Some(unknown) = explored.unknown {
        return Ok(Err(unknown));
    }
    warnings.extend(universe.unfitted_demands().into_iter().map(Warning::Remark));
    Ok(Ok(in_order_of_discovery(&universe, explored)))
}

/// Numbers the states breadth first from 0, so that a system reads well and is written the same on any number of threads.
/// Only an action's label is kept, so edges that differ only in who moved become one transition.
fn in_order_of_discovery(universe: &Universe, explored: Explored) -> Lts {
    let (dense, actions, labels) = (Dense::new(&explored), universe.actions.all(), universe.actions.labels());
    let labelled = dense.edges(&explored).map(|(from, action, to)| (from, actions[action.index()].label, to));
    let graph = Graph::new(dense.ids.len(), labelled);
    let hashes: Vec<_> =
        dense.ids.iter().map(|&id| universe.agents.stable_hash(&stored_state(&explored, id))).collect();
    let (mut order, mut numbers) = (vec![dense.of(explored.initial)], vec![None; dense.ids.len()]);
    drop((explored, dense, actions));
    numbers[order[0] as usize] = Some(0);
    let (mut transitions, mut edges, mut from) = (Vec::new(), Vec::new(), 0);
    while let Some(&state) = order.get(from as usize) {
        edges.extend_from_slice(graph.from(state));
        edges.sort_unstable_by_key(|&(label, to)| (&labels[label.0 as usize], hashes[to as usize]));
        for (label, to) in edges.drain(..) {
            let to = *numbers[to as usize].get_or_insert_with(|| {
                order.push(to);
                order.len() as u32 - 1
            });
            transitions.push(Transition { from, label, to });
        }
        from += 1;
    }
    drop((graph, hashes, order, numbers));
    Lts::new(from, 0, labels, transitions)
}
