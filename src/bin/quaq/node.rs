//! The flags that make `quaq serve` one node of a cluster.

use std::num::{NonZeroU8, NonZeroU64};
use std::path::PathBuf;
use std::sync::Arc;

use arcstr::ArcStr;
use clap::Args;
use quaq_calculus::source::{amount, decode};
use quaq_cluster::{Broker, Domain, FarName, NodeName, StreamSettings, Tls, Unusable};
use quaq_server::{Cluster, OnMismatch};

use crate::{Refusal, input};

/// JetStream's own limit.
const MOST_REPLICAS: u8 = 5;

#[derive(Args)]
#[command(next_help_heading = "Several machines", about = None, long_about = None)]
pub struct Node {
    /// The NATS servers that keep the shared queues, as nats://HOST:PORT or tls://HOST:PORT, with commas between them.
    /// USER:PASSWORD@ or TOKEN@ may stand before a host
    #[arg(long, value_name = "URL", requires_all = ["data", "node"])]
    nats: Option<String>,

    /// This node's name, which no other has
    #[arg(long, value_name = "NAME", requires = "nats")]
    node: Option<NodeName>,

    /// The public queues that all nodes share, with commas between them
    #[arg(long, value_name = "QUEUES", requires = "nats", value_delimiter = ',', value_parser = queue)]
    share: Vec<ArcStr>,

    /// The JetStream domain that keeps the streams, the same for all nodes [default: that of the server reached]
    #[arg(long, value_name = "NAME", requires = "nats")]
    nats_domain: Option<Domain>,

    /// On how many NATS servers a new stream is kept [default: 3, or all if there are fewer]
    #[arg(long, value_name = "N", requires = "nats", value_parser = clap::value_parser!(u8).range(1..=MOST_REPLICAS.into()))]
    replicas: Option<u8>,

    /// The size of a new stream [default: no limit, or up to 256M if the account requires one]
    #[arg(long, value_name = "BYTES", requires = "nats", value_parser = stream_bytes)]
    nats_max_bytes: Option<NonZeroU64>,

    /// A .creds file, or one that holds an NKey seed, USER:PASSWORD or a token
    #[arg(long, value_name = "FILE", requires = "nats")]
    nats_credentials: Option<PathBuf>,

    /// The certificate authority that NATS is trusted by, or its self-signed certificate, in PEM or DER [default: the system's]
    #[arg(long, value_name = "FILE", requires = "nats")]
    nats_ca: Option<PathBuf>,

    /// A client certificate for NATS, in PEM
    #[arg(long, value_name = "FILE", requires_all = ["nats", "nats_key"])]
    nats_cert: Option<PathBuf>,

    /// Its key, in PEM
    #[arg(long, value_name = "FILE", requires = "nats_cert")]
    nats_key: Option<PathBuf>,

    /// If the store does not fit the broker's stream, go on from both as they are. Values may be lost or doubled
    #[arg(long, requires = "nats")]
    rejoin: bool,
}

fn queue(name: &str) -> Result<ArcStr, &'static str> {
    match name.trim() {
        "" => Err("a queue's name is missing"),
        handle if FarName::is_handle(handle) => Err("a handle is not a public queue"),
        name => Ok(name.into()),
    }
}

fn stream_bytes(text: &str) -> Result<NonZeroU64, String> {
    NonZeroU64::new(amount(text)?).ok_or_else(|| "a stream needs more than 0 bytes".into())
}

fn refusal(subject: impl std::fmt::Display, Unusable { fault, advice }: Unusable) -> Refusal {
    Refusal::with_help(format!("{subject} {fault}"), advice)
}

impl Node {
    pub fn cluster(&self) -> Result<Option<Cluster>, Refusal> {
        let Some((addresses, node)) = self.nats.as_ref().zip(self.node.clone()) else { return Ok(None) };
        // Clap would repeat the text in its message, and that may hold a password.
        let addresses = addresses.parse().map_err(|unusable| refusal("--nats", unusable))?;
        let identity = self.nats_cert.clone().zip(self.nats_key.clone()).map(<[_; 2]>::from);
        let tls = Tls { authority: self.nats_ca.clone(), identity };
        // A bad file is told of now, and not as a broker that cannot be reached.
        for path in [&self.nats_ca, &self.nats_cert, &self.nats_key].into_iter().flatten() {
            input::read(path)?;
        }
        tls.check().map_err(|bad| refusal(&bad.file, bad.unusable))?;
        let (domain, replicas) = (self.nats_domain.clone(), self.replicas.and_then(NonZeroU8::new));
        let mut broker =
            Broker::new(addresses, tls, StreamSettings { domain, replicas, max_bytes: self.nats_max_bytes });
        if let Some(path) = &self.nats_credentials {
            let (name, bytes) = input::read(path)?;
            // A report of bad bytes would show the secret.
            let text = decode(bytes).unwrap_or_default();
            broker = broker.with_credentials(&text).map_err(|unusable| refusal(name.display(), unusable))?;
        }
        let on_mismatch = if self.rejoin { OnMismatch::Rejoin } else { OnMismatch::StayApart };
        Ok(Some(Cluster { broker: Arc::new(broker), node, shared: self.share.iter().cloned().collect(), on_mismatch }))
    }
}
