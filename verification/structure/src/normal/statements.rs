//! The components of a parallel composition: sums, calls, and the statements that are compared as written.

use quaq_calculus::stack::deep;
use quaq_calculus::syntax::tree::{
    Action, Body, Choice, Event, Expr, MatchCase, SelectCase, Statement, Submission, Var,
};

use super::definitions::Callable;
use super::faults::Faults;
use super::names::Sort;
use super::processes::{Ending, Rest};
use super::{AfterSelect, Normaliser};
use crate::Decided;
use crate::tree::{Label, NodeId};

type Arm = (Expr, Vec<Statement>);

impl<'m> Normaliser<'m> {
    pub(super) fn statement(&mut self, statement: &'m Statement, rest: Rest<'m>) -> Decided<NodeId> {
        match &statement.action {
            Action::Submit(submission) => {
                let case = self.case(submission, None, rest)?;
                Ok(self.tree.add(Label::Sum, [case]))
            }
            Action::Choose(choice) => {
                let case = self.choice(choice, None, rest)?;
                Ok(self.tree.add(Label::Sum, [case]))
            }
            Action::Select(cases, timeout) if self.after_select == AfterSelect::Copied || rest.is_empty() => {
                self.sum(cases, timeout.as_ref(), &rest)
            }
            Action::Select(cases, timeout) => self.followed(rest, |this, end| this.sum(cases, timeout.as_ref(), &end)),
            Action::Call(schedule, arguments) => self.call(Label::Call, Callable::schedule(*schedule), arguments),
            Action::Run(process) => self.operation(Label::Run, std::slice::from_ref(process)),
            Action::Fail(value) => self.operation(Label::Fail, std::slice::from_ref(value)),
            Action::Return(value) => self.operation(Label::Return, value.as_slice()),
            Action::Exit => Ok(self.tree.add(Label::Exit, [])),
            Action::Let(var, value) => self.binding(Label::Let, *var, std::slice::from_ref(value), rest),
            Action::Var(var, value) => self.binding(Label::Var, *var, std::slice::from_ref(value), rest),
            Action::Assign(var, value) => {
                let parts = [self.mention(self.names.of_variable(*var)), self.expression(value)?, self.process(rest)?];
                Ok(self.tree.add(Label::Assign, parts))
            }
            Action::Fuse(a, b) => self.prefix(Label::Fuse, [a, b], rest),
            Action::Evaluate(call) => self.prefix(Label::Evaluate, [call], rest),
            Action::Print(value) => self.prefix(Label::Print, [value], rest),
            Action::Show(value) => self.prefix(Label::Show, [value], rest),
            Action::Assert(condition, message) => {
                self.prefix(Label::Assert, [condition].into_iter().chain(message), rest)
            }
            Action::If(arms, otherwise) => self.followed(rest, |this, end| this.conditional(arms, otherwise, &end)),
            Action::Match(subject, cases) => self.followed(rest, |this, end| this.matching(subject, cases, &end)),
            Action::For(var, domain, body) => self.followed(rest, |this, end| {
                this.binding(Label::For, *var, domain.exprs(), end.inner(body, Ending::Resume))
            }),
            Action::While(condition, body) => {
                self.followed(rest, |this, end| this.prefix(Label::While, [condition], end.inner(body, Ending::Resume)))
            }
            Action::Loop(body) => {
                self.followed(rest, |this, end| this.prefix(Label::Loop, [], end.inner(body, Ending::Resume)))
            }
            Action::Try(body, var, handler) => self.followed(rest, |this, end| {
                let body = this.process(end.after(body).with(Faults::MayBeCaught))?;
                let fault = this.names.declare(&[*var], Sort::Other);
                let parts = [body, this.process(end.after(handler))?];
                Ok(this.tree.add_binding(Label::Try, fault, parts))
            }),
            Action::Parallel(branches) => self.followed(rest, |this, _| {
                let branches = branches.iter().map(|own| this.process(branch(own))).collect::<Decided<Vec<_>>>()?;
                Ok(this.tree.add(Label::Join, branches))
            }),
            Action::ParallelFor(var, domain, body) => self.followed(rest, |this, end| {
                // As for `parallel`, there is no join where nothing follows.
                let body = if end.at_end == Ending::Nothing { Rest::alone(&body.statements) } else { branch(body) };
                this.binding(Label::JoinEach, *var, domain.exprs(), body)
            }),
            Action::Block(_) | Action::Infix(_) | Action::New(..) | Action::Spawn(_) | Action::Replicate(_) => {
                unreachable!("the laws of processes take these apart")
            }
            Action::Stop | Action::Break | Action::Continue => unreachable!("these are endings"),
        }
    }

    fn prefix(
        &mut self,
        label: Label,
        operands: impl IntoIterator<Item = &'m Expr>,
        rest: Rest<'m>,
    ) -> Decided<NodeId> {
        let mut parts = self.expressions(operands)?;
        parts.push(self.process(rest)?);
        Ok(self.tree.add(label, parts))
    }

    /// A prefix that declares a variable for what follows.
    fn binding(&mut self, label: Label, var: Var, operands: &'m [Expr], scope: Rest<'m>) -> Decided<NodeId> {
        let (mut parts, name) = (self.expressions(operands)?, self.names.declare(&[var], Sort::Other));
        parts.push(self.process(scope)?);
        Ok(self.tree.add_binding(label, name, parts))
    }

    /// A statement with blocks inside, which `write` ends as it is told, and what follows it.
    fn followed(
        &mut self,
        rest: Rest<'m>,
        write: impl FnOnce(&mut Self, Rest<'m>) -> Decided<NodeId>,
    ) -> Decided<NodeId> {
        let follower = self.process(rest.clone())?;
        // Where nothing follows, to reach the end of a block is to stop.
        let labels = self.tree[follower].children.iter().map(|&component| &self.tree[component].label);
        let at_end = if labels.eq(&rest.at_stop.label()) { rest.at_stop } else { Ending::Resume };
        let first = write(self, rest.inner(&[], at_end))?;
        Ok(self.tree.add(Label::Then, [first, follower]))
    }

    /// `else if` is an `else` that holds one `if`.
    fn conditional(&mut self, arms: &'m [Arm], otherwise: &'m [Statement], end: &Rest<'m>) -> Decided<NodeId> {
        let ((condition, body), later) = (&arms[0], &arms[1..]);
        let (condition, body) = (self.expression(condition)?, self.process(end.after(body))?);
        let otherwise = match later {
            [] => self.process(end.after(otherwise))?,
            [(next, _), ..] => {
                let inner = deep(|| self.followed(end.clone(), |this, end| this.conditional(later, otherwise, &end)))?;
                let inner = self.component(inner, next.span);
                self.tree.add(Label::Parallel, [inner])
            }
        };
        Ok(self.tree.add(Label::If, [condition, body, otherwise]))
    }

    fn matching(&mut self, subject: &'m Expr, cases: &'m [MatchCase], end: &Rest<'m>) -> Decided<NodeId> {
        let mut parts = vec![self.expression(subject)?];
        for case in cases {
            let binders = self.names.declare(&case.binders, Sort::Other);
            let inside = [self.query(&case.pattern, &binders)?, self.process(end.after(&case.body))?];
            let node = self.tree.add_binding(Label::Case, binders, inside);
            parts.push(self.tree.locate(node, case.span));
        }
        Ok(self.tree.add(Label::Match, parts))
    }

    fn sum(&mut self, cases: &'m [SelectCase], timeout: Option<&'m Arm>, rest: &Rest<'m>) -> Decided<NodeId> {
        let (mut summands, mut ordered, was_copying) = (Vec::new(), Vec::new(), self.copying_since.is_some());
        for (case, is_ordered) in cases.iter().zip(self.ordered_cases(cases)) {
            let (guard, next) = (case.guard.as_ref(), rest.after(&case.body));
            let summand = match &case.event {
                Event::Submit(submission) => self.case(submission, guard, next)?,
                Event::Choose(choice) => self.choice(choice, guard, next)?,
            };
            if is_ordered { &mut ordered } else { &mut summands }.push(summand);
            if !rest.is_empty() {
                self.copying_since.get_or_insert(self.tree.size());
            }
        }
        if !ordered.is_empty() {
            summands.push(self.tree.add(Label::List, ordered));
        }
        if let Some((delay, body)) = timeout {
            summands.push(self.prefix(Label::After, [delay], rest.after(body))?);
        }
        if let Some(since) = self.copying_since.take_if(|_| !was_copying) {
            self.copied += self.tree.size() - since;
        }
        Ok(self.tree.add(Label::Sum, summands))
    }

    fn case(&mut self, submission: &'m Submission, guard: Option<&'m Expr>, rest: Rest<'m>) -> Decided<NodeId> {
        let binders = self.names.declare(&submission.binders, Sort::Other);
        let mut parts = vec![self.expression(&submission.queue)?, self.query(&submission.query, &binders)?];
        parts.push(self.process(rest)?);
        parts.extend(self.expressions(guard)?);
        let case = self.tree.add_binding(Label::Case, binders, parts);
        Ok(self.tree.locate(case, guard.map_or(submission.span, |guard| submission.span.to(guard.span))))
    }

    fn choice(&mut self, choice: &'m Choice, guard: Option<&'m Expr>, rest: Rest<'m>) -> Decided<NodeId> {
        let mut parts = vec![self.operation(Label::List, choice.domain.exprs())?];
        let item = self.names.declare(&[choice.var], Sort::Other);
        parts.push(self.process(rest)?);
        parts.extend(self.expressions(guard)?);
        let case = self.tree.add_binding(Label::Choose, item, parts);
        Ok(self.tree.locate(case, guard.map_or(choice.span, |guard| choice.span.to(guard.span))))
    }
}

fn branch(body: &Body) -> Rest<'_> {
    Rest::new(&body.statements, Ending::Finish, Ending::Finish)
}
