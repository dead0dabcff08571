//! The body of `/v1/check`: one JSON object with the route's own fields and those of [`CheckOptions`].
//!
//! The two are merged by hand. With `#[serde(flatten)]`, an error would lose its place in the body and its list of the known
//! fields, and the schema would be an `allOf`, which cannot forbid other fields.

use std::borrow::Cow;
use std::fmt;

use quaq_verification::CheckOptions;
use serde::de::{DeserializeSeed, Error, IntoDeserializer, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, forward_to_deserialize_any};
use utoipa::openapi::{RefOr, Schema};
use utoipa::{PartialSchema, ToSchema};

use super::subjects::{Constants, Subject};

#[derive(Default)]
pub struct Checking {
    pub own: RouteFields,
    pub options: CheckOptions,
}

/// The fields are the flags of `quaq check`.
#[derive(Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RouteFields {
    #[schema(required)]
    pub source: Option<Subject>,
    #[schema(value_type = std::collections::BTreeMap<String, String>)]
    pub constants: Constants,
    pub inputs: Option<u32>,
    /// Whether a counterexample comes with a `chart`, in SVG.
    pub chart: bool,
}

impl<'de> Deserialize<'de> for Checking {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_struct("Checking", &[], BodyVisitor)
    }
}

struct BodyVisitor;

impl<'de> Visitor<'de> for BodyVisitor {
    type Value = Checking;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("struct Checking")
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Checking, A::Error> {
        let mut entries = Entries { map, own: RouteFields::default(), option_names: &[], seen: Vec::new() };
        let options = CheckOptions::deserialize(&mut entries)?;
        Ok(Checking { own: entries.own, options })
    }
}

/// The body's entries. The route's own are taken out on the way, so the options' deserialiser sees only the others.
struct Entries<A> {
    map: A,
    own: RouteFields,
    option_names: &'static [&'static str],
    seen: Vec<String>,
}

impl<'de, A: MapAccess<'de>> Deserializer<'de> for &mut Entries<A> {
    type Error = A::Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, A::Error> {
        visitor.visit_map(self)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, A::Error> {
        self.option_names = fields;
        visitor.visit_map(self)
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit unit_struct newtype_struct
        seq tuple tuple_struct map enum identifier ignored_any
    }
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Entries<A> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>, A::Error> {
        while let Some(key) = self.map.next_key::<String>()? {
            match key.as_str() {
                _ if self.seen.contains(&key) => return Err(Error::custom(format_args!("duplicate field `{key}`"))),
                "source" => self.own.source = self.map.next_value()?,
                "constants" => self.own.constants = self.map.next_value()?,
                "inputs" => self.own.inputs = self.map.next_value()?,
                "chart" => self.own.chart = self.map.next_value()?,
                name if self.option_names.contains(&name) => {
                    return seed.deserialize(name.into_deserializer()).map(Some);
                }
                name => {
                    let known =
                        [&["source", "constants", "inputs"], self.option_names, &["chart"]].concat().join("`, `");
                    return Err(Error::custom(format_args!("unknown field `{name}`, expected one of `{known}`")));
                }
            }
            self.seen.push(key);
        }
        Ok(None)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        self.map.next_value_seed(seed)
    }
}

impl PartialSchema for Checking {
    fn schema() -> RefOr<Schema> {
        let mut schema = RouteFields::schema();
        if let (RefOr::T(Schema::Object(body)), RefOr::T(Schema::Object(options))) =
            (&mut schema, CheckOptions::schema())
        {
            body.properties.extend(options.properties.into_iter().map(|(name, option)| (name, without_help(option))));
        }
        schema
    }
}

impl ToSchema for Checking {
    fn name() -> Cow<'static, str> {
        "Checking".into()
    }

    fn schemas(schemas: &mut Vec<(String, RefOr<Schema>)>) {
        RouteFields::schemas(schemas);
        CheckOptions::schemas(schemas);
    }
}

/// An option's description is its flag's help, which speaks of other flags.
fn without_help(mut option: RefOr<Schema>) -> RefOr<Schema> {
    match &mut option {
        RefOr::T(Schema::Object(object)) => object.description = None,
        RefOr::T(Schema::Array(array)) => array.description = None,
        _ => {}
    }
    option
}

#[cfg(test)]
mod tests {
    use super::Checking;

    fn error(body: &str) -> String {
        serde_json::from_str::<Checking>(body).err().map(|error| error.to_string()).unwrap_or_default()
    }

    #[test]
    fn both_kinds_of_field_are_read_in_any_order() {
        let body = r#"{"live": true, "inputs": 2, "secret": ["key"], "chart": true}"#;
        let Checking { own, options } = serde_json::from_str(body).unwrap();
        assert!(options.live && !options.open && options.secret == ["key"] && own.inputs == Some(2) && own.chart);
    }

    #[test]
    fn a_mistake_is_refused_with_its_place() {
        let misspelt = error("{\"lives\": true,\n\"open\": true}");
        assert!(misspelt.starts_with("unknown field `lives`, expected one of `source`,"), "{misspelt}");
        assert!(misspelt.contains("`live`") && misspelt.ends_with("line 1 column 8"), "{misspelt}");
        assert!(error("{\"live\": 1,\n\"open\": true}").ends_with("expected a boolean at line 1 column 10"));
        assert!(error(r#"{"live": true, "live": false}"#).starts_with("duplicate field `live`"));
        assert!(error(r#"{"inputs": 1, "inputs": 2}"#).starts_with("duplicate field `inputs`"));
        assert!(error(r#"{"further_ltl": []}"#).starts_with("unknown field"));
    }
}
