//! The instructions. Jumps count from the next one, so that code can be moved.

use quaq_calculus::value::Comparison;

use crate::builtins::Primitive;
use crate::machine::Word;

/// A slot of the running procedure's frame. Its arguments come first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Register(pub u32);

#[derive(Debug, Clone, Copy)]
pub enum Op {
    /// Opens a procedure's code, and is never executed.
    Entry {
        parameters: u32,
        registers: u32,
    },
    /// The same for one that takes further arguments as a list.
    EntryWithRest {
        parameters: u32,
        registers: u32,
    },
    Load {
        to: Register,
        word: Word,
    },
    /// Linking builds the pieces in this range, and leaves a `Load`.
    Build {
        to: Register,
        start: u32,
        end: u32,
    },
    Move {
        to: Register,
        from: Register,
    },
    Captured {
        to: Register,
        index: u32,
    },
    Global {
        to: Register,
        slot: u32,
    },
    IsDefined {
        to: Register,
        slot: u32,
    },
    Define {
        slot: u32,
        from: Register,
    },
    Set {
        slot: u32,
        from: Register,
    },
    /// Puts a register's value into a new cell, and leaves that in its place.
    Enclose {
        register: Register,
    },
    Fetch {
        to: Register,
        cell: Register,
    },
    Store {
        cell: Register,
        from: Register,
    },
    /// Captures the `count` registers from `to` on.
    Closure {
        to: Register,
        count: u32,
        entry: i32,
    },
    Jump {
        by: u32,
    },
    JumpIf {
        test: Register,
        by: u32,
    },
    JumpUnless {
        test: Register,
        by: u32,
    },
    JumpIfEmptyCell {
        cell: Register,
        by: u32,
    },
    /// The arguments follow the procedure.
    Call {
        to: Register,
        procedure: Register,
        count: u32,
    },
    /// A `Return` of its `procedure` register follows, where a primitive leaves its value.
    TailCall {
        procedure: Register,
        count: u32,
    },
    Return {
        from: Register,
    },
    Try {
        message: Register,
        handler: u32,
    },
    EndTry,
    /// Burns fuel in a long stretch of code without a call.
    Toll,
    Add {
        to: Register,
        a: Register,
        b: Register,
    },
    Subtract {
        to: Register,
        a: Register,
        b: Register,
    },
    Multiply {
        to: Register,
        a: Register,
        b: Register,
    },
    Quotient {
        to: Register,
        a: Register,
        b: Register,
    },
    Remainder {
        to: Register,
        a: Register,
        b: Register,
    },
    Compare {
        comparison: Comparison,
        to: Register,
        a: Register,
        b: Register,
    },
    AddSmall {
        to: Register,
        a: Register,
        b: i32,
    },
    SubtractSmall {
        to: Register,
        a: Register,
        b: i32,
    },
    CompareSmall {
        comparison: Comparison,
        to: Register,
        a: Register,
        b: i32,
    },
    Cons {
        to: Register,
        a: Register,
        b: Register,
    },
    IsSame {
        to: Register,
        a: Register,
        b: Register,
    },
    Head {
        to: Register,
        a: Register,
    },
    Tail {
        to: Register,
        a: Register,
    },
    IsEmpty {
        to: Register,
        a: Register,
    },
    IsPair {
        to: Register,
        a: Register,
    },
    Not {
        to: Register,
        a: Register,
    },
}

#[derive(Debug, Clone, Copy)]
pub enum Operand {
    Register(Register),
    Small(i32),
}

/// A call of a primitive that has an op of its own. The op does the common case, and otherwise this call is made.
#[derive(Debug, Clone, Copy)]
pub struct Inlined {
    pub primitive: Primitive,
    pub to: Register,
    pub a: Register,
    pub b: Option<Operand>,
}

impl Inlined {
    /// `None` if there is no such op.
    pub fn op(self) -> Option<Op> {
        use Operand::{Register, Small};
        let Self { primitive, to, a, b } = self;
        Some(match (primitive, b) {
            (Primitive::Add, Some(Register(b))) => Op::Add { to, a, b },
            (Primitive::Subtract, Some(Register(b))) => Op::Subtract { to, a, b },
            (Primitive::Multiply, Some(Register(b))) => Op::Multiply { to, a, b },
            (Primitive::Quotient, Some(Register(b))) => Op::Quotient { to, a, b },
            (Primitive::Remainder, Some(Register(b))) => Op::Remainder { to, a, b },
            (Primitive::Add, Some(Small(b))) => Op::AddSmall { to, a, b },
            (Primitive::Subtract, Some(Small(b))) => Op::SubtractSmall { to, a, b },
            (Primitive::Cons, Some(Register(b))) => Op::Cons { to, a, b },
            (Primitive::IsSame, Some(Register(b))) => Op::IsSame { to, a, b },
            (Primitive::Head, None) => Op::Head { to, a },
            (Primitive::Tail, None) => Op::Tail { to, a },
            (Primitive::IsEmpty, None) => Op::IsEmpty { to, a },
            (Primitive::IsPair, None) => Op::IsPair { to, a },
            (Primitive::Not, None) => Op::Not { to, a },
            (_, Some(Register(b))) => Op::Compare { comparison: primitive.comparison()?, to, a, b },
            (_, Some(Small(b))) => Op::CompareSmall { comparison: primitive.comparison()?, to, a, b },
            (_, None) => return None,
        })
    }

    /// The inverse of [`Self::op`].
    #[inline(always)]
    pub fn of(op: Op) -> Option<Self> {
        use Operand::{Register, Small};
        let (primitive, to, a, b) = match op {
            Op::Add { to, a, b } => (Primitive::Add, to, a, Some(Register(b))),
            Op::Subtract { to, a, b } => (Primitive::Subtract, to, a, Some(Register(b))),
            Op::Multiply { to, a, b } => (Primitive::Multiply, to, a, Some(Register(b))),
            Op::Quotient { to, a, b } => (Primitive::Quotient, to, a, Some(Register(b))),
            Op::Remainder { to, a, b } => (Primitive::Remainder, to, a, Some(Register(b))),
            Op::Compare { comparison, to, a, b } => (Primitive::comparing(comparison), to, a, Some(Register(b))),
            Op::AddSmall { to, a, b } => (Primitive::Add, to, a, Some(Small(b))),
            Op::SubtractSmall { to, a, b } => (Primitive::Subtract, to, a, Some(Small(b))),
            Op::CompareSmall { comparison, to, a, b } => (Primitive::comparing(comparison), to, a, Some(Small(b))),
            Op::Cons { to, a, b } => (Primitive::Cons, to, a, Some(Register(b))),
            Op::IsSame { to, a, b } => (Primitive::IsSame, to, a, Some(Register(b))),
            Op::Head { to, a } => (Primitive::Head, to, a, None),
            Op::Tail { to, a } => (Primitive::Tail, to, a, None),
            Op::IsEmpty { to, a } => (Primitive::IsEmpty, to, a, None),
            Op::IsPair { to, a } => (Primitive::IsPair, to, a, None),
            Op::Not { to, a } => (Primitive::Not, to, a, None),
            _ => return None,
        };
        Some(Self { primitive, to, a, b })
    }
}

const _: () = assert!(size_of::<Op>() == 16);
