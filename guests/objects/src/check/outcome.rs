//! The type of an expression: the ways in which it can end.

use std::collections::BTreeMap;

use quaq_calculus::source::Span;

use crate::types::{Symbol, TypeId, Types};

#[derive(Clone, Default)]
pub struct Terminations {
    /// `None` if it always ends in a named termination.
    pub anonymous: Option<Results>,
    /// Without `resourceFault`, which may come from anywhere.
    pub named: Named,
}

pub type Named = BTreeMap<Symbol, Results>;

#[derive(Clone)]
pub struct Results {
    /// `None` if their number depends on the branch. That is harmless unless they are used.
    pub types: Option<Vec<TypeId>>,
    pub span: Span,
}

impl Results {
    pub fn new(types: Vec<TypeId>, span: Span) -> Self {
        Self { types: Some(types), span }
    }

    fn or(self, other: Self, types: &mut Types) -> Self {
        match (self.types, other.types) {
            (Some(a), Some(b)) if a.len() == b.len() => {
                Self::new(a.into_iter().zip(b).map(|(a, b)| types.join(a, b)).collect(), self.span)
            }
            _ => Self { types: None, span: other.span },
        }
    }

    pub fn followed_by(mut self, other: Self) -> Self {
        self.types = self.types.zip(other.types).map(|(mut all, more)| {
            all.extend(more);
            all
        });
        self
    }
}

impl Terminations {
    pub fn giving(types: Vec<TypeId>, span: Span) -> Self {
        Self { anonymous: Some(Results::new(types, span)), named: Named::new() }
    }

    pub fn add(&mut self, name: Symbol, results: Results, types: &mut Types) {
        let earlier = if name == Symbol::ANONYMOUS { self.anonymous.take() } else { self.named.remove(&name) };
        let results = match earlier {
            Some(earlier) => earlier.or(results, types),
            None => results,
        };
        match name {
            Symbol::ANONYMOUS => self.anonymous = Some(results),
            _ => _ = self.named.insert(name, results),
        }
    }

    pub fn add_named(&mut self, mut named: Named, types: &mut Types) {
        // Moving the smaller set keeps deep nesting from being quadratic.
        if named.len() > self.named.len() {
            std::mem::swap(&mut named, &mut self.named);
        }
        named.into_iter().for_each(|(name, results)| self.add(name, results, types));
    }

    pub fn add_alternative(&mut self, other: Self, types: &mut Types) {
        self.add_named(other.named, types);
        other.anonymous.into_iter().for_each(|results| self.add(Symbol::ANONYMOUS, results, types));
    }

    pub fn size(&self) -> usize {
        self.anonymous
            .iter()
            .chain(self.named.values())
            .map(|results| 1 + results.types.as_ref().map_or(0, Vec::len))
            .sum()
    }
}
