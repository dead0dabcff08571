//! Chapter 5 of the manual.

use super::*;

#[test]
fn s5_2_name_spaces_are_distinct() {
    prints("x = interface( x()->x(Integer) [ ->x(1) ] ); after [ x.x() ] handle ( x(x: Integer) [ say(x) ] )", "1");
}

#[test]
fn s5_2_1_operation_names_are_unique() {
    refused("type( f()->() f(a: Integer)->() )", "`f` appears twice");
    refused("interface( f()->() [] f()->() [] )", "`f` appears twice");
}

#[test]
fn s5_2_2_termination_names_are_unique() {
    refused("type( f()->a()->a(Integer) )", "`a` appears twice");
    accepted("type( f()->a() g()->a(Integer) )");
}

#[test]
fn s5_2_3_names_must_be_bound() {
    refused("total = 1; say(totl)", "did you mean `total`");
}

#[test]
fn s5_2_4_attributes_have_their_own_names() {
    refused("type <hot> (); hot", "not in scope");
}

#[test]
fn s5_3_a_binding_is_defined_once() {
    refused("a = 1; a = 2", "twice");
    refused("a a = (1, 2)", "twice");
    refused("a: Integer := 1; a = 2", "twice");
    refused("type( f(a a: Integer)->() )", "twice");
    refused("interface( f(a: Integer)->() [ a = 1; () ] )", "twice");
}

#[test]
fn s5_3_1_a_binding_has_its_declared_type() {
    refused("x: type() := 1; x.add(1)", "no operation `add`");
    refused("interface( f(a: Integer)->(Integer) [ a := 1 ] )", "fixed");
    refused("after [ ->t(1) ] handle ( t(a: Integer) [ a := 2 ] )", "fixed");
}

#[test]
fn s5_3_2_a_reference_gives_the_current_instance() {
    prints("v: Integer := 1; old = v; v := 2; say(old); say(v)", "1 2");
}

#[test]
fn s5_4_1_open_ranges() {
    for range in ["[@]", "(@)", "activity [@]", "after [@] handle ()", "(1).add(@)", "after [ ->t(@) ] handle ( ? [] )"]
    {
        refused(&format!("{}; inner", range.replace('@', "inner = 1")), "`inner` is not in scope");
        accepted(&format!("v: Integer := 1; {}", range.replace('@', "v := 2")));
    }
    refused("after [ a = 1; ->t() ] handle ( t() [ a ] )", "not in scope");
    refused("after [] handle ( t(a: Integer) [] ? [ a ] )", "not in scope");
    refused("interface( f(a: Integer)->() [] g()->(Integer) [ a ] )", "not in scope");
}

#[test]
fn s5_4_2_an_object_is_closed() {
    prints("a = 1; object [ object [ say(a) ] ]", "1");
    refused("v: Integer := 1; object [ v := 2 ]", "another object");
    refused("v: Integer := 1; object [ interface( f()->(Integer) [ v ] ) ]", "another object");
}

#[test]
fn s5_5_1_fixed_bindings_are_masked() {
    prints("a = 1; [ a = 2; say(a) ]; say(a); [ output = 3; say(output) ]", "2 1 3");
}

#[test]
fn s5_5_2_variable_bindings_are_masked() {
    prints("v: Integer := 1; object [ v: Integer := 2; v := 3 ]; say(v)", "1");
    refused("a = 1; [ a: Integer := 2; object [ a ] ]", "another object");
}

#[test]
fn s5_5_3_forward_references() {
    refused("a = 1; [ say(a); a = 2 ]", "forward");
    refused("i = interface( f()->(Integer) [ a ] ); a = 1", "forward");
    refused("A = type( f()->(B) ); B = type( f()->(A) )", "forward");
    refused("v := 1; v: Integer := 0", "forward");
}

#[test]
fn s5_5_4_self_references() {
    accepted("A B = (type( f()->(B) ), type( g()->(A) )); C = [ type( f()->(C) ) ]");
    for operator in [";", ",", "||", "|"] {
        let (a, b) = ("interface( f()->(T) [ b ] n()->(Integer) [1] )", "interface( n()->(Integer) [ a.n().add(1) ] )");
        prints(&format!("a b T = ({a} {operator} {b} {operator} type( n()->(Integer) )); say(a.f().n())"), "2");
    }
    refused("a = 1; [ a = a.add(1) ]", "self reference");
    refused("i: type() := interface( f()->(type()) [ i ] )", "self reference");
    refused("i = object [ interface( f()->(type()) [ i ] ) ]", "self reference");
    refused("i n = (interface( f()->(type()) [ i ] ), 1)", "self reference");
}

#[test]
fn s5_5_5_peer_references() {
    for operator in [",", "||", "|"] {
        refused(&format!("a = 1 {operator} say(a)"), "not in scope");
        accepted(&format!("a = 1 {operator} a = 2"));
    }
}

#[test]
fn s5_5_6_shared_references() {
    let add = "[ e.await(s.ticket()); v := v.add(1); e.advance() ]";
    let list = [add; 20].join(" || ");
    prints(&format!("v: Integer := 0; e = nucleus.eventCount(); s = nucleus.sequencer(); [ {list} ]; say(v)"), "20");
}

#[test]
fn s5_6_a_closure_extends_a_binding() {
    prints("c = [ v: Integer := 4; interface( f()->(Integer) [ v := v.add(1) ] ) ]; c.f(); say(c.f())", "6");
}
