//! The flags that make `quaq serve` one node of a cluster.

use std::num::NonZeroU8;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arcstr::ArcStr;
use clap::Args;
use quaq_calculus::source::decode;
use quaq_cluster::{Broker, FarName, NodeName, Tls};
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

    /// On how many NATS servers a new stream is kept [default: 3 in a cluster of them, else 1]
    #[arg(long, value_name = "N", requires = "nats", value_parser = clap::value_parser!(u8).range(1..=MOST_REPLICAS.into()))]
    replicas: Option<u8>,

    /// A .creds file, or one that holds an NKey seed, USER:PASSWORD or a token
    #[arg(long, value_name = "FILE", requires = "nats")]
    nats_credentials: Option<PathBuf>,

    /// The certificate authority that NATS is trusted by, in PEM [default: the system's]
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

/// A missing file is told of now, and not as a broker that cannot be reached.
fn readable(path: &Path) -> Result<PathBuf, Refusal> {
    input::read(path).map(|_| path.into())
}

impl Node {
    pub fn cluster(&self) -> Result<Option<Cluster>, Refusal> {
        let Some((addresses, node)) = self.nats.as_ref().zip(self.node.clone()) else { return Ok(None) };
        // Clap would repeat the text in its message, and that may hold a password.
        let addresses = addresses.parse().map_err(|advice| Refusal::with_help("--nats is no address", advice))?;
        let identity = match self.nats_cert.as_deref().zip(self.nats_key.as_deref()) {
            Some((certificate, key)) => Some([readable(certificate)?, readable(key)?]),
            None => None,
        };
        let tls = Tls { authority: self.nats_ca.as_deref().map(readable).transpose()?, identity };
        let mut broker = Broker::new(addresses, tls, self.replicas.and_then(NonZeroU8::new));
        if let Some(path) = &self.nats_credentials {
            let (name, bytes) = input::read(path)?;
            // A report of bad bytes would show the secret.
            let text = decode(bytes).ok().and_then(|text| broker.with_credentials(&text));
            let advice = "give a .creds file, or one line with an NKey seed, USER:PASSWORD or a token, saved as UTF-8";
            broker =
                text.ok_or_else(|| Refusal::with_help(format!("{} holds no credentials", name.display()), advice))?;
        }
        let on_mismatch = if self.rejoin { OnMismatch::Rejoin } else { OnMismatch::StayApart };
        Ok(Some(Cluster { broker: Arc::new(broker), node, shared: self.share.iter().cloned().collect(), on_mismatch }))
    }
}
