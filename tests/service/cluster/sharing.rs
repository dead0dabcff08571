//! What programs and clients can do at shared queues while all is well.

use serde_json::json;

use super::{Broker, Node, comes_to_hold, nodes};
use crate::common::Folder;
use crate::harness::{eventually, text};

#[test]
#[ignore = "needs nats-server"]
fn a_value_is_taken_once_on_any_node_and_in_order() {
    let broker = Broker::single();
    let [a, b] = nodes(&broker);
    a.post("local", "0");
    for number in 1..=3 {
        a.with("idempotency-key", &number.to_string()).post("jobs", &number.to_string());
    }
    a.with("idempotency-key", "3").post("jobs", "3");
    // A take that does not wait still sees all that has been acknowledged.
    assert_eq!(b.expect(200, "POST /v1/queues/jobs/take", "")["value"], "1");
    assert_eq!([a.take("jobs"), b.take("jobs")], ["2", "3"]);
    [&a, &b].into_iter().for_each(|node| _ = node.expect(204, "POST /v1/queues/jobs/take", ""));
    b.expect(204, "POST /v1/queues/local/take", "");
    assert_eq!(["jobs", "local"].map(|name| a.get(&format!("/v1/queues/{name}"))["is_shared"] == true), [true, false]);
}

#[test]
#[ignore = "needs nats-server"]
fn a_value_that_fits_nobody_blocks_nothing() {
    let broker = Broker::single();
    let [a, b, c] = nodes(&broker);
    let worker = |kind| format!("queue jobs, results; loop {{ jobs[~<{kind} n={{n^}}/>]; results[\"{kind}\" * n]; }}");
    a.submit("qq", &worker("red"));
    b.submit("qq", &worker("blue"));
    ["<odd/>", "<blue n='1'/>", "<red n='2'/>"].into_iter().for_each(|job| c.post("jobs", job));
    let taken =
        [r#""red" * n^"#, r#""blue" * n^"#].map(|kind| c.expect(200, "POST /v1/queues/results/take?wait=100000", kind));
    assert_eq!(taken.map(|taken| text(&taken["bindings"]["n"])), [r#""2""#, r#""1""#]);
    assert_eq!(c.take("jobs"), "<odd/>");
}

#[test]
#[ignore = "needs nats-server"]
fn joins_choices_scripts_and_leases_work_there() {
    let broker = Broker::single();
    let [a, b] = nodes(&broker);
    let chooser =
        "queue jobs, more, out; select { case jobs[x^]: out[x]; case more[x^]: out[x]; } jobs[x^, y^]; out[x * y];";
    a.submit("qq", chooser);
    b.post("more", "1");
    assert_eq!(a.take("out"), "1");
    b.reach(&b.submit("qq", "queue jobs; jobs[2]; jobs[2];"), "done");
    assert_eq!(a.take("out"), "2 * 2");
    a.submit("adl", r#"(post (queue "results") (+ 1 (take (queue "more"))))"#);
    b.post("more", "41");
    assert_eq!(b.expect(200, "POST /v1/queues/results/take?wait=100000&lease=1", "")["value"], "42");
    assert_eq!(a.take("results"), "42", "the lease has run out");
}

#[test]
#[ignore = "needs nats-server"]
fn a_query_that_needs_more_than_values_is_a_fault() {
    let broker = Broker::single();
    let [node] = nodes(&broker);
    for (statement, cause) in [
        ("jobs[1, x^];", "several head terms"),
        ("jobs[<a>{x^}</a>];", "holes"),
        ("replicate { jobs[7]; } jobs[~0];", "a replicated offer"),
        ("new (p) { spawn p[1, _]; select { case p[~0]: {} after 50: fuse(p, jobs); } p[~0]; }", "several head terms"),
        ("select { case jobs[1]: {} after 10: {} }", "a case of a `select`"),
    ] {
        let process = node.reach(&node.submit("qq", &format!("queue jobs; {statement}")), "fault");
        assert!(process["error"].to_string().contains(cause), "{process}");
    }
    node.expect(400, "POST /v1/queues/jobs", "1, x^");
    assert_eq!(node.waiting("jobs"), [""; 0]);
}

#[test]
#[ignore = "needs nats-server"]
fn a_private_queue_takes_replies_from_afar() {
    let broker = Broker::single();
    let [mut a, b, c] = nodes(&broker);
    let client = "queue jobs; for i in 0..3 { new (reply) { jobs[i * port reply]; reply[n^]; print n; } }";
    let asking = a.submit("qq", client);
    eventually(|| (b.waiting("jobs").len() == 1).then_some(()));
    a.kill();
    // The queue passes through a third node, and its own is down.
    b.submit("qq", "queue jobs, more; loop { jobs[job^]; more[job]; }");
    let serving = c.submit("qq", "queue more; loop { more[n^ # reply^]; reply[{n * n + 1}]; print n; }");
    eventually(|| (c.get(&format!("/v1/processes/{serving}"))["printed"] == json!(["0"])).then_some(()));
    a.restart("");
    assert_eq!(a.reach(&asking, "done")["printed"], json!(["1", "2", "5"]));
}

#[test]
#[ignore = "needs nats-server"]
fn a_private_queue_gives_values_to_a_node_that_demands_there() {
    let broker = Broker::single();
    let [a, b] = nodes(&broker);
    let giver = "queue jobs; new (up, down) { jobs[port up * port down]; down[1]; down[2]; up[sum^]; print sum; }";
    let giving = a.submit("qq", giver);
    b.submit("qq", "queue jobs; jobs[up^ # down^]; down[x^]; down[y^]; up[{10 * x + y}];");
    assert_eq!(a.reach(&giving, "done")["printed"], json!(["12"]));
    let handle = text(&a.expect(201, "POST /v1/queues", "")["queue"]);
    a.post("jobs", &format!("0 * port \"{handle}\""));
    let far = text(&b.expect(200, "POST /v1/queues/jobs/take?wait=100000", "_ * q^")["bindings"]["q"]);
    b.post(far.split('"').nth(1).unwrap(), "7");
    assert_eq!(a.take(&handle), "7");
}

#[test]
#[ignore = "needs nats-server"]
fn a_private_queue_that_comes_home_is_itself() {
    let broker = Broker::single();
    let [a, b] = nodes(&broker);
    b.submit("qq", "queue jobs, results; loop { jobs[v^]; results[v]; }");
    let sender = "queue jobs, results; new (p) { jobs[1 * port p]; results[_ # q^]; spawn p[9]; q[x^]; print x; }";
    assert_eq!(a.reach(&a.submit("qq", sender), "done")["printed"], json!(["9"]));
}

#[test]
#[ignore = "needs nats-server"]
fn a_handle_lasts_while_a_process_holds_its_queue_and_is_then_closed() {
    let broker = Broker::single();
    let (a, [b]) = (Node::with(Folder::new(), &format!("--nats {} --max-remembered 20", broker.url())), nodes(&broker));
    let slow = a.submit("qq", "queue more, go; new (r) { more[0 * port r]; go[_]; r[~1]; }");
    b.submit("qq", "queue jobs; replicate { jobs[_ # r^]; r[_]; }");
    a.reach(&a.submit("qq", "queue jobs; for i in 0..150 { new (r) { jobs[1 * port r]; r[5]; } }"), "done");
    b.reach(&b.submit("qq", "queue more; more[_ # r^]; r[1];"), "done");
    a.post("go", "1");
    a.reach(&slow, "done");
    let weight = |line: &str| line.strip_prefix("quaq_cluster{kind=\"shared_bytes\"} ")?.parse::<u32>().ok();
    eventually(|| {
        b.try_call("GET /metrics", "").unwrap().text.lines().find_map(weight).filter(|&bytes| bytes < 60 * 128)
    });
}

#[test]
#[ignore = "needs nats-server"]
fn a_shared_case_does_not_starve() {
    let broker = Broker::single();
    let [node] = nodes(&broker);
    ["1", "2"].into_iter().for_each(|value| node.post("jobs", value));
    let busy = "queue jobs, own; replicate { own[0]; } loop { select { case jobs[~1]: exit; case own[_]: {} } }";
    node.reach(&node.submit("qq", busy), "done");
    let polling =
        "queue jobs; select { case jobs[~2]: print 2; after 1: {} } select { case jobs[~3]: {} after 1: print 0; }";
    assert_eq!(node.reach(&node.submit("qq", polling), "done")["printed"], json!(["2", "0"]));
}

#[test]
#[ignore = "needs nats-server"]
fn order_holds_when_a_queue_becomes_shared_and_when_values_return() {
    let broker = Broker::with(Folder::new(), 1, "max_payload: 4096");
    let [a, b] = nodes(&broker);
    a.submit("qq", "queue more, own; spawn own[1]; spawn own[2]; fuse(own, more); spawn own[3];");
    comes_to_hold(&b, "more", &["1", "2", "3"]);
    let sender = format!("queue jobs; for i in 0..900 {{ spawn jobs[i * \"{}\"]; }} jobs[0];", "x".repeat(1000));
    a.reach(&a.submit("qq", &sender), "done");
    b.reach(&b.submit("qq", "queue jobs; for i in 0..300 { jobs[_]; }"), "done");
    eventually(|| (a.get("/v1/queues/jobs?limit=0")["depth"] == 601).then_some(()));
    a.reach(&a.submit("qq", "queue jobs; for i in 300..900 { jobs[n^ # _]; assert n == i; }"), "done");
}

#[test]
#[ignore = "needs nats-server"]
fn a_full_stream_holds_senders_back_but_not_those_who_drain_it() {
    let broker = Broker::single();
    let node = Node::with(Folder::new(), &format!("--nats {} --max-stored 100K", broker.url()));
    let program = "queue jobs, results, go; let text = \"TEXT\"; for i in 0..300 { spawn jobs[i * text]; }
        select { case go[_]: {} after 500: {} }
        parallel { for i in 0..300 { jobs[n^ # _]; results[n]; } for i in 0..300 { results[_]; } }";
    let process = node.submit("qq", &program.replace("TEXT", &"x".repeat(1000)));
    let depth = eventually(|| node.get("/v1/queues/jobs?limit=0")["depth"].as_u64().filter(|&depth| depth > 0));
    assert!(depth <= 100, "{depth}");
    node.reach(&process, "done");
}

#[test]
#[ignore = "needs nats-server"]
fn a_process_runs_where_it_is_taken_after_its_sender_has_gone() {
    let broker = Broker::single();
    let [mut a, b] = nodes(&broker);
    let sender = "queue jobs, out; schedule Count(n) { if n > 0 { out[n]; call Count(n - 1); } }
        let start = 2; jobs[process { call Count(start); }];";
    a.reach(&a.submit("qq", sender), "done");
    a.kill();
    b.submit("qq", "queue jobs; jobs[p^]; run p;");
    assert_eq!([b.take("out"), b.take("out")], ["2", "1"]);
}

#[test]
#[ignore = "needs nats-server"]
fn a_fusion_holds_everywhere_and_for_what_is_stored() {
    let broker = Broker::single();
    let [a, b] = nodes(&broker);
    a.post("jobs", "1");
    a.post("more", "2");
    b.submit("qq", "queue results, out; results[~2]; out[\"two\"];");
    a.send(204, "POST /v1/fusions", &json!({"queues": ["jobs", "more"]}));
    a.reach(&a.submit("qq", "queue results, more; fuse(results, more);"), "done");
    assert_eq!(b.take("out"), r#""two""#);
    let late = Node::of(&broker);
    assert_eq!(late.take("results"), "1");
    late.post("own", "3");
    late.send(204, "POST /v1/fusions", &json!({"queues": ["own", "jobs"]}));
    assert_eq!(b.take("more"), "3");
}

#[test]
#[ignore = "needs nats-server"]
fn a_value_too_large_for_the_broker_is_refused() {
    let broker = Broker::with(Folder::new(), 1, "max_payload: 8192");
    let [a, b] = nodes(&broker);
    let string = |length| format!("\"{}\"", "x".repeat(length));
    assert!(text(&a.expect(413, "POST /v1/queues/jobs", string(8192))["detail"]).contains("max_payload"));
    let process = a.reach(&a.submit("qq", &format!("queue jobs; jobs[{}]; print 1;", string(8192))), "limit");
    assert_eq!(process["printed"], json!([]));
    a.post("local", &string(8192));
    a.post("jobs", &string(7000));
    assert_eq!(b.take("jobs"), string(7000));
}

#[test]
#[ignore = "needs nats-server"]
fn the_log_is_purged_and_a_late_node_reads_its_summary() {
    let broker = Broker::single();
    let [a, mut sleeper] = nodes(&broker);
    a.post("more", "<kept/>");
    a.send(204, "POST /v1/fusions", &json!({"queues": ["more", "results"]}));
    sleeper.kill();
    let filler = format!("queue jobs; for i in 0..300 {{ jobs[\"{}\"]; jobs[_]; }}", "x".repeat(20_000));
    a.reach(&a.submit("qq", &filler), "done");
    eventually(|| (broker.stream().state.first_sequence > 1).then_some(()));
    assert!(broker.stream().state.bytes < 4 << 20);
    comes_to_hold(&Node::of(&broker).ready(), "results", &["<kept/>"]);
    sleeper.restart("");
    assert_eq!(sleeper.take("results"), "<kept/>");
}
