//! Pairs, and the predicates.

use quaq_kernel::Value;

use super::{Invocation, Primitive};
use crate::machine::{Attempt, View, Word};

impl Invocation<'_, '_> {
    pub(super) fn cons(&mut self) -> Attempt<Word> {
        self.budget.allocate_pairs(1)?;
        let (head, tail) = (self.argument(0), self.argument(1));
        Ok(self.machine.heap.cons(head, tail))
    }

    pub(super) fn list(&mut self) -> Attempt<Word> {
        self.budget.allocate_pairs(self.call.count)?;
        Ok(self.machine.heap.list(&self.fiber.stack[self.call.arguments()], Word::NIL))
    }

    pub(super) fn pair(&self) -> Attempt<(Word, Word)> {
        self.heap().pair(self.argument(0)).ok_or_else(|| self.refusal("a list that is not empty", self.argument(0)))
    }

    pub(super) fn holds(&self) -> bool {
        let word = self.argument(0);
        match (self.primitive, self.heap().view(word)) {
            (Primitive::Not, _) => !word.is_true(),
            (Primitive::IsList, _) => word.is_list(),
            (Primitive::IsAtom, _) => !word.is_pair(),
            (Primitive::IsAssociation, View::Pair(key)) => !key.is_pair(),
            (Primitive::IsEmpty, View::Nil)
            | (Primitive::IsPair, View::Pair(_))
            | (Primitive::IsSymbol, View::Symbol(_))
            | (Primitive::IsString, View::Foreign(Value::Text(_)))
            | (Primitive::IsMap, View::Foreign(Value::Map(_)))
            | (Primitive::IsSet, View::Foreign(Value::Set(_)))
            | (Primitive::IsNumber, View::Int(_) | View::Foreign(Value::Int(_) | Value::Decimal(_))) => true,
            _ => false,
        }
    }

    pub(super) fn argument_if_it_holds(&self) -> Word {
        if self.holds() && self.argument(0).is_true() { self.argument(0) } else { Word::truth(self.holds()) }
    }

    /// `eq?`, or `equal?` on what is no pair. Symbols, numbers and queues have no identity apart from their value.
    pub(super) fn are_alike(&mut self) -> Attempt<bool> {
        let (a, b) = (self.argument(0), self.argument(1));
        let heap = &self.machine.heap;
        Ok(match (heap.view(a), heap.view(b)) {
            _ if a == b => true,
            (View::Symbol(a), View::Symbol(b)) => {
                self.budget.read(a.len().min(b.len()) as u64)?;
                a == b
            }
            (View::Foreign(Value::Port(a)), View::Foreign(Value::Port(b))) => a.is_same(b),
            (View::Foreign(Value::Text(_) | Value::Element(_)), _) if self.primitive == Primitive::IsSame => false,
            (View::Foreign(a @ (Value::Set(_) | Value::Map(_))), View::Foreign(b)) => {
                if self.primitive == Primitive::IsSame || a.measure() != b.measure() {
                    return Ok(false);
                }
                self.budget.spell_value(a)?;
                self.budget.spell_value(b)?;
                a.same_data(b)
            }
            (View::Foreign(a), View::Foreign(b)) => {
                self.budget.read_value(if a.measure().weight() < b.measure().weight() { a } else { b })?;
                a.same_data(b)
            }
            _ => false,
        })
    }
}
