//! Prints maps and sets, and what stands inside them. That is read back as expressions, in which `*` multiplies.

use super::Printer;
use crate::stack::deep;
use crate::value::{Kind, Link, Polarity, Shape, Term, Tree, Value};

/// Where a value stands inside a map or a set.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Inside {
    /// After a key's colon, or in a list that stands there.
    Field,
    Key,
    Argument,
}

impl<P> Printer<'_, P> {
    pub(super) fn map(&mut self, map: &Tree<P>) {
        self.enclosed(["{", "}"], map.pairs(), |printer, (key, field)| {
            printer.key(key);
            printer.inside(field, Inside::Field);
        });
    }

    pub(super) fn set(&mut self, set: &Tree<P>) {
        self.enclosed(["set(", ")"], set.keys(), Self::argument);
    }

    fn key(&mut self, key: &Value<P>) {
        self.inside(key, Inside::Key);
        self.put(": ");
    }

    fn argument(&mut self, value: &Value<P>) {
        self.inside(value, Inside::Argument);
    }

    fn inside(&mut self, value: &Value<P>, place: Inside) {
        match (value.kind(), place) {
            (Kind::Top | Kind::List, Inside::Field) => {
                self.enclosed(["[", "]"], value.spine().0, |printer, item| printer.inside(item, Inside::Field));
            }
            (Kind::Top | Kind::List, _) => self.enclosed(["list(", ")"], value.spine().0, Self::argument),
            (Kind::Tuple, _) => {
                let (items, end) = value.spine();
                self.enclosed(["tuple(", ")"], items.chain([end]), Self::argument);
            }
            // A bare name would be a string, and a bracket would open a list.
            (Kind::Null, Inside::Key) | (Kind::Sealed, Inside::Field) => {
                self.grouped(true, |printer| printer.expression(value));
            }
            (Kind::Element, _) => self.value(value),
            _ => self.expression(value),
        }
    }

    fn enclosed<T>(&mut self, [open, close]: [&str; 2], items: impl Iterator<Item = T>, write: impl Fn(&mut Self, T)) {
        self.put(open);
        deep(|| {
            for (at, item) in items.enumerate() {
                if self.is_full() {
                    return;
                }
                self.put(if at > 0 { ", " } else { "" });
                write(self, item);
            }
        });
        self.put(close);
    }

    /// Writes a map with holes, or a demanded one. `context` is its own polarity.
    pub(super) fn map_term(&mut self, keys: &Tree<P>, fields: &[Term<P>], context: Polarity) {
        self.enclosed(["{", "}"], keys.keys().zip(fields), |printer, (key, field)| {
            printer.key(key);
            printer.field(field, context);
        });
    }

    pub(super) fn field(&mut self, field: &Term<P>, context: Polarity) {
        let own = field.polarity().unwrap_or(context);
        self.put(if own != context { "~" } else { "" });
        match field {
            Term::Value(value) => self.inside(value, Inside::Field),
            // A computed map is no pattern, so it must not be written as one.
            Term::Exactly(value) => self.grouped(value.as_map().is_some(), |printer| printer.argument(value)),
            Term::Node(Shape::Link(Link::Copy), sides) => {
                self.field(&sides[0], own);
                self.put(" @ ");
                deep(|| self.field(&sides[1], own));
            }
            Term::Node(Shape::Link(_), _) => self.list_field(field, own),
            other => self.term_under(other, own),
        }
    }

    fn list_field(&mut self, list: &Term<P>, context: Polarity) {
        let (mut rest, mut separator) = (list, "[");
        while let Term::Node(Shape::Link(Link::Tensor | Link::Par), sides) = rest {
            self.put(std::mem::replace(&mut separator, ", "));
            deep(|| self.field(&sides[0], context));
            rest = &sides[1];
        }
        // The offered items after the last hole have become one value.
        if let Term::Value(later) = rest {
            for item in later.spine().0 {
                self.put(", ");
                self.inside(item, Inside::Field);
            }
        }
        self.put("]");
    }
}
