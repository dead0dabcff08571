//! Queries and terms that are compared as written, up to renaming: maps whose keys are not known, and queries whose order
//! of evaluation counts.

use quaq_calculus::query::{Polarity, QueryTemplate, Template};
use quaq_calculus::stack::deep;
use quaq_calculus::syntax::tree::Expr;

use super::Normaliser;
use super::expressions::operator;
use super::names::Sort;
use super::queries::names_in;
use crate::Decided;
use crate::tree::{Label, Name, NodeId};

/// The names of a query's binders and wires, by number.
#[derive(Clone, Copy)]
struct Numbered<'a> {
    binders: &'a [Name],
    wires: &'a [Name],
}

impl<'m> Normaliser<'m> {
    pub(super) fn verbatim_query(&mut self, query: &'m QueryTemplate<Expr>, binders: &[Name]) -> Decided<NodeId> {
        let wires: Vec<_> = query.wires.iter().map(|_| self.names.fresh(Sort::Other)).collect();
        let numbered = Numbered { binders, wires: &wires };
        let head = self.verbatim_parts(Label::List, &query.head, numbered)?;
        let sides = self.verbatim_parts(Label::List, query.constraints.as_flattened(), numbered)?;
        Ok(self.tree.add_binding(Label::Verbatim, wires, [head, sides]))
    }

    /// The term has no wire of the query round it.
    pub(super) fn verbatim_term(&mut self, term: &'m Template<Expr>, binders: &[Name]) -> Decided<NodeId> {
        self.verbatim_parts(Label::Verbatim, [term], Numbered { binders, wires: &[] })
    }

    fn verbatim_parts(
        &mut self,
        label: Label,
        parts: impl IntoIterator<Item = &'m Template<Expr>>,
        numbered: Numbered,
    ) -> Decided<NodeId> {
        let parts = deep(|| parts.into_iter().map(|part| self.verbatim(part, numbered)).collect::<Decided<Vec<_>>>())?;
        Ok(self.tree.add(label, parts))
    }

    fn verbatim(&mut self, term: &'m Template<Expr>, numbered: Numbered) -> Decided<NodeId> {
        self.tree.check_size()?;
        match term {
            Template::Leaf(polarity, expr) => self.verbatim_leaf(*polarity, expr),
            Template::Process(expr) => self.expression(expr),
            Template::Wire(wire) => Ok(self.mention(numbered.wires[wire.0 as usize])),
            Template::Binder(binder) => Ok(self.mention(numbered.binders[binder.0 as usize])),
            Template::Discard => Ok(self.tree.add(Label::Discard, [])),
            Template::Chain(links, last) => {
                let label = operator(&Vec::from_iter(links.iter().map(|(_, link)| link)));
                self.verbatim_parts(label, links.iter().map(|(term, _)| term).chain([&**last]), numbered)
            }
            Template::Choose(side, inner) => self.verbatim_parts(operator(side), [&**inner], numbered),
            Template::Read(inner) => self.verbatim_parts(Label::Read, [&**inner], numbered),
            Template::Element(element) => {
                let label = operator(&(element.polarity, element.space, names_in(&element.tag)));
                self.verbatim_parts(label, &element.parts, numbered)
            }
            Template::Map(map) => {
                let mut parts = Vec::new();
                for (key, field) in &map.entries {
                    parts.extend([self.verbatim_leaf(Polarity::Offer, key)?, deep(|| self.verbatim(field, numbered))?]);
                }
                Ok(self.tree.add(if map.polarity == Polarity::Offer { Label::Map } else { Label::WantedMap }, parts))
            }
            Template::Where(inner, condition) => {
                let parts = [deep(|| self.verbatim(inner, numbered))?, self.expression(condition)?];
                Ok(self.tree.add(Label::Where, parts))
            }
            Template::Sealed(outer, branches) => {
                let mut parts = vec![self.verbatim_parts(Label::List, outer, numbered)?];
                for branch in branches {
                    parts.push(deep(|| self.verbatim_query(branch, &[]))?);
                }
                Ok(self.tree.add(Label::Sealed, parts))
            }
        }
    }

    fn verbatim_leaf(&mut self, polarity: Polarity, expr: &'m Expr) -> Decided<NodeId> {
        let value = match self.folder.value(expr) {
            Some(data) => self.data(&data)?,
            None => self.expression(expr)?,
        };
        Ok(self.tree.add(operator(&polarity), [value]))
    }
}
