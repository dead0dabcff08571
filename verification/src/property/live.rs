//! The property that there is no livelock: no state from which the program can only ever step silently.

use quaq_calculus::code::Program;
use quaq_lts::Label;

use super::{Lasso, Needs, Properties, Property, Runs, Wording};
use crate::graph::Graph;
use crate::search::{Breadth, Record};
use crate::space::View;
use crate::{Bounds, CheckOptions, Rejection, Unknown, Vocabulary};

struct Progress;

pub fn requested(options: &CheckOptions, _: &Program, _: &Vocabulary) -> Result<Properties, Rejection> {
    Ok(if options.live { vec![Box::new(Progress)] } else { Vec::new() })
}

impl Property for Progress {
    fn wording(&self) -> Wording {
        let broken = "the program can reach a state from which it only ever steps silently";
        Wording { held: "no livelock".into(), broken: broken.into() }
    }

    fn needs(&self) -> Needs {
        Needs { view: View::Closed, record: Record::Graph, breadth: Breadth::Reduced }
    }

    fn broken_run(&self, runs: &Runs, _: &Bounds) -> Result<Option<Lasso>, Unknown> {
        Ok(livelock(runs))
    }
}

fn livelock(runs: &Runs) -> Option<Lasso> {
    let can_progress = states_that_can_progress(runs);
    if can_progress.iter().all(|&can| can) {
        return None;
    }
    let graph = runs.graph();
    let component = graph.components();
    let is_on_cycle =
        |state: u32| graph.from(state).iter().any(|&(_, to)| component[to as usize] == component[state as usize]);
    let prefix = graph.path_to(runs.initial(), |state| !can_progress[state as usize] && is_on_cycle(state))?;
    let entry = prefix.last().map_or(runs.initial(), |&(_, state)| state);
    let cycle = graph.path(entry, |_| true, |_, to| to == entry)?;
    Some(runs.lasso(&prefix, &cycle))
}

/// Says of each state whether it can reach an end or a visible step. What has not been explored is taken to make progress, so
/// a livelock that is found is real.
fn states_that_can_progress(runs: &Runs) -> Vec<bool> {
    let backwards = Graph::new(runs.states(), runs.edges().map(|(from, _, to)| (to, (), from)));
    let visible = runs.edges().filter(|&(_, action, _)| runs.action(action).label != Label::TAU).map(|(from, ..)| from);
    let mut unvisited: Vec<u32> = runs.ends().map(|(state, _)| state).chain(runs.cut_short()).chain(visible).collect();
    let mut can_progress = vec![false; runs.states()];
    while let Some(state) = unvisited.pop() {
        if !std::mem::replace(&mut can_progress[state as usize], true) {
            unvisited.extend(backwards.from(state).iter().map(|&((), before)| before));
        }
    }
    can_progress
}
