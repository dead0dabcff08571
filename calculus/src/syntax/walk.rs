//! The parts of statements and expressions, for passes that treat most kinds alike.

use super::tree::{Action, Body, Choice, Clause, Domain, Event, Expr, Form, Statement, Submission, Yield};
use crate::query::QueryTemplate;
use crate::stack::deep;

/// What stands directly inside a statement or an expression.
#[derive(Clone, Copy)]
pub enum Child<'t> {
    Expr(&'t Expr),
    /// Statements of the same process.
    Block(&'t [Statement]),
    /// The code of another process.
    Body(&'t Body),
}

type Each<'e, 't> = &'e mut dyn FnMut(Child<'t>);

impl Domain {
    pub fn exprs(&self) -> &[Expr] {
        match self {
            Self::Range(bounds) => &bounds[..],
            Self::Collection(collection) => std::slice::from_ref(collection),
        }
    }
}

fn exprs<'t>(exprs: impl IntoIterator<Item = &'t Expr>, each: Each<'_, 't>) {
    exprs.into_iter().map(Child::Expr).for_each(each);
}

fn leaves<'t>(query: &'t QueryTemplate<Expr>, each: Each<'_, 't>) {
    query.map(&mut |leaf| each(Child::Expr(leaf)));
}

fn submitted<'t>(submission: &'t Submission, each: Each<'_, 't>) {
    each(Child::Expr(&submission.queue));
    leaves(&submission.query, each);
}

impl Action {
    pub fn children<'t>(&'t self, each: Each<'_, 't>) {
        match self {
            Self::Block(body) | Self::Infix(body) | Self::New(_, body) | Self::Loop(body) => each(Child::Block(body)),
            Self::Submit(submission) => submitted(submission, each),
            Self::Choose(choice) => exprs(choice.domain.exprs(), each),
            Self::Select(cases, timeout) => {
                for case in cases {
                    match &case.event {
                        Event::Submit(submission) => submitted(submission, each),
                        Event::Choose(Choice { domain, .. }) => exprs(domain.exprs(), each),
                    }
                    exprs(&case.guard, each);
                    each(Child::Block(&case.body));
                }
                if let Some((delay, body)) = timeout {
                    [Child::Expr(delay), Child::Block(body)].into_iter().for_each(each);
                }
            }
            Self::Parallel(branches) => branches.iter().map(Child::Body).for_each(each),
            Self::ParallelFor(_, domain, body) => {
                exprs(domain.exprs(), each);
                each(Child::Body(body));
            }
            Self::Spawn(body) | Self::Replicate(body) => each(Child::Body(body)),
            Self::Fuse(a, b) => exprs([a, b], each),
            Self::Call(_, arguments) => exprs(arguments, each),
            Self::Run(value) | Self::Print(value) | Self::Show(value) | Self::Fail(value) => exprs([value], each),
            Self::Let(_, value) | Self::Var(_, value) | Self::Assign(_, value) | Self::Evaluate(value) => {
                exprs([value], each)
            }
            Self::Return(value) => exprs(value, each),
            Self::If(arms, otherwise) => {
                let arms = arms.iter().flat_map(|(condition, body)| [Child::Expr(condition), Child::Block(body)]);
                arms.chain([Child::Block(otherwise)]).for_each(each);
            }
            Self::For(_, domain, body) => {
                exprs(domain.exprs(), each);
                each(Child::Block(body));
            }
            Self::While(condition, body) => [Child::Expr(condition), Child::Block(body)].into_iter().for_each(each),
            Self::Try(body, _, handler) => [Child::Block(body), Child::Block(handler)].into_iter().for_each(each),
            Self::Match(subject, cases) => {
                each(Child::Expr(subject));
                for case in cases {
                    leaves(&case.pattern, each);
                    each(Child::Block(&case.body));
                }
            }
            Self::Assert(condition, message) => exprs([condition].into_iter().chain(message), each),
            Self::Stop | Self::Exit | Self::Break | Self::Continue => {}
        }
    }
}

impl Form {
    pub fn children<'t>(&'t self, each: Each<'_, 't>) {
        match self {
            Self::Data(_) | Self::Variable(_) | Self::Queue(_) => {}
            Self::Unary(_, operand) => each(Child::Expr(operand)),
            Self::Chain(first, rest) => exprs([&**first].into_iter().chain(rest.iter().map(|(_, own)| own)), each),
            Self::Logic(_, operands) | Self::Call(_, operands) | Self::Invoke(_, operands) => exprs(operands, each),
            Self::Ask(operands) => exprs(&operands[..], each),
            Self::If(arms, otherwise) => exprs(arms.iter().flatten().chain([&**otherwise]), each),
            Self::Comprehension(comprehension) => {
                for clause in &comprehension.clauses {
                    match clause {
                        Clause::For(_, domain) => exprs(domain.exprs(), each),
                        Clause::If(condition) => each(Child::Expr(condition)),
                    }
                }
                match &comprehension.yields {
                    Yield::Item(item) => each(Child::Expr(item)),
                    Yield::Entry(entry) => exprs(entry, each),
                }
            }
            Self::Term(template) => _ = template.map(&mut |leaf| each(Child::Expr(leaf))),
            Self::Process(body) => each(Child::Body(body)),
            Self::Condition(condition) => each(Child::Expr(&condition.test)),
        }
    }
}

/// A statement or an expression.
#[derive(Clone, Copy)]
pub enum Node<'t> {
    Statement(&'t Statement),
    Expr(&'t Expr),
}

impl<'t> Child<'t> {
    /// Shows `visit` each statement and expression in it that belongs to the same process, outer before inner.
    pub fn visit_own(self, visit: &mut dyn FnMut(Node<'t>)) {
        deep(|| match self {
            Self::Expr(expr) => {
                visit(Node::Expr(expr));
                expr.form.children(&mut |child| child.visit_own(visit));
            }
            Self::Block(statements) => {
                for statement in statements {
                    visit(Node::Statement(statement));
                    statement.action.children(&mut |child| child.visit_own(visit));
                }
            }
            Self::Body(_) => {}
        });
    }
}
