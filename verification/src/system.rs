//! A program's behaviour as the observer sees it.

use std::sync::Arc;

use quaq_calculus::code::Program;
use quaq_lts::{Lts, Transition};

use crate::graph::Dense;
use crate::search::{self, Goal, Plan};
use crate::space::{Universe, View};
use crate::{Bounds, Remark, Unknown};

pub struct Generated {
    pub system: Result<Lts, Unknown>,
    pub warnings: Vec<Remark>,
}

/// The transition system of `program`. The observer uses the queues and environments of all `programs`, of which it is one.
pub fn transition_system(
    program: &Arc<Program>,
    programs: &[Arc<Program>],
    bounds: Bounds,
) -> Result<Generated, Remark> {
    let universe = Universe::new(program, programs, View::Labelled, &bounds)?;
    let (_, numbering) = search::probe(&universe, Goal::Ends, bounds)?;
    let explored = search::explore(&universe, &Plan { goal: Goal::System, reduces: false, numbering, bounds })?;
    if let Some(unknown) = explored.unknown {
        return Ok(Generated { system: Err(unknown), warnings: Vec::new() });
    }
    let dense = Dense::new(&explored);
    let transitions = dense.edges(&explored).map(|(from, label, to)| Transition { from, label, to }).collect();
    let (states, initial) = (dense.ids.len() as u32, dense.of(explored.initial));
    drop((explored, dense));
    Ok(Generated {
        system: Ok(Lts::new(states, initial, universe.labels(), transitions)),
        warnings: universe.unfitted_demands(),
    })
}
