//! An edge tells who moved, and a walk follows it.

use std::sync::Arc;

use quaq_calculus::code::Program;
use quaq_calculus::syntax::{Options, parse};
use quaq_lts::Label;

use super::{Walk, Waypoint};
use crate::model::{ProgramSpace, stored_state};
use crate::search::{Breadth, Goal, Plan, Record};
use crate::space::{Universe, View};
use crate::system::export;
use crate::{Bounds, Subject};

/// The program has one state, with a silent loop for each of its lines.
fn three_loops() -> Arc<Program> {
    let source = "new (a) { spawn loop { a[1]; } spawn loop { a[_]; } }
        new (b) { spawn loop { b[2]; } spawn loop { b[_]; } }
        spawn loop { select { after 1: } }";
    Program::compile(parse("m.qq".as_ref(), source.into(), Options::default()).unwrap()).unwrap()
}

#[test]
fn a_walk_takes_the_move_that_an_edge_stands_for() {
    let (program, bounds) = (three_loops(), Bounds::default());
    let universe = Universe::new(&program, std::slice::from_ref(&program), View::Labelled, &bounds).unwrap();
    let (space, _) = ProgramSpace::probe(&universe, &[], Goal::AllStates, bounds).unwrap();
    let plan = Plan { goal: Goal::AllStates, record: Record::Graph, breadth: Breadth::Full, bounds };
    let (explored, mut lines) = (space.explore(&plan).unwrap(), Vec::new());
    for edge in explored.edges.iter().flatten() {
        let action = universe.actions.all()[edge.action.index()];
        assert_eq!((edge.from, action.label, edge.to), (explored.initial, Label::TAU, explored.initial));
        let state = stored_state(&explored, edge.to);
        let waypoint = Waypoint { state, label: Some(action.label), movers: [action.movers].into_iter().collect() };
        let walk = Walk::along(&universe, [waypoint].into_iter());
        lines.extend((1..=3).filter(|line| walk.steps[0].text.contains(&format!("m.qq:{line}:"))));
    }
    lines.sort_unstable();
    assert_eq!(lines, [1, 2, 3]);
}

#[test]
fn edges_that_differ_only_in_their_movers_are_one_transition() {
    let system = export(Subject::Program(three_loops()), None, Bounds::default(), &mut Vec::new()).unwrap().unwrap();
    assert_eq!((system.states(), system.transitions()), (1, 1));
}
