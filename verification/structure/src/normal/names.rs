//! The names in scope, and which of them are fused there.

use quaq_calculus::stack::deep;
use quaq_calculus::syntax::tree::{Action, Expr, Form, Module, Var};
use quaq_calculus::syntax::walk::Child;

use crate::tree::Name;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sort {
    /// Sure to be a queue.
    Queue,
    Other,
}

/// The first names are the public queues, in the module's order.
pub struct Names {
    entries: Vec<Entry>,
    by_variable: Vec<Name>,
    /// By variable, whether any statement assigns to it.
    is_assigned: Vec<bool>,
    /// Entries as they were before each fusion. Since fusions are undone, paths are kept short by union by size alone.
    trail: Vec<(Name, Entry)>,
}

#[derive(Clone, Copy)]
struct Entry {
    sort: Sort,
    uses: usize,
    parent: Name,
    /// At a root: the size of its class, and the name that is written for every member.
    size: usize,
    written: Name,
}

/// A moment to which fusions can be undone.
pub struct Mark(usize);

impl Names {
    pub fn new(module: &Module) -> Self {
        let by_variable = vec![Name(0); module.variables.len()];
        let mut is_assigned = vec![false; module.variables.len()];
        let schedules = module.schedules.iter().map(|schedule| &schedule.body);
        for body in schedules.chain(module.functions.iter().map(|function| &function.body)).chain([&module.main]) {
            note_assignments(Child::Body(body), &mut is_assigned);
        }
        let mut names = Self { entries: Vec::new(), by_variable, is_assigned, trail: Vec::new() };
        module.queues.iter().for_each(|_| _ = names.fresh(Sort::Queue));
        names
    }

    pub fn next(&self) -> Name {
        Name(self.entries.len())
    }

    pub fn fresh(&mut self, sort: Sort) -> Name {
        let name = self.next();
        self.entries.push(Entry { sort, uses: 0, parent: name, size: 1, written: name });
        name
    }

    /// Gives fresh names to variables. Code that is copied declares its variables anew in each copy.
    pub fn declare(&mut self, variables: &[Var], sort: Sort) -> Vec<Name> {
        let names: Vec<_> = variables.iter().map(|_| self.fresh(sort)).collect();
        variables.iter().zip(&names).for_each(|(var, &name)| self.by_variable[var.0 as usize] = name);
        names
    }

    /// The name that an expression consists of, after fusions.
    pub fn of(&self, expr: &Expr) -> Option<Name> {
        match expr.form {
            Form::Variable(var) => Some(self.of_variable(var)),
            Form::Queue(queue) => Some(self.resolve(Name(queue.0 as usize))),
            _ => None,
        }
    }

    pub fn of_variable(&self, var: Var) -> Name {
        self.resolve(self.by_variable[var.0 as usize])
    }

    /// The name that an expression consists of, unless its value can change. A fusion says nothing of a later value.
    pub fn steady(&self, expr: &Expr) -> Option<Name> {
        self.of(expr).filter(|_| !matches!(expr.form, Form::Variable(var) if self.is_assigned[var.0 as usize]))
    }

    /// Whether the expression is sure to be a queue.
    pub fn is_queue(&self, expr: &Expr) -> bool {
        self.of(expr).is_some_and(|name| self.entries[name.0].sort == Sort::Queue)
    }

    /// How often it occurs in the normal form so far.
    pub fn uses(&mut self, name: Name) -> &mut usize {
        &mut self.entries[name.0].uses
    }

    pub fn resolve(&self, name: Name) -> Name {
        self.entries[self.root(name).0].written
    }

    fn root(&self, mut name: Name) -> Name {
        while self.entries[name.0].parent != name {
            name = self.entries[name.0].parent;
        }
        name
    }

    /// From now on `kept` is written for `replaced`.
    pub fn substitute(&mut self, replaced: Name, kept: Name) {
        let mut roots = [self.root(replaced), self.root(kept)];
        if roots[0] != roots[1] {
            self.trail.extend(roots.map(|root| (root, self.entries[root.0])));
            roots.sort_by_key(|root| self.entries[root.0].size);
            let [small, large] = roots;
            self.entries[small.0].parent = large;
            self.entries[large.0].size += self.entries[small.0].size;
            self.entries[large.0].written = kept;
        }
    }

    pub fn mark(&self) -> Mark {
        Mark(self.trail.len())
    }

    pub fn undo(&mut self, mark: Mark) {
        for (name, before) in self.trail.drain(mark.0..).rev() {
            self.entries[name.0] = Entry { uses: self.entries[name.0].uses, ..before };
        }
    }
}

fn note_assignments(code: Child, is_assigned: &mut [bool]) {
    let statements = match code {
        Child::Expr(expr) => return deep(|| expr.form.children(&mut |child| note_assignments(child, is_assigned))),
        Child::Block(statements) => statements,
        Child::Body(body) => &body.statements,
    };
    for statement in statements {
        if let Action::Assign(var, _) = statement.action {
            is_assigned[var.0 as usize] = true;
        }
        deep(|| statement.action.children(&mut |child| note_assignments(child, is_assigned)));
    }
}
