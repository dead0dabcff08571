//! Code for comprehensions. A function that only folds the items gets them one by one, with no list in between.

use super::control::Loop;
use super::generator::Generator;
use super::{Op, Operand, Pc, Register};
use crate::builtin::Function;
use crate::source::Span;
use crate::syntax::tree::{Clause, Comprehension, Yield};
use crate::value::{Collection, Tree, Value};

/// What becomes of the items.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fold {
    /// A list, or a map if they are entries.
    Collect,
    Set,
    Sum,
    All,
    Any,
}

impl Fold {
    /// For a comprehension that is the only argument of this function.
    pub fn of(function: Function) -> Option<Self> {
        Some(match function {
            Function::List => Self::Collect,
            Function::Set => Self::Set,
            Function::Sum => Self::Sum,
            Function::All => Self::All,
            Function::Any => Self::Any,
            _ => return None,
        })
    }
}

impl<'m> Generator<'m> {
    /// Gives the register of the result.
    pub fn comprehension(&mut self, own: &'m Comprehension, fold: Fold, span: Span) -> Register {
        let (start, step) = match (fold, &own.yields) {
            (_, Yield::Entry(_)) => (Tree::empty(Collection::Map).into_value(), Function::Put),
            (Fold::Collect, _) => (Value::Top, Function::Add),
            (Fold::Set, _) => (Tree::empty(Collection::Set).into_value(), Function::SetItem),
            (Fold::Sum, _) => (Value::Int(0), Function::SumItem),
            (Fold::All, _) => (Value::Bool(true), Function::AllItem),
            (Fold::Any, _) => (Value::Bool(false), Function::AnyItem),
        };
        let (result, from) = (self.allocate(), self.data(start));
        self.emit(Op::Move { to: result, from }, span);
        self.name(arcstr::literal!("(so far)"), result);
        let mut decided = None;
        self.clauses(&own.clauses, span, &mut |generator| {
            let items = match &own.yields {
                Yield::Item(item) => std::slice::from_ref(item),
                Yield::Entry(entry) => entry,
            };
            let so_far = Operand::Register(result);
            let arguments = [so_far].into_iter().chain(items.iter().map(|item| generator.operand(item))).collect();
            generator.emit(Op::Function { function: step, to: result, arguments }, items[0].span);
            if matches!(fold, Fold::All | Fold::Any) {
                let op = Op::JumpIf { condition: so_far, is: fold == Fold::Any, to: Pc::default() };
                decided = Some(generator.emit(op, span));
            }
        });
        self.land(decided);
        result
    }

    fn clauses(&mut self, clauses: &'m [Clause], span: Span, item: &mut dyn FnMut(&mut Self)) {
        self.scoped(|generator| match clauses.split_first() {
            None => item(generator),
            Some((Clause::If(condition), later)) => {
                let if_false = generator.jump_if(condition, false);
                generator.clauses(later, span, item);
                generator.land(if_false);
            }
            Some((Clause::For(var, domain), later)) => {
                generator.for_each((*var, domain), Loop::Comprehension, span, |generator| {
                    generator.clauses(later, span, item);
                    Vec::new()
                });
            }
        });
    }
}
