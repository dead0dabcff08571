//! A newcomer's mistakes. What Quaq says of each must name the repair.

use crate::common::{Folder, run};

/// Each program may use the queue `x`.
#[track_caller]
fn advises(exit: i32, cases: &[(&str, &str)]) {
    cases.iter().for_each(|(source, repair)| run(&format!("queue x; {source}"), "").ends(exit, repair));
}

#[test]
fn habits_from_other_languages() {
    advises(
        2,
        &[
            ("do { x[v^]; } while (true);", "`loop { … }`"),
            ("def f(a): return a", "`fn name(a, b)"),
            ("function f(a) { return a; }", "`fn name(a, b)"),
            ("let xs = [1, 2];", "`list(a, b)`"),
            ("let xs = [];", "`list()`"),
            ("let xs = [n for n in 0..3];", "`list(e for x in c)`"),
            ("var xs = list(); xs.append(1);", "`xs = add(xs, x);`"),
            ("let xs = list(); print xs.includes(1);", "`has(c, x)`"),
            ("let m = {}; print m.keys();", "`keys(x, …)`"),
            ("var m = {}; m[\"a\"] = 1;", "`m = put(m,"),
            ("var m = {}; m.a = 1;", "`m = put(m,"),
            ("var n = 1; n *= 2;", "`n = n * 2;`"),
            ("var n = 1; print n++;", "`x += 1;`"),
            ("let n = 1; n = 2;", "`var n = …;`"),
            ("fn f(n) { n * 2 }", "`return …;`"),
            ("fn f(n) { return (n, 1); }", "`tuple(a, b)`"),
            ("let m = {r: x}; m.r[1];", "`let q = m.r;`"),
            ("match 1 { case n^ if n > 0: }", "follows `where`"),
            ("match top { case [a^, b^]: }", "`a^ * b^ * top`"),
            ("print sum(0..5);", "only after `in`"),
            ("print None;", "`null`"),
            ("print 1 in list(1);", "`has(c, x)`"),
            ("print true ? 1 : 2;", "`if c { a } else { b }`"),
            ("print 1 if true else 2;", "`if c { a } else { b }`"),
            ("print {1, 2};", "`set(a, b)`"),
            ("for i in range(3) { }", "`a..b`"),
            ("for k, v in {} { }", "a map gives its keys"),
            ("try { } except { }", "`try { … } catch problem"),
            ("throw \"no\";", "`fail "),
            ("print JSON.parse(\"1\");", "`from_json(s)`"),
            ("let m = {id: 1}; x[m.id];", "`q[{order.id}]`"),
            ("if true {} elif (false) {}", "`else if`"),
            ("switch (1) { }", "`match v {"),
            ("proctype main() { }", "`schedule Name(a, b)"),
            ("int a = 1;", "`let a = 1;`"),
            ("a := 1;", "`let a = …;`"),
            ("let mut a = 1;", "`var a = 1;`"),
            ("let a: int = 1;", "no type"),
            ("let n = 1; n++;", "`x += 1;`"),
            ("schedule S(a: int) {}", "no types"),
            ("schedule S {}", "`schedule S(a, b)"),
            ("schedule S() {} call S;", "`call S(…);`"),
            ("queue a b;", "`queue a, b;`"),
            ("match 1 { 1 => stop; }", "case 1:"),
            ("go { x[1]; }", "`spawn { … }`"),
            ("print(\"n is\", 1);", "`a ++ b`"),
            ("console.log(1);", "`print "),
            ("send(x, 1);", "`q[1];` offers"),
            ("x(1);", "`x[…];`"),
            ("let v = <-x;", "`q[x^];` takes"),
            ("let v = x[];", "`q[x^];` takes"),
            ("sleep(100); print 1;", "after seconds(1)"),
            ("schedule S() {} let r = call S();", "pass it a queue"),
            ("print true and false;", "`&&`"),
            ("select { case x[_]: {} default: {} }", "`after 0:`"),
            ("send[1];", "`queue send;`"),
            ("print True;", "`true`"),
            ("parallel { x[v^]; print v; }", "groups them"),
        ],
    );
    advises(1, &[("let v = <a id=\"1\"/>; print v.id;", "`attr`"), ("print list(1).length;", "`len(x)`")]);
    assert!(!run("sleep(100); print 1;", "").stderr.contains("comes back"));
}

#[test]
fn text_that_was_meant_as_something_else() {
    advises(
        0,
        &[
            ("let n = 1; print \"n is {n}\";", "++ n"),
            ("let n = 1; print [<a id=\"{n}\"/>];", "`id={n}`"),
            ("spawn x[~<a id=\"{i^}\"/>];", "`id={i^}`"),
            ("spawn x[~<a>i^</a>];", "`{i^}`"),
            ("spawn x[~<a id=\"i^\"/>];", "`{i^}`"),
            ("spawn x[<a>7</a>]; x[~<a>{n^}</a>]; print n == 7;", "`num(n)`"),
            ("let n = 3; spawn x[n * 2];", "`q[{n * 2}]`"),
            ("print [{id: 1}];", "`list({id: 1})`"),
            ("var n = 0; loop { var n = n + 1; break; }", "write just `n = …;`"),
            ("spawn x[{id: n^} where n > 1];", "this term is an offer"),
            ("let n = 3; print [n];", "`list(n)`"),
            ("let n = 0; for i in 0..3 { let n = n + i; }", "`var n = …;`"),
            ("let xs = list(); add(xs, 1);", "`xs = add(xs, …);`"),
            ("spawn x[null # null];", "so it is a wire"),
            ("schedule Main() { print 1; }", "`case.qq:Name`; it has Main"),
            ("replicate { x[v^]; }", "no two queries have met"),
        ],
    );
    let meant = r#"let n = 1; print "{m} \u007Bn}"; print [<a id="&#123;n}">2^</a>];
        new (q) { spawn q[<a>7</a> * 7]; q[~(<a>{t^}</a> * m^)]; print t == "7" && m == 7 && num(t) == 7; }
        new (q) { spawn q[n * 2]; q[~(_ * _)]; } new (r) { spawn r[n * 0]; } for s in list("a") { let s = trim(s); }"#;
    assert_eq!(run(meant, "").stderr, "");
    advises(1, &[("spawn x[3 * 2]; x[n^]; print n + 1;", "`{a * b}`")]);
}

#[test]
fn deadlocks_by_a_slip() {
    for (source, repair) in [
        ("x[1]; x[v^];", "`spawn x[v];`"),
        ("spawn x[<a id={i^}/>]; x[<a id=\"7\"/>];", "needs `~`"),
        ("spawn x[\"add\" * a^]; x[\"add\" * 1];", "needs `~`"),
        ("spawn x[\"ping\"]; x[\"ping\"];", "`~\"ping\"`"),
        ("spawn x[1 * 2]; x[a^, b^]; print a ++ b;", "`~(a^ * b^)`"),
        ("spawn x[<Order/>]; x[~<order/>];", "letter case"),
        ("spawn x[<a xmlns=\"urn:a\"/>]; x[~<a/>];", "namespaces"),
        ("spawn x[<a n=\"3\"/>]; x[~<a><n>{n^}</n></a>];", "an attribute of that name"),
        ("spawn x[1 * <a><n/></a>]; x[~(1 * <a n={n^}/>)];", "a child of that name"),
        ("spawn x[\"7\"]; x[~7];", "`num`"),
        ("spawn x[{total: 1}]; x[~{totl: t^}];", "did you mean `total`?"),
        ("spawn x[{id: i^}]; x[{id: 7}];", "needs `~`"),
        ("spawn x[{id: 1}]; x[m^ where m.n > 1];", "its `where` faults for {\"id\": 1}: there is no key \"n\""),
        ("spawn x[1]; x[n^ where n];", "no boolean"),
    ] {
        let folder = Folder::new().with("case.qq", format!("queue x; {source}"));
        ["run case.qq", "check case.qq"].into_iter().for_each(|words| folder.quaq(words).ends(1, repair));
    }
    let plain = run("new (x) { spawn x[1]; x[~2]; }", "").stderr;
    assert!(!plain.contains("help:") && !plain.contains("spawn x[v]"), "{plain}");
}

#[test]
fn a_trace_shows_no_value_that_the_verifier_has_dropped() {
    let told =
        |then| Folder::new().with("a.qq", format!("queue q; spawn q[1]; q[x^, y^]; {then}")).quaq("check a.qq").stdout;
    assert!(!told("").contains(":=:") && told("print x + y;").contains(":=: 1;"));
}

#[test]
fn a_yes_that_says_nothing() {
    let folder = Folder::new()
        .with("service.qq", "queue x; replicate { x[~<a n={n^}/>]; assert false; }")
        .with("hi.qq", "print \"hi\";")
        .with("bye.qq", "print \"bye\";");
    folder.quaq("check service.qq").ends(0, "give --open");
    let called =
        Folder::new().with("a.qq", "queue x; replicate { x[n^]; } x[1]; queue y; spawn y[x];").quaq("check a.qq");
    assert_eq!((called.exit, called.stderr.as_str()), (0, ""));
    folder.quaq("check service.qq --open").ends(2, "x[<a n=\"1\"/>];");
    folder.quaq("equiv hi.qq bye.qq").ends(0, "not what is printed");
}

#[test]
fn the_command_line() {
    let folder = Folder::new().with("a.qq", "queue x;").with("lib/b.qq", "").with("o.json", "{id: 7}");
    for (words, repair) in [
        ("a.qq", "`quaq run a.qq`"),
        ("verify a.qq", "`quaq check FILE`"),
        ("serve --port 1", "--listen"),
        ("run a.qq --max-time 5s", "milliseconds"),
        ("run a", "`a.qq`"),
        ("run lib", "*.qq"),
        ("run a.qq N=3", "`-D N=3`"),
        ("equiv a.qq Spec", "`FILE.qq:Spec`"),
        ("run a.qq --post x=o.json", "a key in double quotes"),
    ] {
        folder.quaq(words).ends(2, repair);
    }
}

#[test]
fn the_guest_languages() {
    for (name, source, exit, repair) in [
        ("a.adl", "(== 1 1)", 1, "`=`"),
        ("a.adl", "(defun f (x) x)", 1, "(define (f x)"),
        ("a.rules", "b = a == 1;", 2, "one `=`"),
        ("a.rules", "b = 1 // c\n;", 2, "`/* … */`"),
        ("a.rules", "if x > 1 then y = 2;", 2, "an equation"),
    ] {
        Folder::new().with(name, source).quaq(&format!("run {name}")).ends(exit, repair);
    }
}

#[test]
fn a_service_without_work_is_explained_unless_it_has_printed() {
    let service = "queue x; replicate { x[_]; }";
    run(service, "").ends(0, "A service gets work");
    assert_eq!(run(&format!("{service} print 1;"), "").stderr, "");
}
