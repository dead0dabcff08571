//! Writes reduced queries and their terms as nodes.

use std::fmt::Write;

use foldhash::HashMap;
use quaq_calculus::meter::Meter;
use quaq_calculus::query::{
    Branch, Branches, Content, Link, Polarity, QueryTemplate, Shape, Side, Template, Term, Wire,
};
use quaq_calculus::stack::deep;
use quaq_calculus::syntax::tree::Expr;
use quaq_calculus::value::{Collection, Data, Head, Prefixes, Printer, Value};
use quaq_calculus::xml::{Space, Tag};

use super::Normaliser;
use super::faults::is_harmless;
use super::names::Sort;
use super::reduction::{Standing, SymbolicTerm, link_of, reduce, sides_of};
use super::symbols::{Meaning, Source, Symbol, SymbolId, Symbolic, Symbols};
use crate::tree::{Label, Name, NodeId};
use crate::{Decided, Undecided};

impl<'m> Normaliser<'m> {
    pub(super) fn query(&mut self, query: &'m QueryTemplate<Expr>, binders: &[Name]) -> Decided<NodeId> {
        if self.query_keeps_its_order(query) {
            return self.verbatim_query(query, binders);
        }
        let (head, condition) = match query.lone_term() {
            Some(Template::Where(demand, condition)) => (std::slice::from_ref(&**demand), Some(condition)),
            _ => (&query.head[..], None),
        };
        let mut symbols = Symbols::default();
        let template = symbols.query(head, query, self);
        self.check_data()?;
        let built = template.as_written(&Symbolic::clone, &mut Meter::default()).map_err(|_| Undecided::Query)?;
        let query = Writer::new(self, symbols, binders).whole(|writer| writer.query(&built, Standing::Submitted))?;
        let Some(condition) = condition else { return Ok(query) };
        let parts = [query, self.expression(condition)?];
        Ok(self.tree.add(Label::Where, parts))
    }

    /// `[T]`.
    pub(super) fn value_term(&mut self, term: &'m Template<Expr>) -> Decided<NodeId> {
        if self.term_keeps_its_order(term) {
            return self.verbatim_term(term, &[]);
        }
        let mut symbols = Symbols::default();
        let template = symbols.term(term, None, self);
        self.check_data()?;
        let built = template.build(&Symbolic::clone, &mut Meter::default()).map_err(|_| Undecided::Query)?;
        Writer::new(self, symbols, &[]).whole(|writer| writer.term(built))
    }

    pub(super) fn data(&mut self, data: &Data) -> Decided<NodeId> {
        let value = self.known(data);
        self.check_data()?;
        Writer::new(self, Symbols::default(), &[]).term(Term::Value(value))
    }

    /// Counts a value that will be written out. Past the limit it gives `top`, and [`Self::check_data`] fails.
    pub(super) fn known(&mut self, data: &Data) -> Symbolic {
        self.data_bytes += data.measure().weight();
        if self.check_data().is_ok() { data.with_ports() } else { Value::Top }
    }

    fn check_data(&self) -> Decided<()> {
        if self.data_bytes > super::MAX_DATA_BYTES { Err(Undecided::Data) } else { Ok(()) }
    }
}

struct Writer<'a, 'm> {
    normaliser: &'a mut Normaliser<'m>,
    symbols: Symbols<'m>,
    is_written: Vec<bool>,
    binders: &'a [Name],
    /// Those of the innermost query or branch.
    wires: HashMap<Wire, Name>,
}

impl<'a, 'm> Writer<'a, 'm> {
    fn new(normaliser: &'a mut Normaliser<'m>, symbols: Symbols<'m>, binders: &'a [Name]) -> Self {
        Self { normaliser, is_written: vec![false; symbols.all.len()], symbols, binders, wires: HashMap::default() }
    }

    /// What `write` gives, with the expressions that reduction has dropped, since evaluating them may be a fault.
    fn whole(mut self, write: impl FnOnce(&mut Self) -> Decided<NodeId>) -> Decided<NodeId> {
        let (kept, mut dropped) = (write(&mut self)?, Vec::new());
        for at in 0..self.symbols.all.len() {
            let Symbol { source, polarity, .. } = self.symbols.all[at];
            let is_harmless = matches!(source, Source::Expr(expr) if is_harmless(expr));
            if !self.is_written[at] && (polarity == Polarity::Demand || !is_harmless) {
                dropped.push(self.symbol(SymbolId(at))?);
            }
        }
        if dropped.is_empty() {
            return Ok(kept);
        }
        let dropped = self.normaliser.tree.add(Label::Bag, dropped);
        Ok(self.normaliser.tree.add(Label::Dropping, [kept, dropped]))
    }

    fn query(&mut self, query: &Branch<SymbolId>, standing: Standing) -> Decided<NodeId> {
        let Some(reduced) = reduce(query, standing, &self.symbols)? else { return self.node(Label::Failed, []) };
        let outer_wires = std::mem::take(&mut self.wires);
        // A branch's head terms each face a partner of their own, so their order counts.
        let mut parts =
            vec![self.node(if standing == Standing::Sealed { Label::List } else { Label::Bag }, reduced.head)?];
        if !reduced.constraints.is_empty() {
            let constraints = reduced.constraints.into_iter().map(|sides| self.node(Label::Bag, sides));
            let constraints = constraints.collect::<Decided<Vec<_>>>()?;
            parts.push(self.normaliser.tree.add(Label::Bag, constraints));
        }
        let wires = Vec::from_iter(std::mem::replace(&mut self.wires, outer_wires).into_values());
        Ok(self.normaliser.tree.add_binding(Label::Query, wires, parts))
    }

    fn node(&mut self, label: Label, parts: impl IntoIterator<Item = SymbolicTerm>) -> Decided<NodeId> {
        let parts = deep(|| parts.into_iter().map(|part| self.term(part)).collect::<Decided<Vec<_>>>())?;
        Ok(self.normaliser.tree.add(label, parts))
    }

    fn term(&mut self, term: SymbolicTerm) -> Decided<NodeId> {
        self.normaliser.tree.check_size()?;
        match term {
            Term::Node(Shape::Link(Link::Tensor), _) => self.chain(Label::Tensor, term),
            Term::Node(Shape::Link(Link::Par), _) => self.chain(Label::Par, term),
            Term::Exactly(ref value) if value.is_tuple() => self.chain(Label::Par, term),
            Term::Node(Shape::Link(Link::Copy), _) => self.chain(Label::Copy, term),
            Term::Node(Shape::Choose(Side::Left), inner) => self.node(Label::Left, inner.into_vec()),
            Term::Node(Shape::Choose(Side::Right), inner) => self.node(Label::Right, inner.into_vec()),
            Term::Node(Shape::Read, inner) => self.node(Label::Read, inner.into_vec()),
            Term::Node(Shape::Element(tag), parts) => self.node(Label::Element(names_in(&tag)), parts.into_vec()),
            Term::Node(Shape::Wanted(tag, Content::Children), parts) => {
                self.node(Label::WantedChildren(names_in(&tag)), parts.into_vec())
            }
            Term::Node(Shape::Wanted(tag, Content::Items), parts) => {
                self.node(Label::WantedItems(names_in(&tag)), parts.into_vec())
            }
            Term::Node(Shape::Sealed(branches), outer) => self.sealed(&branches, outer.into_vec()),
            Term::Node(Shape::Map(polarity, keys), fields) => {
                let entries = keys.keys().cloned().map(Term::Value).zip(fields.into_vec()).flat_map(<[_; 2]>::from);
                self.node(if polarity == Polarity::Offer { Label::Map } else { Label::WantedMap }, entries)
            }
            Term::Node(Shape::Where(_), _) => unreachable!("a condition is never built, since it has no code yet"),
            Term::Value(value) => match value.head() {
                Head::Collection(Collection::Set, _) => {
                    let items = value.as_tree().into_iter().flat_map(|set| set.keys());
                    self.node(Label::Set, items.cloned().map(Term::Value))
                }
                Head::Port(symbol) => self.symbol(*symbol),
                Head::Pair | Head::Collection(..) | Head::Element(_) | Head::Sealed(_) => {
                    self.term(Term::Value(value).unfolded())
                }
                Head::Atom(_) | Head::Process(_) => {
                    let mut text = String::new();
                    Printer::new(&mut text, Prefixes::Fixed, &|_, _| {}).value(&value);
                    self.node(Label::Literal(text.into()), [])
                }
            },
            Term::Exactly(value) => self.node(Label::Dual, [Term::Value(value)]),
            Term::Discard => self.node(Label::Discard, []),
            Term::Binder(binder) => Ok(self.normaliser.mention(self.binders[binder.0 as usize])),
            Term::Wire(wire) => {
                let name = *self.wires.entry(wire).or_insert_with(|| self.normaliser.names.fresh(Sort::Other));
                Ok(self.normaliser.mention(name))
            }
        }
    }

    fn chain(&mut self, label: Label, term: SymbolicTerm) -> Decided<NodeId> {
        let (link, mut items) = (link_of(&term), vec![term]);
        while let Some(last) = items.pop_if(|last| link_of(last) == link) {
            items.extend(sides_of(last));
        }
        self.node(label, items)
    }

    fn sealed(&mut self, branches: &Branches<SymbolId>, outer: Vec<SymbolicTerm>) -> Decided<NodeId> {
        let mut parts = vec![self.node(Label::List, outer)?];
        for branch in branches.each() {
            parts.push(deep(|| self.query(branch, Standing::Sealed))?);
        }
        Ok(self.normaliser.tree.add(Label::Sealed, parts))
    }

    fn symbol(&mut self, SymbolId(at): SymbolId) -> Decided<NodeId> {
        self.is_written[at] = true;
        let Symbol { source, polarity, meaning } = self.symbols.all[at];
        let expr = match source {
            Source::Expr(expr) => expr,
            Source::Term(term) => return self.normaliser.verbatim_term(term, self.binders),
        };
        let hole = match meaning {
            Meaning::Hole(Space::Default) => Some(Label::Hole),
            Meaning::Hole(Space::Preserve) => Some(Label::PreservingHole),
            Meaning::Port | Meaning::Value => None,
        };
        let wrappers = hole.into_iter().chain((polarity == Polarity::Demand).then_some(Label::Dual));
        let value = self.normaliser.expression(expr)?;
        Ok(wrappers.fold(value, |inner, label| self.normaliser.tree.add(label, [inner])))
    }
}

/// The names of an element and of its attributes, each after its namespace if it has one.
pub fn names_in(tag: &Tag) -> Box<str> {
    let mut text = String::new();
    for name in [&tag.name].into_iter().chain(&tag.attributes) {
        text.push_str(if text.is_empty() { "" } else { " " });
        if !name.namespace.is_empty() {
            _ = write!(text, "{:?}:", name.namespace.as_str());
        }
        text.push_str(&name.local);
    }
    text.into()
}
