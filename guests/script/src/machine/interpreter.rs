//! The inner loop. It does the common case of each op, and stops before any other, which `slow_path` then does.

use quaq_calculus::meter::Meter;
use quaq_calculus::value::Arithmetic;

use super::fiber::Frame;
use super::{Fiber, Machine, Tag, Word};
use crate::code::{Inlined, Op, Register};

/// What a toll costs, in calls that take about as long as the ops before it.
const TOLL: i64 = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    OutOfFuel,
    /// At the next op.
    SlowPath,
}

impl Machine {
    pub(super) fn interpret(&mut self, fiber: &mut Fiber, meter: &mut Meter) -> Stop {
        if self.globals.redefined == 0 { self.run::<false>(fiber, meter) } else { self.run::<true>(fiber, meter) }
    }

    fn run<const HAS_REDEFINITIONS: bool>(&mut self, fiber: &mut Fiber, meter: &mut Meter) -> Stop {
        let (ops, globals, heap) = (&self.program.ops[..], &self.globals, &mut self.heap);
        let most_frames =
            fiber.account.limits.depth.saturating_sub(fiber.outer_depth).min(fiber.frames.capacity() as u64);
        let (stack, frames) = (&mut fiber.stack[..], &mut fiber.frames);
        let (mut pc, mut base, mut fuel, mut calls) = (fiber.pc, fiber.base, meter.fuel, 0);

        macro_rules! at {
            ($register:expr) => {
                stack[base + $register.0 as usize]
            };
        }
        let stop = 'ops: loop {
            macro_rules! usual {
                ($value:expr) => {
                    match $value {
                        Some(value) => value,
                        None => {
                            pc -= 1;
                            break 'ops Stop::SlowPath;
                        }
                    }
                };
            }
            macro_rules! burn {
                ($fuel:expr) => {{
                    fuel -= $fuel;
                    if fuel <= 0 {
                        break 'ops Stop::OutOfFuel;
                    }
                }};
            }
            // The address after a closure's entry, if it takes these arguments and its frame fits.
            macro_rules! body {
                ($procedure:expr, $count:expr, $base:expr) => {{
                    usual!($procedure.is(Tag::Closure).then_some(()));
                    let (entry, _) = heap.words[$procedure.index()].as_header();
                    usual!(match ops[entry] {
                        Op::Entry { parameters, registers }
                            if parameters == $count && $base + registers as usize <= stack.len() =>
                            Some(entry + 1),
                        _ => None,
                    })
                }};
            }
            let op = &ops[pc];
            pc += 1;
            if HAS_REDEFINITIONS {
                usual!(Inlined::of(*op).is_none_or(|inlined| !globals.is_redefined(inlined.primitive)).then_some(()));
            }
            match *op {
                Op::Load { to, word } => at!(to) = word,
                Op::Move { to, from } => at!(to) = at!(from),
                Op::Captured { to, index } => at!(to) = heap.words[stack[base - 1].index() + 1 + index as usize],
                Op::Global { to, slot } => {
                    at!(to) = usual!(Some(globals.values[slot as usize]).filter(|&value| value != Word::UNDEFINED));
                }
                Op::IsDefined { to, slot } => at!(to) = Word::truth(globals.is_defined(slot)),
                Op::Enclose { register } => at!(register) = usual!((!heap.is_full()).then(|| heap.cell(at!(register)))),
                Op::Fetch { to, cell } => at!(to) = heap.words[at!(cell).index()],
                Op::Store { cell, from } => heap.words[at!(cell).index()] = at!(from),
                Op::Closure { to, count, entry } => {
                    usual!((!heap.is_full()).then_some(()));
                    let captured = &stack[base + to.0 as usize..][..count as usize];
                    at!(to) = heap.closure(pc.wrapping_add_signed(entry as isize), captured);
                }
                Op::Jump { by } => pc += by as usize,
                Op::JumpIf { test, by } => pc = branch(at!(test).is_true(), pc, by),
                Op::JumpUnless { test, by } => pc = branch(!at!(test).is_true(), pc, by),
                Op::JumpIfEmptyCell { cell, by } => {
                    pc = branch(heap.words[at!(cell).index()] == Word::UNDEFINED, pc, by)
                }
                Op::Call { to, procedure, count } => {
                    let (callee, inner) = (at!(procedure), base + procedure.0 as usize + 1);
                    let body = body!(callee, count, inner);
                    usual!(((frames.len() as u64) < most_frames).then_some(()));
                    frames.push(Frame { resume: pc as u32, base: base as u32, to: base as u32 + to.0 });
                    (pc, base, calls) = (body, inner, calls + 1);
                    burn!(1);
                }
                Op::TailCall { procedure, count } => {
                    let callee = at!(procedure);
                    (pc, calls) = (body!(callee, count, base), calls + 1);
                    stack[base - 1] = callee;
                    for rank in 0..count {
                        at!(Register(rank)) = at!(Register(procedure.0 + 1 + rank));
                    }
                    burn!(1);
                }
                Op::Return { from } => {
                    let frame = usual!(frames.pop());
                    stack[frame.to as usize] = at!(from);
                    (pc, base) = (frame.resume as usize, frame.base as usize);
                    burn!(1);
                }
                Op::Toll => burn!(TOLL),
                Op::Add { to, a, b } => at!(to) = usual!(at!(a).plus(at!(b))),
                Op::Subtract { to, a, b } => at!(to) = usual!(at!(a).minus(at!(b))),
                Op::Multiply { to, a, b } => at!(to) = usual!(at!(a).times(at!(b))),
                Op::Quotient { to, a, b } => at!(to) = usual!(on_ints(Arithmetic::Quotient, at!(a), at!(b))),
                Op::Remainder { to, a, b } => at!(to) = usual!(on_ints(Arithmetic::Remainder, at!(a), at!(b))),
                Op::AddSmall { to, a, b } => at!(to) = usual!(at!(a).plus(Word::small(b))),
                Op::SubtractSmall { to, a, b } => at!(to) = usual!(at!(a).minus(Word::small(b))),
                Op::Compare { comparison, to, a, b } => {
                    let (a, b) = usual!(at!(a).doubles(at!(b)));
                    at!(to) = Word::truth(comparison.holds(a.cmp(&b)));
                }
                Op::CompareSmall { comparison, to, a, b } => {
                    let (a, b) = usual!(at!(a).doubles(Word::small(b)));
                    at!(to) = Word::truth(comparison.holds(a.cmp(&b)));
                }
                Op::Cons { to, a, b } => at!(to) = usual!((!heap.is_full()).then(|| heap.cons(at!(a), at!(b)))),
                Op::IsSame { to, a, b } => {
                    let (a, b) = (at!(a), at!(b));
                    at!(to) = usual!((a == b || !a.is_in_table() || !b.is_in_table()).then(|| Word::truth(a == b)));
                }
                Op::Head { to, a } => at!(to) = heap.words[usual!(at!(a).is_pair().then(|| at!(a).index()))],
                Op::Tail { to, a } => at!(to) = heap.words[usual!(at!(a).is_pair().then(|| at!(a).index())) + 1],
                Op::IsEmpty { to, a } => at!(to) = Word::truth(at!(a) == Word::NIL),
                Op::IsPair { to, a } => at!(to) = if at!(a).is_pair() { at!(a) } else { Word::NIL },
                Op::Not { to, a } => at!(to) = Word::truth(!at!(a).is_true()),
                Op::Entry { .. }
                | Op::EntryWithRest { .. }
                | Op::Build { .. }
                | Op::Define { .. }
                | Op::Set { .. }
                | Op::Try { .. }
                | Op::EndTry => usual!(None),
            }
        };
        (fiber.pc, fiber.base, meter.fuel) = (pc, base, fuel);
        meter.calls += calls;
        stop
    }
}

/// A real branch, which the processor can predict. A conditional move would make the next op wait for the test.
#[inline(always)]
fn branch(is_taken: bool, next: usize, by: u32) -> usize {
    if is_taken {
        std::hint::black_box(());
        next + by as usize
    } else {
        next
    }
}

#[inline(always)]
fn on_ints(arithmetic: Arithmetic, a: Word, b: Word) -> Option<Word> {
    Word::int(arithmetic.on_ints(a.as_int()?, b.as_int()?)?)
}
