//! Maps, sets, functions and conditions between nodes, and the formats of letters.

use serde_json::{Value, json};

use super::{Broker, Node, comes_to_hold, nodes};
use crate::conditions::ENDLESS;
use crate::harness::{eventually, text};

const SUBJECT: &str = "quaq.t-default.letter";

/// The format of each entry in the stream that puts values.
fn formats(broker: &Broker) -> Vec<u64> {
    let read = |position| {
        broker.ask(async |jetstream| {
            let message = jetstream.get_stream("quaq-t-default").await.ok()?.get_raw_message(position).await.ok()?;
            serde_json::from_slice::<Value>(&message.payload).ok()
        })
    };
    let entries = (1..=broker.stream().state.last_sequence).map(read);
    let puts = entries.filter(|entry| entry["items"].as_array().unwrap().iter().any(|item| item.get("put").is_some()));
    puts.map(|entry| entry["format"].as_u64().unwrap()).collect()
}

fn publish(broker: &Broker, entries: &str) {
    for entry in entries.lines() {
        broker.ask(async |jetstream| jetstream.publish(SUBJECT, entry.to_owned().into()).await.ok()?.await.ok());
    }
}

#[test]
#[ignore = "needs nats-server"]
fn collections_and_a_process_that_calls_functions_travel() {
    let broker = Broker::single();
    let [a, mut b] = nodes(&broker);
    let sender = r#"queue jobs, more, results;
        const RATES = {(i): rate(i) for i in 0..3};
        fn rate(i) { return i * 10; }
        fn price(line) { more[~{sku: line.sku, off: off^}]; return line.qty * RATES[2] / off; }
        fn total(order) { var all = 0; for line in order.lines { let own = price(line); all += own; } return all; }
        let order = {lines: [{sku: "A", qty: 2}, {sku: "B", qty: 1}], seen: set(i for i in 0..3000), note: null};
        let job = process { try { let sum = total(order); } catch problem { results[{seen: len(order.seen), problem: kind(problem)}]; } };
        let answer = ask(jobs, {job: job, order: order});
        print answer;"#;
    let id = a.submit("qq", sender);
    b.submit("qq", "queue jobs; jobs[~({job: job^, order: order^} * reply^)]; spawn reply[{order.lines[1]}]; run job;");
    assert_eq!(a.reach(&id, "done")["printed"], json!([r#"{"qty": 1, "sku": "B"}"#]));
    for discount in [r#"{sku: "A", off: 4}"#, r#"{sku: "B", off: 0}"#] {
        b.restart("");
        a.post("more", discount);
    }
    assert_eq!(a.take("results"), r#"{"problem": "string", "seen": 3000}"#);
}

#[test]
#[ignore = "needs nats-server"]
fn a_node_claims_only_what_its_condition_holds_of() {
    let broker = Broker::single();
    let [a, b, c] = nodes(&broker);
    let worker = |rest| {
        format!(
            "queue jobs, results; let rest = {rest}; loop {{ jobs[~{{n: n^}} where n % 3 == rest]; results[rest * n]; }}"
        )
    };
    a.submit("qq", &worker(0));
    b.submit("qq", &worker(1));
    (0..30).for_each(|n| c.post("jobs", &format!("{{n: {n}}}")));
    let mut results: Vec<_> = (0..20).map(|_| c.take("results")).collect();
    let mut expected: Vec<_> = (0..30).filter(|n| n % 3 < 2).map(|n| format!("{} * {n}", n % 3)).collect();
    [&mut results, &mut expected].into_iter().for_each(|list| list.sort());
    assert_eq!(results, expected);
    // Each value has been put once, and none has been won and returned, which would have changed their order.
    let left: Vec<_> = (0..30).filter(|n| n % 3 == 2).map(|n| format!(r#"{{"n": {n}}}"#)).collect();
    assert_eq!(c.waiting("jobs"), left);
    assert_eq!(c.expect(200, "POST /v1/queues/jobs/take", "{n: n^} where n > 24")["bindings"], json!({"n": "26"}));
    c.expect(204, "POST /v1/queues/jobs/take", "{n: n^} where n > 99");
}

#[test]
#[ignore = "needs nats-server"]
fn a_condition_that_runs_too_long_takes_nothing() {
    let broker = Broker::single();
    let [a, b] = nodes(&broker);
    let early = b.submit("qq", &format!("queue jobs; jobs[{ENDLESS}];"));
    eventually(|| b.waiting("jobs").pop());
    a.submit("qq", "queue jobs; for i in 1..1000 { spawn jobs[i]; }");
    assert!(text(&b.reach(&early, "limit")["error"]).contains("`where`"));
    eventually(|| (b.waiting("jobs").len() == 999).then_some(()));
    b.expect(413, "POST /v1/queues/jobs/take?wait=100000", ENDLESS);
    assert_eq!(b.waiting("jobs").len(), 999);
}

#[test]
#[ignore = "needs nats-server"]
fn only_a_letter_with_a_new_form_has_format_2_even_if_it_is_sent_after_a_kill() {
    let mut broker = Broker::single();
    let mut node = Node::of(&broker).ready();
    let old = "queue jobs; schedule Fill(list, n) { if n > 0 { call Fill([n * list], n - 1); } else {
        jobs[list]; jobs[{children([<a><b/></a>])}]; jobs[process { print len(list); }]; } } call Fill([top], 3000);";
    node.reach(&node.submit("qq", old), "done");
    ["list(1, 2)", "{}", "1", "process { var x = 1; }"].iter().for_each(|value| node.post("jobs", value));
    assert_eq!(formats(&broker), [1, 1, 1, 1, 2, 1, 2]);
    broker.kill(0);
    node.submit("qq", "queue more; spawn more[null];");
    node.restart("");
    broker.start(0);
    comes_to_hold(&node, "more", &["null"]);
    assert_eq!(formats(&broker)[7..], [2]);
}

/// `letters/make.sh` says what is in them.
#[test]
#[ignore = "needs nats-server"]
fn letters_of_each_format_are_read_and_a_newer_one_stops_the_node() {
    let broker = Broker::single();
    let node = Node::of(&broker).ready();
    publish(&broker, include_str!("../letters/format-1.jsonl"));
    publish(&broker, include_str!("../letters/format-2.jsonl"));
    let values = [
        "1 * ".repeat(600) + "top",
        r#"{null} * set(1, 2) * ()[~(~{"a": _} * {"b": _})]"#.into(),
        format!("{{{}}}", Vec::from_iter((0..300).map(|n| format!("{n}: [{n}]"))).join(", ")),
    ];
    assert_eq!(values.each_ref().map(|_| node.take("jobs")), values);
    node.submit("qq", "queue more; replicate { more[job^]; run job; }");
    let mut results = [node.take("results"), node.take("results")];
    results.sort();
    assert_eq!(results, ["21", r#"{"total": 14}"#]);
    publish(&broker, r#"{"format":3}"#);
    node.refuses("newer release");
}
