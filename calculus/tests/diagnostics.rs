//! What users read when they make a mistake. Review a changed snapshot as prose.

use quaq_calculus::source::Styling;
use quaq_calculus::syntax::{Options, parse};
use quaq_calculus::value::Value;
use quaq_calculus::xml::read_document;

fn program(source: &str) -> String {
    let said = match parse("case.qq".as_ref(), source.into(), Options::default()) {
        Ok(module) => module.warnings.iter().map(|warning| warning.render(&module.sources, Styling::Plain)).collect(),
        Err(report) => report.to_string(),
    };
    format!("===== {}\n{said}\n\n", source.replace('\n', "\n      "))
}

fn document(source: &[u8]) -> String {
    let report = read_document::<Value<()>>("case.xml", source.into()).unwrap_err();
    format!("===== {}\n{report}\n\n", source.escape_ascii())
}

#[test]
fn names() {
    insta::assert_snapshot!(
        [
            "queue orders;\nordres[1];",
            "queue q;\nlet total = 1;\nq[totl];",
            "queue q;\nlet total = 1;\nq[totl * totl];",
            "queue q;\nq[hello];",
            "queue q;\nq[w * w * w];",
            "queue q;\nq[x^ # x^];",
            "queue q;\nselect { case q[x^] if x > 1: }",
            "let n = 1;\nschedule S() { print n; }",
            "schedule Worker(a, b) {}\nspawn call Wroker();\ncall Worker(1);",
            "print lenn(\"a\");",
            "let in = 1;",
            "const N = 1;\nconst N = 1 / 0;",
        ]
        .map(program)
        .concat()
    );
}

#[test]
fn syntax() {
    insta::assert_snapshot!(
        [
            "queue q\nq[1]\nprint \"a;\nq[2 + 2];\nprint nope;",
            "queue q;\nloop {\n  q[1];\n",
            "let x = 1;\nx = 2;",
            "queue q;\nq ! 1;",
            "schedule S() {}\nparallel { call S(); {} }\nprint 1;",
            "queue q;\nq[1].0 + !q[2].0;",
            "queue q;\nq[()[left: 1, 2 | right: x^]];",
            "loop { queue q; }",
            "print 'a';",
            "print [x^];",
        ]
        .map(program)
        .concat()
    );
}

#[test]
fn elements() {
    insta::assert_snapshot!(
        [
            "queue q;\nq[<order>\n  <qty>1</qty>\n</ordre>];",
            "queue q;\nq[<soap:Body/>];",
            "queue q;\nq[<a k=1/>];",
            "queue q;\nq[<a>R & D</a>];",
            "queue q;\nlet name = 1;\nq[<a>hello {nmae}</a>];",
            "queue q;\nq[<w>(w :=: 1)];",
        ]
        .map(program)
        .concat()
    );
}

#[test]
fn documents() {
    let sources: [&[u8]; 14] = [
        b"<a/>\n<b/>",
        b"<a>\n<b>",
        b"<a><b></a>",
        b"<a>&nbsp;</a>",
        b"<a>R & D</a>",
        b"<a k='<'/>",
        b"<a k='1'j='2'/>",
        b"<a xmlns:p='u' xmlns:r='u' p:k='1' r:k='2'/>",
        b"<1a/>",
        b"<a>\x01</a>",
        b"<a>caf\xE9</a>",
        b"<?xml version='1.0' encoding='klingon'?><a/>",
        b"<!DOCTYPE a [<!ENTITY e '&e;'>]><a>&e;</a>",
        b"<!DOCTYPE a [<!ENTITY e SYSTEM 'other.xml'>]><a>&e;</a>",
    ];
    insta::assert_snapshot!(sources.map(document).concat());
}
