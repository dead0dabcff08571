//! Brokers that are small, or whose operators have set limits.

use super::{Broker, Node, nodes};
use crate::common::Folder;
use crate::harness::{eventually, text};

/// All clients get an account with these limits.
fn with_account(limits: &str) -> Broker {
    let account = format!("accounts {{ a {{ users: [{{ user: u, password: p }}], jetstream {{ {limits} }} }} }}");
    Broker::with(Folder::new(), 1, &format!("{account}\nno_auth_user: u"))
}

#[test]
#[ignore = "needs nats-server"]
fn a_cluster_of_two_keeps_two_replicas() {
    let broker = Broker::with(Folder::new(), 2, "");
    Node::with(Folder::new(), &format!("--nats {} --replicas 3", broker.url())).logs("give fewer --replicas");
    Node::of(&broker).shares();
    assert_eq!(broker.stream().config.num_replicas, 2);
}

#[test]
#[ignore = "needs nats-server"]
fn an_account_that_requires_a_size_gets_one_that_fits() {
    for (limits, mebibytes) in [("", 256), ("max_file: 100MB", 25), ("disk_max_stream_bytes: 20MB", 16)] {
        let broker = with_account(&format!("max_bytes_required: true\n{limits}"));
        Node::of(&broker).shares();
        assert_eq!(broker.stream().config.max_bytes, mebibytes << 20, "{limits}");
    }
    let broker = with_account("max_bytes_required: true, max_file: 2MB");
    let mut node = Node::of(&broker);
    node.logs("give a --nats-max-bytes");
    node.restart("--nats-max-bytes 1M");
    node.shares();
}

#[test]
#[ignore = "needs nats-server"]
fn a_limited_stream_holds_posts_back_and_never_fills() {
    let broker = Broker::single();
    let node = Node::with(Folder::new(), &format!("--nats {} --nats-max-bytes 1M", broker.url())).ready();
    let value = format!("\"{}\"", "x".repeat(20_000));
    let post = || node.try_call("POST /v1/queues/jobs", &value).unwrap();
    let (waiting, refusal) = (0..100).map(|at| (at, post())).find(|(_, reply)| reply.status != 202).unwrap();
    assert!(refusal.status == 429 && text(&refusal.json["detail"]).contains("max_bytes"), "{refusal:?}");
    // Twice the stream's size passes through it, and each round ends with all that it may hold.
    for _ in 0..100 / waiting {
        (0..waiting).for_each(|_| assert_eq!(node.take("jobs"), value));
        (0..waiting).for_each(|_| eventually(|| (post().status == 202).then_some(())));
    }
    assert_eq!(node.waiting("jobs").len(), waiting);
    assert!(!node.folder.read("log").contains("cannot be used"));
}

#[test]
#[ignore = "needs nats-server"]
fn a_stream_that_refuses_letters_stops_posts_until_it_takes_them() {
    let broker = Broker::single();
    let [node] = nodes(&broker);
    node.post("jobs", "1");
    let limit = |max_messages| {
        let config = async_nats::jetstream::stream::Config { max_messages, ..broker.stream().config };
        broker.ask(async |jetstream| jetstream.update_stream(&config).await.ok());
    };
    limit(broker.stream().state.messages.try_into().unwrap());
    node.post("jobs", "2");
    node.refuses("if it is full");
    limit(-1);
    eventually(|| (node.waiting("jobs") == ["1", "2"]).then_some(()));
}

#[test]
#[ignore = "needs nats-server"]
fn batches_are_as_small_as_the_broker_wants() {
    for most in [1, 100] {
        let broker = Broker::with_jetstream(Folder::new(), 1, &format!("limits {{ max_request_batch: {most} }}"), "");
        let [a] = nodes(&broker);
        a.reach(&a.submit("qq", "queue jobs; for i in 0..120 { jobs[i]; }"), "done");
        let [b] = nodes(&broker);
        b.reach(&b.submit("qq", "queue jobs; for i in 0..120 { jobs[n^]; assert n == i; }"), "done");
    }
}
