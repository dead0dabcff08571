//! Which names are visible where.

use arcstr::ArcStr;
use foldhash::HashMap;

use super::occurrences::Definition;
use super::tree::{Form, Var};
use crate::source::Span;
use crate::xml::Namespaces;

/// What a file has declared or imported so far.
#[derive(Debug, Clone, Default)]
pub struct Globals {
    pub names: HashMap<ArcStr, Global>,
    pub namespaces: Namespaces,
    /// The functions that hide a built-in function or statement.
    pub hiding: std::collections::BTreeSet<ArcStr>,
}

/// A public queue or a constant.
#[derive(Debug, Clone)]
pub struct Global {
    pub meaning: Form,
    /// For a constant that holds a queue or a process, and so is written out at each use: how long that text is.
    pub expansion: usize,
    pub definition: Definition,
    /// The text that gives the name its meaning.
    pub text: Span,
}

/// The variables of the process being read.
#[derive(Debug, Default)]
pub struct Locals {
    by_name: HashMap<ArcStr, Vec<Var>>,
    declared: Vec<ArcStr>,
    /// Every use so far, from which a body's captures are worked out.
    uses: Vec<Var>,
}

/// A point in the reading, to which the scope can go back.
#[derive(Debug, Clone, Copy)]
pub struct Mark {
    declared: usize,
    uses: usize,
    next: Var,
}

impl Locals {
    /// `next` is the variable that will be made next.
    pub fn mark(&self, next: Var) -> Mark {
        Mark { declared: self.declared.len(), uses: self.uses.len(), next }
    }

    pub fn declare(&mut self, name: ArcStr, var: Var) {
        self.by_name.entry(name.clone()).or_default().push(var);
        self.declared.push(name);
    }

    pub fn find(&self, name: &str) -> Option<Var> {
        self.by_name.get(name)?.last().copied()
    }

    pub fn note_use(&mut self, var: Var) {
        self.uses.push(var);
    }

    pub fn has_used(&self, var: Var, since: Mark) -> bool {
        self.uses.get(since.uses..).is_some_and(|uses| uses.contains(&var))
    }

    /// Ends the variables declared since `mark`.
    pub fn restore(&mut self, mark: Mark) {
        for name in self.declared.drain(mark.declared.min(self.declared.len())..) {
            self.by_name.get_mut(&name).and_then(Vec::pop);
        }
    }

    /// The variables from before `mark` that have been used since.
    pub fn captures(&mut self, mark: Mark) -> Vec<Var> {
        let mut captures = self.uses.split_off(mark.uses);
        captures.retain(|&var| var < mark.next);
        captures.sort_unstable();
        captures.dedup();
        self.uses.extend(&captures);
        captures
    }

    /// The names in scope, innermost first.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.declared.iter().rev().map(ArcStr::as_str)
    }
}
