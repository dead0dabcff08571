//! Blocks and their lists, objects and activities.

use quaq_calculus::source::Span;

use super::Checker;
use super::outcome::{Results, Terminations};
use crate::code::{Launch, Op, Procedure};
use crate::syntax::Checked;
use crate::syntax::tree::{Block, Brackets, Expression, Order};

impl Checker {
    pub fn block(&mut self, block: &Block) -> Checked<Terminations> {
        self.scopes.open_range();
        self.declare_contents(block)?;
        let outcome = self.contents(block)?;
        self.leave_range(block.span);
        Ok(outcome)
    }

    pub fn leave_range(&mut self, span: Span) {
        let slots = self.scopes.close_range();
        if !slots.is_empty() {
            self.emit(Op::Unbind(slots), span);
        }
    }

    /// Only a sequential list binds names in its block's range.
    pub fn declare_contents(&mut self, block: &Block) -> Checked<()> {
        let mut binding = block.expressions.iter().filter(|_| block.order == Order::Sequential);
        binding.try_for_each(|expression| self.scopes.declare_all(expression))
    }

    /// A block whose range is open. A `,` or `|` list may run in any order, and runs in the written one.
    pub fn contents(&mut self, block: &Block) -> Checked<Terminations> {
        self.blocks += 1;
        let (mut outcome, mut branches) = (Terminations::giving(Vec::new(), block.span), Vec::new());
        for (rank, expression) in block.expressions.iter().enumerate() {
            let is_kept = block.brackets == Brackets::Round || rank + 1 == block.expressions.len();
            let member = |checker: &mut Self| checker.member(expression, block.order, is_kept);
            let Terminations { anonymous, named } = if block.order == Order::Concurrent {
                let (launch, outcome) = self.launch(expression.span, member)?;
                branches.push(launch);
                outcome
            } else {
                member(self)?
            };
            outcome.add_named(named, &mut self.code.types);
            outcome.anonymous = outcome.anonymous.zip(anonymous).map(|(all, more)| match block.brackets {
                Brackets::Round => all.followed_by(more),
                Brackets::Square => Results { span: expression.span, ..more },
            });
        }
        if !branches.is_empty() {
            self.emit(Op::Fork(branches.into()), block.span);
            self.emit(Op::Join, block.span);
        }
        self.blocks -= 1;
        Ok(outcome)
    }

    fn member(&mut self, expression: &Expression, order: Order, is_kept: bool) -> Checked<Terminations> {
        if order != Order::Sequential {
            self.scopes.open_range();
            self.scopes.declare_all(expression)?;
        }
        if !is_kept {
            self.emit(Op::Mark, expression.span);
        }
        let outcome = self.expression(expression)?;
        if !is_kept {
            self.emit(Op::DiscardToMark, expression.span);
        }
        if order != Order::Sequential {
            self.leave_range(expression.span);
        }
        Ok(outcome)
    }

    pub fn object(&mut self, block: &Block, span: Span) -> Checked<Terminations> {
        self.emit(Op::Object, span);
        self.scopes.objects += 1;
        let outcome = self.block(block)?;
        self.scopes.objects -= 1;
        Ok(outcome)
    }

    pub fn activity(&mut self, block: &Block, span: Span) -> Checked<Terminations> {
        let (launch, _discarded) = self.launch(span, |checker| checker.block(block))?;
        self.emit(Op::Activity(launch.into()), span);
        Ok(Terminations::giving(Vec::new(), span))
    }

    fn launch(
        &mut self,
        span: Span,
        body: impl FnOnce(&mut Self) -> Checked<Terminations>,
    ) -> Checked<(Launch, Terminations)> {
        let (past, entry) = (self.leap(span), self.next_pc());
        self.scopes.open_closure();
        let outcome = body(self)?;
        self.emit(Op::Return, span);
        self.land(past);
        let procedure = Procedure { entry, slots: self.scopes.close_frame() };
        Ok((Launch { procedure, captures: self.scopes.close_closure() }, outcome))
    }
}
