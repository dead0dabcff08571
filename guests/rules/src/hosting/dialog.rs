//! One client's dialog with the compute task.
//!
//! It waits in one choice: to give its oldest answer, or to take whatever is offered. The cases of a choice never meet each
//! other, so it cannot take an answer back, and a client that speaks out of turn is still heard.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use quaq_calculus::query::Query;
use quaq_kernel::{Cases, Guest, Limits, Pause, Port, Turn, Value, Woken};

use super::Rules;
use super::message::{self, Message};
use crate::code::VariableId;
use crate::machine::{Machine, Stop};

/// With this many messages and answers on hand, it takes no more until the client has taken some.
const MOST_ON_HAND: usize = 1024;

/// A long request looks at its queue after this many turns, so that it can be cancelled.
const TURNS_BETWEEN_LOOKS: u32 = 256;

pub struct Dialog {
    rules: Arc<Rules>,
    limits: Limits,
    port: Port,
    machine: Machine,
    request: Option<Request>,
    /// What has arrived while a request ran.
    messages: VecDeque<Value>,
    answers: VecDeque<Value>,
    turns: u32,
}

#[derive(Clone, Copy)]
struct Request {
    wanted: VariableId,
    /// The input that the client has been asked for, and has not given.
    prompted: Option<VariableId>,
    is_running: bool,
}

impl Dialog {
    pub fn new(rules: Arc<Rules>, limits: Limits, port: Port) -> Self {
        let machine = Machine::new(&rules, limits);
        Self {
            rules,
            limits,
            port,
            machine,
            request: None,
            messages: VecDeque::new(),
            answers: VecDeque::new(),
            turns: 0,
        }
    }

    fn wait(&self, timeout: Option<Duration>) -> Pause {
        let give = self.answers.front().cloned().map(Query::Give);
        let take = (self.messages.len() + self.answers.len() < MOST_ON_HAND).then_some(Query::Bind);
        let cases: Cases = give.into_iter().chain(take).map(|query| (self.port.clone(), query)).collect();
        Pause::Wait(cases, timeout)
    }

    fn hear(&mut self, value: Value) {
        if matches!(Message::of(&value), Message::Cancel) {
            *self = Self::new(self.rules.clone(), self.limits, self.port.clone());
        } else {
            self.messages.push_back(value);
        }
    }

    fn find(&self, name: &str) -> Result<VariableId, Value> {
        self.machine.find(name).map_err(|failure| message::error(&failure.in_one_line(self.rules.package.sources())))
    }

    /// Gives the error to answer with, if there is one.
    fn obey(&mut self, said: &Value) -> Result<(), Value> {
        let prompted = self.request.and_then(|request| request.prompted);
        match (Message::of(said), prompted) {
            (Message::Update(name, value), _) => {
                let id = self.find(name)?;
                if self.rules.package.variable(id).rule.is_some() {
                    return Err(message::error(&format!(
                        "`{name}` is defined by a rule, and only an input can be updated"
                    )));
                }
                self.update(id, value);
            }
            (Message::Request(_), Some(input)) => {
                let name = self.machine.name(input);
                return Err(message::error(&format!(
                    r#"a request still waits for `{name}`: send "retvalue" * value, or "cancel""#
                )));
            }
            (Message::Request(name), None) => {
                let wanted = self.find(name)?;
                self.machine.renew_budget();
                self.machine.begin(wanted);
                (self.request, self.turns) = (Some(Request { wanted, prompted: None, is_running: true }), 0);
            }
            (Message::Retvalue(value), Some(input)) => self.update(input, value),
            (Message::Retvalue(_), None) => {
                return Err(message::error(r#""retvalue" answers a prompt, and none is open"#));
            }
            (Message::Cancel | Message::Error, _) => {}
            (Message::Unknown, _) => return Err(message::unknown(said)),
        }
        Ok(())
    }

    fn update(&mut self, input: VariableId, value: Value) {
        if let Some(request) = &mut self.request {
            // What is half computed may rest on the old value.
            if self.machine.knows(input) {
                self.machine.begin(request.wanted);
            }
            request.prompted.take_if(|prompted| *prompted == input);
            request.is_running = true;
        }
        self.machine.set(input, value);
    }

    /// Gives a pause if the request is still running.
    fn compute(&mut self, request: Request, turn: &mut Turn) -> Option<Pause> {
        let answer = match self.machine.run(turn.meter()) {
            Stop::OutOfFuel => return Some(Pause::Yield),
            Stop::Blocking => return Some(Pause::Blocking),
            Stop::Needs(input) => {
                self.answers
                    .extend((request.prompted != Some(input)).then(|| message::prompt(self.machine.name(input))));
                self.request = Some(Request { prompted: Some(input), is_running: false, ..request });
                return None;
            }
            Stop::Found(value) => message::result(self.machine.name(request.wanted), value),
            Stop::Failed(failure) => message::error(&failure.in_one_line(self.rules.package.sources())),
        };
        self.answers.push_back(answer);
        self.machine.abandon();
        self.request = None;
        None
    }
}

impl Guest for Dialog {
    fn run(&mut self, turn: &mut Turn, woken: Woken) -> Pause {
        if let Woken::Met(_, mut taken) = woken {
            match taken.pop() {
                Some(value) => self.hear(value),
                None => _ = self.answers.pop_front(),
            }
        }
        loop {
            if let Some(request) = self.request.filter(|request| request.is_running) {
                self.turns += 1;
                if self.turns == TURNS_BETWEEN_LOOKS {
                    self.turns = 0;
                    return self.wait(Some(Duration::ZERO));
                }
                if let Some(pause) = self.compute(request, turn) {
                    return pause;
                }
            }
            let Some(said) = self.messages.pop_front() else { return self.wait(None) };
            let refusal = self.obey(&said).err();
            self.answers.extend(refusal);
        }
    }

    fn run_blocking(&mut self) {
        self.machine.run_blocking();
    }

    fn holds(&self, each: &mut dyn FnMut(&Value)) {
        each(&Value::Port(self.port.clone()));
        self.machine.holds(each);
        self.messages.iter().chain(&self.answers).for_each(each);
    }
}
