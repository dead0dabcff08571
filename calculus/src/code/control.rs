//! Code for loops and `try`.

use super::generator::{Generator, Place};
use super::{Catcher, Handler, Op, Operand, Pc, Register};
use crate::source::Span;
use crate::syntax::tree::{Domain, Expr, Form, Statement, Var};
use crate::value::Value;

/// The jumps out of a loop's body, which are still to be landed.
#[derive(Default)]
pub struct Exits {
    pub breaks: Vec<Pc>,
    pub continues: Vec<Pc>,
}

/// What a loop over a domain belongs to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Loop {
    /// A `for`, which can be left early, so its range may be of any length.
    Statement,
    Branches,
    Comprehension,
}

impl<'m> Generator<'m> {
    /// A loop's body. Gives the jumps of its `break`s.
    pub fn round(&mut self, body: &'m [Statement], span: Span) -> Vec<Pc> {
        self.loops.push(Exits::default());
        self.block(body, Place::Inner, span);
        let Exits { breaks, continues } = self.loops.pop().unwrap_or_default();
        self.land(continues);
        breaks
    }

    /// `while`, or `loop` if there is no condition. Gives whether it can be left.
    pub fn repeat(&mut self, condition: Option<&'m Expr>, body: &'m [Statement], span: Span) -> bool {
        let start = self.here();
        let mut exits = condition.map(|condition| self.jump_if(condition, false)).unwrap_or_default();
        exits.extend(self.round(body, span));
        self.emit(Op::Repeat(start), span);
        let can_be_left = !exits.is_empty();
        self.land(exits);
        can_be_left
    }

    /// Runs the code that `body` generates for each item of the domain. `body` gives the jumps that leave the loop.
    pub fn for_each(
        &mut self,
        (var, domain): (Var, &'m Domain),
        kind: Loop,
        span: Span,
        body: impl FnOnce(&mut Self) -> Vec<Pc>,
    ) {
        self.scoped(|generator| {
            let (test, next) = match domain {
                Domain::Range(bounds) => generator.counting(var, bounds, kind),
                Domain::Collection(collection) => generator.visiting(var, collection),
            };
            if kind == Loop::Comprehension {
                generator.code.pauses.extend([test, generator.here()]);
            }
            let exits = body(generator);
            generator.emit(next, span);
            generator.land(exits.into_iter().chain([test]));
        });
    }

    /// Gives the address of the loop's test, and the op that goes back to it.
    fn counting(&mut self, var: Var, [first, last]: &'m [Expr; 2], kind: Loop) -> (Pc, Op) {
        let (counter, span) = (self.declare(var), first.span.to(last.span));
        self.compute(first, counter);
        // The body may assign to a variable, and the end is evaluated only once.
        let is_copied = matches!(&last.form, Form::Variable(var) if self.mutable.contains(var));
        let end = if is_copied { Operand::Register(self.temporary(last)) } else { self.operand(last) };
        if let Operand::Register(register) = end {
            self.name(arcstr::literal!("(end)"), register);
        }
        if kind != Loop::Statement {
            self.emit(Op::LimitRange([Operand::Register(counter), end]), span);
        }
        let test = self.emit(Op::ForTest { counter, end, to: Pc::default() }, span);
        (test, Op::ForNext { counter, test })
    }

    fn visiting(&mut self, var: Var, collection: &'m Expr) -> (Pc, Op) {
        let items = self.items(collection);
        self.name(arcstr::literal!("(items)"), items);
        let index = self.counter(arcstr::literal!("(index)"), collection.span);
        let item = self.declare(var);
        let test = self.emit(Op::NextItem { items, index, item, to: Pc::default() }, collection.span);
        (test, Op::Repeat(test))
    }

    /// A register with the value of an expression that must be a collection.
    pub fn items(&mut self, collection: &'m Expr) -> Register {
        let to = self.allocate();
        let from = self.scoped(|generator| generator.operand(collection));
        self.emit(Op::Items { to, from }, collection.span);
        self.name_after(collection.span, to);
        to
    }

    /// A named register that starts at 0.
    pub fn counter(&mut self, name: arcstr::ArcStr, span: Span) -> Register {
        let (to, from) = (self.allocate(), self.data(Value::Int(0)));
        self.emit(Op::Move { to, from }, span);
        self.name(name, to);
        to
    }

    pub fn attempt(&mut self, body: &'m [Statement], (var, handler): (Var, &'m [Statement]), place: Place, span: Span) {
        let id = self.code.handlers.len();
        self.code.handlers.push(Handler { entry: Pc::default(), fault: self.free, span });
        let exit = self.caught_by(Catcher::Handler(id as u32), |generator| generator.arm(body, place, span));
        self.code.handlers[id].entry = self.here();
        self.scoped(|generator| {
            generator.declare(var);
            generator.block(handler, place, span);
        });
        self.land(exit);
    }

    /// Generates code whose faults go to `catcher`.
    pub fn caught_by<T>(&mut self, catcher: Catcher, generate: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.catcher, catcher);
        let result = generate(self);
        self.catcher = outer;
        result
    }
}
