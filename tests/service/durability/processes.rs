//! Processes, wherever they stand.

use super::{drain, fresh, restart};
use crate::harness::eventually;

/// Posts each input to `in`, with a kill before each and after the last, and compares what comes to `out` in any order.
#[track_caller]
pub fn check(program: &str, inputs: &[&str], expected: &[&str]) {
    let (folder, mut server) = fresh();
    let id = server.submit("qq", &format!(r#"queue go = "in", out; {program}"#));
    for input in inputs {
        server = restart(server, &folder);
        server.post("in", input);
    }
    let server = restart(server, &folder);
    let mut results: Vec<_> = expected.iter().map(|_| server.take("out")).collect();
    server.reach(&id, "done");
    results.extend(drain(&server, "out"));
    results.sort();
    assert_eq!(results, expected);
}

#[test]
fn loops_joins_and_shadowed_variables() {
    let program = "let x = 1; let n = 2;
        for i in 0..n { let x = x + 10; for i in i..2 { let n = 0; go[x^]; spawn out[i * x * n]; } spawn out[x]; }
        parallel { go[~7]; { let x = 5; go[~8]; spawn out[x]; } stop; }
        spawn out[x];";
    check(program, &["4", "5", "6", "8", "7"], &["0 * 4 * 0", "1", "1 * 5 * 0", "1 * 6 * 0", "11", "11", "5"]);
}

#[test]
fn replicated_processes() {
    let nested = r#"replicate { go[~("a" * a^)]; replicate { go[~("b" * b^)]; out[a * b]; } }"#;
    check(nested, &[r#""a" * 1"#, r#""b" * 2"#, r#""b" * 3"#], &["1 * 2", "1 * 3"]);
    let joined = "replicate { parallel { go[~1]; go[~2]; } out[3]; }";
    check(joined, &["1", "1", "2", "2"], &["3", "3"]);
    let direct = "replicate { new (p) { spawn p[1]; replicate { go[x^]; out[x]; } } }";
    check(direct, &["1", "2", "3"], &["1", "2", "3"]);
    let twins = "replicate { select { case go[1, ~0]: out[1]; case go[x^]: out[x]; } }";
    check(twins, &["5", "6"], &["5", "6"]);
    check("replicate { go[a^, b^]; out[{a + b}]; }", &["1", "2", "3", "4"], &["3", "7"]);
}

#[test]
fn process_values_keep_their_variables() {
    let program = "new (p) { let k = 3; spawn p[process { go[y^]; spawn out[{k * y}]; }]; go[_]; p[job^]; run job; }";
    check(program, &["0", "5"], &["15"]);
}

#[test]
fn a_process_that_computes_goes_on() {
    let program = "schedule Sum(n, sum) { if n == 0 { spawn out[sum]; } else { call Sum(n - 1, sum + n); } }
        let k = 7;
        spawn call Sum(3000000, 0);
        spawn { for i in 0..3000 { let j = i + k; for n in 0..1000 { assert j == i + 7; } } out[k]; }
        spawn { for i in 0..200000 { new (p) { parallel { p[i]; p[~i]; } } } out[8]; }";
    check(program, &["0"; 5], &["4500001500000", "7", "8"]);
}

#[test]
fn endings_stay_as_they_are() {
    let (folder, server) = fresh();
    let endings =
        [("fault", "print 1 / 0;"), ("done", "exit;"), ("cancelled", "go[_];"), ("running", "new (p) { p[_]; }")];
    let ids = endings.map(|(status, end)| {
        let id = server.submit(
            "qq",
            &format!(r#"queue go, out; print "a"; spawn out["{status}"]; spawn {{ go[~1]; out[0]; }} {end}"#),
        );
        eventually(|| (server.get(&format!("/v1/processes/{id}"))["printed"][0] == "a").then_some(()));
        if status == "cancelled" {
            server.expect(204, &format!("DELETE /v1/processes/{id}"), "");
        }
        let process = server.reach(&id, status);
        (id, process)
    });
    eventually(|| (server.waiting("go").len() == 1).then_some(()));
    let before = server.waiting("out");
    let server = restart(restart(server, &folder), &folder);
    for (id, before) in ids {
        let now = server.get(&format!("/v1/processes/{id}"));
        ["status", "error", "printed"].iter().for_each(|field| assert_eq!(now[field], before[field]));
    }
    assert_eq!((server.waiting("out"), server.waiting("go").len()), (before, 1));
}
