//! The general case of the ops and of calls.

use quaq_calculus::halt::Limit;
use quaq_kernel::Bulk;

use super::exact_fit::reserve_exact_fit;
use super::fiber::{Frame, Handler};
use super::heap::WORD_BYTES;
use super::{Attempt, Budget, Call, Fiber, Machine, Next, Raised, Setback, View, Word};
use crate::builtins::{self, Effect, Invocation};
use crate::code::{Inlined, Op, Operand, Origin, Register};

/// Frames keep their places in 32 bits.
const MOST_STACK: usize = 1 << 31;

impl Machine {
    /// Does the op at which the inner loop has stopped, or turns it into a call.
    pub(super) fn execute(&mut self, fiber: &mut Fiber, budget: &mut Budget) -> Attempt<()> {
        let (base, op) = (fiber.base, self.program.ops[fiber.pc]);
        let place = |Register(register)| base + register as usize;
        let call = |to, procedure, count: u32, is_tail| {
            Next::Call(Call { procedure: place(procedure), count: count as usize, to: place(to), is_tail })
        };
        let mut outcome = Ok(());
        match op {
            // The inner loop does these, once there is room.
            Op::Enclose { .. } | Op::Closure { .. } => return budget.collect_if_due(),
            Op::Global { slot, .. } => outcome = Err(self.globals.undefined(slot)),
            Op::Set { slot, .. } if self.globals.values[slot as usize] == Word::UNDEFINED => {
                outcome = Err(self.globals.undefined(slot));
            }
            Op::Define { slot, from } | Op::Set { slot, from } => {
                outcome = self.globals.assign(slot, fiber.stack[place(from)]);
            }
            Op::Call { to, procedure, count } => fiber.next = call(to, procedure, count, false),
            Op::TailCall { procedure, count } => fiber.next = call(procedure, procedure, count, true),
            Op::Return { from } => {
                (fiber.stack[0], fiber.pc, fiber.next) = (fiber.stack[place(from)], 0, Next::End);
                return Ok(());
            }
            Op::Try { message, handler } => {
                let frame =
                    Frame { resume: fiber.pc as u32 + 1 + handler, base: base as u32, to: place(message) as u32 };
                fiber.handlers.push(Handler { frame, depth: fiber.frames.len() });
            }
            Op::EndTry => _ = fiber.handlers.pop(),
            _ => Inlined::of(op).map_or(Ok(()), |inlined| self.call_instead(inlined, fiber, budget))?,
        }
        fiber.pc += 1;
        Ok(outcome?)
    }

    fn call_instead(&mut self, inlined: Inlined, fiber: &mut Fiber, budget: &mut Budget) -> Attempt<()> {
        let Inlined { primitive, to, a, b } = inlined;
        let is_users = || !matches!(self.program.locate(fiber.pc).0.origin, Origin::Prelude);
        let redefined =
            (self.globals.is_redefined(primitive) && is_users()).then(|| self.globals.given(primitive.name()));
        let (procedure, base) = (fiber.frame_end(&self.heap, &self.program), fiber.base);
        self.reserve_stack(fiber, procedure + 3, budget)?;
        fiber.stack[procedure] = redefined.flatten().unwrap_or(Word::primitive(primitive));
        for (at, operand) in (procedure + 1..).zip([Operand::Register(a)].into_iter().chain(b)) {
            fiber.stack[at] = match operand {
                Operand::Register(Register(register)) => fiber.stack[base + register as usize],
                Operand::Small(number) => Word::small(number),
            };
        }
        let count = 1 + usize::from(b.is_some());
        let is_tail = matches!(self.program.ops[fiber.pc + 1], Op::Return { from } if from == to);
        fiber.next = Next::Call(Call { procedure, count, to: base + to.0 as usize, is_tail });
        Ok(())
    }

    pub fn reserve_stack(&mut self, fiber: &mut Fiber, needed: usize, budget: &mut Budget) -> Attempt<()> {
        if needed > MOST_STACK {
            return Err(Setback::Limit(Limit::Depth));
        }
        if needed > fiber.stack.len() {
            let length = needed + needed / 8;
            let growth = Bulk::of_bytes((length - fiber.stack.len()) * WORD_BYTES);
            budget.allocate(growth)?;
            self.heap.press(growth);
            let more = length - fiber.stack.len();
            reserve_exact_fit(&mut fiber.stack, more);
            fiber.stack.resize(length, Word::NIL);
        }
        Ok(())
    }

    /// Sets a fiber that is not running to call a closure without arguments.
    pub fn begin(&mut self, fiber: &mut Fiber, closure: Word, budget: &mut Budget) -> Attempt<()> {
        let View::Closure(entry) = self.heap.view(closure) else { return Ok(()) };
        self.reserve_stack(fiber, 1 + self.program.registers(entry), budget)?;
        (fiber.stack[0], fiber.pc, fiber.base, fiber.next) = (closure, entry + 1, 1, Next::Op);
        Ok(())
    }

    pub(super) fn call(&mut self, fiber: &mut Fiber, call: Call, budget: &mut Budget) -> Attempt<Option<Effect>> {
        budget.collect_if_due()?;
        let procedure = fiber.stack[call.procedure];
        match self.heap.view(procedure) {
            View::Closure(entry) => self.enter(fiber, call, entry, budget).map(|()| None),
            View::Primitive(primitive) => Invocation { primitive, call, machine: self, fiber, budget }.perform(),
            _ => {
                let raised = Raised::new(format!("{} is not a procedure", builtins::brief(self, procedure)));
                Err(raised.help("the first item of a list is called; a list that is data needs a quote: '(1 2)").into())
            }
        }
    }

    fn enter(&mut self, fiber: &mut Fiber, mut call: Call, entry: usize, budget: &mut Budget) -> Attempt<()> {
        let (parameters, has_rest) = match self.program.ops[entry] {
            Op::Entry { parameters, .. } => (parameters as usize, false),
            Op::EntryWithRest { parameters, .. } => (parameters as usize, true),
            _ => (0, false),
        };
        let name = self.program.procedure_name(entry).map(|name| name.as_str());
        builtins::check_count(name, parameters..=if has_rest { usize::MAX } else { parameters }, call.count)?;
        if !call.is_tail {
            self.reserve_frame(fiber, budget)?;
        }
        let base = if call.is_tail { fiber.base } else { call.procedure + 1 };
        let needed = (base + self.program.registers(entry)).max(call.procedure + 2 + parameters);
        self.reserve_stack(fiber, needed, budget)?;
        budget.work(1)?;
        if has_rest {
            let rest = call.procedure + 1 + parameters..call.arguments().end;
            budget.allocate_pairs(rest.len())?;
            fiber.stack[rest.start] = self.heap.list(&fiber.stack[rest.clone()], Word::NIL);
            call.count = parameters + 1;
        }
        if call.is_tail {
            fiber.stack.copy_within(call.procedure..call.arguments().end, base - 1);
        } else {
            fiber.frames.push(Frame { resume: fiber.pc as u32, base: fiber.base as u32, to: call.to as u32 });
        }
        (fiber.pc, fiber.base, fiber.next) = (entry + 1, base, Next::Op);
        Ok(())
    }

    fn reserve_frame(&mut self, fiber: &mut Fiber, budget: &mut Budget) -> Attempt<()> {
        if fiber.depth() >= budget.account.limits.depth {
            return Err(Setback::Limit(Limit::Depth));
        }
        if fiber.frames.len() == fiber.frames.capacity() {
            let more = fiber.frames.len() / 4 + 4;
            let growth = Bulk::of_bytes(more * size_of::<Frame>());
            budget.allocate(growth)?;
            self.heap.press(growth);
            fiber.frames.reserve_exact(more);
        }
        Ok(())
    }

    /// Goes on at the innermost handler. Gives the error back if there is none.
    pub(super) fn unwind(&mut self, fiber: &mut Fiber, raised: Raised) -> Result<(), Raised> {
        let Some(Handler { frame, depth }) = fiber.handlers.pop() else { return Err(raised.through(self, fiber)) };
        fiber.frames.truncate(depth);
        (fiber.pc, fiber.base) = (frame.resume as usize, frame.base as usize);
        let message = self.heap.atom(quaq_kernel::Value::Text(raised.message().clone()));
        fiber.complete(Call { procedure: 0, count: 0, to: frame.to as usize, is_tail: false }, message);
        Ok(())
    }
}
