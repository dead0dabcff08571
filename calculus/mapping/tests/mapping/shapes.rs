//! Each shape with its printed form.

use std::collections::BTreeMap;
use std::ffi::CString;

use super::*;

types! {
    struct Ping;
    struct Metres(u32);
    struct Point(i8, i8);
    #[serde(rename = "s:Envelope")]
    struct Envelope {
        #[serde(rename = "@xml:lang")] language: String,
        #[serde(rename = "@xmlns:s")] namespace: String,
        #[serde(rename = "s:Body")] body: u8,
    }
    struct Preserved { #[serde(rename = "@xml:space")] space: String, f: Rest<Vec<Inline>> }
}

#[test]
fn top_level() {
    check(-7, "-7");
    check(u128::MAX, "340282366920938463463374607431768211455");
    check(i128::MIN, "-170141183460469231731687303715884105728");
    check((0.1f32, 1e21, 2.5e-7, -0.0), "0.1 * 1000000000000000000000 * 0.00000025 * 0");
    check((true, 'x', " a\0".to_owned()), r#"true * "x" * " a\u0000""#);
    check((), "top");
    check(((1, 2), (3, 4)), "(1 * 2) * 3 * 4");
    check(vec![vec![1, 2], vec![]], "(1 * 2 * top) * top * top");
    check([Some(1), None], "1 * top");
    check(BTreeMap::from([(1, 'a')]), r#"(1 * "a") * top"#);
    check(CString::new("ab").unwrap(), "97 * 98 * top");
    check((Metres(3), Ping, Point(1, 2)), "3 * <Ping/> * 1 * 2");
}

#[test]
fn structs() {
    let line = vec![Line { sku: " A<1 ".into(), qty: 3 }];
    check(
        Order { id: 7, line, note: Some(String::new()) },
        r#"<order id="7"><line><sku> A&lt;1 </sku><qty>3</qty></line><note/></order>"#,
    );
    check(Order { id: 7, line: vec![], note: None }, r#"<order id="7"/>"#);
    check(Field { f: ((), Ping, Metres(3)) }, "<Field><f/><f/><f>3</f></Field>");
    check(Attribute { a: Some(String::new()) }, r#"<Attribute a=""/>"#);
    check(Attribute { a: None::<u8> }, "<Attribute/>");
    check(Text { text: ' ' }, "<Text> </Text>");
    check(Text { text: String::new() }, "<Text/>");
}

#[test]
fn collections_in_fields() {
    check(Field { f: Some(vec![1, 2]) }, "<Field><f>1</f><f>2</f></Field>");
    check(Field { f: vec![vec![1, 2], vec![]] }, "<Field><f><item>1</item><item>2</item></f><f/></Field>");
    check(Field { f: vec![Some(()), None] }, "<Field><f><item/></f><f/></Field>");
    check(Field { f: BTreeMap::from([('a', 1), ('b', 2)]) }, "<Field><f><a>1</a><b>2</b></f></Field>");
}

#[test]
fn variants() {
    check(Shape::Dot, "<Dot/>");
    check(Shape::Circle(1.5), "<Circle>1.5</Circle>");
    check(Shape::Segment(1, 2), "<Segment><item>1</item><item>2</item></Segment>");
    check(Shape::Frame { width: 2, tag: vec![] }, r#"<Frame w="2"/>"#);
    check(Field { f: [Shape::Dot, Shape::Circle(1.0)] }, "<Field><f>Dot</f><f><Circle>1</Circle></f></Field>");
    check(Attribute { a: Shape::Dot }, r#"<Attribute a="Dot"/>"#);
}

#[test]
fn the_rest_of_the_content() {
    check(rest(vec![Shape::Dot, Shape::Circle(1.0)]), "<Rest><Dot/><Circle>1</Circle></Rest>");
    check(rest(Vec::<Shape>::new()), "<Rest/>");
    check(rest(Field { f: 1 }), "<Rest><Field><f>1</f></Field></Rest>");
    check(Rest { rest: 5, note: Some("n".into()) }, "<Rest>5<note>n</note></Rest>");
    check(rest(vec![Inline::Words("a ".into()), Inline::Bold("b".into())]), "<Rest>a <b>b</b></Rest>");
    check(
        Preserved { space: "preserve".into(), f: rest(vec![Inline::Words(" ".into()), Inline::Bold("b".into())]) },
        r#"<Preserved xml:space="preserve"><f> <b>b</b></f></Preserved>"#,
    );
}

#[test]
fn namespaces() {
    check(
        Spaced { f: Spaced { f: 1, namespace: String::new() }, namespace: Some("urn:a".to_owned()) },
        r#"<Spaced xmlns="urn:a"><f xmlns=""><f>1</f></f></Spaced>"#,
    );
    check(
        Envelope { language: "en".into(), namespace: "urn:s".into(), body: 1 },
        r#"<s:Envelope xmlns:s="urn:s" xml:lang="en"><s:Body>1</s:Body></s:Envelope>"#,
    );
}
