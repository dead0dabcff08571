//! `apply`, `eval` and `concur`, which each turn their own call into something else.

use std::sync::Arc;

use quaq_calculus::halt::Limit;
use quaq_calculus::source::Span;
use quaq_calculus::stack::deep;
use quaq_kernel::Bulk;

use super::{Effect, Invocation, Primitive};
use crate::code::{Origin, Unit};
use crate::machine::{Attempt, Branches, Budget, Call, Fiber, Heap, Next, Raised, Setback, View, Word};
use crate::syntax::{Datum, Shape};

/// What compiling takes for each item of an expression, at most.
const COMPILING_WORK: u64 = 8;
const COMPILING_BULK: Bulk = Bulk::of_bytes(128);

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
        let datum = datum(&self.machine.heap, self.argument(0), self.budget)?;
        let unit = Unit::compile(&[datum], Origin::Evaluated).map_err(|error| Raised::new(error.title))?;
        self.fiber.stack[self.call.procedure] = self.machine.link(&Arc::new(unit), self.budget)?;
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
        if self.machine.fibers.len() as u64 + width > limit {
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

/// An expression in the heap, as if it had been read. Atoms and what is quoted stay where they are.
fn datum(heap: &Heap, word: Word, budget: &mut Budget) -> Attempt<Datum> {
    budget.work(COMPILING_WORK)?;
    budget.allocate(COMPILING_BULK)?;
    let placed = |shape| Datum { shape, span: Span::default() };
    Ok(placed(match heap.view(word) {
        View::Nil => Shape::List(Vec::new()),
        View::Symbol(name) => {
            budget.read(name.len() as u64)?;
            Shape::Symbol(name.clone())
        }
        View::Pair(_) => {
            let (mut items, mut rest): (Vec<Datum>, _) = (Vec::new(), word);
            while let Some((head, tail)) = heap.pair(rest) {
                let is_quoted = head.is_pair()
                    && matches!(&items[..], [first] if first.symbol().is_some_and(|name| name == "quote"));
                items.push(if is_quoted { placed(Shape::Word(head)) } else { deep(|| datum(heap, head, budget))? });
                rest = tail;
            }
            Shape::ending_in(items, datum(heap, rest, budget)?)
        }
        _ => Shape::Word(word),
    }))
}
