//! A tenant's configuration, which never changes while the server runs.

use std::num::NonZeroUsize;
use std::sync::Arc;

use quaq_kernel::journal::Serials;

use crate::allowance::Allowance;
use crate::cluster::Cluster;
use crate::metrics::Metrics;
use crate::startup::StartupPrograms;

pub struct TenantConfig {
    pub name: String,
    pub allowance: Allowance,
    pub threads: NonZeroUsize,
    pub startup: Arc<StartupPrograms>,
    pub metrics: Arc<Metrics>,
    pub serials: Serials,
    /// A server without a broker is no node.
    pub node: Option<NodeConfig>,
}

#[derive(Clone)]
pub struct NodeConfig {
    pub cluster: Arc<Cluster>,
    /// The link to the broker runs on this runtime.
    pub runtime: tokio::runtime::Handle,
}

impl TenantConfig {
    pub fn cluster(&self) -> Option<&Cluster> {
        self.node.as_ref().map(|node| &*node.cluster)
    }
}
