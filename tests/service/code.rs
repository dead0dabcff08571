//! Compiled code and constants count against a tenant's limits, wherever they are kept.

use crate::common::Folder;
use crate::harness::{Client, Server, eventually, text};

/// Constants that double, up to `C{last}` with `8 << last` characters.
fn constants(last: usize) -> String {
    let doubled = (1..=last).map(|n| format!("const C{n} = C{} ++ C{};\n", n - 1, n - 1));
    std::iter::once("const C0 = \"abcdefgh\";\n".to_owned()).chain(doubled).collect()
}

/// Sends `request` until it is refused for lack of room, and gives how many were accepted.
fn fill(client: &Client, request: impl Fn(usize) -> (String, String)) -> usize {
    let refused = (0..200).find(|&round| {
        let (route, body) = request(round);
        let reply = client.try_call(&route, body).unwrap();
        assert!(reply.status < 300 || reply.status == 429 && reply.text.contains("--max-stored"), "{}", reply.text);
        reply.status == 429
    });
    refused.expect("no limit has been reached")
}

#[test]
fn one_program_that_is_too_large_is_refused() {
    let folder = Folder::new();
    let server = Server::start(&folder, "--max-bytes 1M --max-stored 1M");
    let source = format!("{} queue q; q[{{C19}}];", constants(19));
    for route in ["PUT /v1/specs/large", "POST /v1/processes?lang=qq"] {
        assert!(text(&server.expect(413, route, &source)["detail"]).contains("--max-stored"), "{route}");
    }
    let server = Server::start(&folder, "--max-bytes 100K");
    let long = "queue q;".to_owned() + &"q[1];".repeat(100_000);
    assert!(text(&server.expect(413, "POST /v1/processes?lang=qq", long)["detail"]).contains("--max-bytes"));
    server.reach(&server.submit("qq", &"print 1;".repeat(1000)), "done");
}

#[test]
fn specs_count_until_they_are_removed() {
    let folder = Folder::new();
    let flags = "--data data --max-stored 20M";
    let server = Server::start(&folder, flags);
    let spec = format!("{} queue q; q[{{C16}}];", constants(16));
    let kept = fill(&server, |round| (format!("PUT /v1/specs/s{round}"), spec.clone()));
    assert!((2..20).contains(&kept), "{kept}");
    drop(server);
    let server = Server::start(&folder, flags);
    server.expect(429, "PUT /v1/specs/more", &spec);
    server.expect(204, "DELETE /v1/specs/s0", "");
    server.expect(201, "PUT /v1/specs/more", &spec);
}

#[test]
fn programs_count_until_they_have_ended() {
    let folder = Folder::new();
    let server = Server::start(&folder, "--max-stored 20M");
    let program = format!("{} queue q; q[_]; print C17;", constants(17));
    assert!((2..20).contains(&fill(&server, |_| ("POST /v1/processes?lang=qq".into(), program.clone()))));
    for process in server.get("/v1/processes")["processes"].as_array().unwrap() {
        server.expect(204, &format!("DELETE /v1/processes/{}", text(&process["id"])), "");
    }
    eventually(|| (server.try_call("POST /v1/processes?lang=qq", &program).unwrap().status == 201).then_some(()));
}

#[test]
fn a_process_value_keeps_its_program_counted() {
    let folder = Folder::new();
    let server = Server::start(&folder, "--max-stored 20M");
    let sender = format!("{} queue q; spawn q[process {{ print C17; }}];", constants(17));
    assert!((2..20).contains(&fill(&server, |_| ("POST /v1/processes?lang=qq".into(), sender.clone()))));

    let server = Server::start(&folder, "--max-stored 20M");
    let posted = format!("process {{ {} }}", "print 1;".repeat(5000));
    assert!((2..40).contains(&fill(&server, |_| ("POST /v1/queues/q".into(), posted.clone()))));
}

#[test]
fn guests_count_too() {
    let script = "(define (f) (list 1 2 3)) ".repeat(1000) + r#"(take (queue "never"))"#;
    let rules: String = (0..3000).map(|n| format!("x{n} = {n} + 1;\n")).collect();
    for (lang, source) in [("adl", script), ("rules", rules)] {
        let folder = Folder::new();
        let server = Server::start(&folder, "--max-stored 20M");
        let kept = fill(&server, |round| (format!("POST /v1/processes?lang={lang}&name=n{round}"), source.clone()));
        assert!((2..40).contains(&kept), "{lang}: {kept}");
    }
}
