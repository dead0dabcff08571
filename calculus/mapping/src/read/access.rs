//! Leads serde's visitors through sequences, maps and variants.

use quaq_calculus::value::Value;
use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeSeed, Deserializer, Visitor};

use super::Reader;
use super::place::{Entry, Place, is_named};
use super::required::Requirements;
use crate::error::{Cause, Error, Result};
use crate::names::TEXT;

pub fn visit_members<'a, 'de, P: Clone + 'static, V: Visitor<'de>>(
    readers: impl ExactSizeIterator<Item = Reader<'a, P>>,
    visitor: V,
) -> Result<V::Value> {
    let found = readers.len();
    let mut members = Members(readers.enumerate());
    let value = visitor.visit_seq(&mut members)?;
    match members.0.next() {
        Some((wanted, _)) => Err(Cause::Count { wanted, found }.into()),
        None => Ok(value),
    }
}

struct Members<I>(I);

impl<'a, 'de, P: Clone + 'static, I> de::SeqAccess<'de> for Members<I>
where
    I: ExactSizeIterator<Item = (usize, Reader<'a, P>)>,
{
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        self.0.next().map(|(index, reader)| reader.read(seed).map_err(|error| error.at_index(index))).transpose()
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.0.len())
    }
}

pub fn visit_entries<'a, 'de, P: Clone + 'static, V: Visitor<'de>>(
    entries: Vec<Entry<'a, P>>,
    requirements: &'a Requirements,
    visitor: V,
) -> Result<V::Value> {
    visitor.visit_map(Entries { entries: entries.into_iter().enumerate(), value: None, requirements })
}

struct Entries<'a, P> {
    entries: std::iter::Enumerate<std::vec::IntoIter<Entry<'a, P>>>,
    /// Of the key that was read last, with its index.
    value: Option<(usize, Place<'a, P>)>,
    requirements: &'a Requirements,
}

/// How to add an entry to a path: by its element's name if it has one, else by its index.
fn locator<'a, P>(index: usize, value: &Place<'a, P>) -> impl Fn(Error) -> Error + use<'a, P> {
    let element = if let Place::Content(element) = value { Some(*element) } else { None };
    move |error| match element {
        Some(element) => error.within(&element.name().local),
        None => error.at_index(index),
    }
}

impl<'de, P: Clone + 'static> de::MapAccess<'de> for Entries<'_, P> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        let Some((index, (key, value))) = self.entries.next() else { return Ok(None) };
        let key = Reader::new(key, self.requirements).read(seed).map_err(locator(index, &value))?;
        self.value = Some((index, value));
        Ok(Some(key))
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value> {
        let (index, value) = self.value.take().ok_or(Cause::Absent)?;
        let locate = locator(index, &value);
        Reader::new(value, self.requirements).read(seed).map_err(locate)
    }
}

pub fn visit_variant<'a, 'de, P: Clone + 'static, V: Visitor<'de>>(
    place: Place<'a, P>,
    variants: &'static [&'static str],
    requirements: &'a Requirements,
    visitor: V,
) -> Result<V::Value> {
    let place = match place.single(variants)? {
        Place::Content(element) if element.content().iter().any(|item| item.as_element().is_some()) => {
            Place::Rest(element.content().iter().collect()).single(variants)?
        }
        other => other,
    };
    match place {
        Place::TopLevel(item @ Value::Element(element)) | Place::Item(item @ Value::Element(element)) => {
            let mut candidates = variants.iter().copied().filter(|variant| is_named(variant, item));
            let known = candidates.next();
            if candidates.next().is_some() {
                return Err(Cause::Ambiguous(element.name().local.to_string()).into());
            }
            let content = Reader::new(Place::Content(element), requirements);
            let name = known.unwrap_or(&element.name().local);
            let outcome = visitor.visit_enum(Variant { name, known: known.unwrap_or_default(), content });
            outcome.map_err(|error| error.within(name))
        }
        Place::Item(text) if variants.contains(&TEXT) => {
            let content = Reader::new(Place::Attribute(text), requirements);
            visitor.visit_enum(Variant { name: TEXT, known: TEXT, content })
        }
        other => {
            let value = other.whole()?;
            let text = value.as_text().ok_or_else(|| Error::mismatch("a variant", &value))?.as_str();
            visitor.visit_enum(StrDeserializer::new(if variants.contains(&text) { text } else { text.trim() }))
        }
    }
}

struct Variant<'a, P> {
    name: &'a str,
    /// The name as the enum lists it, or empty if it does not.
    known: &'static str,
    content: Reader<'a, P>,
}

impl<'de, P: Clone + 'static> de::EnumAccess<'de> for Variant<'_, P> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self)> {
        Ok((seed.deserialize(StrDeserializer::<Error>::new(self.name))?, self))
    }
}

impl<'de, P: Clone + 'static> de::VariantAccess<'de> for Variant<'_, P> {
    type Error = Error;

    fn unit_variant(self) -> Result<()> {
        Ok(())
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value> {
        self.content.read(seed)
    }

    fn tuple_variant<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value> {
        self.content.deserialize_tuple(length, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, fields: &'static [&'static str], visitor: V) -> Result<V::Value> {
        self.content.deserialize_struct(self.known, fields, visitor)
    }
}
