//! `apply`, `eval` and `concur`, which each turn their own call into something else.

use quaq_calculus::halt::Limit;

use super::{Effect, Invocation, Primitive, compile};
use crate::machine::{Attempt, Branches, Call, Fiber, Next, Setback, Word};

/// What starting a branch takes.
const BRANCHING_WORK: u64 = 4;

impl Invocation<'_, '_> {
    /// `(apply f a … list)` calls `f` with the other arguments, and then the items of the list.
    pub(super) fn apply(&mut self) -> Attempt<()> {
        let (call, list) = (self.call, self.argument(self.call.count - 1));
        if !list.is_list() {
            return Err(self.refusal("a list as its last argument", list));
        }
        let length = self.machine.heap.items(list).try_fold(0, |length, _| self.budget.work(1).map(|()| length + 1))?;
        let spread = Call { count: call.count - 2 + length, ..call };
        self.machine.reserve_stack(self.fiber, spread.arguments().end, self.budget)?;
        let stack = &mut self.fiber.stack;
        stack.copy_within(call.procedure + 1..call.procedure + call.count, call.procedure);
        (call.procedure + call.count - 1..).zip(self.machine.heap.items(list)).for_each(|(at, item)| stack[at] = item);
        self.fiber.next = Next::Call(spread);
        Ok(())
    }

    pub(super) fn eval(&mut self) -> Attempt<()> {
        let expression = self.argument(0);
        let code = compile(&self.machine.heap, expression, Some(self.budget))?;
        self.fiber.stack[self.call.procedure] = self.machine.link(&code, self.budget)?;
        self.fiber.next = Next::Call(Call { count: 0, ..self.call });
        Ok(())
    }

    /// Its arguments are procedures. Each runs in a fiber of its own, which is as deep as this one and its width together.
    pub(super) fn concur(&mut self) -> Attempt<Effect> {
        let (width, limit) = (self.call.count as u64, self.budget.account.limits.depth);
        let outer_depth = self.fiber.depth() + width;
        if outer_depth > limit {
            return Err(Setback::Limit(Limit::Depth));
        }
        if self.machine.fibers.count() as u64 + width > limit {
            return Err(Setback::Full(Limit::Depth));
        }
        let mut fibers = Vec::new();
        for at in self.call.arguments() {
            self.budget.work(BRANCHING_WORK)?;
            self.budget.allocate(Fiber::EMPTY)?;
            let mut fiber = Fiber::new(self.fiber.account.clone());
            self.machine.begin(&mut fiber, self.fiber.stack[at], self.budget)?;
            (fiber.outer_depth, fiber.family.parent) = (outer_depth, Some((self.fiber.id, at)));
            fibers.push(fiber);
        }
        let ids: Vec<_> = fibers.into_iter().map(|fiber| self.machine.add_fiber(fiber)).collect();
        self.fiber.family.branches = Some(Box::new(Branches { open: ids.len(), ids: ids.clone(), failure: None }));
        self.fiber.next = Next::Join(self.call);
        Ok(Effect::Branch(ids))
    }
}

/// Goes on after the last branch of a `concur` has ended.
pub fn join(fiber: &mut Fiber, call: Call) -> Attempt<()> {
    (fiber.stack[call.procedure], fiber.next) = (Word::primitive(Primitive::List), Next::Call(call));
    fiber.family.branches.take().and_then(|branches| branches.failure).map_or(Ok(()), |failure| Err(failure.into()))
}
