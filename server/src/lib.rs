//! The service: tenants, their durable desks, the HTTP routes and the page.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.
//!
//! Each [`tenant`] has a kernel of its own, and one thread, its `clerk`, that does all that requests ask of its `desk`. The
//! clerk answers only after the store has what the answer follows from. Only `http` and `serve` know of HTTP.

mod allowance;
mod answers;
mod clerk;
mod cluster;
mod desk;
mod http;
mod metrics;
mod problem;
mod rate;
mod serve;
mod staff;
mod tenant;
mod tokens;
mod verifier;

pub use allowance::Allowance;
pub use cluster::{Cluster, OnMismatch};
pub use http::{ConnectionLimits, Example};
pub use quaq_store::{Backup, BackupError, back_up};
pub use serve::{Failure, Server, Settings, Verbosity};
pub use staff::{OnChange, Services, Staff};
pub use tokens::Tokens;
