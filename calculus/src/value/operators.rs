//! The operators of expressions.

use std::cmp::Ordering;

use super::{Arithmetic, Kind, Value};
use crate::halt::{DataUse, Evaluated, Fault};
use crate::meter::Meter;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    Not,
    Negate,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Arithmetic(Arithmetic),
    Compare(Comparison),
    Concatenate,
}

/// Each is the set of orderings for which it holds: bit 0 for less, 1 for equal, 2 for greater.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Comparison {
    Less = 0b001,
    Equal = 0b010,
    AtMost = 0b011,
    Greater = 0b100,
    Unequal = 0b101,
    AtLeast = 0b110,
}

impl UnaryOp {
    pub fn apply<P>(self, operand: &Value<P>, meter: &mut Meter) -> Evaluated<Value<P>> {
        match self {
            Self::Not => Ok(Value::Bool(!operand.truth()?)),
            Self::Negate => Arithmetic::Subtract.apply(&Value::Int(0), operand, meter),
        }
    }
}

impl BinaryOp {
    pub fn apply<P>(self, a: &Value<P>, b: &Value<P>, meter: &mut Meter) -> Evaluated<Value<P>> {
        match self {
            Self::Arithmetic(arithmetic) => arithmetic.apply(a, b, meter),
            Self::Compare(comparison) => comparison.apply(a, b, meter).map(Value::Bool),
            Self::Concatenate => {
                let (a, b) = (a.to_text(meter)?, b.to_text(meter)?);
                meter.allocate((a.len() + b.len()) as u64)?;
                Ok(Value::Text([a.as_str(), b.as_str()].concat().into()))
            }
        }
    }
}

impl Comparison {
    pub fn negated(self) -> Self {
        match self {
            Self::Less => Self::AtLeast,
            Self::AtLeast => Self::Less,
            Self::Greater => Self::AtMost,
            Self::AtMost => Self::Greater,
            Self::Equal => Self::Unequal,
            Self::Unequal => Self::Equal,
        }
    }

    #[inline(always)]
    pub fn holds(self, ordering: Ordering) -> bool {
        (self as u8 >> (ordering as i8 + 1)) & 1 == 1
    }

    pub fn apply<P>(self, a: &Value<P>, b: &Value<P>, meter: &mut Meter) -> Evaluated<bool> {
        meter.walk(a.measure().weight().min(b.measure().weight()))?;
        if matches!(self, Self::Equal | Self::Unequal) {
            if !(a.measure() + b.measure()).is_data() {
                return Err(Fault::NotData(DataUse::Comparison).into());
            }
            return Ok(a.same_data(b) == (self == Self::Equal));
        }
        Ok(self.holds(match (a, b) {
            (Value::Text(a), Value::Text(b)) => a.cmp(b),
            _ if a.kind() == Kind::Number && b.kind() == Kind::Number => a.compare_numbers(b)?,
            _ => return Err(Fault::Unordered(a.kind(), b.kind()).into()),
        }))
    }
}
