//! The process at the queue `dialog`. It takes `"op" * reply * arg * … * top`, and answers at `reply` with
//! `"termination" * result * … * top`.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use quaq_calculus::query::Query;
use quaq_kernel::{Bulk, Cases, Guest, Pause, Port, Turn, Value, Woken};

use crate::Entities;
use crate::editors::Editors;

pub const QUEUE: &str = "dialog";

/// Once its answers that nobody has taken weigh this much, a new one is offered for a short time only.
const MOST_UNTAKEN_BYTES: u64 = 16 << 20;
const LAST_CHANCE: Duration = Duration::from_millis(100);

pub struct Service {
    editors: Editors,
    state: State,
}

#[derive(Default)]
enum State {
    #[default]
    Free,
    Listening,
    Asked {
        operation: Value,
        reply: Port,
        arguments: Value,
    },
    Answered {
        reply: Port,
        answer: Value,
    },
}

impl Service {
    pub fn new(entities: Arc<Entities>) -> Self {
        // A stored session may hold a handle of an earlier service, which must not come to mean another model.
        let last_number = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_micros() as u64);
        Self { editors: Editors::new(entities, last_number), state: State::Free }
    }

    fn listen(&mut self, turn: &mut Turn) -> Pause {
        self.state = State::Listening;
        Pause::for_request(&turn.public_queue(QUEUE))
    }
}

impl Guest for Service {
    fn run(&mut self, turn: &mut Turn, woken: Woken) -> Pause {
        match (std::mem::take(&mut self.state), woken) {
            (State::Listening, Woken::Met(_, parts))
                if let Ok([operation, Value::Port(reply), arguments]) = <[_; 3]>::try_from(parts.clone()) =>
            {
                self.state = State::Asked { operation, reply, arguments };
                return Pause::Blocking;
            }
            (State::Answered { reply, answer }, _) if turn.account().postage().bytes > MOST_UNTAKEN_BYTES => {
                return Pause::Wait(Cases::from_buf([(reply, Query::Give(answer))]), Some(LAST_CHANCE));
            }
            (State::Answered { reply, answer }, _) => {
                let postage = Bulk::object(256 + answer.measure().weight() as usize);
                turn.post(&reply, answer, postage);
            }
            _ => {}
        }
        self.listen(turn)
    }

    fn run_blocking(&mut self) {
        let State::Asked { operation, reply, arguments } = std::mem::take(&mut self.state) else { return };
        let (termination, results) = match self.editors.call(&operation, &arguments) {
            Ok(results) => ("", results),
            Err(problem) => ("error", vec![Value::text(&problem.to_string())]),
        };
        self.state =
            State::Answered { reply, answer: Value::pair(Value::text(termination), Value::list(results.into_iter())) };
    }

    fn holds(&self, each: &mut dyn FnMut(&Value)) {
        if let State::Asked { reply, .. } | State::Answered { reply, .. } = &self.state {
            each(&Value::Port(reply.clone()));
        }
    }
}
