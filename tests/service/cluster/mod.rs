//! Several nodes, and real NATS servers, on loopback.

mod access;
mod broker;
mod data;
mod domains;
mod failures;
mod limits;
mod sharing;
mod tls;

use std::sync::atomic::{AtomicUsize, Ordering};

use self::broker::Broker;
use crate::common::Folder;
use crate::harness::{Client, Server, eventually, text};

/// A server with its own store, which can be killed and started again.
struct Node {
    folder: Folder,
    flags: String,
    server: Option<Server>,
}

impl Node {
    /// It shares `jobs`, `results` and `more`.
    fn of(broker: &Broker) -> Self {
        Self::with(Folder::new(), &format!("--nats {}", broker.url()))
    }

    fn with(folder: Folder, flags: &str) -> Self {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        Self::named(&format!("n{}", COUNT.fetch_add(1, Ordering::Relaxed)), folder, flags)
    }

    fn named(name: &str, folder: Folder, flags: &str) -> Self {
        let flags = format!("--data data --node {name} --share jobs,results,more {flags}");
        Self { server: Some(Server::start(&folder, &flags)), folder, flags }
    }

    fn kill(&mut self) {
        self.server = None;
    }

    fn restart(&mut self, more_flags: &str) {
        self.kill();
        self.server = Some(Server::start(&self.folder, &format!("{} {more_flags}", self.flags)));
    }

    #[track_caller]
    fn logs(&self, words: &str) {
        eventually(|| self.folder.read("log").contains(words).then_some(()));
    }

    /// Both its log and its answer to a post give this cause.
    #[track_caller]
    fn refuses(&self, cause: &str) {
        self.logs(cause);
        let detail = text(&self.expect(503, "POST /v1/queues/jobs", "0")["detail"]);
        assert!(detail.contains(cause), "{detail}");
    }

    /// A value goes through the broker and comes back.
    #[track_caller]
    fn shares(&self) {
        self.logs(r#""sharing""#);
        self.post("jobs", "1");
        assert_eq!(self.take("jobs"), "1");
    }

    /// Waits until it has a broker.
    #[track_caller]
    fn ready(self) -> Self {
        self.logs(r#""sharing""#);
        self
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}:\n{}", self.flags, self.folder.read("log"));
        }
    }
}

impl std::ops::Deref for Node {
    type Target = Client;

    fn deref(&self) -> &Client {
        self.server.as_ref().unwrap()
    }
}

fn nodes<const N: usize>(broker: &Broker) -> [Node; N] {
    [(); N].map(|()| Node::of(broker)).map(Node::ready)
}

#[track_caller]
fn comes_to_hold(client: &Client, queue: &str, queries: &[&str]) {
    eventually(|| (client.waiting(queue) == queries).then_some(()));
}
