//! Prints terms as they would be written.

use std::fmt::Write;

use super::Printer;
use super::element::Position;
use crate::stack::deep;
use crate::value::{Branch, Branches, Link, Polarity, Shape, Side, Term, Value};

impl<P> Printer<'_, P> {
    pub fn term(&mut self, term: &Term<P>) {
        self.term_under(term, Polarity::Offer);
    }

    /// Writes a term that stands under `~` if `context` is `Demand`.
    pub(super) fn term_under(&mut self, term: &Term<P>, context: Polarity) {
        if self.is_full() {
            return;
        }
        let own = term.polarity().unwrap_or(context);
        let is_flipped = own != context;
        self.put(if is_flipped { "~" } else { "" });
        match term {
            // A computed map is no pattern, so it must not be written as one.
            Term::Exactly(value) if holds_map(value) => self.hole(|printer| printer.expression(value)),
            Term::Value(value) | Term::Exactly(value) => {
                self.grouped(is_flipped && value.is_tuple(), |printer| printer.side(value))
            }
            Term::Node(Shape::Map(_, keys), fields) => self.map_term(keys, fields, own),
            Term::Node(Shape::Where(condition), inner) => {
                self.term_under(&inner[0], context);
                self.put(" where ");
                condition.code().print_condition(condition, self);
            }
            Term::Wire(wire) => match self.wires.get(wire.0 as usize) {
                Some(name) => self.out.push_str(name),
                None => _ = write!(self.out, "w{}", wire.0 + 1),
            },
            Term::Binder(binder) => {
                _ = match (self.binders.get(binder.0 as usize), binder.0) {
                    (Some(name), _) => write!(self.out, "{name}^"),
                    (None, 0) => write!(self.out, "x^"),
                    (None, number) => write!(self.out, "x{}^", number + 1),
                }
            }
            Term::Discard => self.put("_"),
            Term::Node(Shape::Link(link), sides) => self.grouped(is_flipped, |printer| printer.link(*link, sides, own)),
            Term::Node(Shape::Choose(side), inner) => {
                self.put(if *side == Side::Left { "inl" } else { "inr" });
                self.grouped(true, |printer| printer.term(&inner[0]));
            }
            Term::Node(Shape::Read, inner) => {
                self.put("?");
                self.grouped(binding(&inner[0], Polarity::Offer).is_some(), |printer| printer.term(&inner[0]));
            }
            Term::Node(Shape::Element(tag) | Shape::Wanted(tag, _), parts) => {
                self.element(tag, parts, |printer, part, position| printer.term_part(part, position, own));
            }
            Term::Node(Shape::Sealed(branches), outer) => self.sealed(outer, Self::term, branches),
        }
    }

    fn link(&mut self, link: Link, sides: &[Term<P>], context: Polarity) {
        let is_copy = link == Link::Copy;
        let left = binding(&sides[0], context);
        self.grouped(left == Some(Link::Copy) || (left.is_some() && !is_copy), |printer| {
            printer.term_under(&sides[0], context)
        });
        self.put(if is_copy { " @ " } else { " * " });
        self.grouped(!is_copy && binding(&sides[1], context) == Some(Link::Copy), |printer| {
            printer.term_under(&sides[1], context)
        });
    }

    fn term_part(&mut self, part: &Term<P>, position: Position, context: Polarity) {
        match (part, context) {
            (Term::Exactly(text), Polarity::Demand) if text.text_bytes() == Some(0) => self.put("{\"\"}"),
            (Term::Exactly(Value::Map(_)), _) => self.hole(|printer| printer.field(part, context)),
            // A computed element is no pattern, so it must not be written as one.
            (Term::Exactly(value @ Value::Element(_)), Polarity::Demand) => {
                self.hole(|printer| printer.expression(value))
            }
            (Term::Value(value), Polarity::Offer) | (Term::Exactly(value), Polarity::Demand) => {
                self.part(value, position)
            }
            (Term::Value(value) | Term::Exactly(value), _) => self.hole(|printer| {
                printer.put("~");
                printer.grouped(matches!(value, Value::Null), |printer| printer.expression(value));
            }),
            (Term::Node(Shape::Element(_), _), Polarity::Offer)
            | (Term::Node(Shape::Wanted(..), _), Polarity::Demand)
                if position == Position::Content =>
            {
                self.term_under(part, context);
            }
            _ => self.hole(|printer| printer.term_under(part, context)),
        }
    }

    pub(super) fn sealed<T>(&mut self, outer: &[T], write: fn(&mut Self, &T), branches: &Branches<P>) {
        self.grouped(true, |printer| printer.list(outer, write));
        self.put("[");
        deep(|| match branches {
            Branches::Recording(only) => self.branch(only),
            Branches::Menu([left, right]) => {
                self.put("left: ");
                self.branch(left);
                self.put(" | right: ");
                self.branch(right);
            }
        });
        self.put("]");
    }

    fn branch(&mut self, branch: &Branch<P>) {
        let outer_wires = std::mem::replace(&mut self.wires, branch.wires.to_vec());
        let has_body = !branch.constraints.is_empty();
        self.grouped(has_body, |printer| printer.list(&branch.head, Self::term));
        self.put(if has_body { " {" } else { "" });
        for [a, b] in &branch.constraints {
            self.constraint(a, b, Self::term);
        }
        self.put(if has_body { " }" } else { "" });
        self.wires = outer_wires;
    }

    pub(crate) fn constraint<T>(&mut self, a: &T, b: &T, write: fn(&mut Self, &T)) {
        self.put(" ");
        write(self, a);
        self.put(" :=: ");
        write(self, b);
        self.put(";");
    }

    pub(crate) fn list<T>(&mut self, items: &[T], write: fn(&mut Self, &T)) {
        for (at, item) in items.iter().enumerate() {
            self.put(if at > 0 { ", " } else { "" });
            write(self, item);
        }
    }
}

/// The operator at the top of a term as it is written in this context, if it is not in brackets after a `~`.
fn binding<P>(term: &Term<P>, context: Polarity) -> Option<Link> {
    match (term, context) {
        (Term::Node(Shape::Link(Link::Copy), _), _) => Some(Link::Copy),
        (Term::Value(value), Polarity::Offer) | (Term::Exactly(value), Polarity::Demand) => {
            value.is_tuple().then_some(Link::Tensor)
        }
        (Term::Node(Shape::Link(_), _), _) => (term.polarity() == Some(context)).then_some(Link::Tensor),
        _ => None,
    }
}

fn holds_map<P>(value: &Value<P>) -> bool {
    let mut is_found = false;
    value.walk(&mut |part| {
        is_found |= part.as_map().is_some();
        !is_found
    });
    is_found
}
