//! Lists and strings read the same however they are held, and maps, sets and null are refused by name.

use std::collections::BTreeMap;

use quaq_calculus::meter::Meter;
use quaq_calculus::value::BinaryOp;

use super::*;

/// The list of these items as a tree, and as it comes from pairs.
fn both_forms(items: impl DoubleEndedIterator<Item = Value> + Clone) -> [Value; 2] {
    [Value::list(items.clone()), items.rfold(Value::Top, |rest, item| Value::pair(item, rest))]
}

#[test]
fn a_list_reads_as_a_tuple_with_its_rest() {
    for length in [3, 40, 100] {
        for list in both_forms((0..length).map(Value::Int)) {
            assert_eq!(read::<(u8, u8, Vec<i64>)>(&list), Ok((0, 1, (2..length).collect())));
            assert_eq!(read::<(u8, Option<(u8, Vec<i64>)>)>(&list), Ok((0, Some((1, (2..length).collect())))));
            assert!(read::<(u8, ())>(&list).unwrap_err().contains("expected `top`, found 1 * 2 * "));
            assert!(read::<(u8, Line)>(&list).unwrap_err().contains("expected <Line>, found 1 * 2 * "));
        }
    }
    for list in both_forms((0..2).map(Value::Int)) {
        assert_eq!(read::<(u8, u8, ())>(&list), Ok((0, 1, ())));
        assert_eq!(read::<(u8, u8, u8, ())>(&list).unwrap_err(), "expected a tuple of 4, found 0 * 1 * top");
    }
}

#[test]
fn an_entry_may_be_a_list() {
    for entry in both_forms((1..4).map(Value::Int)) {
        let entries = Value::list([Value::Int(0), entry].into_iter());
        assert_eq!(read(&entries), Ok((0, BTreeMap::from([(1, vec![2, 3])]))));
    }
}

#[test]
fn a_long_string_is_a_string() {
    let joined = |a: &str, b: &str| {
        BinaryOp::Concatenate.apply(&Value::text(a), &Value::text(b), &mut Meter::default()).unwrap()
    };
    let spaces = " ".repeat(300);
    assert_eq!(read(&joined(&spaces, "a")), Ok(format!("{spaces}a")));
    assert_eq!(read(&joined(&spaces, "Dot")), Ok(Shape::Dot));
    assert!(write(&Field { f: raw::Raw(joined(&spaces, "\0")) }).is_err());
}

#[test]
fn maps_sets_and_null_are_refused_or_carried() {
    let map = Value::map(&mut [[Value::text("qty"), Value::Int(1)]]);
    assert_eq!(read::<Line>(&map).unwrap_err(), r#"expected <Line>, found {"qty": 1}"#);
    assert_eq!(read::<BTreeMap<String, u8>>(&map).unwrap_err(), r#"expected a list, found {"qty": 1}"#);
    assert_eq!(read::<Vec<u8>>(&Value::set(vec![Value::Int(1)])).unwrap_err(), "expected a list, found set(1)");
    assert_eq!(read::<Option<u8>>(&Value::Null).unwrap_err(), "expected a number, found null");
    for value in [map, Value::set(Vec::new()), Value::Null] {
        let field = Field { f: raw::Raw(value) };
        assert_eq!(read(&write(&field).unwrap()), Ok(field));
    }
}
