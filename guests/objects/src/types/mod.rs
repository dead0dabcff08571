//! A program's types, as one graph. A recursive type is a cycle in it.

mod conformance;
mod library;

use std::collections::BTreeMap;

use arcstr::ArcStr;
pub use conformance::{Conformance, MAX_WORK, Mismatch, Prover};
use foldhash::HashMap;
pub use library::{Builtin, Calculation};

use crate::code::Procedure;

/// The name of an operation or a termination.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol(u32);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct TypeId(u32);

#[derive(Debug, Clone)]
pub enum Shape {
    Operations(BTreeMap<Symbol, Operation>),
    /// The type of a type. It has no operations.
    Denotes(TypeId),
    /// What one of two branches gives. It cannot be written, so it is never required of anything.
    Either(TypeId, TypeId),
    /// The type of a name whose definition always ends in a named termination.
    Never,
}

#[derive(Debug, Clone)]
pub struct Operation {
    pub arguments: Vec<TypeId>,
    /// Without `resourceFault`, which every operation has.
    pub terminations: BTreeMap<Symbol, Vec<TypeId>>,
    /// `None` in a type that is not an interface's own.
    pub body: Option<Body>,
}

#[derive(Debug, Clone, Copy)]
pub enum Body {
    Written(Procedure),
    Builtin(Builtin),
}

#[derive(Debug, Clone, Default)]
pub struct Types {
    shapes: Vec<Shape>,
    titles: HashMap<TypeId, ArcStr>,
    spellings: Vec<ArcStr>,
    symbols: HashMap<ArcStr, Symbol>,
    joins: HashMap<(TypeId, TypeId), TypeId>,
}

impl Types {
    pub fn add(&mut self, shape: Shape) -> TypeId {
        self.shapes.push(shape);
        TypeId(self.shapes.len() as u32 - 1)
    }

    /// A type whose operations are yet to be defined, so that they can refer to it.
    pub fn add_blank(&mut self) -> TypeId {
        self.add(Shape::Operations(BTreeMap::new()))
    }

    pub fn define(&mut self, id: TypeId, name: Symbol, operation: Operation) {
        if let Shape::Operations(operations) = &mut self.shapes[id.0 as usize] {
            operations.insert(name, operation);
        }
    }

    pub fn shape(&self, id: TypeId) -> &Shape {
        &self.shapes[id.0 as usize]
    }

    pub fn operation(&self, id: TypeId, name: Symbol) -> Option<&Operation> {
        if let Shape::Operations(operations) = self.shape(id) { operations.get(&name) } else { None }
    }

    pub fn operation_names(&self, id: TypeId) -> impl Iterator<Item = &str> {
        let operations = if let Shape::Operations(operations) = self.shape(id) { Some(operations) } else { None };
        operations.into_iter().flat_map(BTreeMap::keys).map(|&name| self.spelling(name).as_str())
    }

    pub fn join(&mut self, a: TypeId, b: TypeId) -> TypeId {
        if a == b {
            return a;
        }
        let joined = self.joins.get(&(a, b)).copied().unwrap_or_else(|| self.add(Shape::Either(a, b)));
        self.joins.insert((a, b), joined);
        joined
    }

    pub fn intern(&mut self, spelling: &str) -> Symbol {
        self.symbol(spelling).unwrap_or_else(|| {
            let (symbol, spelling) = (Symbol(self.spellings.len() as u32), ArcStr::from(spelling));
            self.spellings.push(spelling.clone());
            self.symbols.insert(spelling, symbol);
            symbol
        })
    }

    pub fn symbol(&self, spelling: &str) -> Option<Symbol> {
        self.symbols.get(spelling).copied()
    }

    pub fn spelling(&self, symbol: Symbol) -> &ArcStr {
        &self.spellings[symbol.0 as usize]
    }

    /// Messages call a type by the first name that it gets.
    pub fn entitle(&mut self, id: TypeId, title: &ArcStr) {
        self.titles.entry(id).or_insert_with(|| title.clone());
    }

    pub fn describe(&self, id: TypeId) -> String {
        const SHOWN: usize = 6;
        match (self.titles.get(&id), self.shape(id)) {
            (Some(title), _) => format!("`{title}`"),
            (_, Shape::Operations(operations)) if operations.is_empty() => "`type()`".into(),
            (_, Shape::Operations(operations)) => {
                let names: Vec<_> = self.operation_names(id).take(SHOWN).collect();
                format!("`type( {}{} )`", names.join(" "), if operations.len() > SHOWN { " …" } else { "" })
            }
            (_, Shape::Denotes(_)) => "a type".into(),
            (_, Shape::Either(..) | Shape::Never) => "the result of several branches".into(),
        }
    }

    pub fn describe_termination(&self, name: Symbol) -> String {
        match name {
            Symbol::ANONYMOUS => "the anonymous termination".into(),
            _ => format!("the termination `{}`", self.spelling(name)),
        }
    }

    /// Copies another program's types in, and gives what its `id` is called here.
    pub fn import(&mut self, other: &Self, id: TypeId) -> TypeId {
        let offset = self.shapes.len() as u32;
        let moved = |id: &TypeId| if id.is_sealed() { *id } else { TypeId(id.0 + offset) };
        let list = |ids: &Vec<TypeId>| ids.iter().map(moved).collect();
        let symbols: Vec<_> = other.spellings.iter().map(|spelling| self.intern(spelling)).collect();
        let renamed = |name: &Symbol| symbols[name.0 as usize];
        let copy = |Operation { arguments, terminations, .. }: &Operation| Operation {
            arguments: list(arguments),
            terminations: terminations.iter().map(|(name, results)| (renamed(name), list(results))).collect(),
            body: None,
        };
        self.shapes.extend(other.shapes.iter().map(|shape| match shape {
            Shape::Operations(all) => {
                Shape::Operations(all.iter().map(|(name, one)| (renamed(name), copy(one))).collect())
            }
            Shape::Denotes(denoted) => Shape::Denotes(moved(denoted)),
            Shape::Either(a, b) => Shape::Either(moved(a), moved(b)),
            Shape::Never => Shape::Never,
        }));
        self.titles.extend(other.titles.iter().map(|(id, title)| (moved(id), title.clone())));
        moved(&id)
    }
}
