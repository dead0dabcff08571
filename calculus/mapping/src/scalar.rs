//! Numbers and booleans, and the text that spells them.

use std::any::type_name;
use std::borrow::Cow;
use std::fmt::Display;
use std::str::FromStr;

use quaq_calculus::value::{Value, abridge};

use crate::error::{Cause, Error, Result};

/// The text that a string, number or boolean is inside an element.
pub fn spelling<P>(value: &Value<P>) -> Option<Cow<'_, str>> {
    match value {
        Value::Text(text) => Some(text.as_str().into()),
        Value::Bool(truth) => Some(if *truth { "true" } else { "false" }.into()),
        Value::Int(number) => Some(number.to_string().into()),
        Value::Decimal(number) => Some(number.to_string().into()),
        Value::Rope(rope) => Some(rope.text().as_str().into()),
        Value::Null | Value::List(_) | Value::Set(_) | Value::Map(_) => None,
        Value::Top | Value::Pair(_) | Value::Element(_) | Value::Port(_) | Value::Process(_) | Value::Sealed(_) => None,
    }
}

/// Rust prints a float with the fewest digits that identify it, and never with an exponent.
pub fn exact<P>(number: impl Display) -> Result<Value<P>> {
    let number = number.to_string();
    let value = Value::parse_number(&number).ok().flatten();
    value.ok_or_else(|| Cause::NotFinite(number).into())
}

pub fn boolean<P>(value: &Value<P>) -> Result<bool> {
    let truth = spelling(value).and_then(|text| text.trim().parse().ok());
    truth.ok_or_else(|| Error::mismatch("`true` or `false`", value))
}

pub fn integer<P, N: FromStr + TryFrom<i64>>(value: &Value<P>) -> Result<N> {
    if let Value::Int(small) = value {
        return N::try_from(*small).map_err(|_| out_of_range::<N>(&small.to_string()));
    }
    let text = spelling(value).unwrap_or_default();
    let numeral = Numeral::of(&text).ok_or_else(|| Error::mismatch("a number", value))?;
    numeral.whole_number().ok_or_else(|| out_of_range::<N>(numeral.text))
}

/// The nearest float.
pub fn float<P, N: FromStr + Copy + Into<f64>>(value: &Value<P>) -> Result<N> {
    let text = spelling(value).unwrap_or_default();
    let numeral = Numeral::of(&text).ok_or_else(|| Error::mismatch("a number", value))?;
    let nearest = numeral.text.parse::<N>().ok().filter(|&nearest| nearest.into().is_finite());
    nearest.ok_or_else(|| out_of_range::<N>(numeral.text))
}

fn out_of_range<N>(number: &str) -> Error {
    Cause::OutOfRange { number: abridge(number.into()), target: type_name::<N>() }.into()
}

/// What the language's `num` accepts. It is not made a number of the calculus, which takes more than linear time.
struct Numeral<'a> {
    text: &'a str,
    /// With its sign.
    whole: &'a str,
    fraction: &'a str,
}

impl<'a> Numeral<'a> {
    fn of(text: &'a str) -> Option<Self> {
        let text = text.trim();
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        let mut digits = whole.strip_prefix(['-', '+']).unwrap_or(whole).bytes().chain(fraction.bytes()).peekable();
        let is_numeral = digits.peek().is_some() && digits.all(|digit| digit.is_ascii_digit());
        is_numeral.then_some(Self { text, whole, fraction })
    }

    fn whole_number<N: FromStr>(&self) -> Option<N> {
        let is_zero = |digits: &str| !digits.contains(|digit| matches!(digit, '1'..='9'));
        let whole = if is_zero(self.whole) { "0" } else { self.whole };
        whole.parse().ok().filter(|_| is_zero(self.fraction))
    }
}
