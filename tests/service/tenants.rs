//! One tenant can neither see, fuse with, take from nor starve another.

use serde_json::json;

use crate::common::Folder;
use crate::harness::{Client, Server, eventually, text};

fn two_tenants(limits: &str) -> (Folder, Server, [Client; 2]) {
    let tokens =
        format!("[tenant.a]\ntokens = [\"token-a\"]\nlimits = {{ {limits} }}\n[tenant.b]\ntokens = [\"token-b\"]\n");
    let folder = Folder::new().with("tokens.toml", tokens);
    let server = Server::start(&folder, "--tokens tokens.toml --data data");
    let clients = ["a", "b"].map(|name| server.with("authorization", &format!("Bearer token-{name}")));
    (folder, server, clients)
}

/// It takes its kernel, its store and its verifier.
fn is_served(tenant: &Client) {
    tenant.submit("qq", "queue a, b; for i in 0..5 { a[n^]; b[{n + 1}]; }");
    for number in 0..5 {
        tenant.post("a", &number.to_string());
        assert_eq!(tenant.take("b"), (number + 1).to_string());
    }
    assert_eq!(tenant.send(200, "POST /v1/eval", &json!({"expr": "(+ 1 2)"}))["value"], "3");
    assert_eq!(tenant.expect(200, "POST /v1/check", "print 1;")["verdict"], "ok");
}

#[test]
fn a_token_is_needed_and_never_shown() {
    let (folder, server, _) = two_tenants("");
    server.expect(401, "GET /v1/queues", "");
    server.with("authorization", "Bearer token-c").expect(401, "POST /v1/queues/q", "1");
    server.expect(200, "GET /healthz", "");
    let twice = "[tenant.a]\ntokens = [\"hush\"]\n[tenant.b]\ntokens = [\"hush\"]\n";
    let said = folder.with("bad.toml", twice).quaq("serve --listen 127.0.0.1:0 --tokens bad.toml");
    said.ends(2, "bad.toml:4:11");
    assert!(!said.stderr.contains("hush"));
}

#[test]
fn tenants_share_nothing() {
    let (_folder, _server, [a, b]) = two_tenants("");
    ["1", "2"].into_iter().for_each(|value| a.post("q", value));
    a.expect(201, "PUT /v1/specs/s", "");
    let (handle, session) =
        (text(&a.expect(201, "POST /v1/queues", "")["queue"]), text(&a.expect(201, "POST /v1/sessions", "")["id"]));
    a.post(&handle, "3");
    let (process, lease) =
        (a.submit("qq", "queue w; w[_];"), text(&a.expect(200, "POST /v1/queues/q/take?lease=100000", "")["lease"]));
    for list in ["queues", "processes", "specs"] {
        assert_eq!(b.get(&format!("/v1/{list}"))[list], json!([]));
    }
    let refusals = [
        (204, "POST /v1/queues/q/take".into(), String::new()),
        (404, format!("POST /v1/queues/{handle}/take"), String::new()),
        (404, "POST /v1/queues/q".into(), format!("port \"{handle}\"")),
        (404, "POST /v1/fusions".into(), json!({"queues": ["q", handle]}).to_string()),
        (404, "POST /v1/processes".into(), format!("queue h = \"{handle}\"; h[_];")),
        (404, format!("DELETE /v1/processes/{process}"), String::new()),
        (404, format!("POST /v1/sessions/{session}/eval"), "1".into()),
        (404, "GET /v1/specs/s".into(), String::new()),
        (410, format!("POST /v1/leases/{lease}/ack"), String::new()),
    ];
    refusals.iter().for_each(|(status, route, body)| _ = b.expect(*status, route, body));
    b.reach(&b.submit("adl", &format!("(resumeSession '(sessionHandle \"{session}\") 1)")), "fault");
    b.reach(&b.submit("adl", &format!("(take (queue \"{handle}\") 10)")), "fault");
    b.send(204, "POST /v1/fusions", &json!({"queues": ["q", "w"]}));
    b.post("w", "9");
    assert_eq!([a.waiting("q"), a.waiting(&handle), a.waiting("w")], [["2"], ["3"], ["_"]]);
}

#[test]
fn endless_loops_starve_nobody() {
    let (_folder, _server, [a, b]) = two_tenants(r#"max-calls = "1000000G""#);
    let loops = [("qq", "loop { }"), ("qq", "queue q; !q[1] | !q[_];"), ("adl", "(define (f) (f)) (f)")];
    let ids: Vec<_> = loops.iter().cycle().take(30).map(|(lang, program)| a.submit(lang, program)).collect();
    is_served(&b);
    is_served(&a);
    ids.iter().for_each(|id| assert_ne!(a.get(&format!("/v1/processes/{id}"))["is_alive"], false));
}

#[test]
fn a_flood_of_processes_starves_nobody_and_ends_at_a_limit() {
    let (_folder, _server, [a, b]) = two_tenants("max-processes = 4, max-depth = 20000");
    let floods = ["loop { spawn { loop { } } }", "queue q; loop { spawn q[1]; }"].map(|flood| a.submit("qq", flood));
    is_served(&b);
    assert!(text(&a.reach(&floods[1], "limit")["error"]).contains("--max-depth"));
    let refusal = eventually(|| {
        Some(a.try_call("POST /v1/processes", "queue w; w[_];").unwrap()).filter(|reply| reply.status != 201)
    });
    assert!(refusal.status == 429 && refusal.text.contains("--max-processes"), "{refusal:?}");
    is_served(&b);
}

#[test]
fn replicators_that_make_replicators_end_at_a_limit() {
    let endless = "schedule S() { replicate { call S(); } } call S();";
    for (limit, flag) in [("", "--max-depth"), ("max-bytes = 100000", "--max-bytes"), ("max-refs = 1000", "--max-refs")]
    {
        let (_folder, _server, [a, _]) = two_tenants(limit);
        assert!(text(&a.reach(&a.submit("qq", endless), "limit")["error"]).contains(flag), "{flag}");
        assert_eq!(a.expect(200, "POST /v1/check", endless)["verdict"], "unknown");
        is_served(&a);
    }
}

#[test]
fn a_huge_check_starves_nobody_and_ends_as_unknown() {
    let huge = "schedule Count(n) { new (t) { spawn t[1]; t[_]; call Count(n + 1); } } call Count(0);";
    let (_folder, server, [a, b]) = two_tenants(r#"max-states = "1G", max-memory = "4G", max-search-time = 1000000"#);
    let checking = std::thread::spawn(move || a.try_call("POST /v1/check", huge).is_ok());
    (0..3).for_each(|_| is_served(&b));
    assert!(!checking.is_finished());
    drop(server);
    for (limit, flag) in
        [("max-states = 100", "--max-states"), (r#"max-search-time = 50, max-states = "1G""#, "--max-search-time")]
    {
        let (_folder, _server, [a, _]) = two_tenants(limit);
        let answer = a.expect(200, "POST /v1/check", huge);
        assert!(answer["verdict"] == "unknown" && answer["messages"].to_string().contains(flag), "{answer}");
    }
}

#[test]
fn the_time_of_a_search_holds_within_one_state_and_for_a_formula() {
    let (_folder, _server, [a, _]) = two_tenants(r#"max-search-time = 200, max-memory = "4G""#);
    let wide: String = (0..30_000).map(|n| format!("q[{n}];")).collect();
    for body in [
        serde_json::json!({"source": format!("queue q; parallel {{ {wide} }}")}),
        serde_json::json!({"source": "queue a; loop { a[1]; }", "ltl": "G F ".repeat(120) + "'a!1'"}),
    ] {
        let answer = a.send(200, "POST /v1/check", &body);
        assert!(
            answer["verdict"] == "unknown" && answer["messages"].to_string().contains("--max-search-time"),
            "{answer}"
        );
    }
}

#[test]
fn a_posted_query_has_its_limit_and_distinct_binders() {
    let (_folder, _server, [a, _]) = two_tenants("max-rewrites = 3");
    a.expect(413, "POST /v1/queues/q", "(1) { a * b * c :=: _ # _ # _; 1 * 1 * 1 :=: a # b # c; }");
    a.post("q", "a^ # b^");
    assert_eq!(a.waiting("q"), ["~(x^ * x2^)"]);
}

#[test]
fn rate_and_room_are_each_tenant_s_own() {
    for (limit, flag) in [("max-rate = 1", "--max-rate"), ("max-stored = 1000", "--max-stored")] {
        let (_folder, _server, [a, b]) = two_tenants(limit);
        let refusal =
            eventually(|| Some(a.try_call("POST /v1/queues/q", "1").unwrap()).filter(|reply| reply.status != 202));
        assert!(refusal.status == 429 && refusal.text.contains(flag) && refusal.headers.contains_key("retry-after"));
        is_served(&b);
    }
}
