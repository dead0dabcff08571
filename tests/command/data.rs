//! Data and functions at their limits, and with wrong arguments.

use quaq_calculus::builtin::Function;

use crate::common::{Folder, run};

#[test]
fn each_built_in_names_itself_and_what_it_got() {
    // These take anything.
    let total = [Function::List, Function::Tuple, Function::Kind];
    for function in Function::ALL.iter().filter(|function| !total.contains(function)) {
        let (name, arguments) = (function.name(), vec!["q"; 1.max(*function.arity().start())].join(", "));
        let said = run(&format!("queue q;\nprint {name}({arguments});"), "");
        [&format!("`{name}` needs"), "but got a queue", "case.qq:2:7"].iter().for_each(|part| said.ends(1, part));
    }
    for (call, message) in [
        ("upper(3)", "`upper` needs a string, but got the number 3"),
        ("sum(x for x in list(1, \"2\"))", "`sum` needs a number as each item, but got the string \"2\""),
        ("any(x for x in list(null))", "`any` needs `true` or `false` as each item, but got `null`"),
        ("ask(1, 2)", "`ask` needs a queue, but got the number 1"),
        ("from_json(\"{\\n  \\\"a\\\": tru}\")", "expected a value, found 't' at line 2, column 8"),
        ("from_xml(\"<a>\\n<b></a>\")", "at line 2, column 4"),
    ] {
        run(&format!("let v = {call};"), "").ends(1, message);
    }
}

#[test]
fn a_fault_shows_the_calls_that_led_to_it() {
    let said = run(
        "fn price(line) { return line.prise; }\nfn total(order) { return 1 + price(order); }\ntotal({price: 1});",
        "",
    );
    ["no key \"prise\"", "did you mean `price`?", "case.qq:1:25", "3 | total({price: 1});"]
        .iter()
        .for_each(|part| said.ends(1, part));
}

#[test]
fn what_is_too_large_is_refused_before_it_is_made() {
    let doubled = |start: &str, step: &str| format!("var v = {start}; for _ in 0..100 {{ v = {step}; }} print len(v);");
    for (source, exit, mention) in [
        ("print 1e999999999;".into(), 2, "limit of 1000"),
        ("print num(\"1e999999999\");".into(), 1, "limit of 1000"),
        ("print from_json(\"[1e-999999999]\");".into(), 1, "limit of 1000"),
        ("print fixed(1, 1000000000);".into(), 1, "limit of 1000"),
        ("print sum(n for n in 0..1e15);".into(), 3, "50000000 items"),
        ("parallel for _ in 0..1e30 { }".into(), 3, "50000000 items"),
        ("choose _ in 0..1e15;".into(), 3, "50000000 items"),
        (doubled("list(1)", "merge(v, v)"), 3, "50000000 items"),
        (doubled("\"x\"", "v ++ v"), 3, "1073741824 bytes"),
        (doubled("\"xxxxxxxxxxxxxxxx\"", "replace(v, \"x\", v)"), 3, "1073741824 bytes"),
        (doubled("1", "list(v, v)") + " print set(v);", 3, "1073741824 bytes"),
        (format!("print from_json(\"{}\");", "[".repeat(10_001)), 1, "10000 levels"),
        (format!("print {};", "{a: ".repeat(600)), 2, "500 levels"),
        ("fn up(n) { return 1 + up(n); } print up(0);".into(), 3, "1000000 levels"),
        ("fn spin() { loop { } } const N = spin();".into(), 2, "bytes of work"),
        (
            "fn f() { var s = \"x\"; for _ in 0..23 { s = s ++ s; } for _ in 0..99 { let b = s ++ \"x\" < \"a\"; } } const N = f();".into(),
            2,
            "bytes of work",
        ),
        ("const N = f(); fn f() { return N; }".into(), 2, "needs its own value"),
    ] {
        run(&source, "").ends(exit, mention);
    }
    run("for n in 0..1e30 { if n == 2 { break; } print n; }", "").prints(&["0", "1"]);
}

#[test]
fn the_governor_sees_functions_and_collections() {
    for (source, flag) in [
        ("fn up(n) { return 1 + up(n); } print up(0);", "--max-depth 100"),
        ("fn spin() { return spin(); } spin();", "--max-calls 100"),
        ("try { loop { } } catch p { print p; }", "--max-calls 100"),
        ("print len(n for n in 0..1000000);", "--max-time 1"),
        ("var m = {}; for n in 0..1e9 { m = put(m, n, n); }", "--max-bytes 1M"),
        ("var s = \"\"; loop { s = s ++ \"x\"; }", "--max-bytes 10K"),
        ("fn spin() { loop { } } queue q; spawn q[1]; q[_ where spin()];", "--max-rewrites 1000"),
        ("fn dive(n) { match n { case _ where dive(n): } } dive(1);", "--max-rewrites 1M"),
    ] {
        run(source, flag).ends(3, flag.split(' ').next().unwrap());
    }
}

#[test]
fn what_is_deep_or_long_within_the_limits_works() {
    run("fn count(n) { return if n == 0 { 0 } else { 1 + count(n - 1) }; } print count(200000);", "")
        .prints(&["200000"]);
    let nested = "var v = null; for _ in 0..50000 { v = {a: set(v)}; v = list(v.a); if kind(v) == \"\" { break; } v = null; }
        var w = 0; var x = 0; for _ in 0..50000 { w = {a: [w]}; x = {a: [x]}; } print w == x; print len(json(w)) + len(text(x));";
    run(nested, "").prints(&["true", "850002"]);
    let many = format!("print sum({} for x in 0..2);", ["x"; 100].join(" + "));
    run(&many, "").prints(&["100"]);
    let calls = |item: fn(usize) -> String| (0..5000).map(item).collect::<Vec<_>>().join(", ");
    let (items, entries) = (calls(|n| format!("f({n})")), calls(|n| format!("f({}): f({n})", n % 100)));
    run(&format!("fn f(n) {{ return n; }} print list({items})[4321] + len(set({items})) + {{{entries}}}[7];"), "")
        .prints(&["14228"]);
    let within = (0..60).fold("x".to_owned(), |item, _| format!("sum({item} for x in list(x))"));
    run(&format!("let x = 1; print {within};"), "").prints(&["1"]);
}

#[test]
fn a_posted_document_is_json_unless_it_starts_as_xml() {
    let folder = Folder::new()
        .with("a.qq", "queue q; q[d^]; print d;")
        .with("order.json", r#"{"price": 19.90, "id": 12345678901234567890, "tags": []}"#)
        .with("order.txt", " [true]")
        .with("number.JSON", "7")
        .with("xml.json", "<a/>")
        .with("broken.json", "{\n  \"id\": 7,\n  \"id\": 8\n}");
    for (file, printed) in [
        ("order.json", r#"{"id": 12345678901234567890, "price": 19.9, "tags": []}"#),
        ("order.txt", "true * top"),
        ("number.JSON", "7"),
        ("xml.json", "<a/>"),
    ] {
        folder.quaq(&format!("run a.qq --post q={file}")).prints(&[printed]);
    }
    let said = folder.quaq("run a.qq --post q=broken.json");
    ["broken.json:3:3", "\"id\" occurs twice"].iter().for_each(|part| said.ends(2, part));
}

#[test]
fn a_seed_decides_each_choice() {
    let picks = |seed: u32| run("for _ in 0..20 { choose n in 0..1000; print n; }", &format!("--seed {seed}")).stdout;
    assert_eq!(picks(1), picks(1));
    assert_ne!(picks(1), picks(2));
}

#[test]
fn functions_and_their_constants_are_imported() {
    let folder = Folder::new()
        .with("main.qq", "print price(2); import \"lib.qq\"; const RATE = 1; print TABLE;")
        .with("lib.qq", "const N = 2; const TABLE = {(n): n * n for n in 0..N + 1}; fn price(n) { return TABLE[n]; }");
    folder.quaq("run main.qq").prints(&["4", "{0: 0, 1: 1, 2: 4}"]);
    folder.quaq("run main.qq -D N=3").prints(&["4", "{0: 0, 1: 1, 2: 4, 3: 9}"]);
    let library = Folder::new()
        .with("main.qq", "import \"lib.qq\"; fn len(x) { return 0; } print len(\"ab\") ++ size(\"ab\") ++ abs(-1);")
        .with("lib.qq", "fn size(s) { return len(s); } fn abs(n) { return \"own\"; }");
    library.quaq("run main.qq").prints(&["02own"]);
    run("const CODE = 0; print kind(CODE);", "-D CODE=1e3").prints(&["string"]);
}
