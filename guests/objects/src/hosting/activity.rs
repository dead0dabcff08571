//! The kernel process that runs one activity.

use std::sync::{Arc, Mutex};

use quaq_calculus::halt::{Evaluated, Fault, Halt, Limit, Trouble};
use quaq_calculus::query::{Binder, Query, Term};
use quaq_calculus::source::Span;
use quaq_kernel::{Ending, Guest, Pause, Port, Site, Turn, Value, Woken};

use super::World;
use super::world::Entry;
use crate::code::Pc;
use crate::machine::{Family, Fiber, Flow, Shift, Stop, Sum, Termination, Word, locked};
use crate::types::{Symbol, TypeId};

pub struct Activity {
    world: Arc<World>,
    fiber: Arc<Mutex<Fiber>>,
    family: Family,
    purpose: Purpose,
    next: Next,
    is_at_door: bool,
    /// The invocation that it waits in.
    waits_at: Option<Span>,
}

/// What becomes of its outcome.
pub enum Purpose {
    Program,
    Independent,
    /// Its parent's stack keeps `join` alive.
    Branch {
        join: Word,
        rank: usize,
    },
    Request {
        reply: Port,
    },
}

/// How its next shift begins.
#[derive(Default)]
enum Next {
    Begin,
    Accept {
        service: Arc<Word>,
        operation: Value,
        arguments: Value,
    },
    #[default]
    Continue,
    Resume {
        of_type: TypeId,
        operation: Symbol,
        answer: Value,
    },
    Calculate(Box<Sum>),
    Conclude(Evaluated<Value>),
}

impl Activity {
    pub fn main(world: Arc<World>) -> Self {
        let fiber = Arc::new(Mutex::new(Fiber::starting(world.program.code.main, Word::INERT)));
        Self { next: Next::Begin, ..Self::started(world, fiber, Family::default(), Purpose::Program) }
    }

    pub fn requested(world: Arc<World>, service: Arc<Word>, operation: Value, arguments: Value, reply: Port) -> Self {
        let next = Next::Accept { service, operation, arguments };
        Self { next, ..Self::started(world, Arc::default(), Family::default(), Purpose::Request { reply }) }
    }

    /// For a fiber that the machine has admitted.
    pub fn started(world: Arc<World>, fiber: Arc<Mutex<Fiber>>, family: Family, purpose: Purpose) -> Self {
        Self { world, fiber, family, purpose, next: Next::Continue, is_at_door: false, waits_at: None }
    }

    fn shift(&mut self, turn: &mut Turn) -> Pause {
        let (world, cell, family) = (self.world.clone(), self.fiber.clone(), self.family.clone());
        let machine = &mut *locked(&world.machine);
        if let Next::Begin | Next::Accept { .. } = self.next {
            machine.admit(&cell);
        }
        let fiber = &mut *locked(&cell);
        machine.begin_shift(fiber);
        let (limits, postage) = (turn.account().limits, turn.account().postage());
        let code = &world.program.code;
        let mut shift =
            Shift { world: &world, code, machine, fiber, cell: &cell, family: &family, turn, limits, postage };
        let pause = match self.begin(&mut shift) {
            Some(flow) => {
                let Err(stop) = flow.and_then(|()| shift.finish_if_done()).and_then(|()| shift.run());
                self.pause_for(stop, &mut shift)
            }
            None => Pause::End,
        };
        if !matches!(pause, Pause::End) {
            machine.end_shift(fiber);
        }
        pause
    }

    /// `None` if there is nothing to run.
    fn begin(&mut self, shift: &mut Shift) -> Option<Flow> {
        match (std::mem::take(&mut self.next), &self.purpose) {
            // Even a refusal is an answer, so answers that nobody takes could otherwise grow without bound.
            _ if shift.postage.refs > shift.limits.refs => Some(Err(Stop::Exceeded(Limit::Refs))),
            _ if shift.postage.bytes > shift.limits.bytes => Some(Err(Stop::Exceeded(Limit::Bytes))),
            (Next::Accept { service, operation, arguments }, Purpose::Request { reply }) => {
                shift.accept(*service, &operation, &arguments, reply)
            }
            (Next::Resume { of_type, operation, answer }, _) => Some(shift.resume(of_type, operation, &answer)),
            (Next::Conclude(result), _) => Some(shift.conclude(result)),
            _ => Some(Ok(())),
        }
    }

    fn pause_for(&mut self, stop: Stop, shift: &mut Shift) -> Pause {
        let here = shift.fiber.current();
        match stop {
            Stop::OutOfFuel => Pause::Yield,
            // It waits only because a sub-activity does, and that one is reported.
            Stop::Join(bell) => Pause::at(&bell, Query::Discard),
            Stop::Await(bell) => {
                self.waits_at = Some(self.span(here));
                Pause::at(&bell, Query::Discard)
            }
            Stop::Call(reply, of_type, operation) => {
                self.waits_at = Some(self.span(here));
                self.next = Next::Resume { of_type, operation, answer: Value::Top };
                Pause::at(&reply, Query::of_term(Term::Binder(Binder(0)), 1))
            }
            Stop::Calculate(sum) => {
                self.next = Next::Calculate(sum);
                Pause::Blocking
            }
            Stop::Finished(outcome) => self.finish(outcome, shift),
            Stop::Exceeded(limit) => self.halt(limit.into(), here),
        }
    }

    fn finish(&self, outcome: Termination, shift: &mut Shift) -> Pause {
        match &self.purpose {
            Purpose::Program if outcome.name != Symbol::ANONYMOUS => {
                let show = |&word: &Word| match shift.atom(word) {
                    Some(Value::Text(text)) => format!("{:?}", &text[..text.floor_char_boundary(200)]),
                    Some(atom) if atom.measure().is_shallow() => atom.brief(),
                    _ => "…".into(),
                };
                let results: Vec<_> = outcome.results.iter().take(8).map(show).collect();
                let name = shift.code.types.spelling(outcome.name);
                let cause = format!("the program has ended in the termination {name}({})", results.join(", "));
                return self.halt(Fault::Raised(cause).into(), shift.fiber.raised_at);
            }
            Purpose::Program | Purpose::Independent => {}
            &Purpose::Branch { join, rank } => shift.end_branch(join, rank, outcome),
            Purpose::Request { reply } => shift.answer(reply, outcome),
        }
        Pause::End
    }

    fn span(&self, at: Pc) -> Span {
        self.world.program.code.spans[at.0]
    }

    fn halt(&self, halt: Halt, at: Pc) -> Pause {
        Pause::Halt(Ending::halted(*Trouble::at(self.span(at), halt), &self.world.program.sources))
    }
}

impl Guest for Activity {
    fn run(&mut self, turn: &mut Turn, woken: Woken) -> Pause {
        if !std::mem::take(&mut self.is_at_door) {
            self.waits_at = None;
            if let (Next::Resume { answer, .. }, Woken::Met(_, mut values)) = (&mut self.next, woken) {
                *answer = values.pop().unwrap_or_default();
            }
            if let Entry::AtTheDoor = self.world.enter() {
                self.is_at_door = true;
                return Pause::at(&self.world.door, Query::Discard);
            }
        }
        let pause = self.shift(turn);
        self.world.leave(turn);
        pause
    }

    fn run_blocking(&mut self) {
        if let Next::Calculate(sum) = &self.next {
            self.next = Next::Conclude(sum.result());
        }
    }

    fn holds(&self, each: &mut dyn FnMut(&Value)) {
        if let Purpose::Request { reply } = &self.purpose {
            each(&Value::Port(reply.clone()));
        }
        if let Next::Accept { arguments: message, .. } | Next::Resume { answer: message, .. } = &self.next {
            each(message);
        }
    }

    fn site(&self) -> Option<Site> {
        let binders = Arc::from([arcstr::literal!("answer")]);
        Some(Site { sources: self.world.program.sources.clone(), span: self.waits_at?, binders })
    }
}
