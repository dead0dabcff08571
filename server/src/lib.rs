//! The service: tenants, their durable state, the HTTP routes and the page.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.
//!
//! Each tenant has a kernel of its own, and one thread, its `commit_loop`, that runs the jobs of all its requests. A job
//! changes the tenant's `parts`, and is answered only after the store has what the answer follows from. Only `http` and
//! `serve` know of HTTP.

mod allowance;
mod answers;
mod cluster;
mod commit_loop;
mod config;
mod console;
mod context;
mod failure;
mod http;
mod ids;
mod met;
mod metrics;
mod part;
mod parts;
mod problem;
mod rate;
mod serve;
mod startup;
mod state;
mod tenant;
#[cfg(test)]
mod testing;
mod tokens;
mod verifier;

pub use allowance::Allowance;
pub use cluster::{Cluster, OnMismatch};
pub use failure::Failure;
pub use http::{ConnectionLimits, Example};
pub use quaq_store::{Backup, BackupError, back_up};
pub use serve::{Server, Settings, Verbosity};
pub use startup::{OnChange, Services, StartupPrograms};
pub use tokens::Tokens;
