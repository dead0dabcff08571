//! Finds out which streams take a tenant's subjects, without writing to any.
//!
//! JetStream keeps the subjects of streams apart within one domain only, while messages cross leaf nodes to all domains. A probe
//! is a message that demands a stream which does not exist. So each stream that gets it answers with a refusal, and with its own
//! name. The probe also shows that the user may publish there.

use std::convert::Infallible;
use std::time::Duration;

use async_nats::header::NATS_EXPECTED_STREAM;
use async_nats::{Client, HeaderMap, StatusCode, Subscriber};
use futures_util::StreamExt;
use serde::Deserialize;
use tokio::time::timeout;

use super::{Failure, Names, PATIENCE, PULSE};

/// No stream's name has a dot.
const NO_STREAM: &str = "quaq.probe";

#[derive(Debug, thiserror::Error)]
pub enum Foreign {
    #[error(
        "another stream named {0}, in another JetStream domain, takes this node's subjects, so two nodes could take one \
         value; give all nodes the same --nats-domain, and leave that stream in no other domain"
    )]
    Namesake(String),
    #[error(
        "another stream, {0}, takes this node's subjects; take quaq.> out of its subjects, in whichever JetStream domain \
         it is (--nats-domain), or give Quaq an account of its own"
    )]
    Other(String),
}

impl Foreign {
    fn new(stream: String, names: &Names) -> Self {
        if stream == names.stream { Self::Namesake(stream) } else { Self::Other(stream) }
    }
}

pub struct Probe<'n> {
    client: Client,
    names: &'n Names,
    inbox: String,
    replies: Subscriber,
    /// How many have been sent. Each has its number at the end of its reply subject.
    count: u64,
    /// Those that no stream has answered yet, with their subjects.
    open: Vec<(u64, &'n str)>,
}

enum Reply<'n> {
    /// Nothing listens to this subject.
    Nobody(&'n str),
    First(String),
    Second(String),
}

impl<'n> Probe<'n> {
    pub async fn new(client: &Client, names: &'n Names) -> Result<Self, Failure> {
        let inbox = client.new_inbox();
        let replies = client.subscribe(format!("{inbox}.*")).await?;
        Ok(Self { client: client.clone(), names, inbox, replies, count: 0, open: Vec::new() })
    }

    /// For a domain that lacks the stream. To make one beside another would stop the nodes that use the other.
    pub async fn find_any(mut self) -> Result<Option<Foreign>, Failure> {
        self.send().await?;
        let search = async {
            while !self.open.is_empty() {
                if let Reply::First(stream) | Reply::Second(stream) = self.next().await? {
                    return Ok(Some(Foreign::new(stream, self.names)));
                }
            }
            Ok(None)
        };
        // A plain subscriber is somebody, and never answers.
        timeout(PATIENCE / 2, search).await.unwrap_or(Ok(None))
    }

    /// Waits for the answers of the node's stream, and listens for others that much longer.
    pub async fn require_one_stream(&mut self, longer: Duration) -> Result<(), Failure> {
        self.send().await?;
        while let Some(&(_, subject)) = self.open.first() {
            let heard = timeout(PATIENCE, self.hear()).await;
            heard.map_err(|_| unreached(self.names, subject))??;
        }
        timeout(longer, self.hear()).await.unwrap_or(Ok(()))
    }

    /// A leaf node may connect at any time, and bring a stream with it.
    pub async fn repeat(&mut self) -> Result<Infallible, Failure> {
        loop {
            self.require_one_stream(PULSE).await?;
        }
    }

    async fn send(&mut self) -> Result<(), Failure> {
        for subject in [&self.names.entries, &self.names.summaries] {
            self.count += 1;
            self.open.push((self.count, subject));
            let (reply, mut headers) = (format!("{}.{}", self.inbox, self.count), HeaderMap::new());
            headers.insert(NATS_EXPECTED_STREAM, NO_STREAM);
            self.client.publish_with_reply_and_headers(subject.clone(), reply, headers, "".into()).await?;
        }
        Ok(())
    }

    /// Fails unless the next reply is the first to its probe, and from a stream of the right name.
    async fn hear(&mut self) -> Result<(), Failure> {
        match self.next().await? {
            Reply::First(stream) if stream == self.names.stream => Ok(()),
            Reply::First(stream) | Reply::Second(stream) => Err(Foreign::new(stream, self.names).into()),
            Reply::Nobody(subject) => Err(unreached(self.names, subject)),
        }
    }

    async fn next(&mut self) -> Result<Reply<'n>, Failure> {
        #[derive(Deserialize)]
        struct Refusal {
            stream: String,
        }
        loop {
            let reply = self.replies.next().await.ok_or("the connection has been lost")?;
            let number = reply.subject.rsplit('.').next().and_then(|number| number.parse().ok());
            let mut close = || self.open.extract_if(.., |&mut (own, _)| Some(own) == number).next();
            if let Ok(Refusal { stream }) = serde_json::from_slice(&reply.payload) {
                return Ok(if close().is_some() { Reply::First(stream) } else { Reply::Second(stream) });
            }
            if reply.status == Some(StatusCode::NO_RESPONDERS)
                && let Some((_, subject)) = close()
            {
                return Ok(Reply::Nobody(subject));
            }
        }
    }
}

fn unreached(names: &Names, subject: &str) -> Failure {
    let causes = "it has no leader, or lacks that subject, or a leaf node on the way (--nats-domain) does not pass it";
    format!("the stream {} does not answer on {subject}: {causes}", names.stream).into()
}
