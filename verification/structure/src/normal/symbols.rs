//! Lets the calculus build a query whose leaves are not all known: each of those becomes a symbol, posing as a port.

use quaq_calculus::query::{ElementTemplate, MapTemplate, Polarity, QueryTemplate, Template};
use quaq_calculus::stack::deep;
use quaq_calculus::syntax::tree::{Expr, Form};
use quaq_calculus::value::Value;
use quaq_calculus::xml::Space;

use super::Normaliser;

/// An index into [`Symbols::all`].
#[derive(Debug, Clone, Copy)]
pub struct SymbolId(pub usize);

pub type Symbolic = Value<SymbolId>;

#[derive(Clone, Copy)]
pub struct Symbol<'m> {
    pub source: Source<'m>,
    pub polarity: Polarity,
    pub meaning: Meaning,
}

#[derive(Clone, Copy)]
pub enum Source<'m> {
    Expr(&'m Expr),
    /// A term that cannot be built before the program runs, as a map with a computed key. Unless it is a value, it counts
    /// as a demand, so that no rule is applied to it.
    Term(&'m Template<Expr>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    /// It is the port that it poses as.
    Port,
    /// One value of any kind.
    Value,
    /// Whatever an element makes of a value: text that joins its neighbours, many items, or none.
    Hole(Space),
}

#[derive(Default)]
pub struct Symbols<'m> {
    pub all: Vec<Symbol<'m>>,
    /// Whether an element has a wire as a part. What the element rule does then depends on when the wire is filled.
    pub has_wired_element: bool,
}

impl<'m> Symbols<'m> {
    /// The query with this head in the place of its own.
    pub fn query(
        &mut self,
        head: &'m [Template<Expr>],
        query: &'m QueryTemplate<Expr>,
        normaliser: &mut Normaliser,
    ) -> QueryTemplate<Symbolic> {
        let head = head.iter().map(|term| self.term(term, None, normaliser)).collect();
        let sides =
            query.constraints.iter().map(|sides| sides.each_ref().map(|term| self.term(term, None, normaliser)));
        QueryTemplate { head, constraints: sides.collect(), wires: query.wires.clone(), binders: query.binders }
    }

    /// `element` is how white space is treated in the element that this is a part of.
    pub fn term(
        &mut self,
        term: &'m Template<Expr>,
        element: Option<Space>,
        normaliser: &mut Normaliser,
    ) -> Template<Symbolic> {
        deep(|| match term {
            Template::Leaf(polarity, expr) => self.leaf(*polarity, expr, element, normaliser),
            Template::Process(expr) => self.leaf(Polarity::Offer, expr, element, normaliser),
            Template::Wire(wire) => {
                self.has_wired_element |= element.is_some();
                Template::Wire(*wire)
            }
            Template::Binder(binder) => Template::Binder(*binder),
            Template::Discard => Template::Discard,
            Template::Map(map) if let Some(keys) = normaliser.folder.keys(map.entries.iter().map(|(key, _)| key)) => {
                let entries = keys.iter().zip(&map.entries);
                let entries =
                    entries.map(|(key, (_, field))| (normaliser.known(key), self.term(field, None, normaliser)));
                Template::Map(Box::new(MapTemplate { polarity: map.polarity, entries: entries.collect() }))
            }
            Template::Map(_) | Template::Where(..) => {
                let polarity = if term.is_value() { Polarity::Offer } else { Polarity::Demand };
                self.add(Symbol { source: Source::Term(term), polarity, meaning: Meaning::Value })
            }
            Template::Chain(links, last) => Template::Chain(
                links.iter().map(|(term, link)| (self.term(term, None, normaliser), *link)).collect(),
                Box::new(self.term(last, None, normaliser)),
            ),
            Template::Choose(side, inner) => Template::Choose(*side, Box::new(self.term(inner, None, normaliser))),
            Template::Read(inner) => Template::Read(Box::new(self.term(inner, None, normaliser))),
            Template::Element(element) => Template::Element(Box::new(self.element(element, normaliser))),
            Template::Sealed(outer, branches) => Template::Sealed(
                outer.iter().map(|term| self.term(term, None, normaliser)).collect(),
                branches.iter().map(|branch| self.query(&branch.head, branch, normaliser)).collect(),
            ),
        })
    }

    fn element(
        &mut self,
        element: &'m ElementTemplate<Expr>,
        normaliser: &mut Normaliser,
    ) -> ElementTemplate<Symbolic> {
        let ElementTemplate { polarity, mut space, .. } = *element;
        let mut parts: Vec<_> = element.parts.iter().map(|part| self.term(part, Some(space), normaliser)).collect();
        let first_item = element.tag.attributes.len();
        let has_hole = parts[first_item..].iter().any(|part| {
            matches!(part, Template::Process(Value::Port(id)) if matches!(self.all[id.0].meaning, Meaning::Hole(_)))
        });
        if has_hole {
            // The builder drops empty text, yet that keeps texts of the other polarity from joining.
            if element.parts[first_item..].iter().any(|part| matches!(part, Template::Leaf(own, _) if *own != polarity))
            {
                for (part, written) in parts.iter_mut().zip(&element.parts).skip(first_item) {
                    if let (Template::Leaf(_, value), Template::Leaf(polarity, expr)) = (&*part, written)
                        && (value.items().is_some() || value.text_bytes() == Some(0))
                    {
                        *part = self.add(Symbol {
                            source: Source::Expr(expr),
                            polarity: *polarity,
                            meaning: Meaning::Hole(space),
                        });
                    }
                }
            }
            // A hole may bring text, beside which white space is kept.
            space = Space::Preserve;
        }
        ElementTemplate { polarity, tag: element.tag.clone(), space, parts }
    }

    fn leaf(
        &mut self,
        polarity: Polarity,
        expr: &'m Expr,
        element: Option<Space>,
        normaliser: &mut Normaliser,
    ) -> Template<Symbolic> {
        if let Some(data) = normaliser.folder.value(expr) {
            return Template::Leaf(polarity, normaliser.known(&data));
        }
        let meaning = match (&expr.form, polarity) {
            // `{[T]}` is `T`, but for a list that an element splices.
            (Form::Term(term), Polarity::Offer) if element.is_none() || !matches!(**term, Template::Chain(..)) => {
                return self.term(term, element, normaliser);
            }
            (Form::Process(_), Polarity::Offer) => Meaning::Value,
            (_, Polarity::Offer) if normaliser.names.is_queue(expr) => Meaning::Port,
            _ => element.map_or(Meaning::Value, Meaning::Hole),
        };
        self.add(Symbol { source: Source::Expr(expr), polarity, meaning })
    }

    fn add(&mut self, symbol: Symbol<'m>) -> Template<Symbolic> {
        self.all.push(symbol);
        // This is the one kind of leaf that the builder takes as it is, wherever it stands.
        Template::Process(Value::Port(SymbolId(self.all.len() - 1)))
    }
}
