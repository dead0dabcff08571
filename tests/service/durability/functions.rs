//! Processes that wait or compute inside functions, and hold maps and sets.

use serde_json::json;

use super::processes::check;
use super::{DATA, drain, format_of, fresh, restart};
use crate::common::Folder;
use crate::harness::{Server, eventually, text};

#[test]
fn three_calls_deep_and_a_fault_is_caught_by_a_try_from_before_the_kill() {
    let program = r#"
        fn read(key) { go[~{(key): value^}]; return 100 / value; }
        fn fill(seen) {
          var all = seen;
          for key in set("a", "b") {
            try { let got = read(key); all = put(all, key, got); } catch problem { all = put(all, key, null); }
          }
          return all;
        }
        fn order(id) {
          let seen = {id: id, tags: set(1, 2)};
          let all = fill(seen);
          go[~{last: last^}];
          if last == 0 { fail all; }
          return all;
        }
        let before = list(1, {k: "v"});
        try { order(7); } catch problem { spawn out[{before: before, problem: problem}]; }"#;
    let expected = r#"{"before": [1, {"k": "v"}], "problem": {"a": 25, "b": null, "id": 7, "tags": set(1, 2)}}"#;
    check(program, &["{a: 4, other: 1}", "{b: 0}", "{last: 0}"], &[expected]);
}

#[test]
fn branches_and_copies_wait_inside_functions() {
    let get = "fn get(key) { go[~{key: key, value: v^}]; return v; }";
    let inputs = [r#"{key: "b", value: 2}"#, r#"{key: "a", value: 1}"#, r#"{key: "a", value: 3}"#];
    let joined = r#"fn all(keys) { parallel for key in keys { let v = get(key); if v == 2 { stop; } spawn out[key * v]; } return len(keys); }
        let n = all({a: 0, b: 0}); spawn out[n];"#;
    check(&format!("{get} {joined}"), &inputs[..2], &[r#""a" * 1"#, "2"]);
    let copies = r#"for key in list("a", "b") { replicate { let v = get(key); out[{v * 10}]; } }"#;
    check(&format!("{get} {copies}"), &inputs, &["10", "20", "30"]);
    let stopping = r#"fn leave() { get("a"); stop; } parallel { { leave(); out[0]; } get("b"); } spawn out[1];"#;
    check(&format!("{get} {stopping}"), &inputs[..2], &["1"]);
}

#[test]
fn ask_keeps_its_private_queue() {
    let program = "new (desk) {
          replicate { desk[n^ # reply^]; go[k^]; reply[{n * k}]; }
          var total = 0;
          for n in list(2, 3) { let answer = ask(desk, n); total += answer; }
          spawn out[total];
        }";
    check(program, &["10", "100"], &["320"]);
}

#[test]
fn choices_and_conditions() {
    let choosing = "fn pick(items) { choose x in items; go[_]; return x; }
        var left = set(1, 2, 3);
        while len(left) > 0 { let x = pick(left); left = remove(left, x); spawn out[x]; }
        select { case choose x in left: out[x]; case go[x^]: spawn out[x]; }";
    check(choosing, &["0", "0", "0", "9"], &["1", "2", "3", "9"]);
    let conditions = "const PRIMES = set(n for n in 2..20 if is_prime(n));
        fn is_prime(n) { return all(n % d != 0 for d in 2..n); }
        var least = 3;
        for _ in 0..2 { go[~{n: n^} where n > least && has(PRIMES, n)]; least = n; spawn out[n]; }
        select { case go[x^ where x == least + 1]: spawn out[x]; case go[inl(y^) where y > least]: spawn out[y]; }";
    let inputs =
        ["{n: 3}", "{n: 9}", "7", "{n: 7}", "{n: 5}", "{n: 11}", "(3)[left: (w, w) {} | right: (2, _) {}]", "12"];
    check(conditions, &inputs, &["11", "12", "7"]);
}

#[test]
fn a_choice_of_nothing_waits_for_ever() {
    let (folder, server) = fresh();
    let id = server.submit("qq", "queue out; spawn out[1]; choose x in set(); print x;");
    let waits = |server: &Server| server.get(&format!("/v1/processes/{id}"))["waiting"].as_array().unwrap().len();
    eventually(|| (waits(&server) == 1).then_some(()));
    let server = restart(server, &folder);
    assert_eq!(server.take("out"), "1");
    assert_eq!(server.get(&format!("/v1/processes/{id}"))["status"], "running");
}

#[test]
fn a_long_pure_computation_goes_on() {
    let program = "fn fib(n) { return if n < 2 { n } else { fib(n - 1) + fib(n - 2) }; }
        fn depth(n) { return if n == 0 { fib(28) } else { 1 + depth(n - 1) }; }
        fn risky(n) { return fib(n) / 0; }
        spawn out[depth(5000)];
        spawn { let k = 7; out[{k * 2 + sum(i % k + fib(3) for i in 0..700000)}]; }
        spawn { let m = {(i): fib(i % 12) for i in 0..20000}; out[{len(m) + m[19991]}]; }
        try { print risky(29); } catch problem { spawn out[kind(problem)]; }";
    check(program, &["0"; 5], &[r#""string""#, "20089", "322811", "3500014"]);
}

#[test]
fn a_cancelled_taker_with_a_condition_gives_back_what_it_had() {
    let (folder, server) = fresh();
    let join = server.submit("qq", "queue q; q[{n: 1}, x^];");
    let taker = server.submit("qq", "queue q; let least = 0; q[~{n: n^} where n > least]; print n;");
    eventually(|| (server.get("/v1/queues/q")["waiting"][0]["is_merged"] == true).then_some(()));
    let server = restart(server, &folder);
    server.post("q", "{n: 2}");
    assert_eq!(server.reach(&taker, "done")["printed"], json!(["1"]));
    server.reach(&join, "done");

    for value in ["{n: 1}", "{n: 5, tags: set(null)}"] {
        server.post("leased", value);
    }
    server.expect(200, "POST /v1/queues/leased/take?lease=300", "{n: n^} where n > 1");
    let server = restart(server, &folder);
    eventually(|| (server.waiting("leased").len() == 2).then_some(()));
    assert_eq!(drain(&server, "leased"), [r#"{"n": 5, "tags": set(null)}"#, r#"{"n": 1}"#]);

    // The taker has met one term of a query that has two, and is cancelled before the other is met.
    server.post("half", "{n: 1}, {n: 2}");
    let id = server.submit("qq", "queue half; let least = 1; half[~{n: n^} where n > least];");
    eventually(|| (server.get("/v1/queues/half")["waiting"][0]["is_merged"] == true).then_some(()));
    let server = restart(server, &folder);
    server.expect(204, &format!("DELETE /v1/processes/{id}"), "");
    eventually(|| (server.waiting("half") == [r#"{"n": 1}, {"n": 2}"#]).then_some(()));
}

#[test]
fn every_new_kind_of_term_comes_back() {
    let (folder, server) = fresh();
    let terms = [
        "null",
        "{null} * list(null, set(), {})",
        r#"{"id": 7, "lines": [{"sku": "A"}], (null): 1e3, (set(1)): tuple(1, 2), to: port other}"#,
        "list(i * i for i in 0..5000)",
        "set(text(i) for i in 0..5000)",
        "{(i): list(i, {n: i}) for i in 0..3000}",
        r#"1 * 2 * {join(list("abc" for _ in 0..100), "") ++ join(list("é" for _ in 0..1000), "")} * list(3)"#,
        "<a>{{id: 7}}</a>",
        "{job: process { print {a: 1}.a; }}",
        "~{id: id^, lines: [first^, _], at: whole^ @ {}}",
        "{id: 7, reply: ~list(1, 2)}",
        "{id: 7, wants: answer^}",
        "~{n: n^} where n > 1 && has(set(2, 3), n)",
        "()[~{a: _, b: 1} # {c: set(1)}]",
    ];
    terms.iter().enumerate().for_each(|(at, term)| server.post(&format!("q{at}"), term));
    let look = |server: &Server| Vec::from_iter((0..terms.len()).map(|at| server.waiting(&format!("q{at}"))));
    let (before, mut server) = (look(&server), restart(server, &folder));
    assert_eq!(look(&server), before);
    for (at, term) in terms.iter().enumerate().take(9) {
        let printed = server.take(&format!("q{at}"));
        server.post("again", &printed);
        server.post("twin", term);
        server = restart(server, &folder);
        assert_eq!([server.take("again"), server.take("twin")], [printed.clone(), printed]);
    }
    ["{n: 4}", "{n: 3}"].iter().for_each(|value| server.post("q12", value));
    assert_eq!(server.waiting("q12"), [r#"{"n": 4}"#]);
}

#[test]
fn a_condition_of_a_script_that_has_partly_merged_can_be_read_again() {
    let (folder, server) = fresh();
    server.post("q", "7, _");
    server.submit("adl", r#"(take (queue "q") "7 where true")"#);
    eventually(|| (server.get("/v1/queues/q")["waiting"][0]["is_merged"] == true).then_some(()));
    assert_eq!(restart(server, &folder).waiting("q").len(), 1);
}

#[test]
fn collections_that_processes_shared_do_not_count_many_times() {
    let (folder, flags) = (Folder::new(), "--data data --max-bytes 2M");
    let mut server = Server::start(&folder, flags);
    let program = "queue go, out;
        fn hold(all, small, i) { let own = put(all, i, 0); go[_]; return len(own) + len(small); }
        let all = {(i): i for i in 0..20000};
        let small = set(text(i) for i in 0..60);
        for i in 0..100 { spawn { let n = hold(all, small, i * 200); for _ in 0..20000 { let own = list(n); } out[n]; } }";
    let id = server.submit("qq", program);
    for _ in 0..2 {
        eventually(|| (server.waiting("go").len() == 100).then_some(()));
        drop(server);
        server = Server::start(&folder, flags);
    }
    server.post("go", "0");
    assert_eq!(server.take("out"), "20060");
    assert_eq!(server.get(&format!("/v1/processes/{id}"))["is_alive"], true);
}

#[test]
fn the_limit_on_depth_counts_the_calls_from_before_a_restart() {
    let (folder, flags) = (Folder::new(), format!("{DATA} --max-depth 100"));
    let server = Server::start(&folder, &flags);
    let program = "queue go; fn down(n) { if n == 70 { go[_]; } if n < 120 { down(n + 1); } } down(1);";
    let id = server.submit("qq", program);
    eventually(|| (server.waiting("go").len() == 1).then_some(()));
    drop(server);
    let server = Server::start(&folder, &flags);
    server.post("go", "0");
    assert!(text(&server.reach(&id, "limit")["error"]).contains("--max-depth"));
}

#[test]
fn the_first_record_that_needs_format_3_raises_the_store_to_it() {
    let changes = [
        (202, "POST /v1/queues/q", "null"),
        (202, "POST /v1/queues/q", "~{a: x^}"),
        (202, "POST /v1/queues/q", "process { print 1e3; }"),
        (201, "PUT /v1/specs/s", "queue q; var x = 1; q[x];"),
        (201, "POST /v1/processes?lang=qq", "queue q; q[x^]; print abs(x);"),
    ];
    for (status, route, body) in changes {
        let (folder, server) = fresh();
        server.post("old", "1 * 2 * top * process { print 1; }");
        server.expect(201, "PUT /v1/specs/old", "queue q; q[1];");
        server.submit("qq", "queue never; for i in 0..2 { never[_]; }");
        assert_eq!(format_of(&folder, "data"), 2);
        server.expect(status, route, body);
        assert_eq!(format_of(&folder, "data"), 3, "{body}");
        restart(server, &folder).post("old", "1");
        assert_eq!(format_of(&folder, "data"), 3);
    }
}
