//! Carries a value past serde, whose data model has no room for a port.
//!
//! A raw value poses as a newtype named [`NAME`]. On seeing that name the mapping opens a slot that belongs to the
//! thread, the value crosses in it, and the slot is closed again. No other format opens it.

use std::any::Any;
use std::cell::Cell;
use std::fmt;
use std::marker::PhantomData;

use quaq_calculus::value::Value;
use serde::{Deserializer, Serialize, Serializer, de, ser};

use crate::error::{Cause, Result};

pub(crate) const NAME: &str = "$quaq::raw";

enum Slot {
    Closed,
    Waiting,
    Full(Box<dyn Any>),
}

thread_local! {
    static SLOT: Cell<Slot> = const { Cell::new(Slot::Closed) };
}

/// While its thread ends, the slot may be gone already; then it counts as closed.
fn exchange(new: Slot) -> Slot {
    SLOT.try_with(|slot| slot.replace(new)).unwrap_or(Slot::Closed)
}

fn take<P: 'static>() -> Result<Value<P>, Cause> {
    match exchange(Slot::Closed) {
        Slot::Full(value) => value.downcast().map(|value| *value).map_err(|_| Cause::ForeignPort),
        Slot::Closed | Slot::Waiting => Err(Cause::ForeignFormat),
    }
}

/// Hands `value` to [`to_value`](crate::to_value) as it is. Any other serializer gets an error.
pub fn serialize_raw<P: Clone + 'static, S: Serializer>(value: &Value<P>, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_newtype_struct(NAME, &Outgoing(value))
}

/// Takes a value from [`from_value`](crate::from_value) as it is. Any other deserializer gets an error.
pub fn deserialize_raw<'de, P: Clone + 'static, D: Deserializer<'de>>(deserializer: D) -> Result<Value<P>, D::Error> {
    deserializer.deserialize_newtype_struct(NAME, Incoming(PhantomData))
}

/// The value that `send` serialises.
pub(crate) fn receive<P: 'static>(send: impl FnOnce()) -> Result<Value<P>> {
    exchange(Slot::Waiting);
    send();
    Ok(take()?)
}

pub(crate) fn deliver<'de, P: 'static, V: de::Visitor<'de>>(value: Value<P>, visitor: V) -> Result<V::Value> {
    exchange(Slot::Full(Box::new(value)));
    let outcome = visitor.visit_unit();
    exchange(Slot::Closed);
    outcome
}

struct Outgoing<'a, P>(&'a Value<P>);

impl<P: Clone + 'static> Serialize for Outgoing<'_, P> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Slot::Waiting = exchange(Slot::Closed) else { return Err(ser::Error::custom(Cause::ForeignFormat)) };
        exchange(Slot::Full(Box::new(self.0.clone())));
        serializer.serialize_unit()
    }
}

struct Incoming<P>(PhantomData<P>);

impl<'de, P: 'static> de::Visitor<'de> for Incoming<P> {
    type Value = Value<P>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a Quaq value, which no other format can hold")
    }

    fn visit_unit<E: de::Error>(self) -> Result<Value<P>, E> {
        take().map_err(E::custom)
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, _: D) -> Result<Value<P>, D::Error> {
        Err(de::Error::custom(Cause::ForeignFormat))
    }
}
