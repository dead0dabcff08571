//! The printed form, which is used in all output and reads back as a term.

mod element;
mod term;

use std::convert::Infallible;
use std::fmt::Write;

use self::element::Declared;
use super::{Data, Head, Value};
use crate::source::{BRIEF_BYTES, abridge};
use crate::stack::deep;

/// Which prefixes and namespace declarations elements are printed with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Prefixes {
    /// Those in scope where each element came from.
    Original,
    /// One fixed choice, so that equal values print the same.
    Fixed,
}

/// Writes values and terms.
pub struct Printer<'a, P> {
    pub(crate) out: &'a mut String,
    pub(crate) prefixes: Prefixes,
    declared: Declared,
    /// The names of the wires and the binders of the query being written, by number.
    wires: Vec<arcstr::ArcStr>,
    pub(crate) binders: Vec<arcstr::ArcStr>,
    name_port: &'a dyn Fn(&P, &mut String),
    /// Nothing more is begun once the output is this long.
    room: usize,
}

/// Writes a public queue's name, in quotes unless it is an identifier.
pub fn write_queue_name(name: &str, out: &mut String) {
    if crate::lexer::is_identifier(name) { out.push_str(name) } else { write_string(name, out) }
}

fn write_string(text: &str, out: &mut String) {
    out.push_str(&serde_json::to_string(text).unwrap_or_default());
}

impl<'a, P> Printer<'a, P> {
    pub fn new(out: &'a mut String, prefixes: Prefixes, name_port: &'a dyn Fn(&P, &mut String)) -> Self {
        let (declared, room) = (Declared::default(), super::MAX_WEIGHT as usize);
        Self { out, prefixes, declared, wires: Vec::new(), binders: Vec::new(), name_port, room }
    }

    /// Stops soon after there is more than [`abridge`] keeps.
    pub fn briefly(self) -> Self {
        self.within(BRIEF_BYTES)
    }

    /// Stops soon after it has written more than this many bytes.
    pub fn within(self, bytes: usize) -> Self {
        Self { room: self.room.min(self.out.len().saturating_add(bytes).saturating_add(1)), ..self }
    }

    fn is_full(&self) -> bool {
        self.out.len() >= self.room
    }

    pub(crate) fn put(&mut self, text: &str) {
        self.out.push_str(text);
    }

    pub(crate) fn port(&mut self, port: &P) {
        self.put("port ");
        (self.name_port)(port, self.out);
    }

    pub fn value(&mut self, value: &Value<P>) {
        let mut rest = value;
        while !self.is_full() {
            match rest {
                Value::Top => self.put("top"),
                Value::Bool(truth) => self.put(if *truth { "true" } else { "false" }),
                Value::Int(number) => self.put(itoa::Buffer::new().format(*number)),
                Value::Decimal(number) => _ = write!(self.out, "{}", **number),
                Value::Text(text) => write_string(text, self.out),
                Value::Port(port) => self.port(port),
                Value::Pair(pair) => {
                    self.grouped(pair.left().as_pair().is_some(), |printer| printer.value(pair.left()));
                    self.put(" * ");
                    rest = pair.right();
                    continue;
                }
                Value::Element(element) => self.element(element.tag(), element.parts(), Self::part),
                Value::Process(closure) => deep(|| closure.code().print(closure, self)),
                Value::Sealed(sealed) => self.sealed(&sealed.outer, Self::value, &sealed.branches),
            }
            return;
        }
    }

    pub(crate) fn grouped(&mut self, in_brackets: bool, write: impl FnOnce(&mut Self)) {
        self.put(if in_brackets { "(" } else { "" });
        deep(|| write(self));
        self.put(if in_brackets { ")" } else { "" });
    }

    /// Writes a value where an expression is read, as in a hole.
    pub(crate) fn expression(&mut self, value: &Value<P>) {
        let is_term = match value.head() {
            Head::Pair | Head::Element(_) | Head::Sealed(_) => true,
            Head::Atom(_) | Head::Port(_) | Head::Process(_) => false,
        };
        self.put(if is_term { "[" } else { "" });
        self.value(value);
        self.put(if is_term { "]" } else { "" });
    }

    pub(crate) fn constant(&mut self, value: &Data) {
        let mut printer = Printer::new(self.out, self.prefixes, &|never: &Infallible, _| match *never {});
        (printer.room, printer.declared) = (self.room, std::mem::take(&mut self.declared));
        printer.expression(value);
        self.declared = printer.declared;
    }
}

impl<P> Value<P> {
    /// The printed form, for a value that need not name its ports and may be cut short.
    pub fn brief(&self) -> String {
        let mut text = String::new();
        Printer::new(&mut text, Prefixes::Original, &|_, out| out.push('…')).briefly().value(self);
        abridge(text)
    }
}
