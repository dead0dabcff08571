//! Strong simulation, as a game on the pairs of states that can be reached together.
//!
//! The left side challenges with a step, and the right answers with a step of the same label. Each challenge counts
//! its answers that are not yet lost, as in Liu and Smolka, "Simple linear-time algorithms for minimal fixed points"
//! (1998), and the search ends as soon as the first pair is lost.

use foldhash::HashMap;
use quaq_calculus::stack::deep;

use crate::graph::{Edge, Graph, index};
use crate::lts::Pair;
use crate::witness::formula::{Formula, Formulas, Node, Steps};
use crate::{Budget, TooLarge, Witness};

const POSITION_BYTES: usize = 160;
const CHALLENGE_BYTES: usize = 2 * size_of::<Challenge>();
const ANSWER_BYTES: usize = 8;

struct Position {
    states: (u32, u32),
    /// A step of the left state, all of whose answers were lost before this position was.
    lost_by: Option<Edge>,
    /// The challenges that count on it as an answer.
    answers: Vec<u32>,
}

struct Challenge {
    position: u32,
    step: Edge,
    open_answers: u32,
}

struct Game<'a> {
    graph: &'a Graph,
    positions: Vec<Position>,
    numbers: HashMap<(u32, u32), u32>,
    challenges: Vec<Challenge>,
    budget: Budget,
}

/// A formula without negation that only the left side satisfies, unless the right side simulates it.
pub(crate) fn unsimulated(pair: &Pair, budget: Budget) -> Result<Option<Witness>, TooLarge> {
    let mut game = Game {
        graph: &pair.graph,
        positions: Default::default(),
        numbers: Default::default(),
        challenges: Default::default(),
        budget,
    };
    game.position((pair.left, pair.right))?;
    let mut next = 0;
    while next < game.positions.len() && game.positions[0].lost_by.is_none() {
        game.expand(index(next))?;
        next += 1;
    }
    let mut formulas = Formulas::new();
    let formula = game.formula(0, &mut formulas, &mut HashMap::default());
    Ok(formula.map(|formula| formulas.witness(formula, Steps::Single, &pair.names)))
}

impl Game<'_> {
    fn position(&mut self, states: (u32, u32)) -> Result<u32, TooLarge> {
        let fresh = index(self.positions.len());
        let number = *self.numbers.entry(states).or_insert(fresh);
        if number == fresh {
            self.budget.spend_state(POSITION_BYTES)?;
            self.positions.push(Position { states, lost_by: None, answers: Vec::new() });
        }
        Ok(number)
    }

    fn expand(&mut self, position: u32) -> Result<(), TooLarge> {
        let (graph, (left, right)) = (self.graph, self.positions[position as usize].states);
        if let Some(&step) = graph.steps(left).iter().find(|step| graph.after(right, step.label).len() == 0) {
            self.lose(position, step);
            return Ok(());
        }
        // Both sides live in one minimised graph, and an answer that reaches the challenger's own state never loses.
        for &step in graph.steps(left).iter().filter(|step| graph.steps(right).binary_search(step).is_err()) {
            let answers = graph.after(right, step.label);
            self.budget.spend_bytes(CHALLENGE_BYTES + answers.len() * ANSWER_BYTES)?;
            let mut open_answers = 0;
            for to in answers {
                let answer = self.position((step.to, to))?;
                let answer = &mut self.positions[answer as usize];
                if answer.lost_by.is_none() {
                    answer.answers.push(index(self.challenges.len()));
                    open_answers += 1;
                }
            }
            self.challenges.push(Challenge { position, step, open_answers });
            if open_answers == 0 {
                self.lose(position, step);
                break;
            }
        }
        Ok(())
    }

    fn lose(&mut self, position: u32, step: Edge) {
        let mut lost = std::collections::VecDeque::from([(position, step)]);
        while let Some((position, step)) = lost.pop_front() {
            let position = &mut self.positions[position as usize];
            position.lost_by.get_or_insert(step);
            for challenge in std::mem::take(&mut position.answers) {
                let challenge = &mut self.challenges[challenge as usize];
                challenge.open_answers -= 1;
                if challenge.open_answers == 0 {
                    lost.push_back((challenge.position, challenge.step));
                }
            }
        }
    }

    /// Why `position` is lost, if it is.
    fn formula(&self, position: u32, formulas: &mut Formulas, found: &mut HashMap<u32, Formula>) -> Option<Formula> {
        if let Some(&known) = found.get(&position) {
            return Some(known);
        }
        let Position { states: (_, right), lost_by, .. } = self.positions[position as usize];
        let step = lost_by?;
        let answers = self.graph.after(right, step.label).map(|to| self.numbers[&(step.to, to)]);
        let parts = answers.filter_map(|answer| deep(|| self.formula(answer, formulas, found))).collect();
        let then = formulas.all(parts);
        let formula = formulas.add(Node::Step(step.label, then));
        found.insert(position, formula);
        Some(formula)
    }
}
