//! One connection, from its start to the first thing that goes wrong. Reading, writing and watching run side by side.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use async_nats::Client;
use async_nats::jetstream::consumer::{AckPolicy, DeliverPolicy, pull};
use async_nats::jetstream::context::ContextBuilder;
use async_nats::jetstream::stream::Stream;
use async_nats::jetstream::{Context, Message};
use bytes::Bytes;
use futures_util::StreamExt;
use tokio::sync::watch;
use tokio::time::{Instant, sleep, timeout};

use super::probe::{Foreign, Probe};
use super::reading::{Broken, Kind, Reading};
use super::{Event, Failure, Names, Orders, Owner, PATIENCE, PULSE, Stamp, stream};
use crate::broker::{Connection, Discovered};
use crate::{Broker, Capacity, ENVELOPE_BYTES, summary};

/// How long a node listens for a second stream before it first shares, and once it has heard one.
const FIRST_CAUTION: Duration = Duration::from_millis(250);
const RENEWED_CAUTION: Duration = Duration::from_secs(2);

/// How long the other nodes get to read what is about to be purged. One that is slower starts again from the summary.
const GRACE: Duration = Duration::from_secs(2);

/// How long the broker keeps the consumer of a session that has gone.
const CONSUMER_LIFE: Duration = Duration::from_secs(30);

/// Messages are asked for in batches of at most this many, and bytes enough for a few of the largest.
const BATCH: usize = 256;
const LARGEST_IN_BATCH: usize = 8;

/// All that lasts from one session to the next.
pub struct Line {
    broker: Arc<Broker>,
    names: Names,
    ordered: watch::Receiver<Orders>,
    pub owner: Owner,
    reading: Reading,
    discovered: Discovered,
    /// How long the next session listens for a second stream, before it shares.
    caution: Duration,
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
    capacity: Capacity,
}

impl Line {
    pub fn new(broker: Arc<Broker>, names: Names, ordered: watch::Receiver<Orders>, owner: Owner) -> Self {
        Self {
            broker,
            names,
            ordered,
            owner,
            reading: Default::default(),
            discovered: Default::default(),
            caution: FIRST_CAUTION,
        }
    }

    pub async fn session(&mut self) -> Result<Infallible, Failure> {
        let Connection { client, mut denials } = self.broker.connect(&self.names.client, &self.discovered).await?;
        self.discovered = Discovered::default();
        self.discovered.learn(&client);
        let Err(cause) = tokio::select! {
            biased;
            Some(denial) = denials.recv() => Err(denial.into()),
            end = self.run(client.clone()) => end,
        };
        // Servers may have joined meanwhile.
        self.discovered.learn(&client);
        if cause.is::<Foreign>() {
            self.caution = RENEWED_CAUTION;
        }
        Err(cause)
    }

    async fn run(&mut self, client: Client) -> Result<Infallible, Failure> {
        let (names, settings) = (&self.names, &self.broker.streams);
        let jetstream = match &settings.domain {
            Some(domain) => ContextBuilder::new().domain(domain.to_string()).timeout(PATIENCE),
            None => ContextBuilder::new().timeout(PATIENCE),
        };
        let jetstream = jetstream.build(client.clone());
        let stream = stream::open(&jetstream, names, settings).await?;
        let last = stream.cached_info().state.last_sequence;
        if last < self.reading.position() {
            self.reading = Reading::default();
        }
        if last == 0 {
            // Another domain may have made its stream at the same moment, and a probe finds it once word of it has spread.
            sleep(self.caution.min(FIRST_CAUTION)).await;
        }
        let mut probe = Probe::new(&client, names).await?;
        probe.require_one_stream(self.caution).await?;
        self.caution = Duration::ZERO;
        let session = Session { client, jetstream, stream, names, ordered: &self.ordered };
        // While the stream refuses these, the owner must not hear that all is well, or it would accept more.
        let unconfirmed = self.ordered.borrow().entries.clone();
        let sent = session.send(unconfirmed, 0).await?;
        let (goals, goal) = tokio::sync::mpsc::channel(1);
        tokio::select! {
            end = session.read(&mut self.reading, &self.owner, goal) => end,
            end = session.watch(goals) => end,
            end = session.write_entries(sent) => end,
            end = session.write_summaries() => end,
            end = probe.repeat() => end,
        }
    }
}

/// The broker writes that there is no limit as 0 or -1.
fn within(wanted: usize, limit: i64) -> usize {
    usize::try_from(limit).ok().filter(|&most| most > 0).map_or(wanted, |most| most.min(wanted))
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
            let Some(Goal { stamp, capacity, .. }) = goal.take_if(|goal| goal.position <= reading.position()) else {
                continue;
            };
            if reading.is_searching() {
                // A replica that is catching up may lack what the others have, so the next session reads from the start.
                *reading = Reading::default();
                return Err(format!("the start of the stream {} has been removed", self.names.stream).into());
            }
            if told.replace((stamp, capacity)) != Some((stamp, capacity)) {
                if let Some(start) = reading.start_empty() {
                    owner.tell(start).await;
                }
                owner.tell(Event::CaughtUp { stamp, max_payload: self.max_payload(), capacity }).await;
            }
        }
    }

    fn add(&self, reading: &mut Reading, message: &Message) -> Result<Result<Vec<Event>, Broken>, Failure> {
        let kind = if *message.subject == *self.names.entries { Kind::LogEntry } else { Kind::Piece };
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
        let limits = &consumer.cached_info().config;
        let bytes = within(LARGEST_IN_BATCH * self.client.max_payload(), limits.max_bytes);
        let batches =
            consumer.stream().max_messages_per_batch(within(BATCH, limits.max_batch)).max_bytes_per_batch(bytes);
        Ok(batches.expires(CONSUMER_LIFE / 3).heartbeat(PATIENCE / 2).messages().await?)
    }

    fn max_payload(&self) -> usize {
        within(self.client.max_payload(), self.stream.cached_info().config.max_message_size.into())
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
            let info = self.stream.get_info().await?;
            stream::vet(&info.config)?;
            place.send(Goal {
                stamp,
                position: info.state.last_sequence,
                capacity: Capacity::new(info.config.max_bytes),
            });
            _ = timeout(PULSE, ordered.wait_for(|orders| orders.stamp > stamp)).await;
        }
    }

    async fn write_entries(&self, mut sent: u64) -> Result<Infallible, Failure> {
        let mut ordered = self.ordered.clone();
        loop {
            let has_new = |orders: &Orders| orders.entries.last().is_some_and(|&(number, _)| number > sent);
            let entries = ordered.wait_for(has_new).await?.entries.clone();
            sent = self.send(entries, sent).await?;
        }
    }

    /// Sends the entries after the number `sent`, and gives the number of the last.
    async fn send(&self, entries: Vec<(u64, Bytes)>, mut sent: u64) -> Result<u64, Failure> {
        let (mut receipts, refusal) = (Vec::new(), |error| stream::refusal(self.names, &error));
        for (number, entry) in entries.into_iter().filter(move |&(number, _)| number > sent) {
            receipts.push(self.jetstream.publish(self.names.entries.clone(), entry).await.map_err(refusal)?);
            sent = number;
        }
        for receipt in receipts {
            receipt.await.map_err(refusal)?;
        }
        Ok(sent)
    }

    async fn write_summaries(&self) -> Result<Infallible, Failure> {
        let mut ordered = self.ordered.clone();
        // One that an earlier session was given may be of a log that has been lost since.
        let mut done = ordered.borrow().summary.as_ref().map(|&(position, _)| position);
        loop {
            let is_new = |orders: &Orders| orders.summary.as_ref().is_some_and(|&(position, _)| Some(position) != done);
            let Some((position, summary)) = ordered.wait_for(is_new).await?.summary.clone() else { continue };
            for piece in summary::pieces(position, &summary, self.max_payload().saturating_sub(ENVELOPE_BYTES).max(1)) {
                let receipt = self.jetstream.publish(self.names.summaries.clone(), piece).await?;
                receipt.await.map_err(|error| stream::refusal(self.names, &error))?;
            }
            // A limited stream could fill up meanwhile.
            if !Capacity::new(self.stream.cached_info().config.max_bytes).is_limited() {
                sleep(GRACE).await;
            }
            self.stream.purge().sequence(position + 1).await?;
            done = Some(position);
        }
    }
}
