//! Values and frames on their way to records and back, without a database.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::task::Waker;

use quaq_calculus::code::{Image, Program, Request, Stance};
use quaq_calculus::meter::Meter;
use quaq_calculus::stepper::Frame;
use quaq_calculus::syntax::{Edition, Options};
use quaq_kernel::journal::{Journal, Serial, Serials};
use quaq_kernel::{Console, Kernel, Port, Silence, Value};
use serde_json::value::RawValue;

use crate::ledger::Thing;
use crate::{Contents, Ledger, Loaded, Loader, Packer, Packet, Unpacker};

fn kernel() -> Kernel {
    Kernel::start(NonZeroUsize::MIN).unwrap()
}

fn unpack(kernel: &Kernel, packed: &str) -> Loaded<Value> {
    let (packed, host) = (RawValue::from_string(packed.into()).unwrap(), kernel.host());
    Unpacker::default().unpack(&packed, (host, &Arc::default()), |_| host.new_queue().0)
}

fn pack(value: &Value, room: usize) -> Packet {
    Packer::default().pack::<serde_json::Error>(value, room, |_| Ok("q-0@a".into())).unwrap()
}

fn compile(text: &str) -> Arc<Program> {
    Program::read("test.qq", text.into(), Options::default()).unwrap_or_else(|report| panic!("{report}"))
}

fn numbers(range: std::ops::Range<i64>) -> Value {
    Value::list(range.map(Value::Int))
}

#[test]
fn tokens_that_make_no_value_are_refused() {
    let kernel = kernel();
    let program = r#"[9,{"program":{"files":[["t","queue q; fn f() {} q[x^ where true];"]],"handles":{},
        "form":{"file":{"settings":[],"entry":null,"imports":[]}}}}]"#;
    let refusal = |tokens: &str| unpack(&kernel, &format!(r#"{{"value":[{tokens}],"parts":[{program}]}}"#)).err();
    let sealed = |term: &str| {
        format!(r#"{term},{{"sealed":{{"outer":0,"branches":[{{"head":1,"constraints":0,"wires":["w"]}}]}}}}"#)
    };
    let code = |token, place| format!(r#"{{"{token}":{{"program":9,"start":["start",0,{place},0],"names":[]}}}}"#);
    assert_eq!(refusal(&sealed(r#"{"wire":0},{"wire":0},"par""#)), None);
    assert_eq!(refusal(&sealed(r#""discard",{"int":1},{"set":1},"wanted_fields""#)), None);
    for (tokens, cause) in [
        (sealed(r#"{"wire":0},{"wire":1},"par""#), "not its own"),
        (sealed(r#"{"wire":0},{"binder":0},"par""#), "not its own"),
        (sealed(r#"{"int":1},{"set":1},"wanted_fields""#), "lacks its parts"),
        (sealed(r#""discard",{"int":1},{"list":1},"fields""#), "no set"),
        (sealed(&format!(r#""discard",{}"#, code("where", "30,34"))), "within a term"),
        (format!(r#""discard",{}"#, code("where", "30,34")), "no value"),
        (format!(r#""discard",{}"#, code("where", "0,36")), "no such point"),
        (code("process", "30,34"), "no such point"),
        (r#"{"int":2},{"int":1},{"set":2}"#.into(), "do not rise"),
        (r#"{"int":1},"top",{"int":1},"top",{"map":2}"#.into(), "do not rise"),
        (r#"{"queue":"q"},{"set":1}"#.into(), "no data"),
        (r#"{"queue":"q"},"top",{"map":1}"#.into(), "no data"),
        (r#""discard",{"list":1}"#.into(), "lacks a value"),
        (r#""top",{"map":1}"#.into(), "lacks its parts"),
        (r#"{"map":18446744073709551615}"#.into(), "lacks its parts"),
        (r#"{"pieces":0}"#.into(), "empty"),
        (r#""top",{"pieces":1}"#.into(), "empty"),
        (r#""null",{"pieces":1}"#.into(), "no collection"),
        (r#""null",{"set":1},"null",{"list":1},{"pieces":2}"#.into(), "two kinds"),
        (r#""null",{"set":1},"null",{"set":1},{"pieces":2}"#.into(), "out of order"),
    ] {
        let refusal = refusal(&tokens).unwrap_or_default();
        assert!(refusal.contains(cause), "{tokens}: {refusal}");
    }
}

#[test]
fn a_few_parts_cannot_describe_an_endless_collection() {
    let doubled = |join: &str, last: &str| {
        let part = |id| format!(r#"[{id},{{"value":[{{"part":{0}}},{{"part":{0}}},{join}]}}]"#, id - 1);
        let parts: Vec<_> = (2..=60).map(part).collect();
        format!(
            r#"{{"value":[{{"part":60}}{last}],"parts":[[1,{{"value":["null",{{"list":1}}]}}],{}]}}"#,
            parts.join(",")
        )
    };
    let kernel = kernel();
    assert!(unpack(&kernel, &doubled(r#"{"pieces":2}"#, "")).is_err_and(|cause| cause.contains("too many")));
    assert!(unpack(&kernel, &doubled(r#""cons""#, r#",{"set":1}"#)).is_err_and(|cause| cause.contains("too large")));
}

#[test]
fn nodes_of_any_width_and_height_are_read() {
    let leaf = |range: std::ops::Range<i64>| {
        let items: String = range.clone().map(|item| format!(r#"{{"int":{item}}},"#)).collect();
        format!(r#"{items}{{"set":{}}}"#, range.count())
    };
    let singles: Vec<_> = (301..400).map(|item| leaf(item..item + 1)).collect();
    let tokens = format!(r#"{},{},{},{{"pieces":99}},{{"pieces":3}}"#, leaf(0..1), leaf(1..301), singles.join(","));
    let read = unpack(&kernel(), &format!(r#"{{"value":[{tokens}]}}"#)).unwrap();
    assert!(read.same_data(&Value::set((0..400).map(Value::Int).collect())));
    assert!((0..400).all(|item| read.as_set().unwrap().get(&Value::Int(item)).is_some()));
}

#[test]
fn collections_come_back_in_either_form() {
    let kernel = kernel();
    for len in [0, 1, 15, 16, 17, 33, 257, 5000] {
        let pairs = (0..len).rfold(Value::Top, |rest, item| Value::pair(Value::Int(item), rest));
        let entry = |key| [Value::text(&format!("k{key}")), numbers(0..key % 40)];
        let map = Value::map(&mut (0..len).map(entry).collect::<Vec<_>>());
        for value in [numbers(0..len), pairs, Value::set((0..len).map(Value::Int).collect()), map] {
            for room in [0, 2000, usize::MAX] {
                assert!(unpack(&kernel, pack(&value, room).text.get()).unwrap().same_data(&value), "{len} {room}");
            }
        }
    }
}

#[test]
fn a_list_travels_as_pairs_while_it_fits() {
    let packet = pack(&Value::list([numbers(1..3), Value::text("a")].into_iter()), 1000);
    let expected = r#"{"value":["top",{"text":"a"},"cons","top",{"int":2},"cons",{"int":1},"cons","cons"]}"#;
    assert_eq!((packet.text.get(), packet.edition), (expected, Edition::First));
    let (long, bytes) = (numbers(0..5000), pack(&numbers(0..5000), usize::MAX).text.get().len());
    assert_eq!([bytes, bytes - 1].map(|room| pack(&long, room).edition), [Edition::First, Edition::Second]);
    // Neither a list that holds another twice, nor one that is another twice, is written out in full.
    let nested = (0..60).fold(numbers(0..1), |inner, _| Value::list([inner.clone(), inner].into_iter()));
    let doubled = (0..25).fold(numbers(0..1).into_tree().unwrap(), |mut list, _| {
        list.append(list.clone());
        list
    });
    for (value, edition) in [(nested, Edition::First), (doubled.into_value(), Edition::Second)] {
        let packet = pack(&value, 1 << 20);
        assert!(packet.text.get().len() < 50_000 && packet.edition == edition);
    }
}

#[test]
fn each_later_form_is_known_as_one() {
    let edition = |text: &str| compile(&format!("queue q; let e = [<a/>]; {text}")).module().edition;
    let first = r#"queue show; const K = 1.5; schedule fail(x) { } let var = 1; let null = 2; show[{null} * K];
        for i in 0..div(4, 2) { parallel { q[<a k={attr(e, "k")}>{text(len(children(e, tag(e))))}</a>]; q[x^]; } }
        print num("1e3"); select { case q[_] if var > 0: stop; } fail(1);"#;
    assert_eq!(edition(first), Edition::First);
    let statements = "fn f() {} | var x = 1; | while true {} | loop { break; } | try {} catch p {} | fail 1; | fail (1); \
        | show 1; | len(e); | for x in e {} | for _ in 0..1 {} | parallel for x in 0..1 {} | choose x in 0..1; \
        | select { case choose x in 0..1: stop; } | q[x^ where true]; | match e { case x^ where true: stop; } \
        | q[null]; | q[{}]; | q[~{a: x^}]; | q[len(e)]; | q[1e3]; | q[<a>{{b: 1}}</a>]; | let a = ask(q, 1); \
        | const C = list(1); | const C = if true { 1 } else { 2 };";
    let expressions = r#"null | {a: 1} | e.a | e[0] | <a/> | port q | tuple(1, 2) | num(e, 0) | attr(e, "a", 0) | 1E3
        | len(x for x in 0..1)"#;
    for text in statements.split('|').map(String::from).chain(expressions.split('|').map(|own| format!("print {own};")))
    {
        assert_eq!(edition(&text), Edition::Second, "{text}");
    }
}

/// Writes a frame to new records, and reads it from those.
fn restored(kernel: &Kernel, image: &Arc<Image<Port>>, frame: &Frame<Port>) -> Frame<Port> {
    let new_ledger = || Ledger::new(Journal::new(Serials::after(Serial(0)), Waker::noop().clone()));
    let (mut written, mut read) = (new_ledger(), new_ledger());
    let (innermost, callers) = written.frame(image, frame, Stance::Runnable).unwrap();
    let rows = written.finish().unwrap().changes.into_values().flatten().collect();
    let (space, mut console) = (Arc::default(), |_| Arc::new(Silence) as Arc<dyn Console>);
    let mut loader = Loader::new(kernel.host(), &space, &mut read, &mut console, Contents::of(rows));
    for (&id, _) in written.parts.iter().filter(|(_, part)| matches!(part.thing, Thing::Image(_))) {
        loader.keep(id, Thing::Image(image.clone()));
    }
    loader.frame(image, innermost, callers).unwrap()
}

#[test]
fn a_process_goes_on_from_every_place_at_which_it_can_be_set_aside() {
    let functions = r#"
        const SQUARES = list(square(i) for i in 0..4);
        fn square(x) { return x * x; }
        fn depth(n) { if n == 0 { return 0; } let own = n; return own + depth(n - 1) - own + 1; }
        fn down(n, sum) { return if n == 0 { sum } else { down(n - 1, sum + n) }; }
        fn picky(x) { for i in 0..2 { if x > 1 { fail {bad: x}; } } return x; }
        fn wide(a) { let b = a + 1; let c = b + 1; let d = c + 1; let a = d + 1; return square(1) + a + b + c + d; }
        fn spin() { var n = 0; while n < 3 { n += 1; } return n; }"#;
    let kernel = kernel();
    for (statements, expected) in [
        ("print depth(70) + down(5, 0) + wide(1);", "100"),
        ("let k = 2; print list(k + 1, square(k), k * 5 + square(3) * square(k + 1), spin());", "3 * 4 * 91 * 3 * top"),
        ("print sum(x * y + square(y) for x in SQUARES if x > spin() for y in x..x + 2);", "429"),
        ("print {(text(k)): list(square(v) for v in 0..k) for k in set(2, 1)};", r#"{"1": [0], "2": [0, 1]}"#),
        ("print 1 + len(set(x % 2 for x in 0..5)) * max(x for x in {a: 1}.a..spin());", "5"),
        ("print all(any(x == y for y in 0..4) for x in 0..3) && !any(square(x) > 9 for x in 0..spin());", "true"),
        (
            "var s = \"\"; for k in {b: 1, a: 2} { for i in spin() - 2..spin() { s = s ++ k ++ square(i); } } print s;",
            r#""a1a4b1b4""#,
        ),
        (
            "var xs = top; for x in 0..4 { try { xs = add(xs, picky(x)); } catch p { xs = add(xs, p.bad * spin()); } } print xs;",
            "0 * 1 * 6 * 9 * top",
        ),
        ("var n = 1; n += square(n + 1); loop { n = n + spin(); if n < 10 { continue; } break; } print n;", "11"),
        (
            "let k = 3; print [{k + 1} * square(k) * <a k={k + 2}>{square(2)}</a> * {a: k + 1, b: spin()}];",
            r#"4 * 9 * <a k="5">4</a> * {"a": 4, "b": 3}"#,
        ),
        (
            "match list(square(2), 3) { case {spin()} * _: print 0; case a^ * {square(1) + 2} * _ where a > spin(): print a + spin(); }",
            "7",
        ),
        ("let k = 1; print if k + 1 < spin() { (k + 1) * square(2) } else { 0 } + (k + 2 - square(k));", "10"),
    ] {
        let image = Image::link(compile(&format!("{functions} {statements}")), |_| kernel.host().new_queue().0);
        let mut frame = Frame::starting(image.program().start(image.program().main()), std::iter::empty());
        let mut pauses = 0;
        let printed = loop {
            match frame.next_request(&image, &mut Meter::default()).unwrap() {
                Some(&Request::Print(value)) => break frame.get(value, &image).brief(),
                Some(other) => panic!("{statements} asks for {other:?}"),
                None => (frame, pauses) = (restored(&kernel, &image, &frame), pauses + 1),
            }
        };
        assert!(printed == expected && pauses > 2, "{statements} gives {printed} after {pauses} pauses");
    }
}
