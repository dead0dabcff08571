//! Values a second through a shared queue, beside a bare async-nats publisher and pull consumer on the same broker.
//!
//! `cargo bench --bench cluster`. It needs `nats-server` on the path. `QUAQ` may name another binary.

mod load;

use std::time::Instant;

use async_nats::jetstream::{self, consumer::pull, stream};
use futures_lite::StreamExt;
use load::{CONNECTIONS, DOCUMENT, Server, folder, medians, post, quaq, rate, take};

const VALUES: usize = 128_000;
const ROUNDS: usize = 5;

/// How many values the publisher that does not wait for each has under way.
const WINDOW: usize = 2000;

/// Each sender waits for the broker after `window` values. The consumer acknowledges each.
async fn bare(broker: &Server, senders: usize, window: usize) -> f64 {
    let connect = async || jetstream::new(async_nats::connect(&broker.address).await.unwrap());
    let (publisher, reader) = (connect().await, connect().await);
    let stream = reader.create_stream(stream::Config::from("bare")).await.unwrap();
    let consumer = stream.create_consumer(pull::Config { max_ack_pending: -1, ..Default::default() }).await.unwrap();
    let mut messages = consumer.stream().max_messages_per_batch(WINDOW).messages().await.unwrap();
    let (began, mut tasks) = (Instant::now(), tokio::task::JoinSet::new());
    for publisher in std::iter::repeat_n(publisher, senders) {
        tasks.spawn(async move {
            let mut receipts = std::collections::VecDeque::new();
            for sent in 1..=VALUES / senders {
                receipts.push_back(publisher.publish("bare", DOCUMENT.into()).await.unwrap());
                let kept = if sent == VALUES / senders { 0 } else { window - 1 };
                while receipts.len() > kept {
                    receipts.pop_front().unwrap().await.unwrap();
                }
            }
        });
    }
    for _ in 0..VALUES {
        messages.next().await.unwrap().unwrap().ack().await.unwrap();
    }
    tasks.join_all().await;
    let rate = VALUES as f64 / began.elapsed().as_secs_f64();
    reader.delete_stream("bare").await.unwrap();
    rate
}

fn call(node: &Server, path: &str, body: &str) -> String {
    let agent = ureq::Agent::config_builder().proxy(None).build().new_agent();
    agent.post(format!("http://{}/v1/{path}", node.address)).send(body).unwrap().body_mut().read_to_string().unwrap()
}

/// `send` runs on one node, and a process on the other takes each value.
fn processes([sender, taker]: &[Server; 2], send: &str) -> f64 {
    call(taker, "processes", &format!("queue q, done; for i in 0..{VALUES} {{ q[order^]; }} done[1];"));
    let began = Instant::now();
    call(sender, "processes", &format!("queue q; {send}"));
    assert!(call(taker, "queues/done/take?wait=600000", "").contains("value"));
    VALUES as f64 / began.elapsed().as_secs_f64()
}

async fn clients([sender, taker]: &[Server; 2]) -> f64 {
    let (posts, takes) = tokio::join!(rate(sender, &[post], VALUES / 4), rate(taker, &[take], VALUES / 4));
    posts.min(takes)
}

#[tokio::main]
async fn main() {
    let folders = [(); 3].map(|()| folder());
    let broker = Server::start("nats-server", |command, port| {
        command.args(["--addr", "127.0.0.1", "--port", port, "--jetstream", "--store_dir"]).arg(folders[2].path());
    });
    let nodes = [0, 1].map(|at| quaq(folders[at].path(), &format!("--nats {} --node {at} --share q", broker.address)));
    // Each is built anew, so that no node stores one document for all.
    let order = DOCUMENT.replace("\"7\"", "{i}");
    let streaming = format!("for i in 0..{VALUES} {{ spawn q[{order}]; }}");
    let waiting =
        format!("for _s in 0..{CONNECTIONS} {{ spawn for i in 0..{} {{ q[{order}]; }} }}", VALUES / CONNECTIONS);
    let mut rounds = Vec::new();
    for _ in 0..ROUNDS {
        let [streamed, awaited] = [bare(&broker, 1, WINDOW).await, bare(&broker, CONNECTIONS, 1).await];
        let [spawned, offered] = [&streaming, &waiting].map(|send| processes(&nodes, send));
        rounds.push([streamed, awaited, spawned, offered, clients(&nodes).await]);
    }
    let [streamed, awaited, spawned, offered, posted] = medians(&rounds);
    for (senders, ours, theirs) in [
        ("one process that does not wait".into(), spawned, streamed),
        (format!("{CONNECTIONS} processes that wait for each value"), offered, awaited),
        (format!("{CONNECTIONS} HTTP clients, and as many takers"), posted, awaited),
    ] {
        println!("{senders}: {ours:.0} values a second; bare: {theirs:.0}; ratio {:.2}", ours / theirs);
    }
}
