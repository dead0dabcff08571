//! The mapping, through its public interface.

mod collections;
mod errors;
mod random;
mod raw;
mod reading;
mod shapes;
mod size;

use std::fmt::Debug;

use quaq_calculus::value::{Prefixes, Printer};
use quaq_calculus::xml::read_document;
use quaq_mapping::{from_value, to_value};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

type Value = quaq_calculus::value::Value<u32>;

/// Declares types that can make the round trip.
macro_rules! types {
    ($($item:item)*) => {
        $(#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)] $item)*
    };
}
use types;

types! {
    struct Field<T> { f: T }
    struct Attribute<T> { #[serde(rename = "@a")] a: T }
    struct Text<T> { #[serde(rename = "$text")] text: T }
    struct Rest<T> { #[serde(rename = "$value")] rest: T, note: Option<String> }
    #[serde(rename = "order")]
    struct Order { #[serde(rename = "@id")] id: u32, line: Vec<Line>, note: Option<String> }
    struct Line { sku: String, qty: u8 }
    enum Shape { Dot, Circle(f64), Segment(i8, i8), Frame { #[serde(rename = "@w")] width: u8, tag: Vec<String> } }
    enum Inline { #[serde(rename = "$text")] Words(String), #[serde(rename = "b")] Bold(String) }
    struct Spaced<N, T> { f: T, #[serde(rename = "@xmlns")] namespace: N }
}

fn rest<T>(rest: T) -> Rest<T> {
    Rest { rest, note: None }
}

fn printed(value: &Value) -> String {
    let mut text = String::new();
    Printer::new(&mut text, Prefixes::Original, &|port: &u32, out| out.push_str(&format!("q{port}"))).value(value);
    text
}

fn document(text: &str) -> Value {
    read_document("test.xml", text.into()).unwrap_or_else(|_| panic!("ill-formed: {text}"))
}

fn write<T: Serialize>(original: &T) -> Result<Value, String> {
    to_value(original).map_err(|error| error.to_string())
}

fn read<T: for<'de> Deserialize<'de>>(value: &Value) -> Result<T, String> {
    from_value(value).map_err(|error| error.to_string())
}

/// Checks that `value` reads back as `original`, and that an element is what the XML reader makes of its text.
#[track_caller]
fn assert_faithful<T: DeserializeOwned + PartialEq + Debug>(original: &T, value: &Value) {
    let text = printed(value);
    assert_eq!(read::<T>(value).as_ref(), Ok(original), "{text}");
    if value.as_element().is_some() && value.measure().is_data() {
        let parsed = document(&text);
        assert!(parsed.same_data(value), "not canonical: {text}");
        assert_eq!(read::<T>(&parsed).as_ref(), Ok(original), "{text}");
    }
}

#[track_caller]
fn check<T: Serialize + DeserializeOwned + PartialEq + Debug>(original: T, form: &str) {
    let value = write(&original).unwrap();
    assert_eq!(printed(&value), form);
    assert_faithful(&original, &value);
}
