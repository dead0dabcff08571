//! Chapter 7 of the manual, and the library.

use super::*;

#[test]
fn s7_1_activity() {
    prints("e = nucleus.eventCount(); activity [ e.await(1); say(2); ->lost() ]; say(1); e.advance()", "1 2");
    refused("a = activity [ 1 ]", "needs 1 value");
    accepted("interface( f()->() [ activity [ ->lost(1) ] ] )");
    let run = run_with("object [ activity [ nucleus.eventCount().await(1) ] ]", "", Limits::default(), threads(1));
    assert_eq!(run.status, "serving");
}

#[test]
fn s7_2_argument_list() {
    prints(
        "i = interface( f(a b: Integer s: String)->() [ say(a.sub(b)); output.print(s) ] ); i.f(5, 3, \"x\")",
        "2 x",
    );
}

#[test]
fn s7_3_assignment() {
    prints("a b: Integer := (1, 2); c d = a b := (b, a); say(a); say(b); say(c)", "2 1 2");
    prints("a: Integer := 1; after [ a := a.div(0) ] handle ( ? [] ); say(a)", "1");
    refused("a: Integer := 1; a := (1, 2)", "needs 1 value");
    refused("a: Integer := 1; a := \"s\"", "does not conform");
    refused("a := 1", "not in scope");
}

#[test]
fn s7_4_attribute_list() {
    prints(
        "type <> ( f <a> ()->() ); object <a b(1, \"x\") c()> [ interface <d(1)> ( f <e> ()->() [] ); say(1) ]",
        "1",
    );
    for attribute in ["a[1]", "a(1; 2)", "a(x)", "a((1))"] {
        refused(&format!("object <{attribute}> []"), "only literals");
    }
}

#[test]
fn s7_5_block() {
    prints("a b c = ((1, 2); (); [ 9; 3 ]); say(a); say(b); say(c)", "1 2 3");
    refused("a = [ 1; [] ]", "gets 0");
}

#[test]
fn s7_6_declaration() {
    refused("a b: Integer := (1, \"s\")", "value 2");
}

#[test]
fn s7_7_default_handler() {
    prints("after [ ->b(1) ] handle ( a() [ say(1) ] ? [ say(2) ] )", "2");
    refused("after [] handle ( ? [] a() [] )", "`?` last");
}

#[test]
fn s7_8_definition() {
    prints("say(a = b = 4); after [ c = ->t(); say(c) ] handle ( t() [ say(5) ] )", "4 5");
    refused("a b = 1", "needs 2 values");
}

#[test]
fn s7_9_a_named_termination_ends_the_enclosing_clause() {
    prints("a b = (7, after [ (1, (2).add((3, ->t()))) ] handle ( t() [ 8 ] )); say(a); say(b)", "7 8");
}

#[test]
fn s7_10_expression_list() {
    for operator in [";", ",", "||", "|"] {
        prints(&"a b c = (1 @ () @ (2; 3)); say(a); say(c); say([ 4 @ 5 ])".replace('@', operator), "1 3 5");
        prints(&"after [ 1 @ ->t(2) @ 3 ] handle ( t(n: Integer) [ say(n) ] )".replace('@', operator), "2");
    }
    prints("after [ ->t(); say(1) ] handle ( t() [ say(2) ] )", "2");
    prints("after [ ->t() || say(1) || ->u() ] handle ( ? [ say(2) ] )", "1 2");
    refused("1, 2 | 3", "mix");
}

#[test]
fn s7_10_a_busy_branch_does_not_starve_its_peer() {
    let spin = "s = interface( f()->() [ after [ v.equal(0).check() ] handle ( true() [ s.f() ] false() [] ) ] )";
    prints(&format!("v: Integer := 0; {spin}; [ s.f() || s.f() || v := 1 ]; say(v)"), "1");
}

#[test]
fn s7_11_handled_block() {
    prints("say(after [ 1 ] handle ( t() [ 2 ] ))", "1");
    prints("after [ after [ ->a() ] handle ( a() [ ->b() ] b() [ say(1) ] ) ] handle ( b() [ say(2) ] )", "2");
    prints("after [ after [ ->a(3) ] handle ( b() [] ) ] handle ( a(n: Integer) [ say(n) ] )", "3");
    refused("after [] handle ( t() [] t() [] )", "twice");
}

#[test]
fn s7_12_initialisation() {
    prints("a b: Integer s: String := (1, 2, \"x\"); say(b); output.print(s); say(c: Integer := 3)", "2 x 3");
    refused("a b: Integer := 1", "needs 2 values");
}

#[test]
fn s7_13_interface() {
    let make = "m = interface( f(n: Integer)->(C C) [ v: Integer := n; (@, @) ] )"
        .replace('@', "interface( up()->(Integer) [ all := all.add(1); v := v.add(1) ] )");
    let body = "a b = m.f(0); c d = m.f(10); a.up(); say(b.up()); say(c.up()); say(all)";
    prints(&format!("C = type( up()->(Integer) ); all: Integer := 0; {make}; {body}"), "2 11 3");
    prints("interface( f()->() [ say(1) ] )", "");
}

#[test]
fn s7_14_invocation() {
    prints("after [ say([ ->t() ]) ] handle ( t() [ say(1) ] )", "1");
    prints("say(object [ interface( f()->(Integer) [ 2 ] ) ].f())", "2");
    refused("(1, 2).text()", "needs 1 receiver");
    refused("().text()", "needs 1 receiver");
    refused("(1).add()", "needs 1 argument");
    refused("output.print(1)", ".text()");
    refused("output.prnt(\"\")", "did you mean `print`");
}

#[test]
fn s7_15_named_handler() {
    accepted("after [ ->t(1) ] handle ( t(x: type()) [] )");
    refused("after [ ->t(1) ] handle ( t(x: String) [] )", "does not conform");
    refused("after [ ->t(1) ] handle ( t() [] )", "needs 0 arguments");
}

#[test]
fn s7_16_object() {
    prints("a b = object (1, 2); say(b); after [ object [ ->t() ] ] handle ( t() [ say(3) ] )", "2 3");
}

#[test]
fn s7_17_operation_body() {
    prints("i = interface( f()->(Integer Integer) (1; 2) ); a b = i.f(); say(b)", "2");
    refused("interface( f()->() )", "expected a block");
}

#[test]
fn s7_18_program() {
    let status = run_with("object [\n->oops(1, \"why\") ]", "", Limits::default(), threads(1)).status;
    assert!(
        status.starts_with("fault") && status.contains("oops(1, \"why\")") && status.contains("test.dpl:2"),
        "{status}"
    );
}

#[test]
fn s7_19_result_list() {
    refused("interface( f()->(Integer String) [ (\"s\", 1) ] )", "result 1");
}

#[test]
fn s7_20_signature() {
    refused("type( f() )", "at least one termination");
    refused("type( f()->a()->() )", "only the first");
}

#[test]
fn s7_21_terminate() {
    prints("after [ ->a(->b()) ] handle ( a() [ say(1) ] b() [ say(2) ] )", "2");
    let inner = "after [ ->a(1) ] handle ( a(x: type()) [ after [ ->b() ] handle ( ? [] ); [ () || ->reterminate ] ] )";
    prints(&format!("after [ {inner} ] handle ( a(n: Integer) [ say(n) ] )"), "1");
    refused("after [ ->reterminate ] handle ()", "only in the block of a handler");
    refused("after [] handle ( ? [ interface( f()->() [ ->reterminate ] ) ] )", "only in the block of a handler");
    refused("interface( f()->() [ after [ ->a() ] handle ( ? [ ->reterminate ] ) ] )", "termination `a`");
}

#[test]
fn s7_22_type() {
    prints("T = type( f()->() ); x: type() := T; say(1)", "1");
    refused("T = type( f()->() ); T.f()", "no operation");
}

#[test]
fn s7_23_type_expression() {
    prints("N = Integer; a: (N) b: [ M = N; M ] c: object [ N ] := (1, 2, 3); say(a.add(b).add(c))", "6");
    refused("n = 1; a: n := 1", "`n` is not a type");
    refused("T: type() := Integer; a: T := 1", "not a type");
    refused("a: (Integer, Integer) := 1", "needs 1 type");
    refused("i = interface( f()->(type()) [ Integer ] ); a: i.f() := 1", "before the program runs");
}

#[test]
fn s7_24_unit() {
    prints("say([ 1 ].add(2).mul[ 0; 3 ])", "9");
}

#[test]
fn the_library() {
    prints("say((7).div(2)); say((-7).div(2)); say((4294967296).mul(4294967296))", "3 -4 18446744073709551616");
    prints("after [ (\"a\").concat(\"b\").equal(\"ab\").not().check() ] handle ( false() [ say(1) ] )", "1");
    prints("s = nucleus.sequencer(); say(s.ticket()); say(s.ticket())", "0 1");
    prints("e = nucleus.eventCount(); e.await(-1); e.await(0); e.advance(); say(e.read())", "1");
}

#[test]
fn a_deadlock_names_its_lines() {
    let source = "object [ e = nucleus.eventCount(); [\ne.await(1) ||\ne.await(2) ] ]";
    assert_eq!(run_with(source, "", Limits::default(), threads(2)).status, "deadlock at 2 3");
}
