//! The functions of numbers.

use super::Call;
use super::collections::members;
use crate::halt::{Evaluated, Fault, Halt};
use crate::value::{Arithmetic, Kind, MAX_EXPONENT, UnaryOp, Value};

impl<P: Clone> Call<'_, P> {
    fn require_number(&self, wanted: &'static str, value: &Value<P>) -> Evaluated<()> {
        if value.kind() == Kind::Number { Ok(()) } else { Err(self.refuse(wanted, value)) }
    }

    pub(super) fn sum(&mut self) -> Evaluated<Value<P>> {
        self.visit_collection()?;
        let mut total = Value::Int(0);
        for item in members(&self.arguments[0]).into_iter().flatten() {
            self.require_number("a number as each item", item)?;
            total = Arithmetic::Add.apply(&total, item, self.meter)?;
        }
        Ok(total)
    }

    pub(super) fn sum_item(&mut self) -> Evaluated<Value<P>> {
        self.require_number("a number as each item", &self.arguments[1])?;
        Arithmetic::Add.apply(&self.arguments[0], &self.arguments[1], self.meter)
    }

    pub(super) fn num(&mut self) -> Evaluated<Value<P>> {
        if self.arguments[0].kind() == Kind::Number {
            return Ok(self.take(0));
        }
        match self.read_number() {
            Err(halt) if matches!(*halt, Halt::Fault(_)) && self.arguments.len() > 1 => Ok(self.take(1)),
            read => read,
        }
    }

    fn read_number(&mut self) -> Evaluated<Value<P>> {
        self.require_data(0)?;
        let text = self.arguments[0].to_text(self.meter)?;
        let number = Value::parse_scientific(text.trim())?;
        let number = number.ok_or_else(|| Fault::NotANumber(Value::<P>::Text(text).brief()))?;
        self.meter.allocate(number.measure().weight())?;
        Ok(number)
    }

    pub(super) fn div(&mut self) -> Evaluated<Value<P>> {
        self.arguments.iter().try_for_each(|argument| self.require_number("two numbers", argument))?;
        Arithmetic::Quotient.apply(&self.arguments[0], &self.arguments[1], self.meter)
    }

    pub(super) fn abs(&mut self) -> Evaluated<Value<P>> {
        self.require_number("a number", &self.arguments[0])?;
        let is_negative = self.arguments[0].order(&Value::Int(0)).is_lt();
        if is_negative { UnaryOp::Negate.apply(&self.arguments[0], self.meter) } else { Ok(self.take(0)) }
    }

    pub(super) fn round(&mut self) -> Evaluated<Value<P>> {
        self.require_number("a number", &self.arguments[0])?;
        match self.arguments[1] {
            Value::Int(places) if places.unsigned_abs() <= MAX_EXPONENT as u64 => {
                self.arguments[0].rounded(places as isize, self.meter)
            }
            ref other => Err(self.refuse("a whole number of places, up to the limit of 1000", other)),
        }
    }

    pub(super) fn fixed(&mut self) -> Evaluated<Value<P>> {
        let rounded = self.round()?;
        let places = self.arguments[1].as_index();
        let places =
            places.ok_or_else(|| self.refuse("a number of places that is not negative", &self.arguments[1]))?;
        let text = rounded.to_text(self.meter)?;
        let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
        self.meter.allocate(places as u64)?;
        Ok(Value::Text(if places == 0 { text } else { arcstr::format!("{whole}.{fraction:0<places$}") }))
    }

    pub(super) fn times(&mut self, milliseconds: i64) -> Evaluated<Value<P>> {
        self.require_number("a number", &self.arguments[0])?;
        Arithmetic::Multiply.apply(&self.arguments[0], &Value::Int(milliseconds), self.meter)
    }
}

// The message of `round` states the limit.
const _: () = assert!(MAX_EXPONENT == 1000);
