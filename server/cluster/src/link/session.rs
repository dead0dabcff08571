//! One connection, from its start to the first thing that goes wrong. Reading, writing and watching run side by side.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use async_nats::jetstream::consumer::{AckPolicy, DeliverPolicy, pull};
use async_nats::jetstream::context::ContextBuilder;
use async_nats::jetstream::stream::{self, DiscardPolicy, RetentionPolicy, Stream};
use async_nats::jetstream::{Context, Message};
use async_nats::{Client, ServerAddr};
use futures_util::StreamExt;
use tokio::sync::watch;
use tokio::time::{Instant, sleep, timeout};

use super::reading::{Broken, Kind, Reading};
use super::{Event, Orders, Owner, Stamp};
use crate::names::tenant_token;
use crate::{Broker, ENVELOPE_BYTES, summary};

/// How long the broker may take to answer, or to send what it is known to have.
const PATIENCE: Duration = Duration::from_secs(4);

/// How often the stream is asked how far it goes, if the owner does not ask.
const PULSE: Duration = Duration::from_secs(1);

/// How long the other nodes get to read what is about to be purged. One that is slower starts again from the summary.
const GRACE: Duration = Duration::from_secs(2);

/// How long the broker keeps the consumer of a session that has gone.
const CONSUMER_LIFE: Duration = Duration::from_secs(30);

/// Messages are asked for in batches of at most this many, and bytes enough for a few of the largest.
const BATCH: usize = 256;
const LARGEST_IN_BATCH: usize = 8;

type Failure = async_nats::Error;

pub struct Names {
    client: String,
    stream: String,
    letters: String,
    summaries: String,
}

impl Names {
    pub fn new(node: &str, tenant: &str) -> Self {
        let token = tenant_token(tenant);
        let [letters, summaries] = ["letter", "summary"].map(|kind| format!("quaq.{token}.{kind}"));
        Self { client: format!("quaq {node} {token}"), stream: format!("quaq-{token}"), letters, summaries }
    }
}

/// All that lasts from one session to the next.
pub struct Line {
    pub broker: Arc<Broker>,
    pub names: Names,
    pub ordered: watch::Receiver<Orders>,
    pub owner: Owner,
    pub reading: Reading,
    pub others: Vec<ServerAddr>,
}

struct Session<'l> {
    client: Client,
    jetstream: Context,
    stream: Stream,
    names: &'l Names,
    ordered: &'l watch::Receiver<Orders>,
}

/// How far the stream went when the owner had asked for this stamp.
#[derive(Clone, Copy)]
struct Goal {
    stamp: Stamp,
    position: u64,
}

impl Line {
    pub async fn session(&mut self) -> Result<Infallible, Failure> {
        let client = self.broker.connect(&self.names.client, &self.others).await?;
        self.others = self.broker.others(&client);
        let jetstream = ContextBuilder::new().timeout(PATIENCE).build(client.clone());
        let stream = self.open_stream(&client, &jetstream).await?;
        if stream.cached_info().state.last_sequence < self.reading.position() {
            self.reading = Reading::default();
        }
        let session = Session { client, jetstream, stream, names: &self.names, ordered: &self.ordered };
        let (goals, goal) = tokio::sync::mpsc::channel(1);
        tokio::select! {
            end = session.read(&mut self.reading, &self.owner, goal) => end,
            end = session.watch(goals) => end,
            end = session.write_letters() => end,
            end = session.write_summaries() => end,
        }
    }

    async fn open_stream(&self, client: &Client, jetstream: &Context) -> Result<Stream, Failure> {
        let (server, Names { stream: name, letters, summaries, .. }) = (client.server_info(), &self.names);
        let usual_replicas = if server.cluster.is_some() { 3 } else { 1 };
        let config = stream::Config {
            name: name.clone(),
            subjects: vec![letters.clone(), summaries.clone()],
            num_replicas: self.broker.replicas.map_or(usual_replicas, |replicas| replicas.get().into()),
            discard: DiscardPolicy::New,
            ..stream::Config::default()
        };
        let stream = jetstream.get_or_create_stream(config).await.map_err(|cause| match server.jetstream {
            true => format!("the stream {name} cannot be opened: {cause}"),
            false => format!("it has no JetStream, which `nats-server --jetstream` turns on: {cause}"),
        })?;
        let found = &stream.cached_info().config;
        let is_limited = found.max_bytes > 0 || found.max_messages > 0;
        let forgets = found.retention != RetentionPolicy::Limits
            || !found.max_age.is_zero()
            || found.max_messages_per_subject > 0
            || (is_limited && found.discard == DiscardPolicy::Old);
        if forgets { Err(format!("the stream {name} is set to drop old messages").into()) } else { Ok(stream) }
    }
}

impl Session<'_> {
    async fn read(
        &self,
        reading: &mut Reading,
        owner: &Owner,
        mut goals: tokio::sync::mpsc::Receiver<Goal>,
    ) -> Result<Infallible, Failure> {
        let mut messages = self.messages_from(reading.position().max(1)).await?;
        let (mut goal, mut told, mut progress) = (None::<Goal>, None, Instant::now());
        loop {
            tokio::select! {
                message = messages.next() => {
                    let message = message.ok_or("the stream has been closed")??;
                    let Ok(events) = self.add(reading, &message)? else {
                        *reading = Reading::default();
                        drop(messages);
                        messages = self.messages_from(1).await?;
                        continue;
                    };
                    for event in events {
                        owner.tell(event).await;
                    }
                    progress = Instant::now();
                }
                next = goals.recv(), if goal.is_none() => (goal, progress) = (next, Instant::now()),
                () = tokio::time::sleep_until(progress + PATIENCE), if goal.is_some() => {
                    return Err(format!("the stream {} does not deliver all that it has had", self.names.stream).into());
                }
            }
            let Some(Goal { stamp, .. }) = goal.take_if(|goal| goal.position <= reading.position()) else { continue };
            if reading.is_searching() {
                return Err(format!("the start of the stream {} has been removed", self.names.stream).into());
            }
            if told.replace(stamp) != Some(stamp) {
                if let Some(start) = reading.start_empty() {
                    owner.tell(start).await;
                }
                owner.tell(Event::CaughtUp { stamp, max_payload: self.max_payload() }).await;
            }
        }
    }

    fn add(&self, reading: &mut Reading, message: &Message) -> Result<Result<Vec<Event>, Broken>, Failure> {
        let kind = if *message.subject == *self.names.letters { Kind::Letter } else { Kind::Piece };
        Ok(reading.add(message.info()?.stream_sequence, kind, message.payload.clone()))
    }

    async fn messages_from(&self, start_sequence: u64) -> Result<pull::Stream, Failure> {
        let config = pull::Config {
            deliver_policy: DeliverPolicy::ByStartSequence { start_sequence },
            ack_policy: AckPolicy::None,
            inactive_threshold: CONSUMER_LIFE,
            num_replicas: 1,
            memory_storage: true,
            ..pull::Config::default()
        };
        let consumer = self.stream.create_consumer(config).await?;
        let bytes = LARGEST_IN_BATCH * self.client.max_payload();
        let batches = consumer.stream().max_messages_per_batch(BATCH).max_bytes_per_batch(bytes);
        Ok(batches.expires(CONSUMER_LIFE / 3).heartbeat(PATIENCE / 2).messages().await?)
    }

    fn max_payload(&self) -> usize {
        let of_stream = usize::try_from(self.stream.cached_info().config.max_message_size).ok();
        of_stream.filter(|&most| most > 0).unwrap_or(usize::MAX).min(self.client.max_payload())
    }

    /// Finds out how far the stream goes, which also shows that the broker is there.
    async fn watch(&self, goals: tokio::sync::mpsc::Sender<Goal>) -> Result<Infallible, Failure> {
        let (mut ordered, connections) = (self.ordered.clone(), self.client.statistics());
        loop {
            let (place, stamp) = (goals.reserve().await?, ordered.borrow().stamp);
            // The client would connect again by itself, but the consumer and any message under way may be gone.
            let is_same = connections.connects.load(std::sync::atomic::Ordering::Relaxed) <= 1;
            if !is_same || self.client.connection_state() != async_nats::connection::State::Connected {
                return Err("the connection has been lost".into());
            }
            place.send(Goal { stamp, position: self.stream.get_info().await?.state.last_sequence });
            _ = timeout(PULSE, ordered.wait_for(|orders| orders.stamp > stamp)).await;
        }
    }

    async fn write_letters(&self) -> Result<Infallible, Failure> {
        let (mut ordered, mut sent) = (self.ordered.clone(), 0);
        loop {
            let has_new = |orders: &Orders| orders.letters.last().is_some_and(|&(number, _)| number > sent);
            let letters = ordered.wait_for(has_new).await?.letters.clone();
            let mut receipts = Vec::new();
            for (number, letter) in letters.into_iter().filter(move |&(number, _)| number > sent) {
                receipts.push(self.jetstream.publish(self.names.letters.clone(), letter).await?);
                sent = number;
            }
            for receipt in receipts {
                receipt.await?;
            }
        }
    }

    async fn write_summaries(&self) -> Result<Infallible, Failure> {
        let mut ordered = self.ordered.clone();
        // One that an earlier session was given may be of a log that has been lost since.
        let mut done = ordered.borrow().summary.as_ref().map(|&(position, _)| position);
        loop {
            let is_new = |orders: &Orders| orders.summary.as_ref().is_some_and(|&(position, _)| Some(position) != done);
            let Some((position, summary)) = ordered.wait_for(is_new).await?.summary.clone() else { continue };
            for piece in summary::pieces(position, &summary, self.max_payload().saturating_sub(ENVELOPE_BYTES).max(1)) {
                self.jetstream.publish(self.names.summaries.clone(), piece).await?.await?;
            }
            sleep(GRACE).await;
            self.stream.purge().sequence(position + 1).await?;
            done = Some(position);
        }
    }
}
