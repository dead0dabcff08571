//! The ops that the stepper tries first: one for each general op, specialised to small numbers in registers.
//!
//! A quick op that meets anything else does nothing, and the general op at its address runs instead. So none of them
//! has a meaning of its own.

use super::{Code, Global, Op, Operand, Pc, Register, Request};
use crate::builtin::Function;
use crate::value::{Arithmetic, BinaryOp, Comparison, Value};

#[derive(Debug, Clone, Copy)]
#[repr(u8)]
pub enum Quick {
    General,
    Host(Request),
    Copy {
        to: Register,
        from: Register,
    },
    Add {
        to: Register,
        a: Register,
        b: Register,
    },
    AddSmall {
        to: Register,
        a: Register,
        b: i64,
    },
    Calculate {
        arithmetic: Arithmetic,
        to: Register,
        a: Register,
        b: Register,
    },
    CalculateSmall {
        arithmetic: Arithmetic,
        to: Register,
        a: Register,
        b: i64,
    },
    Jump(Pc),
    JumpUnless {
        comparison: Comparison,
        a: Register,
        b: Register,
        to: Pc,
    },
    /// Jumps unless `a` lies in the range that starts at `first`, has `more` further numbers, and may wrap round.
    JumpOutside {
        a: Register,
        to: Pc,
        first: i64,
        more: u64,
    },
    Repeat(Pc),
    /// A `for`'s count and test in one. `body` follows the test.
    Count {
        counter: Register,
        body: Pc,
        end: i64,
    },
    CountTo {
        counter: Register,
        body: Pc,
        end: Register,
    },
    Call {
        entry: Pc,
        registers: u32,
    },
}

pub fn specialise(code: &Code) -> Vec<Quick> {
    code.ops.iter().map(|op| quick(code, op).unwrap_or(Quick::General)).collect()
}

fn quick(code: &Code, op: &Op) -> Option<Quick> {
    use Operand::Register as In;
    let small = |operand: Operand| match operand {
        Operand::Global(index) if let Global::Data(Value::Int(number)) = code.globals[index as usize] => Some(number),
        _ => None,
    };
    Some(match *op {
        Op::Host(request) => Quick::Host(request),
        Op::Move { to, from: In(from) } => Quick::Copy { to, from },
        Op::Binary { op: BinaryOp::Arithmetic(arithmetic), to, a: In(a), b } => match (arithmetic, b) {
            (Arithmetic::Add, In(b)) => Quick::Add { to, a, b },
            (Arithmetic::Add, _) => Quick::AddSmall { to, a, b: small(b)? },
            (_, In(b)) => Quick::Calculate { arithmetic, to, a, b },
            (Arithmetic::Subtract, _) => Quick::AddSmall { to, a, b: small(b)?.checked_neg()? },
            _ => Quick::CalculateSmall { arithmetic, to, a, b: small(b)? },
        },
        Op::Function { function: Function::Div, to, ref arguments } => match arguments[..] {
            [In(a), In(b)] => Quick::Calculate { arithmetic: Arithmetic::Quotient, to, a, b },
            [In(a), b] => Quick::CalculateSmall { arithmetic: Arithmetic::Quotient, to, a, b: small(b)? },
            _ => return None,
        },
        Op::Jump(to) => Quick::Jump(to),
        Op::JumpUnless { comparison, a: In(a), b: In(b), to } => Quick::JumpUnless { comparison, a, b, to },
        Op::JumpUnless { comparison, a: In(a), b, to } => outside(a, to, comparison, small(b)?)?,
        Op::ForTest { counter, end: In(end), to } => {
            Quick::JumpUnless { comparison: Comparison::Less, a: counter, b: end, to }
        }
        Op::ForTest { counter, end, to } => outside(counter, to, Comparison::Less, small(end)?)?,
        Op::Repeat(to) => Quick::Repeat(to),
        Op::ForNext { counter, test } => match code.ops[test.0 as usize] {
            Op::ForTest { end: In(end), .. } => Quick::CountTo { counter, body: Pc(test.0 + 1), end },
            Op::ForTest { end, .. } => Quick::Count { counter, body: Pc(test.0 + 1), end: small(end)? },
            _ => return None,
        },
        Op::Call(start) => {
            let start = &code.starts[start.0 as usize];
            Quick::Call { entry: start.entry, registers: start.registers.try_into().ok()? }
        }
        _ => return None,
    })
}

/// Each comparison with a constant holds on one range of numbers, so one unsigned test decides it.
fn outside(a: Register, to: Pc, comparison: Comparison, b: i64) -> Option<Quick> {
    let (first, last) = match comparison {
        Comparison::Equal => (b, b),
        Comparison::Unequal => (b.wrapping_add(1), b.wrapping_sub(1)),
        Comparison::Less => (i64::MIN, b.checked_sub(1)?),
        Comparison::AtMost => (i64::MIN, b),
        Comparison::Greater => (b.checked_add(1)?, i64::MAX),
        Comparison::AtLeast => (b, i64::MAX),
    };
    Some(Quick::JumpOutside { a, to, first, more: last.wrapping_sub(first).cast_unsigned() })
}
