//! A value goes back to its queue if its taker ends before using it, and stays withdrawn if its sender was cancelled.

use std::time::Duration;

use serde_json::json;

use super::{DATA, drain, fresh, restart};
use crate::common::Folder;
use crate::harness::{Client, Server, eventually, text};

fn cancel(client: &Client, id: &str) {
    client.expect(204, &format!("DELETE /v1/processes/{id}"), "");
    client.reach(id, "cancelled");
}

/// Submits a program, and returns once something waits at `queue`.
fn submit_at(client: &Client, queue: &str, program: &str) -> String {
    let id = client.submit("qq", program);
    eventually(|| (!client.waiting(queue).is_empty()).then_some(id.clone()))
}

#[test]
fn a_cancel_that_races_a_post_loses_nothing() {
    let (_folder, server) = fresh();
    let takers = [
        ("qq", "queue j; replicate { j[~<job id={k^}/>]; print k; }"),
        ("qq", "queue j; j[x^]; print 7;"),
        ("qq", "queue j, other; select { case j[x^]: print 7; case other[_]: stop; }"),
    ];
    for (round, (lang, taker)) in takers.iter().cycle().take(240).enumerate() {
        let id = server.submit(lang, taker);
        eventually(|| (!server.waiting("j").is_empty()).then_some(()));
        std::thread::scope(|scope| {
            scope.spawn(|| server.post("j", r#"<job id="7"/>"#));
            server.expect(204, &format!("DELETE /v1/processes/{id}"), "");
        });
        let ended = || Some(server.get(&format!("/v1/processes/{id}"))).filter(|process| process["is_alive"] == false);
        let (printed, left) = (eventually(ended)["printed"].as_array().unwrap().len(), drain(&server, "j").len());
        assert_eq!(printed + left, 1, "round {round} of {taker}");
    }
}

#[test]
fn a_join_gives_its_values_back_however_its_process_ends() {
    const JOIN: &str = "queue a, end; spawn { a[x^, y^, z^]; print x + y + z; } end[_];";
    let ends = [("", "cancelled"), ("assert false;", "fault"), ("exit;", "done"), ("loop {}", "limit")];
    for ((last, status), restarts) in ends.into_iter().flat_map(|end| [(end, false), (end, true)]) {
        let folder = Folder::new();
        let flags = format!("{DATA} --max-calls 10K");
        let mut server = Server::start(&folder, &flags);
        let id = submit_at(&server, "a", &format!("{JOIN} {last}"));
        server.post("a", "1");
        server.post("a", "2");
        if restarts {
            drop(server);
            server = Server::start(&folder, &flags);
        }
        if last.is_empty() {
            cancel(&server, &id)
        } else {
            server.post("end", "0")
        }
        server.reach(&id, status);
        server.post("a", "3");
        let server = restart(server, &folder);
        assert_eq!(drain(&server, "a"), ["1", "2", "3"], "{status}");
        assert!(server.waiting("a").is_empty(), "{status}");
    }
}

#[test]
fn a_sender_that_had_merged_with_a_dead_join_waits_again() {
    let (_folder, server) = fresh();
    let join = submit_at(&server, "a", "queue a; a[x^, y^]; print x + y;");
    let sender = server.submit("qq", "queue a; a[1]; print \"taken\";");
    eventually(|| (server.get("/v1/queues/a")["waiting"][0]["is_merged"] == true).then_some(()));
    cancel(&server, &join);
    assert_eq!(server.get(&format!("/v1/processes/{sender}"))["status"], "running");
    assert_eq!(server.take("a"), "1");
    assert_eq!(server.reach(&sender, "done")["printed"], json!(["taken"]));
}

#[test]
fn a_join_that_also_gives_stays_for_its_partners() {
    let (_folder, server) = fresh();
    let id = submit_at(&server, "a", "queue a; a[~(\"ask\" * x^), 5];");
    server.post("a", r#""ask" * 1"#);
    cancel(&server, &id);
    assert_eq!(drain(&server, "a"), ["5"]);
}

#[test]
fn a_replaced_file_gives_back_what_its_join_has_taken() {
    let folder = Folder::new().with("m.qq", "queue a; a[x^, y^]; print x + y;");
    let server = Server::start(&folder, "m.qq --data data");
    eventually(|| server.waiting("a").pop());
    server.post("a", "1");
    drop(server);
    let folder = folder.with("m.qq", "queue a, out; a[x^, y^]; out[{x * 10 + y}];");
    let server = Server::start(&folder, "m.qq --data data --replace");
    eventually(|| (server.get("/v1/queues/a")["waiting"][0]["is_merged"] == true).then_some(()));
    server.post("a", "2");
    assert!(["12", "21"].contains(&&*server.take("out")));
}

#[test]
fn a_query_that_was_accepted_gives_back_what_it_cannot_deliver() {
    let folder = Folder::new();
    let server = Server::start(&folder, "--data data --max-bytes 1K");
    let begin = || {
        server.post("a", "1");
        text(&server.expect(202, "POST /v1/queues/a/query?wait=0", "x^, y^")["id"])
    };
    cancel(&server, &begin());
    assert_eq!(drain(&server, "a"), ["1"]);

    let (id, large) = (begin(), format!("\"{}\"", "x".repeat(2000)));
    server.post("a", &large);
    server.reach(&id, "limit");
    let server = restart(server, &folder);
    assert_eq!(drain(&server, "a"), ["1", &large]);
}

#[test]
fn a_leased_value_whose_sender_is_cancelled_does_not_come_back() {
    for restarts in [false, true] {
        let (folder, mut server) = fresh();
        let id = server.submit("qq", "queue a, b; spawn a[1]; b[_];");
        server.expect(200, "POST /v1/queues/a/take?wait=100000&lease=300", "");
        if restarts {
            server = restart(server, &folder);
        }
        cancel(&server, &id);
        eventually(|| (server.get("/v1/queues/a")["leased"] == 0).then_some(()));
        assert!(drain(&server, "a").is_empty());
    }
}

#[test]
fn a_value_that_has_come_back_is_still_withdrawn_with_its_sender() {
    let (_folder, server) = fresh();
    let id = server.submit("qq", "queue a, b; spawn a[1]; b[_];");
    server.expect(200, "POST /v1/queues/a/take?wait=100000&lease=1", "");
    eventually(|| server.waiting("a").pop());
    cancel(&server, &id);
    assert!(drain(&server, "a").is_empty());
}

#[test]
fn a_lease_that_ran_out_while_the_server_was_down_is_gone_at_the_start() {
    let (folder, mut server) = fresh();
    for _ in 0..20 {
        server.post("a", "1");
        let lease = text(&server.expect(200, "POST /v1/queues/a/take?lease=50", "")["lease"]);
        drop(server);
        std::thread::sleep(Duration::from_millis(60));
        server = Server::start(&folder, DATA);
        server.expect(410, &format!("POST /v1/leases/{lease}/ack"), "");
        assert_eq!(drain(&server, "a"), ["1"]);
    }
}
