//! Tells apart, for a chart, the processes that run the same code.
//!
//! States do not record who is who, so a process is taken to go on as the step's new agent that has the same code.

use crate::space::{AgentId, Member, Universe};

#[derive(Default)]
pub struct Lanes {
    /// The agents that have stepped, with the name of their code and their number among its processes.
    held: Vec<(AgentId, String, usize)>,
}

/// The name of the code at which a single process waits.
fn code_of(universe: &Universe, agent: AgentId) -> Option<String> {
    let waiting = universe.agents.shape_of(agent).body.waiting()?;
    let ([Member::Process(process, _)], Some(case)) = (&waiting.members[..], waiting.offers.first()?.case) else {
        return None;
    };
    Some(process.image.program().process_name(process.image.program().case(case).span))
}

impl Lanes {
    /// Numbers the lanes of a step's movers, where it must, and hands them on to their successors.
    pub fn step(
        &mut self,
        universe: &Universe,
        movers: Vec<AgentId>,
        successors: &[AgentId],
        mut lanes: Vec<String>,
    ) -> Vec<String> {
        let mut taking: Vec<(String, usize)> = Vec::new();
        for (mover, code) in movers.into_iter().filter_map(|mover| Some((mover, code_of(universe, mover)?))) {
            let own = self.held.iter().position(|&(agent, ..)| agent == mover).map(|at| self.held.remove(at).2);
            let in_use = || {
                self.held
                    .iter()
                    .map(|(_, code, number)| (code, number))
                    .chain(taking.iter().map(|(code, number)| (code, number)))
            };
            let number = own.or_else(|| (1..).find(|number| in_use().all(|lane| lane != (&code, number)))).unwrap_or(1);
            taking.push((code, number));
        }
        let mut successors: Vec<_> =
            successors.iter().filter_map(|&successor| Some((successor, code_of(universe, successor)?))).collect();
        for (code, number) in taking {
            if let Some(lane) = lanes.iter_mut().rfind(|lane| **lane == code).filter(|_| number > 1) {
                *lane = format!("{code} ({number})");
            }
            let successor = successors.iter().position(|(_, own)| *own == code).map(|at| successors.remove(at));
            self.held.extend(successor.map(|(successor, code)| (successor, code, number)));
        }
        lanes
    }
}
