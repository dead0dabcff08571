//! The inner loop, over the [`Quick`] ops.

use crate::code::{Pc, Quick, Register, Request};
use crate::meter::Meter;
use crate::value::Value;

pub enum Stop<'i> {
    Request(&'i Request),
    OutOfFuel,
    /// The op that the address has just passed has not been executed.
    General,
}

#[inline(always)]
pub fn run_quickly<'i, P: Clone>(
    ops: &'i [Quick],
    pc: &mut Pc,
    registers: &mut [Value<P>],
    meter: &mut Meter,
) -> Stop<'i> {
    let mut next = *pc;
    let stop = run(ops, &mut next, registers, meter);
    *pc = next;
    stop.unwrap_or(Stop::General)
}

#[inline(always)]
fn small<P>(registers: &[Value<P>], register: Register) -> Option<i64> {
    match registers.get(register.0 as usize)? {
        Value::Int(number) => Some(*number),
        _ => None,
    }
}

#[inline(always)]
fn put<P>(registers: &mut [Value<P>], register: Register, number: i64) -> Option<()> {
    registers.get_mut(register.0 as usize).map(|slot| slot.assign(Value::Int(number)))
}

/// `None` leaves the op to the general interpreter, so each op changes nothing until it is sure to succeed.
#[inline(always)]
fn run<'i, P: Clone>(ops: &'i [Quick], pc: &mut Pc, registers: &mut [Value<P>], meter: &mut Meter) -> Option<Stop<'i>> {
    loop {
        let op = &ops[pc.0 as usize];
        pc.0 += 1;
        // The ops that go backwards, and so must pay, give their target.
        *pc = match *op {
            Quick::General => return None,
            Quick::Host(ref request) => return Some(Stop::Request(request)),
            Quick::Repeat(to) => to,
            Quick::Count { counter, body, end } => count(registers, counter, end, body)?,
            Quick::CountTo { counter, body, end } => count(registers, counter, small(registers, end)?, body)?,
            Quick::Call { entry, registers: needed, ref moves, count } => {
                if registers.len() < needed as usize {
                    return None;
                }
                for &[from, to] in moves.iter().take(count.into()) {
                    match registers[usize::from(from)] {
                        Value::Int(number) => registers[usize::from(to)].assign(Value::Int(number)),
                        _ => registers.swap(from.into(), to.into()),
                    }
                }
                entry
            }
            _ => {
                forward(op, pc, registers)?;
                continue;
            }
        };
        if !meter.pay_for_call() {
            return Some(Stop::OutOfFuel);
        }
    }
}

/// The last round is left to the general op.
#[inline(always)]
fn count<P>(registers: &mut [Value<P>], counter: Register, end: i64, body: Pc) -> Option<Pc> {
    let next = small(registers, counter)?.checked_add(1).filter(|&next| next < end)?;
    put(registers, counter, next).map(|()| body)
}

#[inline(always)]
fn forward<P: Clone>(op: &Quick, pc: &mut Pc, registers: &mut [Value<P>]) -> Option<()> {
    let get = |register| small(registers, register);
    let (is_taken, to) = match *op {
        Quick::Copy { to, from } => {
            let value = registers.get(from.0 as usize)?.share();
            return registers.get_mut(to.0 as usize).map(|slot| slot.assign(value));
        }
        Quick::Add { to, a, b } => return put(registers, to, get(a)?.checked_add(get(b)?)?),
        Quick::AddSmall { to, a, b } => return put(registers, to, get(a)?.checked_add(b)?),
        Quick::Calculate { arithmetic, to, a, b } => return put(registers, to, arithmetic.on_ints(get(a)?, get(b)?)?),
        Quick::CalculateSmall { arithmetic, to, a, b } => return put(registers, to, arithmetic.on_ints(get(a)?, b)?),
        Quick::Jump(to) => (true, to),
        Quick::JumpUnless { comparison, a, b, to } => (!comparison.holds(get(a)?.cmp(&get(b)?)), to),
        Quick::JumpOutside { a, to, first, more } => (get(a)?.wrapping_sub(first).cast_unsigned() > more, to),
        _ => return None,
    };
    if is_taken {
        *pc = to;
    }
    Some(())
}
