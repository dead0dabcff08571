//! The operators of expressions.

use std::cmp::Ordering;

use super::{Arithmetic, Kind, Value};
use crate::halt::{DataUse, Evaluated, Fault};
use crate::meter::Meter;
use crate::source::{abridge, did_you_mean};

/// How many of a map's keys a suggestion is picked from.
const KEYS_COMPARED: usize = 50;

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
    /// `a[b]`, and `a.b` with the name as a string.
    Index,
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
    #[inline]
    pub fn apply<P: Clone>(self, a: &Value<P>, b: &Value<P>, meter: &mut Meter) -> Evaluated<Value<P>> {
        match self {
            Self::Arithmetic(arithmetic) => arithmetic.apply(a, b, meter),
            Self::Compare(comparison) => comparison.apply(a, b, meter).map(Value::Bool),
            Self::Concatenate => concatenate(a, b, meter),
            Self::Index => index(a, b, meter),
        }
    }
}

fn concatenate<P: Clone>(a: &Value<P>, b: &Value<P>, meter: &mut Meter) -> Evaluated<Value<P>> {
    let mut text = |value: &Value<P>| match value.text_bytes() {
        Some(_) => Ok(value.clone()),
        None => value.to_text(meter).map(Value::Text),
    };
    let (a, b) = (text(a)?, text(b)?);
    let [first, second] = [&a, &b].map(|text| text.text_bytes().unwrap_or(0) as u64);
    // Nothing long is copied yet, but reading the result will take all of its length in memory.
    meter.check(first + second)?;
    meter.note_allocation(first + second);
    meter.walk(first.min(second))?;
    Ok(a.concatenated(&b))
}

#[inline]
fn index<P: Clone>(collection: &Value<P>, key: &Value<P>, meter: &mut Meter) -> Evaluated<Value<P>> {
    let found = if let Some(map) = collection.as_map() {
        key.require_key(meter)?;
        map.get(key)
    } else {
        key.as_index().filter(|_| collection.is_list()).and_then(|index| collection.item(index))
    };
    found.map(Value::share).ok_or_else(|| no_entry(collection, key).into())
}

/// The fault of `collection[key]`, where there is no such entry.
#[cold]
pub(crate) fn no_entry<P>(collection: &Value<P>, key: &Value<P>) -> Fault {
    let (found, field) = (collection.kind(), key.as_text().map(|name| abridge(name.to_string())));
    match (collection.as_map(), collection.list_len()) {
        (Some(map), _) => {
            let names = map.keys().take(KEYS_COMPARED).filter_map(|key| Some(key.as_text()?.as_str()));
            let guess = field.as_deref().and_then(|name| did_you_mean(name, names));
            Fault::MissingKey { key: key.brief(), map: collection.brief(), guess }
        }
        (_, Some(len)) if field.is_none() => Fault::MissingItem { index: key.brief(), len },
        _ => Fault::NoEntries { key: key.brief(), found, field },
    }
}

impl<P> Value<P> {
    /// The number, if it is whole and not negative.
    #[inline]
    pub(crate) fn as_index(&self) -> Option<usize> {
        if let Self::Int(number) = self { usize::try_from(*number).ok() } else { None }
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
        if a.kind() != b.kind() || !matches!(a.kind(), Kind::Number | Kind::Text) {
            return Err(Fault::Unordered(a.kind(), b.kind()).into());
        }
        a.pay_for_joining(meter).and_then(|()| b.pay_for_joining(meter))?;
        Ok(self.holds(a.order(b)))
    }
}
