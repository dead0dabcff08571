//! Chapter 6 of the manual, and the explanation of a "no".

use quaq_objects::{Conformance, Mismatch, conforms};

use super::*;

fn decide(offered: &str, required: &str) -> Conformance {
    let [a, b] = [offered, required].map(|of_type| read(&format!("object [ T = {of_type} ]")).unwrap());
    conforms((&a, "T"), (&b, "T")).unwrap()
}

#[track_caller]
fn yes(offered: &str, required: &str) {
    assert_eq!(decide(offered, required), Conformance::Yes);
}

#[track_caller]
fn no(offered: &str, required: &str, expected_path: &str, mention: &str) {
    let Conformance::No(Mismatch { path, reason }) = decide(offered, required) else { panic!("it conforms") };
    assert_eq!(path.join(", "), expected_path);
    assert!(reason.contains(mention), "{reason}");
}

#[test]
fn s6_1_1_an_expression_has_a_set_of_results() {
    let either = "after [ (1).div(0) ] handle ( zero() [ \"none\" ] )";
    accepted(&format!("x: type() := {either}"));
    refused(&format!("x: Integer := {either}"), "does not conform");
    refused(&format!("x = {either}; x.text()"), "no operation `text`");
    refused("x = after [ (1).div(0) ] handle ( zero() [] )", "number of results");
    prints("after [ (1).div(0) ] handle ( zero() [] ); say(1)", "1");
    let (a, b) = ("interface( n()->(Integer) [1] a()->() [] )", "interface( b()->() [] n()->(Integer) [2] )");
    prints(&format!("x = after [ (1).div(0); {a} ] handle ( ? [ {b} ] ); say(x.n())"), "2");
}

#[test]
fn s6_2_1_expression_conformance() {
    yes("type( f()->a() )", "type( f()->()->b()->a() )");
    no("type( f()->()->a() )", "type( f()->() )", "operation f, termination a", "does not expect");
    no("type( f()->() )", "type( f()->a() )", "operation f, anonymous termination", "does not expect");
    refused("interface( f(n: Integer)->(Integer) [ n.div(n) ] )", "does not declare the termination `zero`");
    refused("interface( f()->a() [] )", "does not declare the anonymous");
    refused("interface( f()->a(String) [ ->a(1) ] )", "does not conform");
}

#[test]
fn s6_2_2_interface_list_conformance() {
    no("type( f()->(Integer Integer) )", "type( f()->(Integer) )", "operation f, anonymous termination", "2 results");
    no("type( f(a: Integer)->() )", "type( f()->() )", "operation f", "takes 1 argument");
    refused("interface( f()->() [ 1 ] )", "needs 0 results");
}

#[test]
fn s6_2_3_interface_conformance() {
    yes("interface( f()->() [] g()->() [] )", "type( g()->() )");
    no("type( f()->() )", "type( g()->() )", "operation g", "no operation `g`");
}

#[test]
fn s6_2_4_operation_conformance() {
    yes("type( f(a: type())->(Integer) )", "type( f(b: Integer)->(type()) )");
    no("type( f(a: Integer)->() )", "type( f(a: type())->() )", "operation f, argument 1", "built-in");
}

#[test]
fn s6_3_the_rules_apply_recursively() {
    yes("type( f(x: T)->(T) )", "type( f(x: T)->(type( f(x: T)->(T) )) )");
    yes("type( f()->(T) g()->() )", "type( f()->(T) )");
    no("type( f(x: T)->() g()->() )", "type( f(x: T)->() )", "operation f, argument 1, operation g", "`g`");
}

#[test]
fn the_path_is_the_shortest() {
    let required = "type( a()->(type( a()->(type( x()->() )) )) b()->t(type( y()->() )) )";
    no("type( a()->(T) b()->t(T) )", required, "operation b, termination t, result 1, operation y", "`y`");
}

#[test]
fn only_built_in_values_are_integers_booleans_and_strings() {
    yes("Integer", "type( text()->(String) )");
    no("type( check()->true()->false() not()->(Boolean) )", "Boolean", "", "built-in");
    yes("type( ticket()->(Integer) )", "Sequencer");
    yes("EventCount", "EventCount");
}

#[test]
fn names_are_looked_up_in_the_outermost_object() {
    let ledger = read(include_str!("../../../../examples/checkout/ledger.dpl")).unwrap();
    assert_eq!(conforms((&ledger, "Ledger"), (&ledger, "Reader")).unwrap(), Conformance::Yes);
    assert_eq!(conforms((&ledger, "ledger"), (&ledger, "Ledger")).unwrap(), Conformance::Yes);
    assert!(matches!(conforms((&ledger, "Reader"), (&ledger, "Ledger")), Ok(Conformance::No(_))));
    let complaint = conforms((&ledger, "Raeder"), (&ledger, "Reader")).unwrap_err();
    assert!(complaint.to_string().contains("did you mean `Reader`"));
    assert!(conforms((&ledger, "balance"), (&ledger, "Reader")).is_err());
}

#[test]
fn types_that_share_are_compared_once() {
    let tower = |name: &str| -> String {
        let level = |n: usize| format!("{name}{} = type( f(x: {name}{n})->({name}{n} {name}{n}) );", n + 1);
        format!("{name}0 = type();") + &(0..20_000).map(level).collect::<String>()
    };
    let uses = "interface( f(a: A20000)->(B20000) [ a ] );".repeat(5000);
    accepted(&format!("{} {} {uses} ()", tower("A"), tower("B")));
}

#[test]
fn too_many_pairs_are_unknown() {
    let ring = |length: usize| {
        let names: String = (0..length).map(|n| format!("T{n} ")).collect();
        let types: Vec<_> = (0..length).map(|n| format!("type( f()->(T{}) )", (n + 1) % length)).collect();
        read(&format!("object [ {names} = ({}) ]", types.join(", "))).unwrap()
    };
    assert_eq!(conforms((&ring(100), "T0"), (&ring(101), "T0")).unwrap(), Conformance::Yes);
    assert!(matches!(conforms((&ring(2000), "T0"), (&ring(2001), "T0")), Ok(Conformance::Unknown(_))));
}
