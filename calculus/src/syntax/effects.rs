//! What each function may do, through all that it calls.

use super::tree::{Action, Form, FunctionId, OwnFunction};
use super::walk::{Child, Node};
use crate::components::Components;
use crate::source::Span;

/// Why a function is not pure.
#[derive(Debug, Clone, Copy)]
pub enum Impurity {
    /// It has this statement or this call of `ask`.
    Own(Span),
    /// It has this call of an impure function.
    Call(Span),
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Effects {
    pub impurity: Option<Impurity>,
    /// Whether it names a public queue or makes a process value, which it can do only once the program runs.
    pub needs_queues: bool,
    /// Whether it can come to call itself.
    pub is_recursive: bool,
}

/// The effects of each function, and an order in which each comes after all that it calls, but for recursion.
pub fn analyse(functions: &[OwnFunction]) -> (Vec<Effects>, Vec<FunctionId>) {
    let (mut effects, calls): (Vec<_>, Vec<_>) = functions.iter().map(own_effects).unzip();
    let Components { numbers, members, .. } =
        Components::of(functions.len() as u32, |at, edge| calls[at as usize].get(edge).map(|(callee, _)| callee.0));
    let order = members.iter().copied().map(FunctionId).collect();
    let members: Vec<_> = members.into_iter().map(|at| at as usize).collect();
    for group in members.chunk_by(|&a, &b| numbers[a] == numbers[b]) {
        let callees = || group.iter().flat_map(|&at| &calls[at]).map(|(callee, _)| callee.0 as usize);
        let reached = || callees().chain(group.iter().copied()).map(|at| effects[at]);
        let is_impure = reached().any(|reached| reached.impurity.is_some());
        let needs_queues = reached().any(|reached| reached.needs_queues);
        let is_recursive = group.len() > 1 || callees().any(|callee| callee == group[0]);
        for &at in group {
            let blamed = calls[at].iter().find(|(callee, _)| effects[callee.0 as usize].impurity.is_some());
            let call = blamed.or(calls[at].first()).filter(|_| is_impure).map(|&(_, span)| Impurity::Call(span));
            effects[at] = Effects { impurity: effects[at].impurity.or(call), needs_queues, is_recursive };
        }
    }
    (effects, order)
}

fn own_effects(function: &OwnFunction) -> (Effects, Vec<(FunctionId, Span)>) {
    let (mut effects, mut calls) = (Effects::default(), Vec::new());
    Child::Block(&function.body.statements).visit_own(&mut |node| match node {
        Node::Statement(statement) if !is_pure(&statement.action) => {
            effects.impurity.get_or_insert(Impurity::Own(statement.span));
        }
        Node::Statement(_) => {}
        Node::Expr(expr) => match expr.form {
            Form::Ask(_) => _ = effects.impurity.get_or_insert(Impurity::Own(expr.span)),
            Form::Invoke(callee, _) => calls.push((callee, expr.span)),
            Form::Queue(_) | Form::Process(_) => effects.needs_queues = true,
            _ => {}
        },
    });
    (effects, calls)
}

fn is_pure(action: &Action) -> bool {
    use Action::*;
    match action {
        Block(_) | Let(..) | Var(..) | Assign(..) | If(..) | For(..) | While(..) | Loop(_) | Break | Continue => true,
        Match(..) | Assert(..) | Try(..) | Fail(_) | Return(_) | Evaluate(_) => true,
        Infix(_) | Submit(_) | Choose(_) | Select(..) | New(..) | Parallel(_) | ParallelFor(..) | Spawn(_) => false,
        Replicate(_) | Fuse(..) | Call(..) | Run(_) | Stop | Exit | Print(_) | Show(_) => false,
    }
}
