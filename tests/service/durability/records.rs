//! What the server keeps beside its kernel.

use serde_json::json;

use super::{DATA, drain, fresh, restart};
use crate::common::Folder;
use crate::harness::{Server, eventually, text};

#[test]
fn keys_handles_specs_and_queries_survive() {
    let (folder, server) = fresh();
    let handle = text(&server.expect(201, "POST /v1/queues", "")["queue"]);
    let keyed = |server: &Server| {
        server.with("idempotency-key", "k").post(&handle, "1");
        server.with("idempotency-key", "k").submit("qq", "queue out; spawn out[2];")
    };
    let id = keyed(&server);
    server.expect(201, "PUT /v1/specs/echo", "queue q; q[1];");
    server.post("pair", "20");
    let query = text(&server.expect(202, "POST /v1/queues/pair/query?wait=0", "a^, b^")["id"]);
    let server = restart(server, &folder);
    assert_eq!(keyed(&server), id);
    server.reach(&id, "done");
    assert_eq!([drain(&server, &handle), drain(&server, "out")], [["1"], ["2"]]);
    let found = server.expect(200, "POST /v1/specs/search?by=structural", "queue q; { q[1]; }");
    assert_eq!(found["matches"], json!(["echo"]));
    server.post("pair", "20");
    let server = restart(server, &folder);
    assert_eq!(server.reach(&query, "done")["bindings"], json!({"a": "20", "b": "20"}));
}

#[test]
fn sessions_keep_their_closures() {
    let (folder, server) = fresh();
    let route = format!("POST /v1/sessions/{}/eval", text(&server.expect(201, "POST /v1/sessions", "")["id"]));
    let script = "(define next (let ((n 0)) (lambda () (set! n (+ n 1))))) (define same next)
        (define (nest n x) (if (= n 0) x (nest (- n 1) (list x)))) (define deep (nest 500 1))
        (define q (newQueue)) (post q 40) (next)";
    assert_eq!(server.expect(200, &route, script)["value"], "1");
    let server = restart(server, &folder);
    assert_eq!(server.expect(200, &route, "(+ (take q) (same))")["value"], "42");
    let server = restart(server, &folder);
    assert_eq!(server.expect(200, &route, "(list (next) (equal? deep (nest 500 1)))")["value"], "(3 true)");
}

#[test]
fn a_script_is_interrupted_and_its_promises_are_broken() {
    let (folder, server) = fresh();
    let promise = |expr| text(&server.send(202, "POST /v1/eval", &json!({"expr": expr, "eventual": true}))["result"]);
    let (kept, broken) = (promise("(+ 1 2)"), promise(r#"(take (queue "never"))"#));
    assert_eq!(server.take(&kept), "3");
    let id = server.submit("adl", r#"(post (queue "out") 1) (take (queue "in")) (post (queue "out") 2)"#);
    eventually(|| (server.waiting("in").len() == 1).then_some(()));
    let server = restart(restart(server, &folder), &folder);
    server.reach(&id, "interrupted");
    server.post("in", "0");
    assert_eq!([drain(&server, "in"), drain(&server, "out")], [["0"], ["1"]]);
    assert_eq!([server.take(&kept), server.take(&kept)], ["3", "3"]);
    assert!(server.take(&broken).starts_with("<problem>"));
    assert_eq!(server.waiting(&kept).len(), 1);
}

#[test]
fn files_start_once_unless_they_change() {
    let main = r#"import "lib/add.qq"; import "lib/../lib/add.qq";
        const N = 1; queue started; spawn started[N]; replicate { ask[x^]; call Add(x, N); }"#;
    let folder =
        Folder::new().with("main.qq", main).with("lib/add.qq", "queue ask, out; schedule Add(x, n) { out[{x + n}]; }");
    let start = |flags| Server::start(&folder, &format!("{DATA} {flags}"));
    let answer = |server: &Server| {
        server.post("ask", "1");
        server.take("out")
    };
    assert_eq!(start("main.qq -D N=10").take("started"), "10");
    for flags in ["main.qq -D N=10", ""] {
        let server = start(flags);
        assert_eq!((answer(&server), drain(&server, "started").len()), ("11".into(), 0));
    }
    assert_eq!(start("main.qq -D N=20 --replace").take("started"), "20");
    std::fs::remove_dir_all(folder.path().join("lib")).unwrap();
    let server = start("");
    assert_eq!([answer(&server), answer(&server)], ["21", "21"]);
}

#[test]
fn sessions_keep_every_kind_of_value() {
    let (folder, server) = fresh();
    let route = format!("POST /v1/sessions/{}/eval", text(&server.expect(201, "POST /v1/sessions", "")["id"]));
    server.post("jobs", "process { print 1; } * ()[1] * <a/>");
    for script in [
        r#"(define taken (take (queue "jobs"))) (define plus +) (define pair '(a . 1.5))"#,
        "(define made (eval '(lambda (x . rest) (cons 'quoted (cons x rest)))))",
        "(define (knot) (define (even n) (if (= n 0) true (odd (- n 1)))) (define (odd n) (even (- n 1))) even)",
        "(define even (knot)) (define both (concur (lambda () 1) (try (error \"e\") (lambda (m) (lambda () m)))))",
        "(define (twice n x) (if (= n 0) x (twice (- n 1) (cons x x)))) (define shared (twice 60 1)) 0",
    ] {
        assert_eq!(server.expect(200, &route, script)["status"], "done", "{script}");
    }
    let look = "(list taken (plus 1 2) pair (made 1 2) (even 4) (map (lambda (f) (f)) both) (eq? (head shared) (tail shared)))";
    let before = server.expect(200, &route, look);
    assert_eq!(before["status"], "done", "{before}");
    let server = restart(server, &folder);
    assert_eq!(server.expect(200, &route, look)["value"], before["value"]);
}
