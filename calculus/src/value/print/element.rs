//! Prints elements, so that both a program and an XML reader get the same element back.

use std::collections::BTreeMap;
use std::fmt::Write;

use arcstr::ArcStr;

use super::{Prefixes, Printer};
use crate::stack::deep;
use crate::value::Value;
use crate::xml::{Name, Namespaces, Tag, XML_NAMESPACE, is_allowed, is_blank};

/// The namespace declarations that the open tags of the output have made.
#[derive(Debug, Default)]
pub struct Declared {
    namespaces: Namespaces,
    /// The address of the innermost open element's own scope, all of which is declared.
    scope: usize,
}

/// Where a part of an element stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Position {
    Attribute,
    Content,
}

impl<P> Printer<'_, P> {
    pub(super) fn element<T>(&mut self, tag: &Tag, parts: &[T], write_part: impl Fn(&mut Self, &T, Position)) {
        let (outer_count, outer_scope) = (self.declared.namespaces.count(), self.declared.scope);
        let (values, content) = parts.split_at(tag.attributes.len());
        self.put("<");
        self.element_name(&tag.name);
        for (prefix, namespace) in self.declarations(tag) {
            self.declare(prefix, namespace);
        }
        self.declared.scope = tag.scope.address();
        let mut namespaces_met = 0;
        for (at, (name, value)) in tag.attributes.iter().zip(values).enumerate() {
            namespaces_met += usize::from(starts_namespace(&tag.attributes, at));
            self.put(" ");
            match self.prefixes {
                Prefixes::Fixed if needs_prefix(name) => _ = write!(self.out, "n{namespaces_met}:{}", name.local),
                _ => self.original_name(name),
            }
            self.put("=");
            deep(|| write_part(self, value, Position::Attribute));
        }
        if content.is_empty() {
            self.put("/>");
        } else {
            self.put(">");
            deep(|| content.iter().for_each(|item| write_part(self, item, Position::Content)));
            self.put("</");
            self.element_name(&tag.name);
            self.put(">");
        }
        self.declared.namespaces.retract(outer_count);
        self.declared.scope = outer_scope;
    }

    /// The bindings that this tag needs, by prefix.
    fn declarations(&self, tag: &Tag) -> BTreeMap<ArcStr, ArcStr> {
        let mut needed = BTreeMap::new();
        match self.prefixes {
            Prefixes::Original => {
                for (prefix, namespace) in tag.scope.bindings_since(self.declared.scope) {
                    needed.entry(prefix.clone()).or_insert_with(|| namespace.clone());
                }
                if !tag.scope.extends(self.declared.scope) {
                    needed.entry(ArcStr::new()).or_default();
                }
            }
            Prefixes::Fixed => {
                if tag.name.namespace != XML_NAMESPACE {
                    needed.insert(ArcStr::new(), tag.name.namespace.clone());
                }
                let firsts = (0..tag.attributes.len()).filter(|&at| starts_namespace(&tag.attributes, at));
                for (number, at) in (1..).zip(firsts) {
                    needed.insert(arcstr::format!("n{number}"), tag.attributes[at].namespace.clone());
                }
            }
        }
        needed
    }

    fn declare(&mut self, prefix: ArcStr, namespace: ArcStr) {
        if self.declared.namespaces.lookup(&prefix).map_or("", |bound| bound) == namespace {
            return;
        }
        _ = write!(self.out, " xmlns{}{prefix}=", if prefix.is_empty() { "" } else { ":" });
        self.characters(&namespace, Position::Attribute);
        self.declared.namespaces.push((prefix, namespace));
    }

    fn element_name(&mut self, name: &Name) {
        if self.prefixes == Prefixes::Fixed && needs_prefix(name) {
            self.put(&name.local)
        } else {
            self.original_name(name)
        }
    }

    fn original_name(&mut self, name: &Name) {
        if !name.prefix.is_empty() {
            self.put(&name.prefix);
            self.put(":");
        }
        self.put(&name.local);
    }

    /// Writes a part that is a value.
    pub(super) fn part(&mut self, value: &Value<P>, position: Position) {
        match (value, position) {
            _ if self.is_full() => {}
            _ if let Some(text) = value.as_text() => self.characters(text, position),
            (Value::Null, _) => {
                let is_second = std::mem::replace(&mut self.has_bare_null, true);
                self.put(if is_second { "{(null)}" } else { "{null}" });
            }
            (Value::Element(_), Position::Content) => self.value(value),
            _ => self.hole(|printer| printer.expression(value)),
        }
    }

    pub(super) fn hole(&mut self, write: impl FnOnce(&mut Self)) {
        self.put("{");
        write(self);
        self.put("}");
    }

    fn characters(&mut self, text: &str, position: Position) {
        let in_attribute = position == Position::Attribute;
        // A program drops white space that holds a line break, unless the break is a reference.
        let escapes_breaks = in_attribute || is_blank(text);
        self.put(if in_attribute { "\"" } else { "" });
        for c in text.chars() {
            match c {
                '&' => self.put("&amp;"),
                '<' => self.put("&lt;"),
                '>' if !in_attribute => self.put("&gt;"),
                '"' if in_attribute => self.put("&quot;"),
                _ if !is_allowed(c)
                    || c == '\r'
                    || (c == '\n' && escapes_breaks)
                    || c == if in_attribute { '\t' } else { '{' } =>
                {
                    _ = write!(self.out, "&#{};", u32::from(c));
                }
                _ => self.out.push(c),
            }
        }
        self.put(if in_attribute { "\"" } else { "" });
    }
}

fn needs_prefix(name: &Name) -> bool {
    !name.namespace.is_empty() && name.namespace != XML_NAMESPACE
}

/// Whether this attribute is the first of a namespace that must be declared.
fn starts_namespace(attributes: &[Name], at: usize) -> bool {
    needs_prefix(&attributes[at]) && (at == 0 || attributes[at - 1].namespace != attributes[at].namespace)
}
