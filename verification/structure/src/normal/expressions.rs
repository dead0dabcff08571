//! Expressions, which are compared as written but for brackets that change nothing.

use quaq_calculus::stack::deep;
use quaq_calculus::syntax::tree::{Expr, Form};

use super::Normaliser;
use super::processes::Rest;
use crate::Decided;
use crate::tree::{Label, NodeId};

impl<'m> Normaliser<'m> {
    pub(super) fn expressions(&mut self, all: impl IntoIterator<Item = &'m Expr>) -> Decided<Vec<NodeId>> {
        all.into_iter().map(|expr| self.expression(expr)).collect()
    }

    pub(super) fn expression(&mut self, expr: &'m Expr) -> Decided<NodeId> {
        deep(|| match &expr.form {
            Form::Variable(_) | Form::Queue(_) => {
                let name = self.names.of(expr).expect("a variable or a queue is a name");
                Ok(self.mention(name))
            }
            Form::If(..) | Form::Invoke(..) | Form::Ask(_) | Form::Comprehension(_) | Form::Condition(_) => {
                Err(crate::Undecided::Query)
            } // TODO
            Form::Data(data) => self.data(data),
            Form::Term(template) => self.value_term(template),
            Form::Process(body) => self.process(Rest::alone(&body.statements)),
            Form::Unary(op, operand) => {
                let operand = self.expression(operand)?;
                Ok(self.tree.add(operator(op), [operand]))
            }
            Form::Call(function, arguments) => {
                let arguments = self.expressions(arguments)?;
                Ok(self.tree.add(operator(function), arguments))
            }
            Form::Chain(first, rest) => rest.iter().try_fold(self.expression(first)?, |left, (op, right)| {
                let right = self.expression(right)?;
                Ok(self.tree.add(operator(op), [left, right]))
            }),
            Form::Logic(connective, operands) => {
                let operands = self.expressions(operands)?.into_iter();
                let grouped = operands.reduce(|left, right| self.tree.add(operator(connective), [left, right]));
                Ok(grouped.expect("a connective has operands"))
            }
        })
    }
}

fn operator(op: &impl std::fmt::Debug) -> Label {
    Label::Operator(format!("{op:?}").into())
}
