//! A script's value in one machine word.
//!
//! An even word is twice a number, so sums and comparisons need no unpacking. In an odd word the low four bits are a tag,
//! and the rest is an index into one of its session's tables.

use quaq_kernel::Value;

use crate::builtins::Primitive;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Word(i64);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Tag {
    /// A pair whose tails end in `nil`, which lets `list?` answer at once.
    List = 1,
    Dotted = 3,
    /// A header, and then what it has captured.
    Closure = 5,
    /// A variable that is assigned to. No script sees one.
    Cell = 7,
    /// A value of the calculus: a string, large number, set, map, element, queue or process.
    Foreign = 9,
    Symbol = 11,
    Primitive = 13,
    Constant = 15,
}

const TAG_BITS: u32 = 4;
const TAG_MASK: i64 = (1 << TAG_BITS) - 1;
const COUNT_BITS: u32 = 30;

impl Word {
    pub const NIL: Self = Self::new(Tag::Constant, 0);
    pub const FALSE: Self = Self::new(Tag::Constant, 1);
    pub const TRUE: Self = Self::new(Tag::Constant, 2);
    /// In a global or a cell that has no value yet.
    pub const UNDEFINED: Self = Self::new(Tag::Constant, 3);
    pub const NULL: Self = Self::new(Tag::Constant, 4);
    /// Constants from here on say where the collector has moved an object.
    const MOVED: usize = 5;

    #[inline(always)]
    pub const fn new(tag: Tag, index: usize) -> Self {
        Self((index as i64) << TAG_BITS | tag as i64)
    }

    pub const fn primitive(primitive: Primitive) -> Self {
        Self::new(Tag::Primitive, primitive as usize)
    }

    #[inline(always)]
    pub fn int(number: i64) -> Option<Self> {
        number.checked_mul(2).map(Self)
    }

    #[inline(always)]
    pub fn small(number: i32) -> Self {
        Self(i64::from(number) * 2)
    }

    /// What predicates give.
    #[inline(always)]
    pub fn truth(holds: bool) -> Self {
        if holds { Self::TRUE } else { Self::NIL }
    }

    /// The value, if it needs no heap.
    pub fn immediate(value: &Value) -> Option<Self> {
        match *value {
            Value::Top => Some(Self::NIL),
            Value::Bool(truth) => Some(if truth { Self::TRUE } else { Self::FALSE }),
            Value::Int(number) => Self::int(number),
            Value::Null => Some(Self::NULL),
            Value::Decimal(_) | Value::Text(_) | Value::Rope(_) => None,
            Value::List(_) | Value::Set(_) | Value::Map(_) => None,
            Value::Pair(_) | Value::Element(_) | Value::Port(_) | Value::Process(_) | Value::Sealed(_) => None,
        }
    }

    /// `None` for a number.
    #[inline(always)]
    pub fn tag(self) -> Option<Tag> {
        use Tag::{Cell, Closure, Constant, Dotted, Foreign, List, Primitive, Symbol};
        let tags = [List, Dotted, Closure, Cell, Foreign, Symbol, Primitive, Constant];
        (self.0 & 1 == 1).then(|| tags[(self.0 & TAG_MASK) as usize >> 1])
    }

    #[inline(always)]
    pub fn is(self, tag: Tag) -> bool {
        self.0 & TAG_MASK == tag as i64
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        (self.0 as u64 >> TAG_BITS) as usize
    }

    /// The same kind of object at another index.
    #[inline(always)]
    pub fn at(self, index: usize) -> Self {
        Self((index as i64) << TAG_BITS | self.0 & TAG_MASK)
    }

    #[inline(always)]
    pub fn is_true(self) -> bool {
        self.0 | Self::FALSE.0 ^ Self::NIL.0 != Self::FALSE.0
    }

    #[inline(always)]
    pub fn is_pair(self) -> bool {
        self.0 & TAG_MASK | 2 == Tag::Dotted as i64
    }

    #[inline(always)]
    pub fn is_list(self) -> bool {
        self == Self::NIL || self.is(Tag::List)
    }

    /// Whether another word can be the same atom.
    #[inline(always)]
    pub fn is_in_table(self) -> bool {
        self.0 & TAG_MASK | 2 == Tag::Symbol as i64
    }

    #[inline(always)]
    pub fn as_int(self) -> Option<i64> {
        (self.0 & 1 == 0).then_some(self.0 >> 1)
    }

    /// Twice each, if both are numbers.
    #[inline(always)]
    pub fn doubles(self, other: Self) -> Option<(i64, i64)> {
        ((self.0 | other.0) & 1 == 0).then_some((self.0, other.0))
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Option<Self> {
        self.doubles(other).and_then(|(a, b)| a.checked_add(b)).map(Self)
    }

    #[inline(always)]
    pub fn minus(self, other: Self) -> Option<Self> {
        self.doubles(other).and_then(|(a, b)| a.checked_sub(b)).map(Self)
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Option<Self> {
        self.doubles(other).and_then(|(a, b)| a.checked_mul(b >> 1)).map(Self)
    }

    /// The first word of a closure. It is even, so the collector's scan passes over it.
    #[inline(always)]
    pub fn header(entry: usize, count: usize) -> Self {
        Self(((entry << COUNT_BITS | count) << 1) as i64)
    }

    /// A header's entry, and how many words follow it.
    #[inline(always)]
    pub fn as_header(self) -> (usize, usize) {
        let bits = self.0 as usize >> 1;
        (bits >> COUNT_BITS, bits & ((1 << COUNT_BITS) - 1))
    }

    #[inline(always)]
    pub fn moved_to(index: usize) -> Self {
        Self::new(Tag::Constant, Self::MOVED + index)
    }

    #[inline(always)]
    pub fn as_move(self) -> Option<usize> {
        self.index().checked_sub(Self::MOVED).filter(|_| self.is(Tag::Constant))
    }
}
