//! Clients' map patterns and conditions, and the bounds on the work of what they send.

use serde_json::json;

use crate::common::Folder;
use crate::harness::{Server, eventually, text};

/// A condition that never ends, unless `x` is 0.
pub const ENDLESS: &str = "x^ where x == 0 || any(false for i in 0..50000000 for j in 0..50000000)";

#[test]
fn a_client_picks_by_a_map_pattern_and_a_condition() {
    let folder = Folder::new();
    let server = Server::start(&folder, "");
    for order in ["7", r#"{"id": 1, "total": 5}"#, r#"{"id": 2, "total": "n/a"}"#, r#"{"id": 3, "total": 50}"#] {
        server.post("orders", order);
    }
    let taken = server.expect(200, "POST /v1/queues/orders/take", "{id: id^, total: t^} where t > 10");
    assert_eq!(
        (&taken["value"], &taken["bindings"]),
        (&json!(r#"{"id": 3, "total": 50}"#), &json!({"id": "3", "t": "50"}))
    );
    server.expect(204, "POST /v1/queues/orders/take", "{total: t^} where t > 10");
    let asked = server.expect(200, "POST /v1/queues/orders/query", r#"~{total: t^} where kind(t) == "string""#);
    assert_eq!(asked["bindings"], json!({"t": r#""n/a""#}));
    server.expect(400, "POST /v1/queues/orders/take", "x^ where y > 1");
    server.expect(400, "POST /v1/queues/orders", "ask(port orders, 1)");

    let client = server.client.clone();
    let taker =
        std::thread::spawn(move || client.expect(200, "POST /v1/queues/q/take?wait=100000", "{n: n^} where n > 1"));
    let shown = eventually(|| server.waiting("q").pop());
    assert!(shown.ends_with(r#"~{"n": n^} where n > 1"#), "{shown}");
    ["{n: 1}", "{n: 2}"].iter().for_each(|value| server.post("q", value));
    assert_eq!(taker.join().unwrap()["value"], r#"{"n": 2}"#);
}

#[test]
fn the_work_of_a_posted_term_is_bounded() {
    let folder = Folder::new();
    let server = Server::start(&folder, "");
    for term in [
        "any(false for i in 0..50000000 for j in 0..50000000)",
        "list(i for i in 0..49000000)",
        "list(list(j for j in 0..100000) for i in 0..100000)",
        r#"list(join(list("abcdefgh" for _ in 0..1000), text(i)) for i in 0..1000000)"#,
    ] {
        server.expect(413, "POST /v1/queues/q", term);
    }
    assert!(server.waiting("q").is_empty());
}

#[test]
fn a_search_has_a_limit_as_a_whole() {
    let folder = Folder::new();
    let server = Server::start(&folder, "--max-rewrites 1000");
    server.submit("qq", "queue q; for i in 0..100 { spawn q[i]; }");
    eventually(|| (server.waiting("q").len() == 100).then_some(()));
    let taker = |wanted| format!("queue q; q[x^ where all(true for _ in 0..900) && x == {wanted}];");
    server.reach(&server.submit("qq", &taker(5)), "done");
    server.reach(&server.submit("qq", &taker(99)), "limit");
    assert_eq!(server.waiting("q").len(), 99);
}

#[test]
fn a_condition_that_runs_too_long_ends_only_its_own_query() {
    let folder = Folder::new();
    let server = Server::start(&folder, "");
    let waits = |count| eventually(|| (server.waiting("q").len() == count).then_some(()));
    let culprit = server.submit("qq", &format!("queue q; q[{ENDLESS}];"));
    waits(1);
    let client = server.client.clone();
    let taker = std::thread::spawn(move || client.expect(413, "POST /v1/queues/q/take?wait=100000", ENDLESS));
    waits(2);
    let other = server.submit("qq", "queue q; q[x^ where all(x > i for i in 0..5)]; print x;");
    waits(3);
    server.reach(&server.submit("qq", "queue q; q[7];"), "done");
    assert_eq!(server.reach(&other, "done")["printed"], json!(["7"]));
    assert!(text(&server.reach(&culprit, "limit")["error"]).contains("`where`"));
    assert!(text(&taker.join().unwrap()["detail"]).contains("`where`"));

    server.post("q", "1");
    server.expect(413, "POST /v1/queues/q/take", ENDLESS);
    server.post("q", ENDLESS);
    assert_eq!(server.waiting("q"), ["1"]);
}
