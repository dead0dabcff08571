//! Values that pass through untouched.

use quaq_mapping::{deserialize_raw, serialize_raw};

use super::*;

#[derive(Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Raw(#[serde(serialize_with = "serialize_raw", deserialize_with = "deserialize_raw")] pub Value);

/// Ports have no equality, but they print.
impl PartialEq for Raw {
    fn eq(&self, other: &Self) -> bool {
        printed(&self.0) == printed(&other.0)
    }
}

fn port(number: u32) -> Raw {
    Raw(Value::Port(number))
}

#[test]
fn ports_and_elements_come_back() {
    check((port(1), Raw(Value::Int(2))), "port q1 * 2");
    check(Field { f: vec![port(1), port(2)] }, "<Field><f>{port q1}</f><f>{port q2}</f></Field>");
    check(Field { f: None::<Raw> }, "<Field/>");
    check(Attribute { a: port(1) }, "<Attribute a={port q1}/>");
    check(rest(vec![port(1), Raw(document("<a/>"))]), "<Rest>{port q1}<a/></Rest>");
    check(Field { f: Raw(document("<a xmlns='urn:a'>b</a>")) }, r#"<Field><f><a xmlns="urn:a">b</a></f></Field>"#);
    check(Field { f: Raw(Value::pair(Value::Port(1), Value::Int(2))) }, "<Field><f>{[port q1 * 2]}</f></Field>");
    check(Field { f: Raw(write(&vec![Shape::Dot; 2]).unwrap()) }, "<Field><f><Dot/><Dot/></f></Field>");
}

#[test]
fn content_follows_the_rules_for_holes() {
    let through = |value| printed(&read::<Field<Raw>>(&write(&Field { f: Raw(value) }).unwrap()).unwrap().f.0);
    assert_eq!(through(Value::Int(1)), r#""1""#);
    assert_eq!(through(Value::Top), r#""""#);
    assert_eq!(through(write(&(1, vec![true, false], "x", ())).unwrap()), r#""1truefalsex""#);
    assert_eq!(through(write(&(" ", Shape::Dot, ())).unwrap()), "<Dot/>");
}

#[test]
fn a_list_that_sharing_makes_endless_is_refused() {
    let huge = (0..64).fold(Value::Top, |half, _| Value::pair(half.clone(), half));
    assert_eq!(write(&Field { f: Raw(huge) }).unwrap_err(), "Field/f: the list is too large to splice into an element");
}

#[test]
fn other_formats_and_other_ports_are_refused() {
    let foreign = "a Quaq value or queue can only be serialised to, or deserialised from, a Quaq value";
    assert_eq!(serde_json::to_string(&port(1)).unwrap_err().to_string(), foreign);
    assert_eq!(serde_json::from_str::<Raw>("null").unwrap_err().to_string(), foreign);
    let other_port = "the raw value has another type of port";
    assert_eq!(to_value::<u8, _>(&port(1)).unwrap_err().to_string(), other_port);
    assert_eq!(from_value::<u8, Raw>(&Default::default()).unwrap_err().to_string(), other_port);
    check(port(1), "port q1");
}
