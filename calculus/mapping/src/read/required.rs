//! Finds out which absent fields a struct insists on.
//!
//! An empty `Vec` is written as nothing, and serde calls that a missing field. Offering every absent field as empty
//! would defeat `#[serde(default)]` and clash with aliases, and serde tells of neither. So a field is offered only
//! after its struct has complained, and then the reading starts again. Each round learns a fact about the type, so the
//! type bounds the number of rounds, however large the value is.

use std::cell::{Cell, RefCell};

/// Tells one struct, or struct variant, from another. A visitor has no `TypeId`, since it may borrow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct StructId {
    pub name: &'static str,
    pub visitor: &'static str,
    pub fields: &'static [&'static str],
}

struct Required {
    owner: StructId,
    field: &'static str,
    /// The field's own name, and the aliases that have been met.
    names: Vec<&'static str>,
}

#[derive(Default)]
pub struct Requirements {
    known: RefCell<Vec<Required>>,
    has_news: Cell<bool>,
    /// How many fields, members and variants are open. It is here since all readers of one value share this.
    pub depth: Cell<usize>,
}

impl Requirements {
    /// The fields that must be offered although they are absent.
    pub fn unmet(&self, owner: StructId, is_present: impl Fn(&str) -> bool) -> Vec<&'static str> {
        let known = self.known.borrow();
        let own = known.iter().filter(|required| required.owner == owner);
        own.filter(|required| !required.names.iter().copied().any(&is_present)).map(|required| required.field).collect()
    }

    pub fn require(&self, owner: StructId, field: &'static str) {
        let mut known = self.known.borrow_mut();
        if !known.iter().any(|required| required.owner == owner && required.field == field) {
            known.push(Required { owner, field, names: vec![field] });
            self.has_news.set(true);
        }
    }

    pub fn alias(&self, owner: StructId, field: &str, alias: &'static str) {
        for required in self.known.borrow_mut().iter_mut() {
            if required.owner == owner && required.field == field && !required.names.contains(&alias) {
                required.names.push(alias);
                self.has_news.set(true);
            }
        }
    }

    /// Whether anything was learnt since the last call.
    pub fn take_news(&self) -> bool {
        self.has_news.take()
    }
}
