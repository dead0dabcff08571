//! Values as JSON text.

use quaq_calculus::json;
use quaq_calculus::meter::Meter;

use crate::{Error, SourceError, Value};

impl Value {
    /// Reads a JSON document, as text or as the bytes of a file. An object is a map, an array a list, and numbers are exact.
    /// A key that occurs twice is refused.
    ///
    /// ```
    /// let order = quaq::Value::from_json(r#"{"id": 7, "prices": [9.50, 1e3]}"#)?;
    /// assert_eq!(order, quaq::value!("{id: 7, prices: [9.5, 1000]}")?);
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn from_json(document: impl Into<Vec<u8>>) -> Result<Self, Error> {
        Ok(Self::of_data(json::read_document("<document>", document.into()).map_err(SourceError::of_report)?))
    }

    /// The language's `json`: JSON text without spaces. A set or tuple becomes an array, an element the string of its XML,
    /// and a key that is no string its text. It fails on a queue or a process, and on two keys that come out alike.
    ///
    /// ```
    /// assert_eq!(quaq::value!("{tags: set(2, 1), note: null}")?.to_json()?, r#"{"note":null,"tags":[1,2]}"#);
    /// # Ok::<(), quaq::Error>(())
    /// ```
    pub fn to_json(&self) -> Result<String, Error> {
        json::write(&self.raw, &mut Meter::default()).map_err(|halt| Error::of_conversion(*halt))
    }
}
