//! The operations of the library.

use quaq_calculus::halt::{Evaluated, Halt, Limit};
use quaq_calculus::meter::Meter;
use quaq_calculus::value::{Arithmetic, BinaryOp};
use quaq_kernel::Value;

use super::heap::Object;
use super::{Flow, Load, Shift, Stop, Termination, Word, flat};
use crate::types::{Builtin, Calculation, Symbol};

/// The most fuel that a calculation may cost on a worker: about one slice.
const LIGHT_WORK: u64 = 4096;

/// A calculation with its operands, which can be done on any thread.
pub struct Sum {
    calculation: Calculation,
    receiver: Value,
    argument: Value,
    max_bytes: u64,
}

impl Sum {
    fn cost(&self) -> u64 {
        let bytes = self.receiver.measure().weight() + self.argument.measure().weight();
        let beyond_reading = match self.calculation {
            Calculation::Binary(BinaryOp::Arithmetic(arithmetic)) => arithmetic.cost(&self.receiver, &self.argument),
            Calculation::Text => Arithmetic::Multiply.cost(&self.receiver, &self.receiver),
            _ => 0,
        };
        bytes / 64 + beyond_reading
    }

    pub fn result(&self) -> Evaluated<Value> {
        let meter = &mut Meter { max_bytes: self.max_bytes, ..Meter::default() };
        match self.calculation {
            Calculation::Binary(operator) => operator.apply(&self.receiver, &self.argument, meter).map(flat),
            Calculation::Text => Ok(Value::text(&self.receiver.to_text(meter)?)),
            Calculation::Length => Ok(Value::Int(self.receiver.to_text(meter)?.chars().count() as i64)),
        }
    }
}

impl Shift<'_, '_, '_> {
    pub(super) fn builtin(&mut self, builtin: Builtin, arguments: usize) -> Flow {
        let (receiver, last, operands) = (self.fiber.below(arguments), self.fiber.below(0), arguments + 1);
        let is_true = matches!(receiver, Word::Bool(true));
        let result = match (builtin, self.machine.heap.get_mut(receiver)) {
            (Builtin::Calculate(calculation), _) => return self.calculate(calculation, arguments),
            (Builtin::Check, _) => return self.end_in(if is_true { Symbol::TRUE } else { Symbol::FALSE }),
            (Builtin::Not, _) => Ok(Some(Word::Bool(!is_true))),
            (Builtin::Print, _) => {
                let line = self.text(last);
                self.turn.meter().burn(line.len() as u64 / 64);
                self.turn.print(&line).map_err(Stop::Exceeded)?;
                Ok(None)
            }
            (Builtin::NewEventCount, _) => self.allocate(Object::EventCount(0, Default::default())).map(Some),
            (Builtin::NewSequencer, _) => self.allocate(Object::Sequencer(0)).map(Some),
            (Builtin::Export, _) => self.reserve(Load::PROCESS, Default::default()).map(|()| {
                let name = self.text(self.fiber.below(1));
                let port = self.turn.public_queue(&name);
                self.serve(port, last);
                None
            }),
            (Builtin::Advance, Some(Object::EventCount(count, waiting))) => {
                *count += 1;
                waiting.remove(count).into_iter().flatten().for_each(|bell| self.turn.signal(&bell, Value::Top));
                Ok(None)
            }
            (Builtin::Await, _) => return self.await_count(receiver, last),
            (Builtin::Read, Some(Object::EventCount(count, _))) => Ok(Some(Word::Int(*count))),
            (Builtin::Ticket, Some(Object::Sequencer(next))) => Ok(Some(Word::Int(std::mem::replace(next, *next + 1)))),
            (Builtin::Advance | Builtin::Read | Builtin::Ticket, _) => Ok(None),
        };
        self.fiber.discard(operands);
        result.map(|word| self.fiber.stack.extend(word)).or_else(|limit| self.refuse(limit))
    }

    fn end_in(&mut self, name: Symbol) -> Flow {
        self.raise(Termination { name, results: Vec::new() })
    }

    fn text(&self, word: Word) -> arcstr::ArcStr {
        if let Some(Value::Text(text)) = self.atom(word) { text } else { arcstr::ArcStr::new() }
    }

    fn await_count(&mut self, event_count: Word, target: Word) -> Flow {
        let target = match self.atom(target).unwrap_or_default() {
            Value::Int(small) => small,
            huge if huge.compare_numbers(&Value::Int(0)).is_ok_and(|order| order.is_lt()) => 0,
            _ => i64::MAX,
        };
        self.fiber.discard(2);
        match self.machine.heap.get_mut(event_count) {
            Some(Object::EventCount(count, waiting)) if *count < target => {
                let bell = self.turn.new_queue();
                waiting.entry(target).or_default().push(bell.clone());
                Err(Stop::Await(bell))
            }
            _ => Ok(()),
        }
    }

    fn calculate(&mut self, calculation: Calculation, arguments: usize) -> Flow {
        let [receiver, argument] = [arguments, 0].map(|below| self.atom(self.fiber.below(below)).unwrap_or_default());
        self.fiber.discard(arguments + 1);
        let sum = Sum { calculation, receiver, argument, max_bytes: self.limits.bytes };
        let cost = sum.cost();
        // Long work counts as so many calls, and is paid for before it is done.
        if cost > self.limits.calls {
            return Err(Stop::Exceeded(Limit::Calls));
        }
        self.turn.meter().calls += cost;
        self.turn.meter().burn(cost);
        if cost > LIGHT_WORK { Err(Stop::Calculate(sum.into())) } else { self.conclude(sum.result()) }
    }

    /// Goes on with the result of a [`Sum`].
    pub fn conclude(&mut self, result: Evaluated<Value>) -> Flow {
        match result.map_err(|halt| *halt) {
            Ok(value) => {
                let word = self.word_for(value);
                self.deliver(0, word)
            }
            // The operands have been checked, so the only fault left is a division by zero.
            Err(Halt::Fault(_)) => self.end_in(Symbol::ZERO),
            Err(Halt::Limit(limit)) => self.refuse(limit),
        }
    }
}
