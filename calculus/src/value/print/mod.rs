//! The printed form, which is used in all output and reads back as a term.

mod collection;
mod element;
mod term;

use std::convert::Infallible;
use std::fmt::Write;

use self::element::Declared;
use super::{Collection, Data, Head, Value};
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
    /// Whether a bare `null` has been written outside any map. A second would be read back as a wire.
    has_bare_null: bool,
}

/// Writes a public queue's name, in quotes unless it is an identifier.
pub fn write_queue_name(name: &str, out: &mut String) {
    if crate::lexer::is_identifier(name) { out.push_str(name) } else { write_string(name, out) }
}

pub(crate) fn write_string(text: &str, out: &mut String) {
    if !text.bytes().any(|byte| matches!(byte, b'"' | b'\\' | ..0x20)) {
        return out.extend(["\"", text, "\""]);
    }
    out.push_str(&serde_json::to_string(text).unwrap_or_default());
}

impl<'a, P> Printer<'a, P> {
    pub fn new(out: &'a mut String, prefixes: Prefixes, name_port: &'a dyn Fn(&P, &mut String)) -> Self {
        let (declared, room) = (Declared::default(), super::MAX_WEIGHT as usize);
        Self { out, prefixes, declared, wires: Vec::new(), binders: Vec::new(), name_port, room, has_bare_null: false }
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
        match value {
            _ if self.is_full() => {}
            Value::Top => self.put("top"),
            Value::Null => self.put("null"),
            Value::Bool(truth) => self.put(if *truth { "true" } else { "false" }),
            Value::Int(number) => self.put(itoa::Buffer::new().format(*number)),
            Value::Decimal(number) => _ = write!(self.out, "{}", **number),
            Value::Text(text) => write_string(text, self.out),
            Value::Rope(rope) => write_string(rope.text(), self.out),
            Value::Port(port) => self.port(port),
            Value::Pair(_) | Value::List(_) => self.tuple(value),
            Value::Set(set) => self.set(set),
            Value::Map(map) => self.map(map),
            Value::Element(element) => self.element(element.tag(), element.parts(), Self::part),
            Value::Process(closure) => deep(|| closure.code().print(closure, self)),
            Value::Sealed(sealed) => self.sealed(&sealed.outer, Self::side, &sealed.branches),
        }
    }

    fn tuple(&mut self, tuple: &Value<P>) {
        let (items, end) = tuple.spine();
        for item in items {
            if self.is_full() {
                return;
            }
            self.grouped(item.is_tuple(), |printer| printer.side(item));
            self.put(" * ");
        }
        self.side(end);
    }

    /// Writes a value that is one of several in a term.
    fn side(&mut self, value: &Value<P>) {
        if let Value::Null = value { self.put("{null}") } else { self.value(value) }
    }

    pub(crate) fn grouped(&mut self, in_brackets: bool, write: impl FnOnce(&mut Self)) {
        self.put(if in_brackets { "(" } else { "" });
        deep(|| write(self));
        self.put(if in_brackets { ")" } else { "" });
    }

    /// Writes a value where an expression is read, as in a hole.
    pub(crate) fn expression(&mut self, value: &Value<P>) {
        let is_term = match value.head() {
            Head::Pair | Head::Collection(Collection::List, _) | Head::Element(_) | Head::Sealed(_) => true,
            Head::Collection(Collection::Set | Collection::Map, _) => false,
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
