//! Which variable a name means, and which procedures have to capture it.

use arcstr::ArcStr;
use foldhash::{HashMap, HashSet};

use super::{NameId, VariableId};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Binding {
    /// A parameter, or one of a `let`.
    Given,
    /// It has a `define` in its body. Until that has run, its name means what it means further out.
    Defined,
}

pub struct Variable {
    pub name: ArcStr,
    pub binding: Binding,
    /// Such a variable lives in a cell.
    pub is_assigned: bool,
    /// The one of the same name further out.
    pub outer: Option<VariableId>,
    /// How many procedures are open round it.
    depth: usize,
}

pub struct Name {
    pub text: ArcStr,
    /// Then it cannot be taken to mean a built-in.
    pub is_assigned: bool,
}

#[derive(Default)]
pub struct Scopes {
    pub variables: Vec<Variable>,
    pub names: Vec<Name>,
    /// Captures made and variables passed over, which nesting can multiply.
    pub work: usize,
    name_ids: HashMap<ArcStr, NameId>,
    innermost: HashMap<ArcStr, VariableId>,
    /// The variables in scope, and where in that list each open body starts.
    visible: Vec<VariableId>,
    bodies: Vec<usize>,
    /// What each open procedure captures.
    procedures: Vec<HashSet<VariableId>>,
}

impl std::ops::Index<VariableId> for Scopes {
    type Output = Variable;

    fn index(&self, VariableId(id): VariableId) -> &Variable {
        &self.variables[id as usize]
    }
}

impl Scopes {
    pub fn lookup(&self, name: &str) -> Option<VariableId> {
        self.innermost.get(name).copied()
    }

    /// The variable of this name that belongs to the innermost body.
    pub fn own(&self, name: &str) -> Option<VariableId> {
        let first = self.visible.get(*self.bodies.last()?)?;
        self.lookup(name).filter(|found| found.0 >= first.0)
    }

    pub fn global(&mut self, text: &ArcStr) -> NameId {
        *self.name_ids.entry(text.clone()).or_insert_with(|| {
            self.names.push(Name { text: text.clone(), is_assigned: false });
            NameId(self.names.len() as u32 - 1)
        })
    }

    pub fn assigned_global(&mut self, text: &ArcStr) -> NameId {
        let id = self.global(text);
        self.names[id.0 as usize].is_assigned = true;
        id
    }

    /// A variable that no name means.
    pub fn temporary(&mut self) -> VariableId {
        let (name, depth) = (ArcStr::new(), self.procedures.len());
        self.variables.push(Variable { name, binding: Binding::Given, is_assigned: false, outer: None, depth });
        VariableId(self.variables.len() as u32 - 1)
    }

    pub fn declare(&mut self, name: &ArcStr, binding: Binding) -> VariableId {
        let id = self.temporary();
        let (outer, variable) = (self.innermost.insert(name.clone(), id), &mut self.variables[id.0 as usize]);
        *variable =
            Variable { name: name.clone(), binding, is_assigned: binding == Binding::Defined, outer, ..*variable };
        self.visible.push(id);
        id
    }

    pub fn used(&mut self, id: VariableId) -> VariableId {
        let depth = self[id].depth;
        for captures in self.procedures[depth..].iter_mut().rev() {
            self.work += 1;
            if !captures.insert(id) {
                break;
            }
        }
        id
    }

    pub fn assigned(&mut self, id: VariableId) -> VariableId {
        self.variables[id.0 as usize].is_assigned = true;
        self.used(id)
    }

    pub fn open_body(&mut self) {
        self.bodies.push(self.visible.len());
    }

    pub fn close_body(&mut self) {
        for VariableId(id) in self.visible.drain(self.bodies.pop().unwrap_or(0)..) {
            let Variable { name, outer, .. } = &self.variables[id as usize];
            match outer {
                Some(outer) => self.innermost.insert(name.clone(), *outer),
                None => self.innermost.remove(name),
            };
        }
    }

    pub fn open_procedure(&mut self) {
        self.procedures.push(HashSet::default());
    }

    /// Gives what it captures, innermost first, which is how an image tells variables of one name apart.
    pub fn close_procedure(&mut self) -> Vec<VariableId> {
        let mut captures = Vec::from_iter(self.procedures.pop().unwrap_or_default());
        captures.sort_unstable_by_key(|id| std::cmp::Reverse(id.0));
        captures
    }
}
