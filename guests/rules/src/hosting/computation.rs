//! The guest that answers one question.

use std::sync::{Arc, OnceLock};

use foldhash::HashSet;
use quaq_kernel::{Guest, Limits, Pause, Turn, Value, Woken};

use super::Rules;
use crate::code::VariableId;
use crate::machine::{Failure, Machine, Stop};

type Prompt = Box<dyn FnMut(&str) -> Option<Value> + Send>;

#[derive(Default)]
pub struct Question {
    /// Names in any case. If there is none, every output is wanted.
    pub wanted: Vec<String>,
    pub explains: bool,
    /// Called on a side thread for a missing input. Without a value the answer [needs](Answer::needs) it.
    pub prompt: Option<Prompt>,
}

#[derive(Debug, Clone, Default)]
pub struct Answer {
    /// By names in lower case, in the order in which they were wanted.
    pub values: Vec<(String, Value)>,
    /// The inputs whose values were needed, sorted.
    pub used: Vec<String>,
    /// The missing input at which it stopped.
    pub needs: Option<String>,
    /// The lines of an indented tree.
    pub explanation: Vec<String>,
}

pub struct Computation {
    machine: Machine,
    wanted: Vec<VariableId>,
    values: Vec<Value>,
    prompt: Option<Prompt>,
    state: State,
    answer: Arc<OnceLock<Answer>>,
}

enum State {
    Refused(Box<Failure>),
    Between,
    Running,
    Missing(VariableId),
}

impl Computation {
    pub fn new(rules: &Rules, limits: Limits, question: Question, answer: Arc<OnceLock<Answer>>) -> Self {
        let machine = Machine::new(rules, limits).explaining(question.explains);
        let found: Result<Vec<_>, _> = match &question.wanted[..] {
            [] => rules.package.outputs().map(|name| machine.find(name)).collect(),
            names => names.iter().map(|name| machine.find(name)).collect(),
        };
        let (mut wanted, state) = match found {
            Ok(wanted) => (wanted, State::Between),
            Err(failure) => (Vec::new(), State::Refused(failure)),
        };
        let mut seen = HashSet::default();
        wanted.retain(|&id| seen.insert(id));
        Self { machine, wanted, values: Vec::new(), prompt: question.prompt, state, answer }
    }

    fn conclude(&mut self, needs: Option<VariableId>) {
        let name = |id| self.machine.name(id).to_owned();
        let values = self.wanted.iter().copied().map(name).zip(self.values.drain(..)).collect();
        let (needs, used) = (needs.map(name), self.machine.used());
        _ = self.answer.set(Answer { values, used, needs, explanation: self.machine.take_explanation() });
    }

    fn end(&mut self, needs: Option<VariableId>) -> Pause {
        self.conclude(needs);
        Pause::End
    }

    fn fail(&mut self, failure: Failure) -> Pause {
        self.conclude(None);
        Pause::Halt(failure.ending(self.machine.package().sources()))
    }
}

impl Guest for Computation {
    fn run(&mut self, turn: &mut Turn, _: Woken) -> Pause {
        loop {
            match std::mem::replace(&mut self.state, State::Running) {
                State::Refused(failure) => return self.fail(*failure),
                State::Missing(input) => return self.end(Some(input)),
                State::Between => match self.wanted.get(self.values.len()) {
                    Some(&next) => self.machine.begin(next),
                    None => return self.end(None),
                },
                State::Running => {}
            }
            match self.machine.run(turn.meter()) {
                Stop::Found(value) => {
                    self.values.push(value);
                    self.state = State::Between;
                }
                Stop::OutOfFuel => return Pause::Yield,
                Stop::Blocking => return Pause::Blocking,
                Stop::Needs(input) if self.prompt.is_none() => return self.end(Some(input)),
                Stop::Needs(input) => {
                    self.state = State::Missing(input);
                    return Pause::Blocking;
                }
                Stop::Failed(failure) => return self.fail(*failure),
            }
        }
    }

    fn run_blocking(&mut self) {
        let State::Missing(input) = self.state else { return self.machine.run_blocking() };
        if let Some(value) = self.prompt.as_mut().and_then(|prompt| prompt(self.machine.name(input))) {
            self.machine.set(input, value);
            self.state = State::Running;
        }
    }

    fn dismiss(&mut self, _: &mut Turn, _: Woken) {
        self.conclude(None);
    }

    /// What it has found is among what the machine remembers.
    fn holds(&self, each: &mut dyn FnMut(&Value)) {
        self.machine.holds(each);
    }
}
