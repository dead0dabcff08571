//! S-expressions as they are written.

use arcstr::ArcStr;
use quaq_calculus::source::Span;
use quaq_calculus::stack::deep;
use quaq_kernel::Value;

use crate::machine::Word;

#[derive(Debug)]
pub struct Datum {
    pub shape: Shape,
    pub span: Span,
}

#[derive(Debug)]
pub enum Shape {
    /// A small number or a boolean, or anything in the heap of the session that calls `eval`.
    Word(Word),
    /// A string or a large number.
    Atom(Value),
    Symbol(ArcStr),
    /// `nil` is the empty one.
    List(Vec<Datum>),
    /// `(a b . c)`, whose last item is no list.
    Dotted(Vec<Datum>),
}

impl Datum {
    pub fn symbol(&self) -> Option<&ArcStr> {
        match &self.shape {
            Shape::Symbol(name) => Some(name),
            _ => None,
        }
    }

    pub fn list(&self) -> Option<&[Self]> {
        match &self.shape {
            Shape::List(items) => Some(items),
            _ => None,
        }
    }

    /// The other items, if this is a list that starts with that symbol.
    pub fn arguments_of(&self, name: &str) -> Option<&[Self]> {
        let (first, rest) = self.list()?.split_first()?;
        (first.symbol()? == name).then_some(rest)
    }
}

impl Shape {
    /// `(items… . end)`.
    pub fn ending_in(mut items: Vec<Datum>, mut end: Datum) -> Self {
        match &mut end.shape {
            Self::List(rest) => {
                items.append(rest);
                return Self::List(items);
            }
            Self::Dotted(rest) => items.append(rest),
            _ => items.push(end),
        }
        Self::Dotted(items)
    }
}

impl Drop for Datum {
    fn drop(&mut self) {
        if let Shape::List(items) | Shape::Dotted(items) = &mut self.shape {
            deep(|| items.clear());
        }
    }
}
