//! Deals an element's parts out to the fields of a struct.

use std::any::type_name;

use quaq_calculus::value::Element;
use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeSeed, Visitor};

use super::Reader;
use super::place::Place;
use super::required::{Requirements, StructId};
use crate::error::{Cause, Error, Result};
use crate::names::Role;
use crate::scalar::spelling;

type Field<'a, P> = (&'static str, Place<'a, P>);

pub fn visit<'a, 'de, P: Clone + 'static, V: Visitor<'de>>(
    element: &'a Element<P>,
    name: &'static str,
    fields: &'static [&'static str],
    requirements: &'a Requirements,
    visitor: V,
) -> Result<V::Value> {
    let owner = StructId { visitor: type_name::<V>(), name, fields };
    let present = present_fields(element, fields);
    let absent = requirements.unmet(owner, |field| present.iter().any(|(name, _)| *name == field));
    // The absent go first, so that a clash with an alias shows at that alias.
    let all = absent.iter().map(|&field| (field, empty_place(Role::of(field)))).chain(present);
    let mut access = Fields { all, latest: "", value: None, requirements };
    let outcome = visitor.visit_map(&mut access);
    match outcome.as_ref().err().and_then(Error::own_cause) {
        Some(Cause::MissingField(field)) if fields.contains(field) => requirements.require(owner, field),
        Some(Cause::RepeatedField(field)) if absent.contains(field) => requirements.alias(owner, field, access.latest),
        _ => {}
    }
    outcome
}

fn empty_place<'a, P>(role: Role) -> Place<'a, P> {
    match role {
        Role::Attribute(_) | Role::Children(_) => Place::Children(Vec::new()),
        Role::Declaration(_) | Role::Text => Place::Text(String::new()),
        Role::Rest => Place::Rest(Vec::new()),
    }
}

fn present_fields<'a, P>(element: &'a Element<P>, fields: &[&'static str]) -> Vec<Field<'a, P>> {
    let roles: Vec<_> = fields.iter().map(|field| Role::of(field)).collect();
    let index_of = |role| roles.iter().position(|own| *own == role);
    let mut places: Vec<_> = fields.iter().zip(&roles).map(|(field, role)| in_tag(element, field, *role)).collect();
    for item in element.content() {
        let Some(index) = index_of(Role::claiming(item)).or_else(|| index_of(Role::Rest)) else { continue };
        match places[index].get_or_insert_with(|| empty_place(roles[index])) {
            Place::Children(children) => children.extend(item.as_element()),
            Place::Text(text) => text.push_str(&spelling(item).unwrap_or_default()),
            Place::Rest(items) => items.push(item),
            _ => {}
        }
    }
    fields.iter().zip(places).filter_map(|(field, place)| Some((*field, place?))).collect()
}

/// The place of a field that the start tag fills.
fn in_tag<'a, P>(element: &'a Element<P>, field: &str, role: Role) -> Option<Place<'a, P>> {
    match role {
        Role::Declaration(prefix) => {
            let (_, namespace) = element.tag().scope.bindings_since(0).find(|(own, _)| own == prefix)?;
            (!namespace.is_empty()).then(|| Place::Text(namespace.to_string()))
        }
        Role::Attribute(local) => {
            // Of `lang` and `xml:lang`, the one that is spelt like the field is meant.
            let prefix = field.trim_start_matches('@').split_once(':').map_or("", |(prefix, _)| prefix);
            let namesakes = element.attributes().filter(|(name, _)| name.local == local);
            namesakes.min_by_key(|(name, _)| name.prefix != prefix).map(|(_, value)| Place::Attribute(value))
        }
        Role::Children(_) | Role::Text | Role::Rest => None,
    }
}

struct Fields<'a, P, I> {
    all: I,
    latest: &'static str,
    value: Option<Place<'a, P>>,
    requirements: &'a Requirements,
}

impl<'a, 'de, P: Clone + 'static, I: Iterator<Item = Field<'a, P>>> de::MapAccess<'de> for Fields<'a, P, I> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        let Some((field, place)) = self.all.next() else { return Ok(None) };
        (self.latest, self.value) = (field, Some(place));
        seed.deserialize(StrDeserializer::new(field)).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value> {
        let place = self.value.take().ok_or(Cause::Absent)?;
        Reader::new(place, self.requirements).read(seed).map_err(|error| error.within(self.latest))
    }
}
