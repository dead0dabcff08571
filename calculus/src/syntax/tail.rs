//! `call`, `run` and an infix statement never come back, so nothing may follow them.

use super::tree::{Action, Body, Statement};
use crate::source::{Diagnostic, Span};
use crate::stack::deep;

/// What would run after a statement.
#[derive(Clone, Copy)]
enum Follower {
    Statement(Span),
    Round,
    Join(Span),
}

pub fn check(body: &Body, report: &mut dyn FnMut(Diagnostic)) {
    check_all(&body.statements, None, report);
}

fn check_all(statements: &[Statement], after_all: Option<Follower>, report: &mut dyn FnMut(Diagnostic)) {
    for (at, statement) in statements.iter().enumerate() {
        let follower = statements.get(at + 1).map(|next| Follower::Statement(next.span)).or(after_all);
        deep(|| check_one(statement, follower, report));
    }
}

fn check_one(statement: &Statement, follower: Option<Follower>, report: &mut dyn FnMut(Diagnostic)) {
    let what = match statement.action {
        Action::Call(..) => Some("`call`"),
        Action::Run(_) => Some("`run`"),
        Action::Infix(ref only) if matches!(only[..], [Statement { action: Action::Call(..), .. }]) => Some("a call"),
        Action::Infix(_) => Some("an infix statement"),
        _ => None,
    };
    if let (Some(what), Some(follower)) = (what, follower) {
        let error = Diagnostic::error(statement.span, format!("{what} never comes back, so nothing can follow it"));
        let error = match follower {
            Follower::Statement(next) => error.related(next, "this would never run"),
            Follower::Round => error.note("the loop's next round would never start"),
            Follower::Join(next) => error.related(next, "this waits until every branch has finished"),
        };
        report(error.help("write `spawn` before it, to start it in the background and go on"));
    }
    let mut inside = |statements: &[Statement], follower| check_all(statements, follower, report);
    match &statement.action {
        Action::Block(body) | Action::New(_, body) => inside(body, follower),
        Action::Infix(body)
        | Action::Spawn(Body { statements: body, .. })
        | Action::Replicate(Body { statements: body, .. }) => inside(body, None),
        Action::For(_, _, body) | Action::Loop(body) => inside(body, Some(Follower::Round)),
        Action::Select(cases, timeout) => {
            cases
                .iter()
                .map(|case| &case.body)
                .chain(timeout.iter().map(|(_, body)| body))
                .for_each(|body| inside(body, follower));
        }
        Action::If(arms, otherwise) => {
            arms.iter().map(|(_, body)| body).chain([otherwise]).for_each(|body| inside(body, follower))
        }
        Action::Match(_, cases) => cases.iter().for_each(|case| inside(&case.body, follower)),
        Action::Parallel(branches) => {
            let join = follower.map(|follower| match follower {
                Follower::Statement(next) => Follower::Join(next),
                other => other,
            });
            branches.iter().for_each(|branch| inside(&branch.statements, join));
        }
        _ => {}
    }
}
