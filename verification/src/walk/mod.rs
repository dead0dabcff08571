//! One run, rendered with the user's names. Private queues keep their names in it, unlike in a search.

mod ending;
mod lanes;
mod rendering;
mod replay;
mod retrace;
#[cfg(test)]
mod tests;

use arcstr::ArcStr;
pub use ending::{Finale, Queues, values_left};
use foldhash::HashMap;
pub use rendering::TraceStep;
pub use replay::{Mismatch, Replayed, replay};
pub use retrace::Waypoint;

use self::lanes::Lanes;
use crate::space::{AgentId, Explorer, Move, Name, NameKind, Naming, Universe, Value};

pub struct Walk<'u> {
    /// Has the current state open.
    explorer: Explorer<'u>,
    /// What each [`NameKind::Fixed`] queue is called.
    names: Vec<String>,
    /// How many queues each name in the source has been given to.
    made: HashMap<ArcStr, usize>,
    pub steps: Vec<TraceStep>,
    printed: Vec<String>,
    lanes: Lanes,
}

impl<'u> Walk<'u> {
    fn new(universe: &'u Universe) -> (Self, Vec<AgentId>) {
        let mut explorer = Explorer::new(universe);
        let (state, effect) = explorer.initial(Naming::Lasting(0));
        let mut walk = Self {
            explorer,
            names: Vec::new(),
            made: HashMap::default(),
            steps: Vec::new(),
            printed: Vec::new(),
            lanes: Lanes::default(),
        };
        walk.arrive(&state, &effect.fresh, &effect.printed, Vec::new());
        (walk, state)
    }

    /// Takes the run that follows a path of a search.
    pub fn along(universe: &'u Universe, path: impl Iterator<Item = Waypoint>) -> Self {
        let (mut walk, state) = Self::new(universe);
        for index in retrace::moves_along(universe, state, walk.names.len(), path) {
            walk.take(index);
        }
        walk
    }

    /// Takes the open state's move at `index`.
    fn take(&mut self, index: usize) {
        let step = self.explorer.moves[index];
        let rendered = self.render(&step);
        let choice = self.alike(&rendered.text).iter().position(|&other| other == index).unwrap_or_default();
        let movers = step.positions().map(|position| self.explorer.present[position].id);
        let lanes = self.lanes.step(self.explorer.universe, movers.collect(), &step.effect.agents, rendered.lanes);
        self.steps.push(TraceStep { choice, lanes, ..rendered });
        let (mut next, upcoming) = (Vec::new(), self.upcoming_names(&step));
        self.explorer.successor(&step, Naming::Lasting(self.names.len()), &mut next);
        self.arrive(&next, &step.effect.fresh, &step.effect.printed, upcoming);
    }

    /// Names the queues that a step has made, notes what it has printed, and opens the state after it.
    fn arrive(&mut self, state: &[AgentId], fresh: &[ArcStr], printed: &[Value], mut upcoming: Vec<(Name, String)>) {
        for &(name, _) in &upcoming {
            *self.made.entry(self.explorer.copied_names[name.index()].clone()).or_default() += 1;
        }
        let mut later: Vec<_> =
            self.explorer.newly_fixed().iter().copied().filter(|name| name.kind() == NameKind::Copied).collect();
        later.retain(|name| upcoming.iter().all(|(named, _)| named != name));
        let sources = later.into_iter().map(|name| (name, self.explorer.copied_names[name.index()].clone()));
        for (name, source) in
            sources.chain((0..).map(|index| Name::new(NameKind::Fresh, index)).zip(fresh.iter().cloned()))
        {
            let count = self.made.entry(source.clone()).or_default();
            *count += 1;
            upcoming.push((name, format!("{source}#{count}")));
        }
        upcoming.sort();
        let lines: Vec<_> = printed.iter().map(|value| self.printed_line(value, &upcoming)).collect();
        self.printed.extend(lines);
        let called: Vec<_> = self.explorer.newly_fixed().iter().map(|&name| self.called(name, &upcoming)).collect();
        self.names.extend(called);
        self.explorer.open(state);
    }

    /// What the queues will be called that a copy makes and shows in this very move, in the order of the names.
    fn upcoming_names(&self, step: &Move) -> Vec<(Name, String)> {
        let mut upcoming: Vec<(Name, String)> = Vec::new();
        let movers = step.positions().map(|position| self.explorer.present[position].agent);
        for &name in movers.flat_map(|agent| &agent.names).filter(|name| name.kind() == NameKind::Copied) {
            let source = |name: Name| &self.explorer.copied_names[name.index()];
            if upcoming.iter().all(|(named, _)| *named != name) {
                let namesakes = upcoming.iter().filter(|(named, _)| source(*named) == source(name)).count();
                upcoming.push((
                    name,
                    format!("{}#{}", source(name), self.made.get(source(name)).unwrap_or(&0) + namesakes + 1),
                ));
            }
        }
        upcoming.sort();
        upcoming
    }

    fn called(&self, name: Name, upcoming: &[(Name, String)]) -> String {
        match (name.kind(), upcoming.binary_search_by_key(&name, |&(named, _)| named)) {
            (NameKind::Fixed, _) => self.names[name.index()].clone(),
            (_, Ok(at)) => upcoming[at].1.clone(),
            _ => self.explorer.universe.printed_name(name),
        }
    }
}
