//! Lets the calculus build a query whose leaves are not all known: each of those becomes a symbol, posing as a port.

use quaq_calculus::meter::Meter;
use quaq_calculus::query::{ElementTemplate, Polarity, QueryTemplate, Template};
use quaq_calculus::stack::deep;
use quaq_calculus::syntax::tree::{Expr, Form};
use quaq_calculus::value::{Data, Value};
use quaq_calculus::xml::Space;

use super::names::{Names, Sort};

/// An index into [`Symbols::all`].
#[derive(Debug, Clone, Copy)]
pub struct SymbolId(pub usize);

pub type Symbolic = Value<SymbolId>;

#[derive(Clone, Copy)]
pub struct Symbol<'m> {
    pub expr: &'m Expr,
    pub polarity: Polarity,
    pub meaning: Meaning,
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
    pub fn query(&mut self, query: &'m QueryTemplate<Expr>, names: &Names) -> QueryTemplate<Symbolic> {
        let head = query.head.iter().map(|term| self.term(term, None, names)).collect();
        let sides = query.constraints.iter().map(|sides| sides.each_ref().map(|term| self.term(term, None, names)));
        QueryTemplate { head, constraints: sides.collect(), wires: query.wires.clone(), binders: query.binders }
    }

    /// `element` is how white space is treated in the element that this is a part of.
    pub fn term(&mut self, term: &'m Template<Expr>, element: Option<Space>, names: &Names) -> Template<Symbolic> {
        deep(|| match term {
            Template::Leaf(polarity, expr) => self.leaf(*polarity, expr, element, names),
            Template::Process(expr) => self.leaf(Polarity::Offer, expr, element, names),
            Template::Wire(wire) => {
                self.has_wired_element |= element.is_some();
                Template::Wire(*wire)
            }
            Template::Binder(binder) => Template::Binder(*binder),
            Template::Discard | Template::Map(_) | Template::Where(..) => Template::Discard, // TODO
            Template::Chain(links, last) => Template::Chain(
                links.iter().map(|(term, link)| (self.term(term, None, names), *link)).collect(),
                Box::new(self.term(last, None, names)),
            ),
            Template::Choose(side, inner) => Template::Choose(*side, Box::new(self.term(inner, None, names))),
            Template::Read(inner) => Template::Read(Box::new(self.term(inner, None, names))),
            Template::Element(element) => Template::Element(Box::new(self.element(element, names))),
            Template::Sealed(outer, branches) => Template::Sealed(
                outer.iter().map(|term| self.term(term, None, names)).collect(),
                branches.iter().map(|branch| self.query(branch, names)).collect(),
            ),
        })
    }

    fn element(&mut self, element: &'m ElementTemplate<Expr>, names: &Names) -> ElementTemplate<Symbolic> {
        let ElementTemplate { polarity, mut space, .. } = *element;
        let mut parts: Vec<_> = element.parts.iter().map(|part| self.term(part, Some(space), names)).collect();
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
                        && (value.items().is_some() || matches!(value, Value::Text(text) if text.is_empty()))
                    {
                        *part = self.add(Symbol { expr, polarity: *polarity, meaning: Meaning::Hole(space) });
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
        names: &Names,
    ) -> Template<Symbolic> {
        if let Some(data) = evaluate(expr, &mut Meter::default()) {
            return Template::Leaf(polarity, data.with_ports());
        }
        let meaning = match (&expr.form, polarity) {
            // `{[T]}` is `T`, but for a list that an element splices.
            (Form::Term(term), Polarity::Offer) if element.is_none() || !matches!(**term, Template::Chain(..)) => {
                return self.term(term, element, names);
            }
            (Form::Process(_), Polarity::Offer) => Meaning::Value,
            (_, Polarity::Offer) if names.of(expr).is_some_and(|name| names.sort(name) == Sort::Queue) => Meaning::Port,
            _ => element.map_or(Meaning::Value, Meaning::Hole),
        };
        self.add(Symbol { expr, polarity, meaning })
    }

    fn add(&mut self, symbol: Symbol<'m>) -> Template<Symbolic> {
        self.all.push(symbol);
        // This is the one kind of leaf that the builder takes as it is, wherever it stands.
        Template::Process(Value::Port(SymbolId(self.all.len() - 1)))
    }
}

/// The value of an expression that holds no name or process, unless it is a fault.
fn evaluate(expr: &Expr, meter: &mut Meter) -> Option<Data> {
    deep(|| match &expr.form {
        Form::Data(data) => Some(data.clone()),
        Form::Variable(_)
        | Form::Queue(_)
        | Form::Process(_)
        | Form::If(..)
        | Form::Invoke(..)
        | Form::Ask(_)
        | Form::Comprehension(_)
        | Form::Condition(_) => None, // TODO
        Form::Unary(op, operand) => op.apply(&evaluate(operand, meter)?, meter).ok(),
        Form::Chain(first, rest) => rest.iter().try_fold(evaluate(first, meter)?, |left, (op, right)| {
            op.apply(&left, &evaluate(right, meter)?, meter).ok()
        }),
        Form::Logic(connective, operands) => {
            let decisive = connective.decisive();
            let outcome = operands.iter().try_fold(!decisive, |so_far, operand| {
                if so_far == decisive { Some(so_far) } else { evaluate(operand, meter)?.truth().ok() }
            });
            outcome.map(Value::Bool)
        }
        Form::Call(function, arguments) => {
            let mut arguments =
                arguments.iter().map(|argument| evaluate(argument, meter)).collect::<Option<Vec<_>>>()?;
            function.apply(&mut arguments, meter).ok()
        }
        Form::Term(template) => {
            let mut is_known = true;
            let filled = template.map(&mut |leaf| {
                let value = if is_known { evaluate(leaf, meter) } else { None };
                is_known = value.is_some();
                value.unwrap_or_default()
            });
            is_known.then(|| filled.build(&Data::clone, meter))?.ok()?.into_value()
        }
    })
}
