//! The routes that need no token: the page, the examples, health, metrics and the OpenAPI document.

use std::sync::Arc;

use axum::Json;
use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Response};

use super::app::{App, Example};
use crate::problem::Answer;

const SCRIPT: &str = "text/javascript; charset=utf-8";

/// The page loads these files. Each has its name, its media type and its text.
const ASSETS: &[(&str, &str, &str)] = &[
    ("page.css", "text/css; charset=utf-8", include_str!("../../page/page.css")),
    ("icon.svg", "image/svg+xml", include_str!("../../page/icon.svg")),
    ("api.js", SCRIPT, include_str!("../../page/api.js")),
    ("dom.js", SCRIPT, include_str!("../../page/dom.js")),
    ("editor.js", SCRIPT, include_str!("../../page/editor.js")),
    ("examples.js", SCRIPT, include_str!("../../page/examples.js")),
    ("main.js", SCRIPT, include_str!("../../page/main.js")),
    ("pager.js", SCRIPT, include_str!("../../page/pager.js")),
    ("process.js", SCRIPT, include_str!("../../page/process.js")),
    ("processes.js", SCRIPT, include_str!("../../page/processes.js")),
    ("queues.js", SCRIPT, include_str!("../../page/queues.js")),
    ("result.js", SCRIPT, include_str!("../../page/result.js")),
    ("tools.js", SCRIPT, include_str!("../../page/tools.js")),
    ("watch.js", SCRIPT, include_str!("../../page/watch.js")),
];

/// The page
#[utoipa::path(
    get, path = "/", security(()),
    responses((status = 200, body = String, content_type = "text/html", description = "Its HTML"))
)]
pub async fn index() -> Html<&'static str> {
    Html(include_str!("../../page/index.html"))
}

pub async fn asset(Path(file): Path<String>) -> Response {
    match ASSETS.iter().find(|(name, ..)| *name == file) {
        Some(&(_, media_type, text)) => ([(header::CONTENT_TYPE, media_type)], text).into_response(),
        None => StatusCode::NOT_FOUND.into_response(),
    }
}

/// The example programs
#[utoipa::path(
    get, path = "/v1/examples", security(()),
    responses((status = 200, body = [Example], description = "Each with its name and text"))
)]
pub async fn examples(State(app): State<Arc<App>>) -> Json<&'static [Example]> {
    Json(app.examples)
}

/// Whether the server is up
#[utoipa::path(
    get, path = "/healthz", security(()),
    responses((status = 200, body = String, content_type = "text/plain", description = "It is up, and needs no restart"))
)]
pub async fn health(State(app): State<Arc<App>>) -> Answer<&'static str> {
    app.store.check()?;
    Ok("ok\n")
}

/// Counts for Prometheus, over all tenants
#[utoipa::path(
    get, path = "/metrics", security(()),
    responses((status = 200, body = String, content_type = "text/plain", description = "In Prometheus's text format"))
)]
pub async fn metrics(State(app): State<Arc<App>>) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], app.metrics.text())
}

/// This document
#[utoipa::path(
    get, path = "/v1/openapi.json", security(()),
    responses((status = 200, body = Object, description = "In OpenAPI 3.1"))
)]
pub async fn openapi(State(app): State<Arc<App>>) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "application/json")], app.described.get().cloned().unwrap_or_default())
}
