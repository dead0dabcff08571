//! The messages, as a user reads them.

use std::collections::BTreeMap;

use super::*;

types! {
    struct Flat { #[serde(flatten)] line: Line }
    struct Namesakes { #[serde(rename = "@lang")] own: u8, #[serde(rename = "@xml:lang")] standard: u8 }
    #[serde(rename = "note")]
    struct Note;
    #[serde(untagged)]
    enum Untagged { Number(u8), Text(String) }
    struct Endless(Option<Box<Endless>>);
}

#[track_caller]
fn refused(original: impl Serialize, message: &str) {
    assert_eq!(write(&original).map(|value| printed(&value)), Err(message.into()));
}

#[track_caller]
fn unfit<T: DeserializeOwned + Debug>(value: Value, message: &str) {
    assert_eq!(read::<T>(&value).unwrap_err(), message);
}

#[test]
fn what_would_not_come_back_is_refused() {
    let empty_some = "this `Some` is written as nothing, so it would come back as `None`";
    refused(Some(()), empty_some);
    refused(Field { f: Some(None::<u8>) }, &format!("Field/f: {empty_some}"));
    refused(Field { f: Some(Vec::<u8>::new()) }, &format!("Field/f: {empty_some}"));
    refused(Text { text: Some("") }, &format!("Text/$text: {empty_some}"));
    refused(Field { f: [1.0, f64::NAN] }, "Field/f[2]: NaN is not a finite number");
    refused([f32::INFINITY], "[1]: inf is not a finite number");
    refused(Attribute { a: "\0" }, "Attribute/@a: the character U+0000 is not allowed in XML");
    refused(Attribute { a: [1] }, "Attribute/@a: only a string, a number, a boolean or a unit variant can stand here");
    refused(
        Field { f: BTreeMap::from([(1, 1)]) },
        "Field/f: the key `1` is not an XML name without a prefix; use a sequence of pairs",
    );
    refused(rest(["a", "b"]), "Rest/$value: two texts side by side would come back as one");
    refused(
        rest([""]),
        "Rest/$value[1]: an item of `$value` must be one element, one raw value or one text that is not empty",
    );
    refused(
        rest((" ", Shape::Dot)),
        "Rest: white space beside child elements would be dropped, unless `@xml:space` is \"preserve\"",
    );
    refused(rest(Note), "Rest/$value: `note` would be read in two ways, since reading goes by local name");
    refused(
        Namesakes { own: 1, standard: 2 },
        "Namesakes/@xml:lang: `@xml:lang` would be read in two ways, since reading goes by local name",
    );
    refused(
        Spaced { f: Spaced { f: 1, namespace: None::<&str> }, namespace: "urn:a" },
        "Spaced/f/@xmlns: `None` would come back as the namespace that is declared further out",
    );
    refused(
        Flat { line: Line { sku: String::new(), qty: 1 } },
        "`#[serde(flatten)]` and other maps of unknown length are not supported",
    );
}

#[test]
fn a_misfit_names_its_path_and_cause() {
    let order =
        |line| document(&format!("<order id='1'><line><sku/><qty>1</qty></line><line><sku/>{line}</line></order>"));
    unfit::<Order>(order("<qty>x</qty>"), r#"order/line[2]/qty: expected a number, found "x""#);
    unfit::<Order>(order("<qty>256</qty>"), "order/line[2]/qty: 256 does not fit u8");
    unfit::<Order>(order("<qty>1.5</qty>"), "order/line[2]/qty: 1.5 does not fit u8");
    unfit::<Order>(order(""), "order/line[2]/qty: missing");
    unfit::<Order>(order("<sku/><qty>1</qty>"), "order/line[2]/sku: occurs 2 times instead of 1");
    unfit::<Order>(document("<order/>"), "order/@id: missing");
    unfit::<Order>(document("<bill/>"), "expected <order>, found <bill/>");
    unfit::<Field<String>>(document("<Field><f><b/></f></Field>"), "Field/f: expected a string, found <b/>");
    unfit::<Shape>(document("<Segment>1</Segment>"), r#"Segment/item: expected an element, found "1""#);
    unfit::<Shape>(document("<X/>"), "X: unknown variant `X`, expected one of `Dot`, `Circle`, `Segment`, `Frame`");
    unfit::<String>(Value::Int(1), "expected a string, found 1");
    unfit::<f64>(Value::text("NaN"), r#"expected a number, found "NaN""#);
    unfit::<f32>(write(&1e39).unwrap(), "1000000000000000000000000000000000000000 does not fit f32");
    unfit::<Vec<u8>>(write(&(1, 2)).unwrap(), "expected a list, found 1 * 2");
    unfit::<(u8, u8, u8)>(write(&(1, 2)).unwrap(), "expected a tuple of 3, found 1 * 2");
    unfit::<Endless>(Value::Int(1), "the type wraps itself without end");
    unfit::<Untagged>(
        Value::Int(1),
        "the type must say what it expects, which untagged, internally tagged and flattened types do not",
    );
}

#[test]
fn an_error_can_cross_threads() {
    let error = from_value::<u32, bool>(&Value::Top).unwrap_err();
    let boxed: Box<dyn std::error::Error + Send + Sync> = Box::new(error.clone());
    assert_eq!(std::thread::spawn(move || boxed.to_string()).join().unwrap(), error.to_string());
}
