//! What is read although it would not be written so.

use super::*;

types! {
    struct Lenient { #[serde(default)] count: u8, #[serde(alias = "label")] tag: Vec<u8> }
    enum Twins { Strict { x: Vec<u8> }, Lax { #[serde(default)] x: u8 } }
    enum Open { Known, #[serde(other)] Other }
}

#[test]
fn namespaces_order_and_strangers_are_ignored() {
    let text = r#"<p:order xmlns:p="urn:p" x="" p:id=" 7 ">
        <line><qty>3.0</qty><x/><p:sku>A</p:sku></line> <note>n</note> <line><sku/><qty>+4</qty></line>
    </p:order>"#;
    let line = vec![Line { sku: "A".into(), qty: 3 }, Line { sku: String::new(), qty: 4 }];
    assert_eq!(read(&document(text)), Ok(Order { id: 7, line, note: Some("n".into()) }));
    assert_eq!(read(&document("<Rest><x/><Dot/></Rest>")), Ok(rest(Shape::Dot)));
    assert_eq!(read(&document("<New/>")), Ok(Open::Other));
}

#[test]
fn text_may_spell_a_scalar() {
    assert_eq!(read(&Value::text(" 12\n")), Ok(12u8));
    assert_eq!(read(&Value::text("-.5")), Ok(-0.5));
    assert_eq!(read(&Value::text("true")), Ok(true));
    assert_eq!(read(&Value::text(" Dot ")), Ok(Shape::Dot));
}

#[test]
fn defaults_and_aliases_live_beside_empty_sequences() {
    let value = document("<Field><f/><f><label>1</label></f><f><count>2</count></f></Field>");
    let f = [(0, vec![]), (0, vec![1]), (2, vec![])].map(|(count, tag)| Lenient { count, tag });
    assert_eq!(read(&value), Ok(Field { f }));
    let value = document("<Rest><Strict/><Lax/></Rest>");
    assert_eq!(read(&value), Ok(rest([Twins::Strict { x: vec![] }, Twins::Lax { x: 0 }])));
}
