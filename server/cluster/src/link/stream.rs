//! Finds a tenant's stream, or makes one that fits the broker.

use std::collections::HashMap;
use std::error::Error;
use std::time::Duration;

use async_nats::jetstream::context::{CreateStreamErrorKind, GetStreamErrorKind, PublishError};
use async_nats::jetstream::stream::{Config, DiscardPolicy, RetentionPolicy, Stream};
use async_nats::jetstream::{self, Context, ErrorCode};
use serde::Deserialize;

use super::probe::Probe;
use super::{Failure, Names};
use crate::StreamSettings;

const USUAL_REPLICAS: usize = 3;

/// How long servers that have just started get to join their cluster, before it counts as a small one.
const JOINING: Duration = Duration::from_secs(1);

/// For an account that requires a size. The broker reserves all of it, so one tenant asks for a part of the account's storage.
const USUAL_BYTES: i64 = 256 << 20;
const LEAST_BYTES: i64 = 8 << 20;
const PARTS_OF_ACCOUNT: i64 = 4;

pub async fn open(jetstream: &Context, names: &Names, settings: &StreamSettings) -> Result<Stream, Failure> {
    let stream = match find(jetstream, names, settings).await? {
        Some(stream) => stream,
        None => {
            let made = match Probe::new(&jetstream.client(), names).await?.find_any().await? {
                Some(foreign) => Err(foreign.into()),
                None => create(jetstream, names, settings).await,
            };
            match made {
                Ok(stream) => stream,
                // Another node may just have made it.
                Err(cause) => find(jetstream, names, settings).await?.ok_or(cause)?,
            }
        }
    };
    vet(&stream.cached_info().config)?;
    Ok(stream)
}

/// Refuses a stream that cannot serve as a log.
pub fn vet(found: &Config) -> Result<(), Failure> {
    let is_limited = found.max_bytes > 0 || found.max_messages > 0;
    let forgets = found.retention != RetentionPolicy::Limits
        || !found.max_age.is_zero()
        || found.max_messages_per_subject > 0
        || (is_limited && found.discard == DiscardPolicy::Old);
    let fault = match found {
        _ if forgets => "is set to drop old messages",
        Config { no_ack: true, .. } => "is set to acknowledge nothing (no_ack)",
        Config { sealed: true, .. } => "is sealed",
        _ => return Ok(()),
    };
    Err(format!("the stream {} {fault}", found.name).into())
}

/// Why a message has not been stored.
pub fn refusal(names: &Names, error: &PublishError) -> Failure {
    let code = error.source().and_then(|cause| cause.downcast_ref()).map(jetstream::Error::error_code);
    let advice = match code {
        Some(ErrorCode::STREAM_STORE_FAILED) => "; if it is full, raise its max_bytes or max_msgs at the broker",
        Some(ErrorCode::ACCOUNT_RESOURCES_EXCEEDED | ErrorCode::INSUFFICIENT_RESOURCES) => "; give it more storage",
        _ => "",
    };
    format!("the stream {} does not take a message: {error}{advice}", names.stream).into()
}

async fn find(jetstream: &Context, names: &Names, settings: &StreamSettings) -> Result<Option<Stream>, Failure> {
    let error = match jetstream.get_stream(&names.stream).await {
        Ok(stream) => return Ok(Some(stream)),
        Err(error) => error,
    };
    let cause = match (error.kind(), &settings.domain) {
        (GetStreamErrorKind::JetStream(cause), _) if cause.error_code() == ErrorCode::STREAM_NOT_FOUND => {
            return Ok(None);
        }
        (GetStreamErrorKind::Request, Some(domain)) => {
            format!("no JetStream answers in the domain `{domain}` (--nats-domain)")
        }
        (_, None) if !jetstream.client().server_info().jetstream => {
            "it has no JetStream, which `nats-server --jetstream` turns on; a leaf node reaches its hub's with --nats-domain"
                .into()
        }
        _ => format!("the stream {} cannot be opened: {error}", names.stream),
    };
    Err(cause.into())
}

/// Why the broker will not make a stream.
enum Obstacle {
    /// It has fewer servers than that, or the account may not use so many.
    FewerServers,
    /// It has the servers, and some cannot be used now. Fewer replicas would weaken the stream for good.
    ServersDown,
    NoSize,
    TooLarge,
    SubjectsTaken,
    Other,
}

impl Obstacle {
    fn of(error: &jetstream::Error) -> Self {
        // All failures of placement have one code.
        let says = |words| error.to_string().contains(words);
        match error.error_code() {
            ErrorCode::CLUSTER_NO_PEERS if says("offline") => Self::ServersDown,
            ErrorCode::CLUSTER_NO_PEERS if says("insufficient storage") => Self::TooLarge,
            ErrorCode::CLUSTER_NO_PEERS | ErrorCode::STREAM_REPLICAS_NOT_SUPPORTED | ErrorCode::NO_LIMITS => {
                Self::FewerServers
            }
            ErrorCode::INSUFFICIENT_RESOURCES => Self::ServersDown,
            ErrorCode::STREAM_MAX_BYTES_REQUIRED => Self::NoSize,
            ErrorCode::STREAM_MAX_STREAM_BYTES_EXCEEDED | ErrorCode::STORAGE_RESOURCES_EXCEEDED => Self::TooLarge,
            ErrorCode::STREAM_SUBJECT_OVERLAP => Self::SubjectsTaken,
            _ => Self::Other,
        }
    }

    fn advice(&self) -> &'static str {
        match self {
            Self::FewerServers => "; give fewer --replicas",
            Self::ServersDown => "; start the broker's other servers, or give fewer --replicas",
            Self::NoSize | Self::TooLarge => {
                "; give a --nats-max-bytes that the account has room for, or fewer --replicas"
            }
            Self::SubjectsTaken => {
                "; take quaq.> out of the subjects of another stream, or give Quaq an account of its own"
            }
            Self::Other => "",
        }
    }
}

/// Asks for the usual stream, and then for less, as far as the flags leave that open.
async fn create(jetstream: &Context, names: &Names, settings: &StreamSettings) -> Result<Stream, Failure> {
    // A leaf node also calls itself a cluster, and knows nothing of another domain. So only the broker's answer is sure.
    let may_be_cluster = settings.domain.is_some() || jetstream.client().server_info().cluster.is_some();
    let usual_replicas = if may_be_cluster { USUAL_REPLICAS } else { 1 };
    let given_bytes = settings.max_bytes.map_or(0, |bytes| bytes.get().try_into().unwrap_or(i64::MAX));
    let mut config = Config {
        name: names.stream.clone(),
        subjects: vec![names.entries.clone(), names.summaries.clone()],
        num_replicas: settings.replicas.map_or(usual_replicas, |replicas| replicas.get().into()),
        max_bytes: given_bytes,
        discard: DiscardPolicy::New,
        ..Config::default()
    };
    let mut has_waited = false;
    loop {
        let cause = match jetstream.create_stream(&config).await.map_err(|error| (error.kind(), error)) {
            Ok(stream) => {
                let max_bytes = (config.max_bytes > 0).then_some(config.max_bytes);
                tracing::info!(
                    stream = config.name,
                    replicas = config.num_replicas,
                    max_bytes,
                    "a stream has been made"
                );
                return Ok(stream);
            }
            Err((CreateStreamErrorKind::JetStream(cause), _)) => cause,
            Err((_, error)) => return Err(format!("the stream {} cannot be made: {error}", config.name).into()),
        };
        match Obstacle::of(&cause) {
            Obstacle::FewerServers if settings.replicas.is_none() && config.num_replicas > 1 => {
                if cause.error_code() == ErrorCode::CLUSTER_NO_PEERS && !std::mem::replace(&mut has_waited, true) {
                    tokio::time::sleep(JOINING).await;
                } else {
                    (config.num_replicas, config.max_bytes) = (config.num_replicas - 1, given_bytes);
                }
            }
            Obstacle::NoSize if config.max_bytes == 0 => {
                config.max_bytes = usual_bytes(jetstream, config.num_replicas).await?;
            }
            Obstacle::TooLarge if settings.max_bytes.is_none() && config.max_bytes > LEAST_BYTES => {
                config.max_bytes = LEAST_BYTES.max(config.max_bytes / 2);
            }
            obstacle => {
                let Config { name, num_replicas, max_bytes, .. } = config;
                let size = if max_bytes > 0 { format!(", max_bytes {max_bytes}") } else { String::new() };
                let advice = obstacle.advice();
                return Err(format!(
                    "the stream {name} (replicas {num_replicas}{size}) cannot be made: {cause}{advice}"
                )
                .into());
            }
        }
    }
}

async fn usual_bytes(jetstream: &Context, replicas: usize) -> Result<i64, Failure> {
    // The client's own type for this needs fields that release 2.9 of the broker does not send.
    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Account {
        limits: Limits,
        tiers: HashMap<String, Account>,
    }
    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Limits {
        max_storage: i64,
    }
    let account: Account = jetstream.request("INFO", &()).await?;
    let storage = account.tiers.get(&format!("R{replicas}")).unwrap_or(&account).limits.max_storage;
    let part = storage / PARTS_OF_ACCOUNT / i64::try_from(replicas)?;
    Ok(if storage > 0 { part.clamp(LEAST_BYTES, USUAL_BYTES) } else { USUAL_BYTES })
}
