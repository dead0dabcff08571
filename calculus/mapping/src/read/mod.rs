//! From the calculus to Rust: answers serde's requests from a [`Place`].

mod access;
mod fields;
mod place;
mod required;

use quaq_calculus::stack::deep;
use quaq_calculus::value::Value;
use serde::de::{self, DeserializeOwned, DeserializeSeed, Visitor};

use crate::error::{Cause, Error, Result};
use crate::{raw, scalar};
use place::Place;
use required::Requirements;

/// Reading could go deeper, but Rust drops the result by recursion, on a stack that does not grow.
const MAX_DEPTH: usize = 1000;

/// The Rust value that `value` stands for, by the rules on the crate's front page.
pub fn from_value<P: Clone + 'static, T: DeserializeOwned>(value: &Value<P>) -> Result<T, Error> {
    let requirements = Requirements::default();
    loop {
        let outcome = deep(|| T::deserialize(Reader::new(Place::TopLevel(value), &requirements)));
        if !requirements.take_news() {
            return outcome;
        }
    }
}

struct Reader<'a, P> {
    place: Place<'a, P>,
    requirements: &'a Requirements,
    /// The wrappers opened at this place. They use no input, so `struct S(Option<Box<S>>)` would never stop.
    wrappers: u8,
}

impl<'a, P: Clone + 'static> Reader<'a, P> {
    fn new(place: Place<'a, P>, requirements: &'a Requirements) -> Self {
        Self { place, requirements, wrappers: 0 }
    }

    fn read<'de, S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value> {
        let depth = &self.requirements.depth;
        if depth.get() >= MAX_DEPTH {
            return Err(Cause::TooDeep(MAX_DEPTH).into());
        }
        depth.set(depth.get() + 1);
        let outcome = deep(|| seed.deserialize(self));
        depth.set(depth.get() - 1);
        outcome
    }

    fn unwrapped(self) -> Result<Self> {
        Ok(Self { wrappers: self.wrappers.checked_add(1).ok_or(Cause::EndlessType)?, ..self })
    }

    fn members<'de, V: Visitor<'de>>(self, length: Option<usize>, visitor: V) -> Result<V::Value> {
        let name = self.place.member_name();
        // At the top level a tuple of one is its member, so it is a wrapper too.
        let wrappers = if length == Some(1) && self.place.is_top_level() { self.wrappers } else { 0 };
        let members = match length {
            Some(length) => self.place.tuple(length),
            None => self.place.sequence(),
        };
        let reader = |place| Self { place, requirements: self.requirements, wrappers };
        let outcome = members.and_then(|members| access::visit_members(members.into_iter().map(reader), visitor));
        outcome.map_err(|error| name.into_iter().fold(error, Error::within))
    }
}

macro_rules! read_scalars {
    ($($method:ident => $visit:ident($convert:ident),)+) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
            visitor.$visit(scalar::$convert(&self.place.whole()?)?)
        }
    )+};
}

macro_rules! read_alike {
    ($($method:ident => $like:ident,)+) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
            self.$like(visitor)
        }
    )+};
}

impl<'de, P: Clone + 'static> de::Deserializer<'de> for Reader<'_, P> {
    type Error = Error;

    read_scalars! {
        deserialize_bool => visit_bool(boolean),
        deserialize_i8 => visit_i8(integer),
        deserialize_i16 => visit_i16(integer),
        deserialize_i32 => visit_i32(integer),
        deserialize_i64 => visit_i64(integer),
        deserialize_i128 => visit_i128(integer),
        deserialize_u8 => visit_u8(integer),
        deserialize_u16 => visit_u16(integer),
        deserialize_u32 => visit_u32(integer),
        deserialize_u64 => visit_u64(integer),
        deserialize_u128 => visit_u128(integer),
        deserialize_f32 => visit_f32(float),
        deserialize_f64 => visit_f64(float),
    }

    read_alike! {
        deserialize_char => deserialize_str,
        deserialize_string => deserialize_str,
        deserialize_identifier => deserialize_str,
        deserialize_bytes => deserialize_seq,
        deserialize_byte_buf => deserialize_seq,
    }

    /// A guess could turn `7` into `"7"`, or `1.0` into `1`, without a word.
    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value> {
        Err(Cause::Untyped.into())
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_unit()
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        let is_top_level = self.place.is_top_level();
        let value = self.place.whole()?;
        // A wire can bring a number into an element, where it counts as its text.
        let text = scalar::spelling(&value).filter(|_| !is_top_level || value.as_text().is_some());
        visitor.visit_str(&text.ok_or_else(|| Error::mismatch("a string", &value))?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        let name = self.place.member_name();
        let outcome = self.place.optional().and_then(|place| match place {
            None => visitor.visit_none(),
            Some(place) if name.is_some() => deep(|| visitor.visit_some(Self::new(place, self.requirements))),
            Some(place) => deep(|| visitor.visit_some(Self { place, ..self }.unwrapped()?)),
        });
        outcome.map_err(|error| name.into_iter().fold(error, Error::within))
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match self.place.single(&[])? {
            Place::TopLevel(value) if !matches!(value, Value::Top) => Err(Error::mismatch("`top`", value)),
            tail @ Place::Tail(..) => Err(Error::mismatch("`top`", &tail.whole()?)),
            _ => visitor.visit_unit(),
        }
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, name: &'static str, visitor: V) -> Result<V::Value> {
        match self.place.single(&[name])? {
            Place::TopLevel(value) | Place::Item(value) => place::element_named(name, value).and(visitor.visit_unit()),
            tail @ Place::Tail(..) => Err(Error::mismatch(format!("<{name}>"), &tail.whole()?)),
            _ => visitor.visit_unit(),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, name: &'static str, visitor: V) -> Result<V::Value> {
        if name == raw::NAME {
            return raw::deliver(self.place.whole()?, visitor);
        }
        deep(|| visitor.visit_newtype_struct(self.unwrapped()?))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        self.members(None, visitor)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value> {
        self.members(Some(length), visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(self, _: &str, length: usize, visitor: V) -> Result<V::Value> {
        self.deserialize_tuple(length, visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        access::visit_entries(self.place.entries()?, self.requirements, visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        let visit = |element| fields::visit(element, name, fields, self.requirements, visitor);
        match self.place.single(&[name])? {
            Place::TopLevel(value) | Place::Item(value) => {
                visit(place::element_named(name, value)?).map_err(|error| error.within(name))
            }
            Place::Content(element) => visit(element),
            tail @ Place::Tail(..) => Err(Error::mismatch(format!("<{name}>"), &tail.whole()?)),
            other => Err(Error::mismatch("an element", &other.whole()?)),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        access::visit_variant(self.place, variants, self.requirements, visitor)
    }
}
