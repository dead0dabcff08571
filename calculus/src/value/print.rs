//! The printed form, which is used in all output and reads back as a term.

use std::convert::Infallible;
use std::fmt::Write;

use super::{Closure, Data, Value};
use crate::stack::deep;
use crate::xml::Declared;

/// Which prefixes and namespace declarations elements are printed with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Prefixes {
    /// Those in scope where each element came from.
    Original,
    /// One fixed choice, so that equal values print the same.
    Fixed,
}

/// Writes values and terms. Terms are in `query::print`, and tags in `xml::print`.
pub struct Printer<'a, P> {
    pub(crate) out: &'a mut String,
    pub(crate) prefixes: Prefixes,
    pub(crate) declared: Declared,
    /// The names of the wires and the binders of the query being written, by number.
    pub(crate) wires: Vec<arcstr::ArcStr>,
    pub(crate) binders: Vec<arcstr::ArcStr>,
    name_port: &'a dyn Fn(&P, &mut String),
    /// Nothing more is begun once the output is this long.
    room: usize,
}

/// What a message shows of a long value.
const BRIEF_BYTES: usize = 120;

/// Cuts a text down to what a message can show.
pub fn abridge(text: String) -> String {
    abridge_to(text, BRIEF_BYTES)
}

pub fn abridge_to(mut text: String, bytes: usize) -> String {
    if text.len() > bytes {
        text.truncate(text.floor_char_boundary(bytes));
        text.push('…');
    }
    text
}

/// Writes a public queue's name, in quotes unless it is an identifier.
pub fn write_queue_name(name: &str, out: &mut String) {
    if crate::syntax::is_identifier(name) { out.push_str(name) } else { write_string(name, out) }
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

    pub(crate) fn is_full(&self) -> bool {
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
                    self.grouped(pair.left.as_pair().is_some(), |printer| printer.value(&pair.left));
                    self.put(" * ");
                    rest = &pair.right;
                    continue;
                }
                Value::Element(element) => self.element(element.tag(), element.parts(), Self::part),
                Value::Process(closure) => deep(|| self.process(closure)),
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
        let is_term = matches!(value, Value::Pair(_) | Value::Element(_) | Value::Sealed(_));
        self.put(if is_term { "[" } else { "" });
        self.value(value);
        self.put(if is_term { "]" } else { "" });
    }

    fn constant(&mut self, value: &Data) {
        let mut printer = Printer::new(self.out, self.prefixes, &|never: &Infallible, _| match *never {});
        (printer.room, printer.declared) = (self.room, std::mem::take(&mut self.declared));
        printer.expression(value);
        self.declared = printer.declared;
    }

    fn process(&mut self, closure: &Closure<P>) {
        let program = closure.image.program();
        let start = program.start(closure.start);
        self.put("process {");
        for (name, value) in program.module().constants_in(start.span) {
            _ = write!(self.out, " let {name} = ");
            self.constant(value);
            self.put(";");
        }
        for (name, value) in start.names.iter().zip(&closure.captured) {
            _ = write!(self.out, " let {name} = ");
            if matches!(value, Value::Port(_)) {
                self.put("[");
                self.value(value);
                self.put("]");
            } else {
                self.expression(value);
            }
            self.put(";");
        }
        // A label must not depend on the layout.
        let source = match self.prefixes {
            Prefixes::Original => program.sources().slice(start.span).into(),
            Prefixes::Fixed => program.module().words(start.span),
        };
        self.put(source.split_once('{').map_or("}", |(_, body)| body));
        // Two processes that print the same must be the same, or a comparison of labels would say yes wrongly.
        if self.prefixes == Prefixes::Fixed {
            for (rank, declaration) in program.module().declarations_for(start.span).iter().enumerate() {
                _ = write!(self.out, " {}{declaration}", if rank == 0 { "where " } else { "" });
            }
        }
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
