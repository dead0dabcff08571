//! Hubs, leaf nodes, and other streams on a node's subjects.

use super::{Broker, Node, comes_to_hold, nodes};
use crate::common::Folder;
use crate::harness::{eventually, free_port};

const STREAM: &str = "quaq-t-default";
const NAMESAKE: &str = "another stream named quaq-t-default";

fn hub_and_leaf() -> [Broker; 2] {
    let port = free_port();
    let hub =
        Broker::with_jetstream(Folder::new(), 1, "domain: hub", &format!("leafnodes {{ listen: 127.0.0.1:{port} }}"));
    // A leaf node and its hub need different names.
    let remote = format!("server_name: leaf\nleafnodes {{ remotes: [{{ url: \"nats://127.0.0.1:{port}\" }}] }}");
    let leaf = Broker::with_jetstream(Folder::new(), 1, "domain: edge", &remote);
    leaf.ask(async |jetstream| jetstream.client().request("$JS.hub.API.INFO", "".into()).await.ok());
    [hub, leaf]
}

fn node_at(broker: &Broker, flags: &str) -> Node {
    Node::with(Folder::new(), &format!("--nats {} {flags}", broker.url()))
}

#[test]
#[ignore = "needs nats-server"]
fn a_node_at_a_leaf_shares_only_through_the_domain_of_the_others() {
    let [hub, leaf] = hub_and_leaf();
    let ([a], mut b) = (nodes(&hub), node_at(&leaf, "--replicas 1"));
    node_at(&leaf, "--nats-domain nowhere").logs("no JetStream answers in the domain `nowhere` (--nats-domain)");
    b.refuses(NAMESAKE);
    a.shares();
    b.restart("--nats-domain hub");
    b.post("jobs", "9");
    assert_eq!(a.take("jobs"), "9");
    b.expect(204, "POST /v1/queues/jobs/take", "");
}

#[test]
#[ignore = "needs nats-server"]
fn the_stream_may_be_at_the_leaf() {
    let [hub, leaf] = hub_and_leaf();
    let ([b], a) = (nodes(&leaf), node_at(&hub, "--nats-domain edge"));
    assert_eq!(leaf.stream().config.num_replicas, 1);
    a.post("jobs", "9");
    comes_to_hold(&b, "jobs", &["9"]);
}

#[test]
#[ignore = "needs nats-server"]
fn nobody_shares_while_two_domains_have_the_stream() {
    let [hub, leaf] = hub_and_leaf();
    let [a] = nodes(&hub);
    a.post("jobs", "9");
    leaf.make_stream(STREAM, "quaq.t-default.*");
    a.logs(NAMESAKE);
    let b = node_at(&leaf, "");
    b.refuses(NAMESAKE);
    a.refuses(NAMESAKE);
    assert!(!b.folder.read("log").contains(r#""sharing""#));
    drop(b);
    leaf.delete_stream(STREAM);
    let taken = eventually(|| a.try_call("POST /v1/queues/jobs/take", "").ok().filter(|reply| reply.status == 200));
    assert_eq!(taken.json["value"], "9");
}

#[test]
#[ignore = "needs nats-server"]
fn a_stream_of_another_name_is_named_in_any_domain() {
    let [hub, leaf] = hub_and_leaf();
    hub.make_stream("archive", "quaq.>");
    [&hub, &leaf].map(|broker| node_at(broker, "")).iter().for_each(|node| node.logs("another stream, archive,"));
    let archive = hub.ask(async |jetstream| jetstream.get_stream("archive").await.ok());
    assert_eq!(archive.cached_info().state.messages, 0);
}

#[test]
#[ignore = "needs nats-server"]
fn a_stream_without_the_subjects_is_not_used() {
    let broker = Broker::single();
    broker.make_stream(STREAM, "elsewhere");
    node_at(&broker, "").logs("does not answer on quaq.t-default.letter");
}

#[test]
#[ignore = "needs nats-server"]
fn a_subscriber_is_no_stream() {
    let broker = Broker::single();
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let _watching = runtime.block_on(async {
        let client = async_nats::connect(broker.url()).await.unwrap();
        let subscriber = client.subscribe("quaq.>").await.unwrap();
        client.flush().await.unwrap();
        subscriber
    });
    Node::of(&broker).shares();
}
