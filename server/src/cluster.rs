//! What makes a server one node of a cluster.

use std::collections::BTreeSet;
use std::sync::Arc;

use arcstr::ArcStr;
use quaq_cluster::{Broker, NodeName};

pub struct Cluster {
    pub broker: Arc<Broker>,
    pub node: NodeName,
    /// Public queues, for every tenant.
    pub shared: BTreeSet<ArcStr>,
    pub on_mismatch: OnMismatch,
}

/// What a node does if it starts with a store that does not fit the broker's stream.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OnMismatch {
    StayApart,
    Rejoin,
}
