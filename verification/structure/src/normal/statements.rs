//! The components of a parallel composition: sums, calls, and the statements that are compared as written.

use quaq_calculus::stack::deep;
use quaq_calculus::syntax::tree::{Action, Expr, MatchCase, SelectCase, Statement, Submission};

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
            Action::Select(cases, timeout) if self.after_select == AfterSelect::Copied || rest.is_empty() => {
                self.sum(cases, timeout.as_ref(), &rest)
            }
            Action::Call(schedule, arguments) => {
                self.called.push(*schedule);
                let mut parts = vec![self.mention(self.classes[schedule.0 as usize])];
                parts.extend(self.expressions(arguments)?);
                Ok(self.tree.add(Label::Call, parts))
            }
            Action::Run(process) => {
                let process = self.expression(process)?;
                Ok(self.tree.add(Label::Run, [process]))
            }
            Action::Exit => Ok(self.tree.add(Label::Exit, [])),
            Action::Let(var, value) => {
                let (value, name) = (self.expression(value)?, self.names.declare(&[*var], Sort::Other));
                let rest = self.process(rest)?;
                Ok(self.tree.add_binding(Label::Let, name, [value, rest]))
            }
            Action::Print(value) => self.prefix(Label::Print, [value], rest),
            Action::Assert(condition, message) => {
                self.prefix(Label::Assert, [condition].into_iter().chain(message), rest)
            }
            compound => self.followed(rest, |this, inside| this.compound(compound, inside)),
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

    /// A statement with blocks inside, which `write` ends as it is told, and what follows it.
    fn followed(
        &mut self,
        rest: Rest<'m>,
        write: impl FnOnce(&mut Self, Rest<'m>) -> Decided<NodeId>,
    ) -> Decided<NodeId> {
        let at_stop = rest.at_stop;
        let follower = self.process(rest)?;
        // Where nothing follows, to reach the end of a block is to stop.
        let labels = self.tree[follower].children.iter().map(|&component| &self.tree[component].label);
        let at_end = if labels.eq(&at_stop.label()) { at_stop } else { Ending::Resume };
        let first = write(self, Rest::new(&[], at_end, at_stop))?;
        Ok(self.tree.add(Label::Then, [first, follower]))
    }

    fn compound(&mut self, action: &'m Action, end: Rest<'m>) -> Decided<NodeId> {
        let round = |body| Rest::new(body, Ending::Resume, end.at_stop);
        match action {
            Action::Select(cases, timeout) => self.sum(cases, timeout.as_ref(), &end),
            Action::If(arms, otherwise) => self.conditional(arms, otherwise, &end),
            Action::Match(subject, cases) => self.matching(subject, cases, &end),
            Action::For(var, bounds, body) => {
                let mut parts = self.expressions(bounds.exprs())?;
                let counter = self.names.declare(&[*var], Sort::Other);
                parts.push(self.process(round(body))?);
                Ok(self.tree.add_binding(Label::For, counter, parts))
            }
            Action::Loop(body) => self.prefix(Label::Loop, [], round(body)),
            Action::Parallel(branches) => {
                let rests = branches.iter().map(|branch| Rest::new(&branch.statements, Ending::Finish, Ending::Finish));
                let branches = rests.map(|rest| self.process(rest)).collect::<Decided<Vec<_>>>()?;
                Ok(self.tree.add(Label::Join, branches))
            }
            _ => Err(crate::Undecided::Query), // TODO
        }
    }

    /// `else if` is an `else` that holds one `if`.
    fn conditional(&mut self, arms: &'m [Arm], otherwise: &'m [Statement], end: &Rest<'m>) -> Decided<NodeId> {
        let ((condition, body), later) = (&arms[0], &arms[1..]);
        let (condition, body) = (self.expression(condition)?, self.process(end.after(body))?);
        let otherwise = match later {
            [] => self.process(end.after(otherwise))?,
            [(next, _), ..] => {
                let inner = deep(|| self.followed(end.clone(), |this, end| this.conditional(later, otherwise, &end)))?;
                self.tree.locate(inner, next.span);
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
        let (mut summands, was_copying) = (Vec::new(), self.copying_since.is_some());
        for case in cases {
            let quaq_calculus::syntax::tree::Event::Submit(submission) = &case.event else {
                return Err(crate::Undecided::Query);
            }; // TODO
            summands.push(self.case(submission, case.guard.as_ref(), rest.after(&case.body))?);
            if !rest.is_empty() {
                self.copying_since.get_or_insert(self.tree.size());
            }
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
}
