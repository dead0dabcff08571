//! Each route, its refusals, and its client command.

use std::io::{BufRead, Read, Write};
use std::net::TcpStream;

use serde_json::{Value, json};

use crate::common::{Folder, Said};
use crate::harness::{Server, eventually, text};

fn started(flags: &str) -> (Folder, Server) {
    let folder = Folder::new();
    let server = Server::start(&folder, flags);
    (folder, server)
}

fn raw(server: &Server, request: &str) -> TcpStream {
    let mut stream = TcpStream::connect(server.address.trim_start_matches("http://")).unwrap();
    stream.write_all(request.as_bytes()).unwrap();
    stream
}

#[test]
fn a_take_gives_the_oldest_that_fits_as_json_or_as_the_document() {
    let (_folder, server) = started("");
    let xml = server.with("content-type", "text/xml");
    (1..=3).for_each(|id| xml.post("q", &format!("<?xml version='1.0'?><o id='{id}'>{{a}}</o>")));
    server.post("q", "1 * 2");
    let taken = server.expect(200, "POST /v1/queues/q/take", r#"<o id="2">{body^}</o>"#);
    assert_eq!(taken, json!({"value": r#"<o id="2">&#123;a}</o>"#, "bindings": {"body": r#""{a}""#}, "lease": null}));
    let as_xml = server.with("accept", "application/xml");
    let document = as_xml.try_call("POST /v1/queues/q/take?lease=100000", "").unwrap();
    assert_eq!(document.text, r#"<o id="1">&#123;a}</o>"#);
    server.expect(204, &format!("POST /v1/leases/{}/ack", document.headers["quaq-lease"].to_str().unwrap()), "");
    assert_eq!(as_xml.expect(200, "POST /v1/queues/q/take", "a^ * _")["bindings"], json!({"a": "1"}));
    server.expect(204, "POST /v1/queues/q/take?wait=20", "7");
    assert_eq!(server.waiting("q"), [r#"<o id="3">&#123;a}</o>"#]);
}

#[test]
fn a_lease_that_runs_out_offers_its_value_again_at_the_front() {
    let (_folder, server) = started("");
    ["1", "2"].into_iter().for_each(|value| server.post("q", value));
    let lease = text(&server.expect(200, "POST /v1/queues/q/take?lease=1", "")["lease"]);
    eventually(|| (server.waiting("q") == ["1", "2"]).then_some(()));
    server.expect(410, &format!("POST /v1/leases/{lease}/ack"), "");
}

#[test]
fn a_client_that_hangs_up_loses_nothing() {
    let (_folder, server) = started("");
    let take = "POST /v1/queues/q/take?wait=100000&lease=50 HTTP/1.1\r\nhost: localhost\r\n\r\n";
    let waiting = raw(&server, take);
    eventually(|| (server.waiting("q").len() == 1).then_some(()));
    drop(waiting);
    eventually(|| server.waiting("q").is_empty().then_some(()));
    for number in 0..100 {
        let racing = raw(&server, take);
        server.post("q", &number.to_string());
        drop(racing);
    }
    let mut taken: Vec<u32> = (0..100).map(|_| server.take("q").parse().unwrap()).collect();
    taken.sort_unstable();
    assert_eq!(taken, Vec::from_iter(0..100));
}

#[test]
fn a_repeated_key_changes_nothing() {
    let (_folder, server) = started("--max-remembered 2");
    let keyed = |key| server.with("idempotency-key", key);
    [("a", "q", "1"), ("a", "q", "2"), ("a", "other", "3")]
        .into_iter()
        .for_each(|(key, queue, value)| keyed(key).post(queue, value));
    assert_eq!([server.waiting("q"), server.waiting("other")], [["1"], ["3"]]);
    assert_eq!(keyed("p").submit("qq", "queue out; out[1];"), keyed("p").submit("qq", "queue out; out[1];"));
    keyed("a").post("q", "4");
    assert_eq!(server.waiting("q"), ["1", "4"], "only the last two keys are remembered");
}

#[test]
fn a_query_is_lifted_or_withdrawn_or_becomes_a_process() {
    let (_folder, server) = started("");
    server.post("quotes", r#"~<quote sku="a"><price>{~42}</price></quote>"#);
    let form = r#"<quote sku="a"><price>{p^}</price></quote>"#;
    assert_eq!(server.expect(200, "POST /v1/queues/quotes/query", form), json!({"bindings": {"p": "\"42\""}}));
    server.expect(204, "POST /v1/queues/j/query?wait=10", "a^, b^");
    server.post("j", "1");
    let id = text(&server.expect(202, "POST /v1/queues/j/query?wait=10", "a^, b^")["id"]);
    server.post("j", "2");
    assert_eq!(server.reach(&id, "done")["bindings"], json!({"a": "1", "b": "2"}));
}

#[test]
fn private_queues_reach_clients_as_handles() {
    let (_folder, server) = started("");
    let id = server
        .submit("qq", r#"queue ask, add; new (r) { ask["ask" * r]; r[n^]; print n; } add[~(m^ * s^)]; s[{m + 1}];"#);
    let asked = server.expect(200, "POST /v1/queues/ask/take?wait=100000", r#""ask" * r^"#);
    let reply = text(&asked["bindings"]["r"]);
    server.post(reply.strip_prefix("port \"").unwrap().trim_end_matches('"'), "7");
    let own = text(&server.expect(201, "POST /v1/queues", "")["queue"]);
    server.post("add", &format!("41 * port \"{own}\""));
    assert_eq!(server.take(&own), "42");
    assert_eq!(server.reach(&id, "done")["printed"], json!(["7"]));
    server.expect(404, &format!("POST /v1/queues/q-{}", "0".repeat(32)), "1");
}

#[test]
fn a_handle_lasts_until_it_is_given_up_or_has_long_been_idle() {
    let (_folder, server) = started("--max-remembered 3");
    let new = || text(&server.expect(201, "POST /v1/queues", "")["queue"]);
    let [full, idle, dropped] = [new(), new(), new()];
    server.post(&full, "1");
    server.expect(204, &format!("DELETE /v1/queues/{dropped}"), "");
    server.expect(400, "DELETE /v1/queues/public", "");
    (0..10).for_each(|_| drop(new()));
    [idle, dropped].iter().for_each(|handle| _ = server.expect(404, &format!("GET /v1/queues/{handle}"), ""));
    assert_eq!(server.take(&full), "1");
}

#[test]
fn queues_are_listed_in_pages_with_their_fusions() {
    let (_folder, server) = started("");
    (0..5).for_each(|value| server.post("a%2Fb%20%C3%A9", &value.to_string()));
    server.send(204, "POST /v1/fusions", &json!({"queues": ["a/b é", "c"]}));
    let all = server.get("/v1/queues?limit=1");
    let first = json!({"name": "a/b é", "depth": 5, "queries": 0, "leased": 0});
    assert_eq!(all, json!({"queues": [first], "fusions": [["a/b é", "c"]], "next": 1}));
    let page = server.get("/v1/queues/c?offset=2&limit=2");
    assert_eq!((&page["waiting"][1]["query"], &page["next"]), (&json!("3"), &json!(4)));
}

#[test]
fn a_process_shows_what_it_waits_for_and_is_cancelled_with_all_it_started() {
    let (_folder, server) = started("");
    let id = server.submit("qq", "queue a, b;\nspawn a[1];\nreplicate { b[_]; }\nprint \"hi\";\na[~2];");
    let path = format!("/v1/processes/{id}");
    let process =
        eventually(|| Some(server.get(&path)).filter(|process| process["waiting"].as_array().unwrap().len() == 2));
    assert_eq!((&process["status"], &process["printed"]), (&json!("running"), &json!(["hi"])));
    assert_eq!(process["waiting"][1], json!({"place": "main.qq:5:1", "count": 1, "queue": "a", "query": "~2"}));
    server.expect(204, &format!("DELETE {path}"), "");
    assert_eq!(
        (server.get(&path)["status"].clone(), server.get("/v1/queues")["queues"].clone()),
        (json!("cancelled"), json!([]))
    );
}

#[test]
fn a_fault_ends_one_submission_and_leaves_what_it_had_not_taken() {
    let (_folder, server) = started("");
    ["0", "5"].into_iter().for_each(|value| server.post("q", value));
    let id = server.submit("qq", "queue q; loop { q[n^]; print 1 / n; }");
    assert!(text(&server.reach(&id, "fault")["error"]).contains("division by zero"));
    assert_eq!(server.waiting("q"), ["5"]);
}

#[test]
fn finished_work_makes_room_for_more() {
    let (_folder, server) = started("--max-processes 3");
    // Each leaves a server behind that nothing can reach.
    for _ in 0..5 {
        let program = "new (r) { replicate { r[_]; } r[1]; }";
        eventually(|| (server.try_call("POST /v1/processes", program).unwrap().status == 201).then_some(()));
    }
}

#[test]
fn the_directory_finds_what_is_needed() {
    let (_folder, server) = started("--max-states 200");
    let specs = [
        ("direct", "queue a, b; parallel { a[1]; b[2]; }"),
        ("ordered", "queue a, b; a[1]; b[2];"),
        ("delayed", "queue a, b; new (t) { spawn t[0]; t[_]; parallel { b[2]; a[1]; } }"),
        ("search", "queue a; schedule Count(n) { a[{n}]; call Count(n + 1); } call Count(1);"),
    ];
    specs.iter().for_each(|(name, spec)| _ = server.expect(201, &format!("PUT /v1/specs/{name}"), spec));
    let search =
        |by| server.expect(200, &format!("POST /v1/specs/search?by={by}"), "queue a, b; parallel { b[2]; a[1]; }");
    assert_eq!(search("structural"), json!({"matches": ["direct"], "unknown": []}));
    assert_eq!(search("branching"), json!({"matches": ["delayed", "direct"], "unknown": ["search"]}));
    assert_eq!(search("traces")["matches"], json!(["delayed", "direct", "ordered"]));
    assert_eq!(server.try_call("GET /v1/specs/search", "").unwrap().text, specs[3].1);
    server.expect(204, "DELETE /v1/specs/direct", "");
    assert_eq!(search("structural")["matches"], json!([]));
}

#[test]
fn verifying_answers_as_the_command_does() {
    let (folder, server) = started("");
    let source = "queue a; new (r) { spawn r[1]; r[~2]; }";
    let mut remote = server.send(200, "POST /v1/check", &json!({"source": source, "chart": true}));
    assert!(text(&remote["chart"]).contains("<svg"));
    remote.as_object_mut().unwrap().retain(|field, _| !["chart", "text", "messages"].contains(&field.as_str()));
    assert_eq!(remote, folder.with("source", source).quaq("check source --json").json());
    let pair = |by| json!({"left": "queue a; a[1];", "right": "queue a; select { case a[1]: case a[2]: }", "by": by});
    assert_eq!(server.send(200, "POST /v1/equiv", &pair("strong"))["verdict"], "no");
    assert_eq!(server.send(200, "POST /v1/refines", &pair("traces"))["verdict"], "yes");
    server.send(400, "POST /v1/equiv", &pair("traces"));
}

#[test]
fn a_session_keeps_its_variables_through_errors_and_limits() {
    let (_folder, server) = started("--max-calls 1000");
    let id = text(&server.expect(201, "POST /v1/sessions", "")["id"]);
    let eval = |script: &str| server.expect(200, &format!("POST /v1/sessions/{id}/eval?wait=100000"), script);
    let first = eval(r#"(println "hi") (define n '(1 "a"))"#);
    assert_eq!(
        [&first["status"], &first["value"], &first["printed"]],
        [&json!("done"), &json!(r#"(1 "a")"#), &json!(["hi"])]
    );
    assert_eq!(
        [eval("(head 1)"), eval("(define (f) (f)) (f)")].map(|answer| text(&answer["status"])),
        ["fault", "limit"]
    );
    assert_eq!(
        server.expect(200, &format!("POST /v1/sessions/{id}/eval?wait=20"), "(take (newQueue))")["status"],
        "limit"
    );
    server.reach(&server.submit("adl", &format!("(resumeSession '(sessionHandle \"{id}\") (set! n 2))")), "done");
    assert_eq!(eval("n")["value"], "2");
    server.expect(204, &format!("DELETE /v1/sessions/{id}"), "");
    server.expect(404, &format!("POST /v1/sessions/{id}/eval"), "1");
}

#[test]
fn the_evaluator_answers_now_or_with_promises() {
    let (_folder, server) = started("");
    let now = json!({"expr": "(define a (* x 2)) 1", "bindings_in": {"x": "21"}, "bindings_out": ["a", "b"], "singleton": true});
    let now = server.send(200, "POST /v1/eval", &now);
    assert_eq!((&now["value"], &now["bindings"]), (&json!("1 * top"), &json!({"a": "42"})));
    assert!(text(&now["broken"]["b"]).contains("not defined"));
    let later = json!({"expr": "(take q)", "bindings_in": {"q": "port input"}, "eventual": true});
    let promise = text(&server.send(202, "POST /v1/eval", &later)["result"]);
    server.post("input", "5");
    assert_eq!([server.take(&promise), server.take(&promise)], ["5", "5"]);
    let test = |specimen, for_test| {
        let body = json!({"pattern": "k * n^", "bindings_in": {"k": "1"}, "bindings_out": ["n"], "specimen": specimen, "for_test": for_test});
        server.send(200, "POST /v1/match", &body)
    };
    assert_eq!(test("1 * 2", true)["bindings"], json!({"n": "2"}));
    assert_eq!((&test("3 * 2", true)["value"], &test("3 * 2", false)["status"]), (&json!("false"), &json!("fault")));
}

#[test]
fn a_bad_or_oversize_body_is_refused_and_changes_nothing() {
    let folder = Folder::new().with("local.qq", "queue a;");
    let server = Server::start(&folder, "--max-body 1000 --max-queue 2 --max-bytes 100K");
    let place = |problem: Value| (problem["line"].as_u64().unwrap(), problem["column"].as_u64().unwrap());
    let xml = server.with("content-type", "application/xml").with("idempotency-key", "k");
    assert_eq!(place(xml.expect(400, "POST /v1/queues/q", "<a>\n <b></a>")), (2, 5));
    assert_eq!(place(server.expect(400, "POST /v1/queues/q", "1 *\nmisspelt")), (2, 1));
    assert_eq!(place(server.expect(400, "POST /v1/processes", "\nimport \"local.qq\";")), (2, 8));
    assert_eq!(place(server.expect(400, "POST /v1/fusions", "{\n\"queues\": 1}")).0, 2);
    xml.expect(413, "POST /v1/queues/q", format!("<a>{}</a>", "x".repeat(5_000_000)));
    let chunked = "POST /v1/queues/q HTTP/1.1\r\nhost: localhost\r\ncontent-type: text/plain\r\ntransfer-encoding: chunked\r\n\r\n";
    let mut answer = [0; 12];
    raw(&server, &format!("{chunked}7d0\r\n{}\r\n", "1".repeat(2000))).read_exact(&mut answer).unwrap();
    assert_eq!(&answer, b"HTTP/1.1 413");
    server.with("content-type", "application/json").expect(415, "POST /v1/queues/q", "1");
    for (status, route) in [(400, "POST /v1/queues/q/take?leese=1"), (404, "GET /v2"), (405, "PUT /v1/queues")] {
        let reply = server.try_call(route, "").unwrap();
        assert_eq!(
            (reply.headers["content-type"].to_str().unwrap(), &reply.json["status"]),
            ("application/problem+json", &json!(status))
        );
    }
    assert_eq!([&server.get("/v1/queues")["queues"], &server.get("/v1/processes")["processes"]], [&json!([]); 2]);
    xml.post("q", "<a/>");
    server.post("q", "2");
    server.expect(429, "POST /v1/queues/q", "3");
    server.submit(
        "qq",
        "queue big; schedule S(v, n) { if n == 0 { big[v]; } else { call S([v * v], n - 1); } } call S(1, 60);",
    );
    server.expect(413, "POST /v1/queues/big/take?wait=100000", "");
    assert_eq!(server.get("/v1/queues/big")["depth"], 1);
}

#[test]
fn bodies_are_read_as_people_save_them() {
    let (_folder, server) = started("");
    let utf_16: Vec<u8> = "\u{FEFF}<a>é</a>\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let bodies: [(&str, &[u8]); 4] = [
        ("application/xml", &utf_16),
        ("text/xml; charset=windows-1252", b"<?xml version='1.0' encoding='utf-8'?><a>\xE9</a>"),
        ("application/xml", b"<?xml version='1.0' encoding='ISO-8859-1'?><a>\xE9</a>"),
        ("text/plain", &utf_16),
    ];
    for (media_type, body) in bodies {
        server.with("content-type", media_type).expect(202, "POST /v1/queues/q", body);
        assert_eq!(server.take("q"), "<a>é</a>");
    }
}

#[test]
fn without_tokens_only_this_machine_is_served() {
    let (folder, server) = started("");
    server.with("origin", "http://example.org").expect(403, "POST /v1/queues/q", "1");
    server.with("host", "example.org").expect(403, "GET /v1/queues", "");
    server.with("origin", &server.address).post("q", "1");
    folder.quaq("serve --listen 0.0.0.0:0").ends(2, "loopback only");
}

#[test]
fn every_route_is_described_counted_logged_and_has_a_command() {
    let files = [("o.xml", "<o/>"), ("p.qq", "queue p; p[1];"), ("s.adl", "(+ 1 2)")];
    let folder = files.into_iter().fold(Folder::new(), |folder, (name, text)| folder.with(name, text));
    let server = Server::start(&folder, "--log debug");
    let quaq = |words: &str| -> Said { folder.quaq(&format!("{words} --server {}", server.address)) };
    let line = |words: &str| quaq(words).stdout.lines().next().unwrap().to_owned();
    let (process, session, handle) = (line("submit p.qq"), line("session new"), line("new-queue"));
    let commands: &[(&str, &[&str])] = &[
        ("post a o.xml", &[]),
        (&format!("fuse a {handle}"), &[]),
        (&format!("queues {handle}"), &["<o/>"]),
        ("query p x^ --wait 100000", &["x = 1"]),
        ("queues", &["QUEUE  VALUES  LEASED  QUERIES  FUSED WITH", "a      1       0       0"]),
        (&format!("session eval {session} s.adl"), &["3"]),
        (&format!("session close {session}"), &[]),
        ("eval x --in x=4 --out x", &["4", "x = 4"]),
        ("match n^ 5 --out n", &["true", "n = 5"]),
        ("spec put one p.qq", &[]),
        ("spec list", &["one"]),
        ("spec get one", &["queue p; p[1];"]),
        ("spec search p.qq --by fd", &["one"]),
        ("spec remove one", &[]),
        ("remote equiv p.qq p.qq", &["yes: left and right are equivalent (branching)"]),
        ("remote health", &["ok"]),
    ];
    commands.iter().for_each(|(words, lines)| quaq(words).prints(lines));
    quaq(&format!("ack {}", line("take a --lease 100000"))).prints(&[]);
    quaq(&format!("drop-queue {handle}")).prints(&[]);
    let mentions = [
        ("take a", 1, "no value"),
        ("ps", 0, &process),
        (&format!("ps {process}"), 0, "p.qq: "),
        (&format!("cancel {process}"), 0, ""),
        ("remote check p.qq", 1, "deadlock"),
        ("remote refines p.qq p.qq", 0, "yes"),
        ("remote lts p.qq", 0, "des (0,1,2)"),
        ("remote examples", 0, "orders.qq"),
        ("remote metrics", 0, "quaq_held"),
        ("post a +", 2, "<body>:1:1"),
    ];
    mentions.iter().for_each(|(words, exit, mention)| quaq(words).ends(*exit, mention));
    let (api, metrics, log) = (quaq("remote openapi").json(), quaq("remote metrics").stdout, folder.read("log"));
    let log: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    for (route, item) in api["paths"].as_object().unwrap().iter().filter(|(route, _)| *route != "/") {
        for method in item.as_object().unwrap().keys().map(|method| method.to_uppercase()) {
            assert!(metrics.contains(&format!("method=\"{method}\",route=\"{route}\",status=\"2")), "{method} {route}");
            assert!(log.iter().any(|line| line["route"] == *route && line["method"] == *method));
        }
    }
    let described = api.to_string();
    for name in described.split("#/components/schemas/").skip(1).map(|rest| rest.split('"').next().unwrap()) {
        assert!(api["components"]["schemas"][name].is_object(), "{name} is not described");
    }
}

#[test]
fn files_print_after_the_address() {
    let folder = Folder::new().with("echo.qq", "queue q; print \"up\"; q[v^]; print v;");
    let mut server = Server::start(&folder, "echo.qq");
    server.post("q", "7");
    assert_eq!((&mut server.stdout).lines().take(2).map(Result::unwrap).collect::<Vec<_>>(), ["up", "7"]);
}
