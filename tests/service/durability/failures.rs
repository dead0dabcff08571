//! A disk that takes no more, a second server, and a clean stop.

use std::process::Command;

use super::{DATA, drain, fresh, metric};
use crate::common::Folder;
use crate::harness::{Server, eventually, text};

fn on_a_small_disk(folder: &Folder) -> Server {
    let mut command = Command::new("sh");
    let script = format!(r#"ulimit -f 600; exec "$0" serve --listen 127.0.0.1:0 {DATA}"#);
    command.args(["-c", &script, env!("CARGO_BIN_EXE_quaq")]).current_dir(folder.path());
    Server::of(command, folder)
}

#[test]
fn a_failed_write_is_refused_and_has_no_effect() {
    let folder = Folder::new();
    let server = on_a_small_disk(&folder);
    server.submit("qq", "queue q, out; replicate { q[v^]; out[v]; }");
    server.post("q", "1 * 2");
    let keyed = server.with("idempotency-key", "k");
    keyed.expect(507, "POST /v1/queues/q", format!(r#"2 * "{}""#, "x".repeat(1_000_000)));
    eventually(|| (keyed.try_call("POST /v1/queues/q", "3 * 4").unwrap().status == 202).then_some(()));
    drop(server);
    let server = Server::start(&folder, DATA);
    let mut results = [server.take("out"), server.take("out")];
    results.sort();
    assert_eq!((results, drain(&server, "out").len()), (["1 * 2".into(), "3 * 4".into()], 0));
}

#[test]
fn all_that_was_acknowledged_before_the_disk_filled_is_there() {
    let folder = Folder::new();
    let (server, mut acknowledged) = (on_a_small_disk(&folder), Vec::new());
    for value in (0..200).map(|n| format!(r#"{n} * "{}""#, "x".repeat(20_000))) {
        match server.try_call("POST /v1/queues/q", &value).unwrap().status {
            202 => acknowledged.push(value),
            status => assert_eq!(status, 507),
        }
    }
    assert!((1..200).contains(&acknowledged.len()) && metric(&server, "quaq_commit_failures_total") > 0);
    drop(server);
    assert!(drain(&Server::start(&folder, DATA), "q") == acknowledged);
}

#[test]
fn a_step_that_cannot_be_stored_is_taken_once_there_is_room() {
    let folder = Folder::new();
    let server = on_a_small_disk(&folder);
    let program = r#"queue out, big;
        schedule Double(s, n) { if n > 0 { call Double(s ++ s, n - 1); } else { spawn big[s]; out[1]; } }
        new (p) { select { case p[_]: stop; after 500: call Double("x", 20); } }"#;
    // On a slow machine the step falls into the batch of the submission, and both are refused.
    let is_stored = server.try_call("POST /v1/processes?lang=qq", program).unwrap().status == 201;
    eventually(|| (metric(&server, "quaq_commit_failures_total") > u64::from(is_stored)).then_some(()));
    assert_eq!(server.terminate(), Some(0));
    let server = Server::start(&folder, DATA);
    is_stored.then(|| server.take("out"));
    assert_eq!((drain(&server, "big").len(), drain(&server, "out").len()), (is_stored.into(), 0));
}

#[test]
fn a_second_server_is_refused() {
    let (folder, server) = fresh();
    server.post("q", "1");
    folder.quaq(&format!("serve --listen 127.0.0.1:0 {DATA}")).ends(2, "another server");
    assert_eq!(drain(&server, "q"), ["1"]);
}

#[test]
fn sigterm_answers_those_who_wait() {
    let (folder, server) = fresh();
    server.post("kept", "1");
    let takers = [(); 3].map(|()| {
        let client = server.client.clone();
        std::thread::spawn(move || client.expect(204, "POST /v1/queues/q/take?wait=100000&lease=1000", ""))
    });
    eventually(|| (server.waiting("q").len() == 3).then_some(()));
    assert_eq!(server.terminate(), Some(0));
    takers.into_iter().for_each(|taker| drop(taker.join().unwrap()));
    assert!(!folder.path().join("data/store.db-wal").exists());
    let server = Server::start(&folder, DATA);
    assert_eq!((server.waiting("q").len(), drain(&server, "kept")), (0, vec!["1".into()]));
}

#[test]
fn the_log_is_kept_short() {
    let (folder, server) = fresh();
    let value = format!("\"{}\"", "x".repeat(500_000));
    (0..30).for_each(|_| server.post("q", &value));
    assert!(folder.path().join("data/store.db-wal").metadata().unwrap().len() < 6_000_000);
}

#[test]
fn a_script_with_stored_steps_is_not_told_that_nothing_has_changed() {
    let folder = Folder::new();
    let server = on_a_small_disk(&folder);
    let session = text(&server.expect(201, "POST /v1/sessions", "")["id"]);
    // A session is stored when its script ends, so it is the commit of the answer that is too large.
    let script = format!(r#"(post (queue "first") 1) (take (queue "go")) (define long "{}")"#, "x".repeat(1_000_000));
    std::thread::scope(|scope| {
        scope.spawn(|| server.expect(500, &format!("POST /v1/sessions/{session}/eval"), &script));
        eventually(|| (server.waiting("go").len() == 1).then_some(()));
        server.try_call("POST /v1/queues/go", "0").unwrap();
    });
    drop(server);
    assert_eq!(drain(&Server::start(&folder, DATA), "first"), ["1"]);
}
