//! Values and queries, and their order.

use serde_json::json;

use super::{drain, fresh, restart};
use crate::harness::{eventually, text};

#[test]
fn every_kind_of_term_comes_back() {
    let (folder, server) = fresh();
    let (long, deep) = ("1 * ".repeat(5000) + "top", "<a>".repeat(100) + &"</a>".repeat(100));
    let terms = [
        "top",
        "false",
        "-9223372036854775808",
        "123456789012345678901234567890.000000000000000000001",
        r#""\u0000\n é😀""#,
        "(1 * 2) * port other",
        r#"<p:a xmlns:p="urn:p" xmlns="urn:d" p:k="v" xml:lang="en">t<b xmlns="">{1 * 2}</b><p:c xmlns:p="urn:q"/></p:a>"#,
        "(5)[left: (w, w) {} | right: (2, _) {}]",
        "()[(a # b) # (b * a)]",
        "inl(x^) @ inr(?y^)",
        "~<a k={v^}><b>{t^}</b></a>",
        "(w # w, ~7, x^) { y^ :=: 3; port a :=: port b; }",
        "_ @ ~4",
        &long,
        &deep,
    ];
    terms.iter().enumerate().for_each(|(at, term)| server.post(&format!("q{at}"), term));
    let look = |server: &crate::harness::Server| -> Vec<_> {
        (0..terms.len()).map(|at| server.get(&format!("/v1/queues/q{at}"))).collect()
    };
    let before = look(&server);
    let server = restart(server, &folder);
    assert_eq!(look(&server), before);
    assert_eq!(server.take("q13"), long);
    assert_eq!(server.expect(200, "POST /v1/queues/q7/query", "inl(x^)")["bindings"], json!({"x": "5"}));
    assert_eq!(server.expect(200, "POST /v1/queues/q8/query", "?((1 * 2) * x^)")["bindings"], json!({"x": "2 * 1"}));
}

#[test]
fn deep_and_shared_values_stay_small() {
    let (folder, server) = fresh();
    let program = "queue go, out;
        schedule Grow(n, shared, deep, xml) {
          if n < 60 { call Grow(n + 1, [shared * shared], [deep * n], [<a>{xml}</a>]); }
          else if n < 20000 { call Grow(n + 1, shared, [deep * n], [<a>{xml}</a>]); }
          else { out[0]; go[_]; call Measure(shared, deep, xml, 0); }
        }
        schedule Measure(shared, deep, xml, n) {
          match shared { case _ * rest^: call Measure(rest, deep, xml, n + 1); case _: call Descend(deep, text(xml), n); }
        }
        schedule Descend(deep, leaf, n) {
          match deep { case rest^ * _: call Descend(rest, leaf, n + 1); case _: out[leaf * n]; }
        }
        call Grow(0, 1, 1, [<b>leaf</b>]);";
    server.submit("qq", program);
    server.take("out");
    let server = restart(server, &folder);
    server.post("go", "top");
    assert_eq!(server.take("out"), r#""leaf" * 20060"#);
}

#[test]
fn order_survives_fusions_and_leases() {
    let (folder, server) = fresh();
    for (queue, value) in [("a", "1"), ("b", "11"), ("a", "<two/>"), ("b", "12"), ("a", "3 * 3"), ("b", "13")] {
        server.post(queue, value);
    }
    let server = restart(server, &folder);
    server.send(204, "POST /v1/fusions", &json!({"queues": ["a", "b"]}));
    server.post("b", "4");
    let before = server.waiting("a");
    let server = restart(server, &folder);
    assert_eq!(server.waiting("b"), before);
    server.expect(200, "POST /v1/queues/a/take?lease=1", "");
    eventually(|| (server.waiting("a") == before).then_some(()));
    let server = restart(server, &folder);
    assert_eq!(server.waiting("a"), before);
    let kept = text(&server.expect(200, "POST /v1/queues/a/take?lease=600000", "")["lease"]);
    server.expect(200, "POST /v1/queues/a/take?lease=200", "");
    let server = restart(server, &folder);
    eventually(|| (server.waiting("a") == before[1..]).then_some(()));
    server.expect(204, &format!("POST /v1/leases/{kept}/ack"), "");
    let server = restart(server, &folder);
    server.expect(410, &format!("POST /v1/leases/{kept}/ack"), "");
    assert_eq!(drain(&server, "b"), before[1..]);
}

#[test]
fn a_take_that_waited_at_the_kill_takes_nothing() {
    let (folder, server) = fresh();
    let client = server.client.clone();
    let taker = std::thread::spawn(move || client.try_call("POST /v1/queues/q/take?wait=100000", "").is_err());
    eventually(|| (server.waiting("q").len() == 1).then_some(()));
    let server = restart(server, &folder);
    assert!(taker.join().unwrap());
    server.post("q", "1");
    assert_eq!(drain(&server, "q"), ["1"]);
}

/// Whatever is stored must be readable, or the server would never start again.
#[test]
fn values_from_every_source_come_back() {
    let (folder, server) = fresh();
    let handle = text(&server.expect(201, "POST /v1/queues", "")["queue"]);
    let document = r#"<a xmlns="urn:d" xmlns:p="urn:p" xmlns:q="urn:p" q:z="1" b="&#10;"><p:b xml:space="preserve"> </p:b>
        <c xmlns="" xmlns:p="urn:other" p:t="p:T"><![CDATA[<{]]></c></a>"#;
    server.with("content-type", "application/xml").post("q", document);
    server.post("q", &format!(r#"process {{ let r = [port "{handle}"]; r[1]; }}"#));
    server.post("q", "()[process { print 1; }]");
    let script = r#"(define q (queue "q")) (post q job) (post q (newQueue))
        (post q (toXml '(a (@xmlns "urn:a") (@k 1) (b (@xmlns "urn:b") (c)) (d (@xmlns "")) "t")))"#;
    let evaluation = json!({"expr": script, "bindings_in": {"job": "process { print 2; }"}});
    assert_eq!(server.send(200, "POST /v1/eval", &evaluation)["status"], "done");
    let program = r#"queue q, never; xmlns = "urn:d"; xmlns p = "urn:p"; const K = 0.5;
        schedule Square(n, x) { if n > 0 { call Square(n - 1, x * x); } else { spawn q[x]; spawn q[{0 - x}]; } }
        spawn q[<a p:k={1}>{""}<p:b>{[port q]}</p:b>{[<c/> * "t" * top]}</a>];
        spawn q[process { print K; }];
        spawn q[<a k={x^}>{y^}</a>];
        spawn select { case never[_]: stop; after 9000000000000000000: stop; }
        parallel { spawn call Square(11, 1.5); spawn call Square(11, 0.1); }"#;
    server.submit("qq", program);
    eventually(|| (server.waiting("q").len() == 13).then_some(()));
    let before = server.waiting("q");
    let server = restart(restart(server, &folder), &folder);
    assert_eq!((server.waiting("q"), server.waiting("never").len()), (before, 1));
}

#[test]
fn a_select_that_has_partly_merged_keeps_its_case() {
    let (folder, server) = fresh();
    let program = "queue a, b, out; let k = 1;
        select { case a[x^]: out[x]; case b[x^, y^, z^]: out[k * {x + y + z}]; after 600000: out[0]; }";
    server.submit("qq", program);
    eventually(|| (server.waiting("b").len() == 1).then_some(()));
    let mut server = server;
    for value in ["1", "2", "3"] {
        server = restart(server, &folder);
        server.post("b", value);
        server.post("a", value);
    }
    assert_eq!(server.take("out"), "1 * 6");
    assert_eq!(drain(&server, "a"), ["1", "2", "3"]);
}

#[test]
fn a_number_too_long_to_be_written_comes_back() {
    let (folder, server) = fresh();
    server.submit("qq", "queue q, out; q[x^]; out[{x * 0.1}];");
    server.post("q", &format!("0.{}1", "0".repeat(999_998)));
    eventually(|| (server.waiting("out").len() == 1).then_some(()));
    assert!(restart(server, &folder).take("out") == format!("0.{}1", "0".repeat(999_999)));
}
