//! Each law and its near misses, and what is said when the answer is not yes.

use quaq_structure::{Difference, Undecided, Verdict, canonical_form};

use crate::{form, program, verdict};

fn check(cases: &str) {
    let table: toml::Table = cases.parse().unwrap();
    let is_wrong = |case: &toml::Value| {
        let [left, right] = ["left", "right"].map(|side| case[side].as_str().unwrap());
        let same = case["same"].as_bool().unwrap();
        let is_right = |verdict| if same { verdict == Verdict::Yes } else { matches!(verdict, Verdict::No(_)) };
        !is_right(verdict(left, right)) || !is_right(verdict(right, left)) || (form(left) == form(right)) != same
    };
    let wrong: Vec<_> = table["case"].as_table().unwrap().iter().filter(|(_, case)| is_wrong(case)).collect();
    assert!(wrong.is_empty(), "{:?}", wrong.iter().map(|(name, _)| name).collect::<Vec<_>>());
}

#[test]
fn conformance() {
    check(include_str!("cases/conformance.toml"));
}

#[test]
fn processes() {
    check(include_str!("cases/processes.toml"));
}

#[test]
fn queries() {
    check(include_str!("cases/queries.toml"));
}

#[test]
fn data_control_and_functions() {
    check(include_str!("cases/data.toml"));
}

#[test]
fn the_form_is_the_same_in_every_run() {
    assert_eq!(
        form("(new x)a[x * 1];").to_string(),
        r#"Program[Parallel^1[Sum[Case[Queue("a") Query[Bag[Tensor[$1 Literal("1")]]] Parallel]]] Schedules]"#
    );
}

#[test]
fn a_no_shows_the_parts_that_differ() {
    let schedule = |body: &str| format!("schedule P(x, y) {{ {body} }} b[1] | P(a, b);");
    for (left, right, shown) in [
        ("c[1] | a[1].b[2].c[3];", "a[1].b[4].c[3] | c[1];", ["test.qq:2:13: b[2]", "test.qq:2:6: b[4]"]),
        ("a[1] | b[1];", "a[1];", ["test.qq:2:8: b[1]", "0"]),
        ("a[1]; print 1;", "a[1]; print 2;", ["test.qq:2:7: print 1;", "test.qq:2:7: print 2;"]),
        (&schedule("x[1];"), &schedule("x[2];"), ["test.qq:2:20: x[1]", "test.qq:2:20: x[2]"]),
        (&schedule("x[1];"), &schedule("y[1];"), ["test.qq:2:18: { x[1]; }", "test.qq:2:18: { y[1]; }"]),
        (
            "b[1] | a[x^ # y^].c[x];",
            "b[1] | a[x^ # y^].c[y];",
            ["test.qq:2:8: a[x^ # y^].c[x]", "test.qq:2:8: a[x^ # y^].c[y]"],
        ),
    ] {
        let [own, theirs] = shown.map(String::from);
        assert_eq!(verdict(left, right), Verdict::No(Difference { left: own, right: theirs }));
    }
}

#[test]
fn replications_that_trade_components_are_never_told_apart_wrongly() {
    let shared = "!(a[1] | b[1]) | !(b[1] | c[1])";
    let entangled = "!(new x)(!x[1] | !(x[1] | a[1]))";
    for (left, right) in [
        (format!("{shared} | a[1];"), format!("{shared} | c[1];")),
        (format!("{entangled} | a[1];"), format!("{entangled};")),
    ] {
        assert_eq!(verdict(&left, &right), Verdict::Unknown(Undecided::SharedReplication));
        assert_eq!(canonical_form(program(&left).module()), Err(Undecided::SharedReplication));
        assert_eq!(verdict(&left, &left), Verdict::Yes);
    }
}
