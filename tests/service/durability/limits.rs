//! What was alive before a restart is alive after it, and limits go on holding.

use serde_json::json;

use crate::common::Folder;
use crate::harness::{Server, eventually, text};

const FLAGS: &str = "--data data --max-bytes 100K";

fn string(length: usize) -> String {
    format!("\"{}\"", "x".repeat(length))
}

/// Submits `program`, posts `value` at `in`, and restarts twice once `count` processes wait at `go`.
fn restarted(folder: &Folder, program: &str, value: &str, count: usize) -> (Server, String) {
    let mut server = Server::start(folder, FLAGS);
    let id = server.submit("qq", &format!("queue input = \"in\", go, out; input[t^]; {program}"));
    server.post("in", value);
    for _ in 0..2 {
        eventually(|| (server.waiting("go").len() == count).then_some(()));
        drop(server);
        server = Server::start(folder, FLAGS);
    }
    assert_eq!(server.get(&format!("/v1/processes/{id}"))["is_alive"], true, "{program}");
    (server, id)
}

#[test]
fn values_that_processes_shared_do_not_count_many_times() {
    let list = "1 * ".repeat(60) + "top";
    let document = format!("<a>{}</a>", "<b c=\"d\">text</b>".repeat(20));
    for value in [string(900), list, document] {
        let folder = Folder::new();
        let (server, _) = restarted(&folder, "for i in 0..200 { spawn { go[_]; out[{t}]; } }", &value, 200);
        server.post("go", "0");
        assert_eq!(server.take("out"), value);
    }
}

#[test]
fn a_process_that_has_taken_a_large_value_goes_on() {
    let folder = Folder::new();
    let (server, id) = restarted(&folder, "go[_]; print len(t);", &string(200_000), 1);
    server.post("go", "0");
    assert_eq!(server.reach(&id, "done")["printed"], json!(["200000"]));
}

#[test]
fn a_process_that_grows_after_a_restart_still_meets_its_limit() {
    let folder = Folder::new();
    let program = "go[_]; for i in 0..100 { let own = t ++ i; spawn { go[_]; print own; } }";
    let (server, id) = restarted(&folder, program, &string(200_000), 1);
    server.post("go", "0");
    assert!(text(&server.reach(&id, "limit")["error"]).contains("--max-bytes"));
}

#[test]
fn a_session_that_shares_its_data_goes_on() {
    let folder = Folder::new();
    let server = Server::start(&folder, FLAGS);
    let route = format!("POST /v1/sessions/{}/eval", text(&server.expect(201, "POST /v1/sessions", "")["id"]));
    server.post("in", &format!("<a>{}</a>", "x".repeat(900)));
    let script = r#"(define t (take (queue "in")))
        (define (copies n) (if (= n 0) (list) (cons t (copies (- n 1)))))
        (define all (copies 200))
        (length all)"#;
    assert_eq!(server.expect(200, &route, script)["status"], "done");
    drop(server);
    assert_eq!(Server::start(&folder, FLAGS).expect(200, &route, "(length all)")["value"], "200");
}
