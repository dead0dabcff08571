//! Exact decimal numbers of any size, behind the machine-integer fast path of [`Value::Int`].

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;

use num_bigint::{BigInt, BigUint, Sign};
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};
use triomphe::Arc;

use super::{Kind, Value};
use crate::halt::{Evaluated, Fault, Limit};
use crate::measure::{MAX_DIGITS, MAX_EXPONENT};
use crate::meter::Meter;

/// The significant digits of a quotient.
const PRECISION: usize = 34;

/// `digits / 10^scale`. Inside a [`Value`], `scale` is as small as it can be.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Decimal {
    digits: BigInt,
    scale: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    /// Rounds to 34 significant digits, half to even.
    Divide,
    /// Rounds down to a whole number.
    Quotient,
    /// What `Quotient` leaves, so it has the divisor's sign.
    Remainder,
}

impl Arithmetic {
    /// The result, if machine integers can give it.
    #[inline(always)]
    pub fn on_ints(self, a: i64, b: i64) -> Option<i64> {
        match self {
            Self::Add => a.checked_add(b),
            Self::Subtract => a.checked_sub(b),
            Self::Multiply => a.checked_mul(b),
            Self::Divide => (a.checked_rem(b)? == 0).then(|| a / b),
            Self::Quotient => (b > 0).then(|| a.div_euclid(b)),
            Self::Remainder => (b > 0).then(|| a.rem_euclid(b)),
        }
    }

    /// The fuel that it takes beyond reading the operands. Moving a point is a multiplication too.
    pub fn cost<P>(self, a: &Value<P>, b: &Value<P>) -> u64 {
        let has_point = |number: &Value<P>| matches!(number, Value::Decimal(number) if number.scale > 0);
        let (x, y) = (a.measure().weight() / 256, b.measure().weight() / 256);
        match self {
            _ if self == Self::Divide || has_point(a) || has_point(b) => (x + y).saturating_pow(2),
            Self::Add | Self::Subtract => 0,
            _ => x * y,
        }
    }

    pub fn apply<P>(self, a: &Value<P>, b: &Value<P>, meter: &mut Meter) -> Evaluated<Value<P>> {
        if let (Value::Int(a), Value::Int(b)) = (a, b)
            && let Some(result) = self.on_ints(*a, *b)
        {
            return Ok(Value::Int(result));
        }
        if let Some(result) = a.small().zip(b.small()).and_then(|(a, b)| self.on_small(a, b)) {
            meter.note_allocation(size_of::<Decimal>() as u64);
            return Ok(result.into_value());
        }
        meter.burn(self.cost(a, b));
        let (a, b) = (a.decimal()?, b.decimal()?);
        let length = a.length() + b.length();
        if self == Self::Multiply && length > MAX_DIGITS + 2 {
            return Err(Limit::Digits.into());
        }
        meter.allocate(length as u64)?;
        Ok(self.on_decimals(&a, &b)?.into_value()?)
    }

    fn on_small(self, a: Small, b: Small) -> Option<Small> {
        let scale = a.scale.max(b.scale);
        Some(match self {
            Self::Add => Small { digits: a.digits_at(scale) + b.digits_at(scale), scale },
            Self::Subtract => Small { digits: a.digits_at(scale) - b.digits_at(scale), scale },
            Self::Multiply => Small { digits: a.digits * b.digits, scale: a.scale + b.scale },
            Self::Divide | Self::Quotient | Self::Remainder => return None,
        })
    }

    fn on_decimals(self, a: &Decimal, b: &Decimal) -> Result<Decimal, Fault> {
        if self == Self::Multiply {
            return Ok(Decimal { digits: &a.digits * &b.digits, scale: a.scale + b.scale });
        }
        let scale = a.scale.max(b.scale);
        let (a, b) = (a.digits_at(scale), b.digits_at(scale));
        Ok(match self {
            Self::Add | Self::Multiply => Decimal { digits: a + b, scale },
            Self::Subtract => Decimal { digits: a - b, scale },
            _ if b.is_zero() => return Err(Fault::DivisionByZero),
            Self::Divide => divide(&a, &b),
            Self::Quotient => Decimal { digits: a.div_floor(&b), scale: 0 },
            Self::Remainder => Decimal { digits: a.mod_floor(&b), scale },
        })
    }
}

/// A number of the size that prices have, for which machine arithmetic is exact.
#[derive(Clone, Copy)]
struct Small {
    digits: i128,
    scale: usize,
}

/// With 64 bits of digits and at most this scale, no sum or product of two numbers passes 128 bits.
const SMALL_SCALE: usize = 18;

impl Small {
    fn digits_at(self, scale: usize) -> i128 {
        self.digits * i128::from(10i64.pow((scale - self.scale) as u32))
    }

    fn into_value<P>(mut self) -> Value<P> {
        // Dividing 64 bits is many times as quick as dividing 128.
        let tenth = |digits: i128| match i64::try_from(digits) {
            Ok(narrow) => (narrow % 10 == 0).then(|| i128::from(narrow / 10)),
            Err(_) => (digits % 10 == 0).then_some(digits / 10),
        };
        while let Some(digits) = tenth(self.digits).filter(|_| self.scale > 0) {
            self = Self { digits, scale: self.scale - 1 };
        }
        match i64::try_from(self.digits) {
            Ok(whole) if self.scale == 0 => Value::Int(whole),
            Ok(digits) => Value::Decimal(Arc::new(Decimal { digits: digits.into(), scale: self.scale })),
            Err(_) => Value::Decimal(Arc::new(Decimal { digits: self.digits.into(), scale: self.scale })),
        }
    }
}

fn power_of_ten(exponent: usize) -> BigInt {
    num_traits::pow(BigInt::from(10), exponent)
}

/// The number of decimal digits, or one more.
fn digit_count(number: &BigInt) -> usize {
    (number.bits() as f64 * std::f64::consts::LOG10_2) as usize + 1
}

fn divide(dividend: &BigInt, divisor: &BigInt) -> Decimal {
    if dividend.is_zero() {
        return Decimal { digits: BigInt::zero(), scale: 0 };
    }
    // Scaled so that the whole quotient has a few digits more than are kept.
    let (up, down) = (digit_count(divisor) + PRECISION + 3, digit_count(dividend));
    let (up, down) = (up - up.min(down), down - up.min(down));
    let (quotient, rest) = (dividend.abs() * power_of_ten(up)).div_rem(&(divisor.abs() * power_of_ten(down)));
    let surplus = quotient.to_string().len() - PRECISION;
    let unit = power_of_ten(surplus);
    let (mut kept, dropped) = quotient.div_rem(&unit);
    let half = (dropped * 2u8).cmp(&unit).then(if rest.is_zero() { Ordering::Equal } else { Ordering::Greater });
    if half.is_gt() || (half.is_eq() && kept.is_odd()) {
        kept += 1u8;
    }
    let digits = kept * power_of_ten(surplus + down);
    Decimal { digits: if dividend.sign() == divisor.sign() { digits } else { -digits }, scale: up }
}

/// Halving keeps a million digits from taking quadratic time.
fn parse_digits(digits: &[u8]) -> BigInt {
    if digits.len() <= 2000 {
        return BigUint::parse_bytes(digits, 10).unwrap_or_default().into();
    }
    let (high, low) = digits.split_at(digits.len() / 2);
    parse_digits(high) * power_of_ten(low.len()) + parse_digits(low)
}

impl Decimal {
    /// About the number of digits that it prints as.
    pub fn length(&self) -> usize {
        digit_count(&self.digits).max(self.scale)
    }

    fn digits_at(&self, scale: usize) -> BigInt {
        &self.digits * power_of_ten(scale - self.scale)
    }

    fn into_value<P>(mut self) -> Result<Value<P>, Limit> {
        // Ten divides no more often than two does, which bounds the trailing zeros without a division.
        let twos = self.digits.trailing_zeros().map_or(usize::MAX, |zeros| zeros as usize);
        let mut candidates = self.scale.min(twos);
        while candidates > 0 {
            let zeros = candidates.div_ceil(2);
            let (shorter, rest) = self.digits.div_rem(&power_of_ten(zeros));
            if rest.is_zero() {
                (self.digits, self.scale, candidates) = (shorter, self.scale - zeros, candidates - zeros);
            } else {
                candidates = zeros - 1;
            }
        }
        match self.digits.to_i64() {
            Some(small) if self.scale == 0 => Ok(Value::Int(small)),
            _ if self.length() > MAX_DIGITS + 1 => Err(Limit::Digits),
            _ => Ok(Value::Decimal(Arc::new(self))),
        }
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.digits.sign() == Sign::Minus { "-" } else { "" };
        let digits = self.digits.magnitude().to_string();
        match digits.len().checked_sub(self.scale) {
            _ if self.scale == 0 => write!(f, "{sign}{digits}"),
            Some(whole @ 1..) => write!(f, "{sign}{}.{}", &digits[..whole], &digits[whole..]),
            _ => write!(f, "{sign}0.{}{digits}", "0".repeat(self.scale - digits.len())),
        }
    }
}

impl<P> Value<P> {
    /// Reads a decimal numeral: an optional sign, and digits with at most one point. `None` if it is no numeral.
    pub fn parse_number(text: &str) -> Result<Option<Self>, Limit> {
        Self::parse_number_within(text, MAX_DIGITS)
    }

    /// Reads any number that has been printed. Arithmetic only estimates lengths, so its results may be a little too long
    /// for [`Self::parse_number`].
    pub fn parse_printed_number(text: &str) -> Result<Option<Self>, Limit> {
        Self::parse_number_within(text, 2 * MAX_DIGITS)
    }

    fn parse_number_within(text: &str, most_digits: usize) -> Result<Option<Self>, Limit> {
        if let Ok(small) = text.parse() {
            return Ok(Some(Self::Int(small)));
        }
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let digits = || whole.bytes().chain(fraction.bytes());
        if digits().next().is_none() || !digits().all(|byte| byte.is_ascii_digit()) {
            return Ok(None);
        }
        if whole.len() + fraction.len() <= SMALL_SCALE {
            let magnitude = digits().fold(0, |number, digit| 10 * number + i64::from(digit - b'0'));
            let digits = if text.starts_with('-') { -magnitude } else { magnitude };
            return Ok(Some(Small { digits: digits.into(), scale: fraction.len() }.into_value()));
        }
        let digits = [whole, fraction].concat();
        if digits.len() > most_digits {
            return Err(Limit::Digits);
        }
        let magnitude = parse_digits(digits.as_bytes());
        let digits = if text.starts_with('-') { -magnitude } else { magnitude };
        Decimal { digits, scale: fraction.len() }.into_value().map(Some)
    }

    /// Like [`Self::parse_number`], and the numeral may end in an exponent such as `e-3`.
    pub fn parse_scientific(text: &str) -> Evaluated<Option<Self>> {
        let Some(at) = text.bytes().position(|byte| matches!(byte, b'e' | b'E')) else {
            return Ok(Self::parse_number(text)?);
        };
        let (numeral, exponent) = (&text[..at], &text[at + 1..]);
        let magnitude = exponent.strip_prefix(['-', '+']).unwrap_or(exponent);
        let is_exponent = !magnitude.is_empty() && magnitude.bytes().all(|byte| byte.is_ascii_digit());
        let Some(number) = Self::parse_number(numeral)?.filter(|_| is_exponent) else { return Ok(None) };
        let places = magnitude.parse().ok().filter(|&places| places <= MAX_EXPONENT).ok_or(Fault::Exponent)?;
        let Decimal { digits, scale } = number.decimal()?.into_owned();
        let shifted = if exponent.starts_with('-') {
            Decimal { digits, scale: scale + places }
        } else {
            Decimal { digits: digits * power_of_ten(places), scale }
        };
        Ok(Some(shifted.into_value()?))
    }

    /// The nearest number with at most this many places after the point. Halves go away from zero.
    pub(crate) fn rounded(&self, places: isize, meter: &mut Meter) -> Evaluated<Self> {
        meter.burn(Arithmetic::Divide.cost(self, self));
        let number = self.decimal()?;
        meter.allocate(number.length() as u64)?;
        let unit = power_of_ten(number.scale.saturating_add_signed(-places));
        let magnitude = (number.digits.abs() * 2u8 + &unit) / (&unit * 2u8) * unit;
        let digits = if number.digits.is_negative() { -magnitude } else { magnitude };
        Ok(Decimal { digits, scale: number.scale }.into_value()?)
    }

    pub(crate) fn is_whole(&self) -> bool {
        matches!(self, Self::Int(_)) || matches!(self, Self::Decimal(number) if number.scale == 0)
    }

    #[inline]
    fn small(&self) -> Option<Small> {
        if let Self::Int(whole) = self {
            return Some(Small { digits: (*whole).into(), scale: 0 });
        }
        let Self::Decimal(number) = self else { return None };
        let digits = number.digits.to_i64().filter(|_| number.scale <= SMALL_SCALE)?;
        Some(Small { digits: digits.into(), scale: number.scale })
    }

    fn decimal(&self) -> Result<Cow<'_, Decimal>, Fault> {
        if let Self::Int(small) = self {
            return Ok(Cow::Owned(Decimal { digits: (*small).into(), scale: 0 }));
        }
        if let Self::Decimal(number) = self { Ok(Cow::Borrowed(number)) } else { Err(self.is_not(Kind::Number)) }
    }

    pub fn compare_numbers(&self, other: &Self) -> Result<Ordering, Fault> {
        if let (Self::Int(a), Self::Int(b)) = (self, other) {
            return Ok(a.cmp(b));
        }
        if let Some((a, b)) = self.small().zip(other.small()) {
            let scale = a.scale.max(b.scale);
            return Ok(a.digits_at(scale).cmp(&b.digits_at(scale)));
        }
        let (a, b) = (self.decimal()?, other.decimal()?);
        let scale = a.scale.max(b.scale);
        Ok(a.digits_at(scale).cmp(&b.digits_at(scale)))
    }

    /// This many milliseconds. A time in the past is now.
    pub fn milliseconds(&self) -> Result<std::time::Duration, Fault> {
        let number = self.decimal()?;
        let nanoseconds = &number.digits * 1_000_000u32 / power_of_ten(number.scale);
        let beyond = if nanoseconds.is_negative() { 0 } else { u64::MAX };
        Ok(std::time::Duration::from_nanos(nanoseconds.to_u64().unwrap_or(beyond)))
    }
}
