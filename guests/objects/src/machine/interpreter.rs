//! Carries out ops.

use std::sync::{Arc, Mutex};

use quaq_calculus::halt::Limit;
use quaq_kernel::{Bulk, Value};

use super::fiber::Guard;
use super::heap::{Join, Object};
use super::{Family, Fiber, Flow, Load, Shift, Stop, Termination, Word};
use crate::code::{Launch, Op, Place, Slot};
use crate::hosting::{Activity, Purpose};
use crate::types::{Body, Symbol, TypeId};

/// So many ops cost one unit of fuel, so that long code without an invocation yields too.
const OPS_PER_FUEL: u32 = 16;

impl Shift<'_, '_, '_> {
    pub fn run(&mut self) -> Result<std::convert::Infallible, Stop> {
        loop {
            for _ in 0..OPS_PER_FUEL {
                self.step()?;
            }
            self.turn.meter().burn(1);
            if self.turn.meter().fuel <= 0 {
                return Err(Stop::OutOfFuel);
            }
        }
    }

    fn step(&mut self) -> Flow {
        let (code, at) = (self.code, self.fiber.pc);
        self.fiber.pc.0 += 1;
        match &code.ops[at.0] {
            &Op::Int(small) => self.fiber.stack.push(Word::Int(small)),
            &Op::Constant(constant) => self.fiber.stack.push(Word::Constant(constant)),
            &Op::Load(place) => self.fiber.stack.push(self.load(place)),
            &Op::Read(place) => {
                let cell = self.machine.heap.get(self.load(place));
                self.fiber.stack.push(if let Some(Object::Variable(word)) = cell { *word } else { Word::INERT });
            }
            &Op::Bind { slot, below } => self.store(slot, self.fiber.below(below)),
            &Op::BindVariable { slot, below } => {
                // This is no fault point. The next one sees what it has taken.
                let cell = self.machine.heap.add(Object::Variable(self.fiber.below(below)));
                self.store(slot, cell);
            }
            &Op::Assign { place, below } => {
                if let Some(Object::Variable(word)) = self.machine.heap.get_mut(self.load(place)) {
                    *word = self.fiber.below(below);
                }
            }
            Op::Unbind(slots) => slots.iter().for_each(|&slot| self.store(slot, Word::INERT)),
            Op::Mark => self.fiber.marks.push(self.fiber.stack.len()),
            Op::DiscardToMark => self.fiber.stack.truncate(self.fiber.marks.pop().unwrap_or(usize::MAX)),
            &Op::Discard(count) => self.fiber.discard(count),
            &Op::Jump(target) => self.fiber.pc = target,
            Op::Object => return self.reserve(Load::default(), Object::bulk_of(0)).or_else(|limit| self.refuse(limit)),
            Op::Interface(of_type, captures) => {
                let interface = self.allocate(Object::Closure(*of_type, self.capture(captures)));
                return self.deliver(0, interface);
            }
            Op::Recapture(slot, captures) => {
                let (interface, anew) = (self.load(Place::Local(*slot)), self.capture(captures));
                if let Some(Object::Closure(_, captured)) = self.machine.heap.get_mut(interface) {
                    *captured = anew;
                }
            }
            &Op::Invoke { operation, arguments } => return self.invoke(operation, arguments),
            Op::Return => return self.leave(),
            Op::Activity(launch) => {
                return self.start(launch, Purpose::Independent).or_else(|limit| self.refuse(limit));
            }
            Op::Fork(branches) => return self.fork(branches),
            Op::Join => return self.join(),
            Op::Guard(_) => {
                let Fiber { frames, stack, marks, guards, .. } = self.fiber;
                guards.push(Guard { at, frames: frames.len(), stack: stack.len(), marks: marks.len() });
            }
            Op::Unguard => _ = self.fiber.guards.pop(),
            &Op::Terminate { name, results } => {
                let results = self.fiber.take(results);
                return self.raise(Termination { name, results });
            }
            &Op::Reterminate(place) => {
                if let Some(Object::Termination(kept)) = self.machine.heap.get(self.load(place)) {
                    return self.raise(kept.clone());
                }
            }
        }
        Ok(())
    }

    fn load(&self, place: Place) -> Word {
        let frame = &self.fiber.stack[self.fiber.frame().base..];
        match place {
            Place::Local(Slot(slot)) => frame[slot as usize],
            Place::Captured(number) => match self.machine.heap.get(frame[0]) {
                Some(Object::Closure(_, captured)) => captured[number as usize],
                _ => Word::INERT,
            },
        }
    }

    fn store(&mut self, Slot(slot): Slot, word: Word) {
        let base = self.fiber.frame().base;
        self.fiber.stack[base + slot as usize] = word;
    }

    fn capture(&self, captures: &[Place]) -> Box<[Word]> {
        captures.iter().map(|&place| self.load(place)).collect()
    }

    /// Puts a result in the place of its operands.
    pub(super) fn deliver(&mut self, operands: usize, result: Result<Word, Limit>) -> Flow {
        self.fiber.discard(operands);
        result.map(|word| self.fiber.stack.push(word)).or_else(|limit| self.refuse(limit))
    }

    /// The receiver and the arguments are on the stack.
    pub(super) fn invoke(&mut self, operation: Symbol, arguments: usize) -> Flow {
        self.turn.meter().pay_for_call();
        let receiver = self.fiber.below(arguments);
        let of_type = self.type_of(receiver);
        if let Some(Object::Remote(_, port)) = self.machine.heap.get(receiver) {
            return self.call(&port.clone(), of_type, operation, arguments);
        }
        match self.code.types.operation(of_type, operation).and_then(|operation| operation.body) {
            Some(Body::Builtin(builtin)) => self.builtin(builtin, arguments),
            Some(Body::Written(procedure)) => {
                let frame = Load { processes: 0, frames: 1, words: procedure.slots.into() };
                if let Err(limit) = self.reserve(frame, Bulk::default()) {
                    return self.refuse(limit);
                }
                self.turn.meter().burn(frame.words / 64);
                self.fiber.enter(procedure, self.fiber.stack.len() - 1 - arguments);
                Ok(())
            }
            None => self.fault("the interface has no such operation"),
        }
    }

    fn leave(&mut self) -> Flow {
        let frame = self.fiber.frames.pop().unwrap_or_default();
        self.fiber.stack.drain(frame.base..frame.top);
        self.fiber.pc = frame.resume;
        self.finish_if_done()
    }

    /// A fiber without a frame has nothing left but its results.
    pub fn finish_if_done(&mut self) -> Flow {
        if !self.fiber.frames.is_empty() {
            return Ok(());
        }
        Err(Stop::Finished(Termination { name: Symbol::ANONYMOUS, results: std::mem::take(&mut self.fiber.stack) }))
    }

    /// Goes on at the nearest handler that takes it.
    pub(super) fn raise(&mut self, termination: Termination) -> Flow {
        self.fiber.raised_at = self.fiber.current();
        while let Some(guard) = self.fiber.guards.pop() {
            let Op::Guard(handlers) = &self.code.ops[guard.at.0] else { continue };
            let named = handlers.named.get(&termination.name).copied();
            let Some(handler) = named.or(handlers.default) else { continue };
            if termination.name == Symbol::RESOURCE_FAULT {
                self.family.set_unwinding(false);
            }
            self.fiber.frames.truncate(guard.frames);
            self.fiber.stack.truncate(guard.stack);
            self.fiber.marks.truncate(guard.marks);
            self.fiber.pc = handler;
            handlers.abandoned.clone().for_each(|slot| self.store(Slot(slot), Word::INERT));
            self.turn.meter().burn(handlers.abandoned.len() as u64 / 64);
            if named.is_some() {
                self.fiber.stack.extend(&termination.results);
            }
            if let Some(slot) = handlers.kept {
                let kept = self.machine.heap.add(Object::Termination(termination));
                self.store(slot, kept);
            }
            return Ok(());
        }
        *self.fiber = Fiber { raised_at: self.fiber.raised_at, ..Fiber::default() };
        Err(Stop::Finished(termination))
    }

    pub(super) fn refuse(&mut self, limit: Limit) -> Flow {
        self.family.note_refusal(limit);
        self.fault(&limit.to_string())
    }

    pub(super) fn fault(&mut self, cause: &str) -> Flow {
        let fault = self.resource_fault(cause);
        self.raise(fault)
    }

    /// Its message is not refused, or no lack of room could be reported.
    fn resource_fault(&mut self, cause: &str) -> Termination {
        let message = self.machine.heap.add(Object::Atom(Value::text(cause)));
        Termination { name: Symbol::RESOURCE_FAULT, results: vec![message] }
    }

    fn start(&mut self, launch: &Launch, purpose: Purpose) -> Result<(), Limit> {
        let closure = Object::Closure(TypeId::ANY, self.capture(&launch.captures));
        self.reserve(Load { words: launch.procedure.slots.into(), ..Load::PROCESS }, closure.bulk())?;
        let fiber = Arc::new(Mutex::new(Fiber::starting(launch.procedure, self.machine.heap.add(closure))));
        self.machine.admit(&fiber);
        let is_branch = matches!(purpose, Purpose::Branch { .. });
        let family = if is_branch { self.family.clone() } else { Family::default() };
        let activity = Box::new(Activity::started(self.world.clone(), fiber, family, purpose));
        if is_branch {
            self.turn.branch(activity)
        } else {
            self.turn.spawn(activity)
        }
        Ok(())
    }

    fn fork(&mut self, branches: &[Launch]) -> Flow {
        if let Err(limit) = self.family.may_fork() {
            return self.refuse(limit);
        }
        let (bell, pending) = (self.turn.new_queue(), branches.len());
        let join = Join { outcomes: vec![None; pending], pending, bell: bell.clone() };
        let join = self.machine.heap.add(Object::Join(join.into()));
        self.fiber.stack.push(join);
        for (rank, branch) in branches.iter().enumerate() {
            if let Err(limit) = self.start(branch, Purpose::Branch { join, rank }) {
                self.family.note_refusal(limit);
                let fault = self.resource_fault(&limit.to_string());
                self.end_branch(join, rank, fault);
            }
        }
        Err(Stop::Join(bell))
    }

    pub fn end_branch(&mut self, join: Word, rank: usize, outcome: Termination) {
        if outcome.name == Symbol::RESOURCE_FAULT {
            self.family.set_unwinding(true);
        }
        let Some(Object::Join(join)) = self.machine.heap.get_mut(join) else { return };
        (join.outcomes[rank], join.pending) = (Some(outcome), join.pending - 1);
        if join.pending == 0 {
            self.turn.signal(&join.bell, Value::Top);
        }
    }

    fn join(&mut self) -> Flow {
        let join = self.fiber.stack.pop().and_then(|join| self.machine.heap.get_mut(join));
        let Some(Object::Join(join)) = join else { return Ok(()) };
        for outcome in std::mem::take(&mut join.outcomes).into_iter().flatten() {
            if outcome.name != Symbol::ANONYMOUS {
                // A fault that loses to another termination goes no further.
                self.family.set_unwinding(outcome.name == Symbol::RESOURCE_FAULT);
                return self.raise(outcome);
            }
            self.fiber.stack.extend(outcome.results);
        }
        Ok(())
    }
}
