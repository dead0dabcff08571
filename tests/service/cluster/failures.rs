//! Nodes and brokers that die.

use std::time::Duration;

use super::{Broker, Node, comes_to_hold, nodes};
use crate::common::Folder;
use crate::harness::{eventually, text};

#[test]
#[ignore = "needs nats-server"]
fn without_a_broker_shared_queues_wait_and_local_ones_go_on() {
    let mut broker = Broker::single();
    let [mut node] = nodes(&broker);
    node.post("jobs", "1");
    broker.kill(0);
    node.restart("");
    let sender = node.submit("qq", "queue jobs; jobs[2];");
    node.post("local", "3");
    assert_eq!(node.take("local"), "3");
    assert!(text(&node.expect(503, "POST /v1/queues/jobs", "4")["detail"]).contains(&broker.address()));
    node.expect(503, "POST /v1/queues/jobs/take", "");
    assert_eq!(node.get(&format!("/v1/processes/{sender}"))["status"], "running");
    broker.start(0);
    node.reach(&sender, "done");
    comes_to_hold(&node, "jobs", &["1", "2"]);
}

#[test]
#[ignore = "needs nats-server"]
fn a_broker_that_has_lost_its_stream_is_noticed() {
    let mut broker = Broker::single();
    let [mut node] = nodes(&broker);
    node.post("jobs", "1");
    broker.kill(0);
    std::fs::remove_dir_all(broker.folder.path().join("s0")).unwrap();
    broker.start(0);
    node.logs("has lost data");
    node.expect(503, "POST /v1/queues/jobs", "2");
    node.restart("--rejoin");
    node.post("jobs", "3");
    comes_to_hold(&node, "jobs", &["3"]);
}

#[test]
#[ignore = "needs nats-server"]
fn a_node_that_has_missed_the_start_of_the_stream_reads_it_once_it_is_back() {
    let mut broker = Broker::single();
    let [sender] = nodes(&broker);
    sender.post("jobs", "1");
    sender.post("jobs", "2");
    drop(sender);
    let [store, whole] = ["s0", "whole"].map(|name| broker.folder.path().join(name));
    broker.kill(0);
    assert!(std::process::Command::new("cp").arg("-R").args([&store, &whole]).status().unwrap().success());
    broker.start(0);
    broker.ask(async |jetstream| jetstream.get_stream("quaq-t-default").await.ok()?.purge().keep(1).await.ok());
    let reader = Node::of(&broker);
    reader.logs("has been removed");
    broker.kill(0);
    std::fs::remove_dir_all(&store).unwrap();
    std::fs::rename(&whole, &store).unwrap();
    broker.start(0);
    comes_to_hold(&reader, "jobs", &["1", "2"]);
}

#[test]
#[ignore = "needs nats-server"]
fn a_node_that_stops_leaves_what_it_has_not_used() {
    let broker = Broker::single();
    let [mut a, b] = nodes(&broker);
    b.reach(&b.submit("qq", "queue jobs; for i in 0..3000 { spawn jobs[i]; } jobs[3000];"), "done");
    a.reach(&a.submit("qq", "queue jobs; for i in 0..2000 { jobs[n^]; assert n == i; }"), "done");
    assert_eq!(a.server.take().unwrap().terminate(), Some(0));
    b.reach(&b.submit("qq", "queue jobs; for i in 2000..3001 { jobs[n^]; assert n == i; }"), "done");
}

/// One node sends numbers until it is told to stop, two pass them on, and a fourth gathers them.
struct Load {
    nodes: [Node; 4],
    seen: u64,
}

impl Load {
    fn on(broker: &Broker) -> Self {
        let nodes: [Node; 4] = nodes(broker);
        let sender = "queue jobs, halt, sent;
            schedule Send(n) {
                for i in 1..10 { spawn jobs[{n + i}]; }
                jobs[n];
                select { case halt[_]: sent[{n + 10}]; after 1: call Send(n + 10); }
            }
            call Send(0);";
        let worker = "queue jobs, results; loop { jobs[n^]; spawn results[n]; }";
        let gatherer = "queue results, seen; loop { results[n^]; spawn seen[n]; }";
        nodes.iter().zip([sender, worker, worker, gatherer]).for_each(|(node, program)| _ = node.submit("qq", program));
        Self { nodes, seen: 0 }
    }

    fn gathered(&self) -> u64 {
        self.nodes[3].get("/v1/queues/seen?limit=0")["depth"].as_u64().unwrap()
    }

    /// Waits until more values have come through.
    fn flows(&mut self) {
        self.seen = self.gathered();
        eventually(|| (self.gathered() > self.seen + 100).then_some(()));
    }

    fn kill_each_node(&mut self, random: &mut fastrand::Rng) {
        for at in 0..self.nodes.len() {
            self.flows();
            std::thread::sleep(Duration::from_micros(random.u64(..20_000)));
            self.nodes[at].restart("");
        }
    }

    fn has_each_value_once(mut self) {
        self.flows();
        let [sender, .., gatherer] = &self.nodes;
        sender.post("halt", "0");
        let sent = sender.take("sent");
        let counter = format!("queue seen; for i in 0..{sent} {{ seen[~{{i}}]; }}");
        gatherer.reach(&gatherer.submit("qq", &counter), "done");
        // A double would be behind none of these.
        for (worker, mark) in [1, 2].into_iter().zip(["-1", "-2"]) {
            self.nodes[3 - worker].kill();
            self.nodes[worker].restart("");
            self.nodes[0].post("jobs", mark);
            assert_eq!(self.nodes[3].take("seen"), mark);
        }
        assert_eq!(self.gathered(), 0);
    }
}

#[test]
#[ignore = "needs nats-server"]
fn no_value_is_lost_or_doubled_when_nodes_and_the_broker_are_killed() {
    let (mut broker, mut random) = (Broker::single(), fastrand::Rng::with_seed(9));
    let mut load = Load::on(&broker);
    for _ in 0..3 {
        load.kill_each_node(&mut random);
        load.flows();
        broker.kill(0);
        broker.start(0);
    }
    load.has_each_value_once();
}

#[test]
#[ignore = "needs nats-server"]
fn no_value_is_lost_or_doubled_when_leaders_are_killed() {
    let (mut broker, mut random) = (Broker::with(Folder::new(), 3, ""), fastrand::Rng::with_seed(3));
    let mut load = Load::on(&broker);
    assert_eq!(broker.stream().config.num_replicas, 3);
    for _ in 0..2 {
        load.flows();
        let leader = broker.leader();
        broker.kill(leader);
        load.kill_each_node(&mut random);
        broker.start(leader);
    }
    load.flows();
    (0..3).for_each(|at| broker.kill(at));
    (0..3).for_each(|at| broker.start(at));
    load.has_each_value_once();
}
