//! The names that mean something to the mapping.

use quaq_calculus::value::Value;
use quaq_calculus::xml::AttributeRole;

/// The element round each member of a sequence that has no field to lend it a name.
pub const ITEM: &str = "item";
/// The field or variant that stands for text.
pub const TEXT: &str = "$text";

/// Which part of its element a field is. Two fields of one role could not be told apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role<'a> {
    /// Of this prefix, or if it is empty of the default namespace.
    Declaration(&'a str),
    /// Of this local name.
    Attribute(&'a str),
    /// Of this local name.
    Children(&'a str),
    Text,
    Rest,
}

impl<'a> Role<'a> {
    pub fn of(field: &'a str) -> Self {
        match field.strip_prefix('@').map(|name| (name, AttributeRole::of(name))) {
            Some((_, AttributeRole::Declaration(prefix))) => Self::Declaration(prefix),
            Some((name, _)) => Self::Attribute(local(name)),
            None if field == TEXT => Self::Text,
            None if field == "$value" => Self::Rest,
            None => Self::Children(local(field)),
        }
    }

    /// The role of the field that has the first claim on this item of content.
    pub fn claiming<P>(item: &'a Value<P>) -> Self {
        match item {
            Value::Element(child) => Self::Children(&child.name().local),
            Value::Text(_) | Value::Rope(_) | Value::Bool(_) | Value::Int(_) | Value::Decimal(_) => Self::Text,
            Value::Null | Value::List(_) | Value::Set(_) | Value::Map(_) => Self::Rest,
            Value::Top | Value::Pair(_) | Value::Port(_) | Value::Process(_) | Value::Sealed(_) => Self::Rest,
        }
    }
}

pub fn local(name: &str) -> &str {
    name.split_once(':').map_or(name, |(_, local)| local)
}
