//! What all routes share.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use axum::body::Bytes;
use quaq_store::Health;
use serde::Serialize;
use utoipa::ToSchema;

use crate::metrics::Metrics;
use crate::tenant::Tenant;

pub struct App {
    pub access: Access,
    pub store: Health,
    pub metrics: Arc<Metrics>,
    pub examples: &'static [Example],
    /// The OpenAPI document is made with the router, and so is set later.
    pub described: OnceLock<Bytes>,
}

pub enum Access {
    Loopback(Arc<Tenant>),
    /// The map's hash is keyed, so the time of a look-up tells nothing of the tokens.
    Tokens(HashMap<String, Arc<Tenant>>),
}

#[derive(Serialize, ToSchema)]
pub struct Example {
    pub name: &'static str,
    pub source: &'static str,
}
