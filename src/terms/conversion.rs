//! Rust types as values, through serde.

use std::cell::RefCell;

use quaq_kernel::Port;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Anchor;
use crate::{Error, Queue, Value};

thread_local! {
    /// Serde has no room for them: the anchors of the values written so far, or that of the value being read.
    static ANCHORS: RefCell<Vec<Anchor>> = const { RefCell::new(Vec::new()) };
}

/// Gives what `convert` does, and the anchors that it leaves.
fn with_anchors<T>(given: Vec<Anchor>, convert: impl FnOnce() -> T) -> (T, Vec<Anchor>) {
    let outer = ANCHORS.replace(given);
    let converted = convert();
    (converted, ANCHORS.replace(outer))
}

fn misfit(error: quaq_mapping::Error) -> Error {
    Error::Conversion(error.to_string())
}

impl Value {
    /// A Rust value as a value: a struct is an element, and its fields are children, or attributes if they are named
    /// `@…`. Fields may be a [`Queue`] or a `Value`. The manual has all the rules.
    ///
    /// ```
    /// #[derive(serde::Serialize)]
    /// struct Order {
    ///     #[serde(rename = "@id")]
    ///     id: u32,
    ///     qty: u32,
    /// }
    ///
    /// let order = quaq::Value::encode(&Order { id: 7, qty: 3 })?;
    /// assert_eq!(order.to_string(), r#"<Order id="7"><qty>3</qty></Order>"#);
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn encode<T: Serialize + ?Sized>(value: &T) -> Result<Self, Error> {
        let (raw, anchors) = with_anchors(Vec::new(), || quaq_mapping::to_value::<Port, T>(value));
        let raw = raw.map_err(misfit)?;
        Ok(Self { anchor: Anchor::join(&anchors, &raw), raw })
    }

    /// The reverse of [`Value::encode`]. Text that spells a number or a boolean is read as one.
    ///
    /// ```
    /// #[derive(serde::Deserialize)]
    /// struct Order {
    ///     qty: u32,
    /// }
    ///
    /// assert_eq!(quaq::value!("<Order><qty>3</qty></Order>")?.decode::<Order>()?.qty, 3);
    /// assert_eq!(quaq::Value::from("12").decode::<u8>()?, 12);
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn decode<T: DeserializeOwned>(&self) -> Result<T, Error> {
        with_anchors(vec![self.anchor.clone()], || quaq_mapping::from_value(&self.raw)).0.map_err(misfit)
    }
}

/// Only for [`Value::encode`]: any other format gets an error.
impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let written = quaq_mapping::serialize_raw(&self.raw, serializer)?;
        ANCHORS.with_borrow_mut(|anchors| anchors.push(self.anchor.clone()));
        Ok(written)
    }
}

/// Only for [`Value::decode`]: any other format gets an error.
impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let raw = quaq_mapping::deserialize_raw(deserializer)?;
        Ok(ANCHORS.with_borrow(|anchors| Self::within(raw, anchors.first().unwrap_or(&Anchor::Mixed))))
    }
}

/// Only for [`Value::encode`]: any other format gets an error.
impl Serialize for Queue {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Value::from(self).serialize(serializer)
    }
}

/// Only for [`Value::decode`]: any other format gets an error.
impl<'de> Deserialize<'de> for Queue {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Value::deserialize(deserializer)?;
        value
            .to_queue()
            .ok_or_else(|| serde::de::Error::custom(format!("expected a queue, found {}", value.raw.brief())))
    }
}
