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
    // An op that goes backwards must pay.
    macro_rules! go_back {
        ($to:expr) => {{
            *pc = $to;
            if !meter.pay_for_call() {
                return Some(Stop::OutOfFuel);
            }
        }};
    }
    loop {
        let (op, get) = (&ops[pc.0 as usize], |register| small(registers, register));
        pc.0 += 1;
        match *op {
            Quick::General => return None,
            Quick::Host(ref request) => return Some(Stop::Request(request)),
            Quick::Copy { to, from } => {
                let value = registers.get(from.0 as usize)?.share();
                registers.get_mut(to.0 as usize)?.assign(value);
            }
            Quick::Add { to, a, b } => put(registers, to, get(a)?.checked_add(get(b)?)?)?,
            Quick::AddSmall { to, a, b } => put(registers, to, get(a)?.checked_add(b)?)?,
            Quick::Calculate { arithmetic, to, a, b } => put(registers, to, arithmetic.on_ints(get(a)?, get(b)?)?)?,
            Quick::CalculateSmall { arithmetic, to, a, b } => put(registers, to, arithmetic.on_ints(get(a)?, b)?)?,
            Quick::Jump(to) => *pc = to,
            Quick::JumpUnless { comparison, a, b, to } => jump_if(!comparison.holds(get(a)?.cmp(&get(b)?)), pc, to),
            Quick::JumpOutside { a, to, first, more } => {
                jump_if(get(a)?.wrapping_sub(first).cast_unsigned() > more, pc, to)
            }
            Quick::Repeat(to) => go_back!(to),
            Quick::Count { counter, body, end } => go_back!(count(registers, counter, end, body)?),
            Quick::CountTo { counter, body, end } => go_back!(count(registers, counter, get(end)?, body)?),
            Quick::Call { entry, registers: needed } => {
                go_back!((registers.len() >= needed as usize).then_some(entry)?)
            }
        }
    }
}

#[inline(always)]
fn jump_if(is_taken: bool, pc: &mut Pc, to: Pc) {
    if is_taken {
        *pc = to;
    }
}

/// The last round is left to the general op.
#[inline(always)]
fn count<P>(registers: &mut [Value<P>], counter: Register, end: i64, body: Pc) -> Option<Pc> {
    let next = small(registers, counter)?.checked_add(1).filter(|&next| next < end)?;
    put(registers, counter, next).map(|()| body)
}
