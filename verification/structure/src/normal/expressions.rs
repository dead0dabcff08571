//! Expressions, which are compared as written but for brackets that change nothing.

use quaq_calculus::builtin::Function;
use quaq_calculus::stack::deep;
use quaq_calculus::syntax::tree::{Clause, Comprehension, Expr, Form, Yield};

use super::Normaliser;
use super::definitions::Callable;
use super::faults::Faults;
use super::names::Sort;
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
            Form::Data(data) => self.data(data),
            Form::Term(template) => self.value_term(template),
            Form::Process(body) => self.process(Rest::alone(&body.statements)),
            Form::Unary(op, operand) => {
                let operand = self.expression(operand)?;
                Ok(self.tree.add(operator(op), [operand]))
            }
            Form::Call(Function::List | Function::Set | Function::Tuple | Function::Map, _) | Form::Invoke(..)
                if let Some(data) = self.folder.value(expr) =>
            {
                self.data(&data)
            }
            Form::Call(Function::Map, entries) => self.map(entries),
            Form::Call(function, arguments) => self.operation(operator(function), arguments),
            Form::Invoke(id, arguments) => {
                self.call(Label::Invoke, Callable::function(self.module, *id, self.faults), arguments)
            }
            Form::Ask(operands) => self.operation(operator(&format_args!("Ask")), &operands[..]),
            Form::Comprehension(comprehension) => self.comprehension(comprehension),
            // Its binders are those of its query. A fault makes it false, which is a way of catching it.
            Form::Condition(condition) => {
                let faults = std::mem::replace(&mut self.faults, Faults::MayBeCaught);
                let test = self.expression(&condition.test);
                self.faults = faults;
                test
            }
            Form::If(arms, otherwise) => {
                let arms = self.expressions(arms.as_flattened())?;
                let otherwise = self.expression(otherwise)?;
                let arms = arms.as_chunks().0.iter();
                Ok(arms
                    .rfold(otherwise, |later, &[condition, value]| self.tree.add(Label::If, [condition, value, later])))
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

    pub(super) fn operation(&mut self, label: Label, operands: &'m [Expr]) -> Decided<NodeId> {
        let operands = self.expressions(operands)?;
        Ok(self.tree.add(label, operands))
    }

    /// Each key is followed by its value. Entries whose keys are known are put in order.
    fn map(&mut self, entries: &'m [Expr]) -> Decided<NodeId> {
        let keys = self.folder.keys(entries.iter().step_by(2));
        let Some(keys) = keys.filter(|_| !self.operands_keep_their_order(entries)) else {
            return self.operation(operator(&format_args!("Entries")), entries);
        };
        let mut sorted: Vec<_> = keys.into_iter().zip(entries.iter().skip(1).step_by(2)).collect();
        sorted.sort_by(|(a, _), (b, _)| a.order(b));
        let mut parts = Vec::new();
        for (key, value) in sorted {
            parts.extend([self.data(&key)?, self.expression(value)?]);
        }
        Ok(self.tree.add(operator(&Function::Map), parts))
    }

    fn comprehension(&mut self, Comprehension { clauses, yields }: &'m Comprehension) -> Decided<NodeId> {
        let mut outer = Vec::new();
        for clause in clauses {
            outer.push(match clause {
                Clause::For(var, domain) => {
                    (Label::For, self.expressions(domain.exprs())?, self.names.declare(&[*var], Sort::Other))
                }
                Clause::If(condition) => (Label::If, vec![self.expression(condition)?], Vec::new()),
            });
        }
        let yielded = match yields {
            Yield::Item(item) => std::slice::from_ref(item),
            Yield::Entry(entry) => entry,
        };
        let innermost = self.operation(Label::List, yielded)?;
        let whole = outer.into_iter().rfold(innermost, |inner, (label, mut parts, names)| {
            parts.push(inner);
            self.tree.add_binding(label, names, parts)
        });
        Ok(self.tree.add(Label::Comprehension, [whole]))
    }
}

pub fn operator(op: &impl std::fmt::Debug) -> Label {
    Label::Operator(format!("{op:?}").into())
}
