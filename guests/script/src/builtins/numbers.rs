//! Arithmetic and comparison, which are the calculus's.

use quaq_calculus::builtin::Function;
use quaq_calculus::value::{Arithmetic, Comparison};
use quaq_kernel::Value;

use super::{Invocation, Primitive};
use crate::machine::{Attempt, Heap, View, Word};

impl Invocation<'_, '_> {
    fn number(&self, rank: usize) -> Attempt<Value> {
        self.heap().number(self.argument(rank)).ok_or_else(|| self.refusal("a number", self.argument(rank)))
    }

    /// From the left. A lone argument comes after `unit`, which makes `(- x)` and `(/ x)`.
    pub(super) fn calculate(&mut self, arithmetic: Arithmetic, unit: i64) -> Attempt<Word> {
        let first = usize::from(self.call.count > 1);
        let mut result = if first == 1 { self.number(0)? } else { Value::Int(unit) };
        for rank in first..self.call.count {
            let operand = self.number(rank)?;
            if !matches!((&result, &operand), (Value::Int(_), Value::Int(_))) {
                let digits = result.measure().weight() + operand.measure().weight();
                self.budget.work(1 + arithmetic.cost(&result, &operand))?;
                self.budget.read(digits)?;
                self.budget.fit(Heap::atom_bulk(digits as usize))?;
            }
            result = arithmetic.apply(&result, &operand, &mut self.budget.meter())?;
        }
        self.new_atom(result)
    }

    pub(super) fn compare(&mut self) -> Attempt<Word> {
        let comparison = self.primitive.comparison().unwrap_or(Comparison::Equal);
        let mut holds = true;
        for rank in 1..self.call.count {
            let (a, b) = (self.comparable(rank - 1)?, self.comparable(rank)?);
            self.budget.read(a.measure().weight() + b.measure().weight())?;
            if !matches!((&a, &b), (Value::Text(_), _) | (_, Value::Text(_))) {
                self.budget.work(Arithmetic::Subtract.cost(&a, &b))?;
            }
            holds &= comparison.apply(&a, &b, &mut self.budget.meter())?;
        }
        Ok(Word::truth(holds))
    }

    fn comparable(&self, rank: usize) -> Attempt<Value> {
        match self.heap().view(self.argument(rank)) {
            View::Int(number) => Ok(Value::Int(number)),
            View::Foreign(value @ (Value::Int(_) | Value::Decimal(_) | Value::Text(_))) => Ok(value.clone()),
            _ if self.primitive == Primitive::Equal => {
                Err(self.refusal("a number or a string (`equal?` compares anything)", self.argument(rank)))
            }
            _ => Err(self.refusal("a number or a string", self.argument(rank))),
        }
    }

    pub(super) fn read_number(&mut self) -> Attempt<Word> {
        let value = match self.heap().view(self.argument(0)) {
            View::Foreign(value @ (Value::Text(_) | Value::Element(_))) => value.clone(),
            _ => return self.number(0).map(|_| self.argument(0)),
        };
        self.budget.read_value(&value)?;
        self.budget.convert_digits(value.measure().weight())?;
        self.budget.fit(Heap::atom_bulk(value.measure().weight() as usize))?;
        let number = Function::Num.apply(&mut [value], &mut self.budget.meter())?;
        self.new_atom(number)
    }
}
