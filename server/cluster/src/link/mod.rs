//! One tenant's connection to its log.
//!
//! # Protocol
//!
//! The owner reads [`Event`]s, which give each entry of the log once and in order. It also keeps the link told of its own
//! entries that it has stored but not yet read back. Whatever goes wrong, the link starts a new `session`, which reads on from
//! the last message and sends all those entries again. So neither an acknowledgement nor the broker's duplicate window
//! decides anything.
//!
//! The log must be the only stream on its subjects, since two would give two orders. Each session runs a `probe` for that.

mod probe;
mod reading;
mod session;
mod stream;

use std::sync::Arc;
use std::task::Waker;
use std::time::Duration;

use bytes::Bytes;
use tokio::runtime::Handle;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinHandle;

use crate::names::tenant_token;
use crate::{Broker, Capacity};

/// How many entries may have been fetched and not yet applied.
const READ_AHEAD: usize = 64;

const PAUSES: [Duration; 2] = [Duration::from_millis(50), Duration::from_secs(1)];

/// How long the broker may take to answer, or to send what it is known to have.
const PATIENCE: Duration = Duration::from_secs(4);

/// How often the stream is probed, and asked how far it goes if the owner does not ask.
const PULSE: Duration = Duration::from_secs(1);

/// Why a session has ended, in words for the operator.
type Failure = async_nats::Error;

struct Names {
    client: String,
    stream: String,
    entries: String,
    summaries: String,
}

impl Names {
    fn new(node: &str, tenant: &str) -> Self {
        let token = tenant_token(tenant);
        let [entries, summaries] = ["letter", "summary"].map(|kind| format!("quaq.{token}.{kind}"));
        Self { client: format!("quaq {node} {token}"), stream: format!("quaq-{token}"), entries, summaries }
    }
}

/// Counts the requests to catch up.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stamp(u64);

#[derive(Debug)]
pub enum Event {
    /// The log is read afresh: from its start, or from this summary.
    Start(Option<Vec<u8>>),
    Entry {
        position: u64,
        bytes: Bytes,
    },
    /// Somebody writes a summary.
    Summary,
    /// All that the log had at this request has been told. A message may have this many bytes.
    CaughtUp {
        stamp: Stamp,
        max_payload: usize,
        capacity: Capacity,
    },
    /// It goes on trying.
    Down(String),
}

/// What the owner wants of the link.
#[derive(Default)]
struct Orders {
    entries: Vec<(u64, Bytes)>,
    stamp: Stamp,
    summary: Option<(u64, Bytes)>,
}

/// Dropping it closes the connection.
pub struct Link {
    orders: watch::Sender<Orders>,
    events: mpsc::Receiver<Event>,
    task: JoinHandle<()>,
}

/// The owner, as the link's task sees it.
struct Owner {
    events: mpsc::Sender<Event>,
    waker: Waker,
}

impl Owner {
    async fn tell(&self, event: Event) {
        _ = self.events.send(event).await;
        self.waker.wake_by_ref();
    }
}

impl Link {
    /// `waker` is woken after each event.
    pub fn open(runtime: &Handle, broker: Arc<Broker>, node: &str, tenant: &str, waker: Waker) -> Self {
        let ((orders, ordered), (sender, events)) = (watch::channel(Orders::default()), mpsc::channel(READ_AHEAD));
        let mut line = session::Line::new(broker, Names::new(node, tenant), ordered, Owner { events: sender, waker });
        let task = runtime.spawn(async move {
            let [mut pause, longest] = PAUSES;
            loop {
                let began = std::time::Instant::now();
                let Err(cause) = line.session().await;
                line.owner.tell(Event::Down(cause.to_string())).await;
                pause = if began.elapsed() > longest { PAUSES[0] } else { longest.min(2 * pause) };
                tokio::time::sleep(pause).await;
            }
        });
        Self { orders, events, task }
    }

    pub fn next_event(&mut self) -> Option<Event> {
        self.events.try_recv().ok()
    }

    pub fn has_events(&self) -> bool {
        !self.events.is_empty()
    }

    /// No event follows.
    pub fn close(&mut self) {
        self.task.abort();
        self.events.close();
        while self.next_event().is_some() {}
    }

    /// These, with their numbers, are the entries that have been stored and not yet read back.
    pub fn send(&self, entries: Vec<(u64, Bytes)>) {
        self.orders.send_modify(|orders| orders.entries = entries);
    }

    /// Asks for an [`Event::CaughtUp`] with this stamp, or a later one.
    pub fn catch_up(&self) -> Stamp {
        self.orders.send_modify(|orders| orders.stamp.0 += 1);
        self.orders.borrow().stamp
    }

    /// Writes the summary of the log up to `position`, and purges that much. If it fails, a later one will do.
    pub fn summarise(&self, position: u64, summary: Vec<u8>) {
        self.orders.send_modify(|orders| orders.summary = Some((position, summary.into())));
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.task.abort();
    }
}
