//! The routes of script sessions and of the evaluator.

use std::collections::BTreeMap;
use std::time::Duration;

use axum::Json;
use axum::extract::{Path, Query};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use quaq_script::{Mismatch, Wanted, Wrapping};
use serde::Deserialize;
use utoipa::ToSchema;

use super::parameters::Wait;
use super::request::TenantRequest;
use crate::answers::{Created, Evaluated, Process, Promised};
use crate::parts::processes::{Bindings, Purpose, Timing};
use crate::problem::Answer;

const DEFAULT_WAIT: Duration = Duration::from_secs(60);

impl IntoResponse for Evaluated {
    fn into_response(self) -> Response {
        match self {
            Self::Now(process) => Json(process).into_response(),
            Self::Later(promised) => (StatusCode::ACCEPTED, Json(promised)).into_response(),
        }
    }
}

/// Open a script session
#[utoipa::path(
    post, path = "/v1/sessions", operation_id = "newSession",
    responses((status = 201, body = Created, description = "The id is also its handle in `resumeSession`"))
)]
pub async fn open(request: TenantRequest) -> Answer<(StatusCode, Json<Created>)> {
    let created = request.tenant.change(|parts| parts.sessions(|sessions, cx| sessions.open(cx))).await?;
    Ok((StatusCode::CREATED, Json(created)))
}

/// Close a session
#[utoipa::path(
    delete, path = "/v1/sessions/{id}", operation_id = "closeSession",
    responses((status = 204, description = "Its variables are gone"))
)]
pub async fn close(Path(id): Path<String>, request: TenantRequest) -> Answer<StatusCode> {
    request.tenant.change(move |parts| parts.sessions(|sessions, cx| sessions.close(cx, &id))).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Evaluate a script in a session
#[utoipa::path(
    post, path = "/v1/sessions/{id}/eval", operation_id = "evalInSession", params(Wait),
    request_body(content = String, content_type = "text/plain"),
    responses((status = 200, body = Process, description = "It has ended. The value is an s-expression"))
)]
pub async fn eval_in(
    Path(id): Path<String>,
    Query(wait): Query<Wait>,
    mut request: TenantRequest,
) -> Answer<Evaluated> {
    let (script, wait) = (request.text()?, wait.or(DEFAULT_WAIT)?);
    let evaluating = request.tenant.change_later(move |parts, reply| {
        parts.processes(|processes, env| processes.evaluate_in(env, &id, script, wait, reply));
    });
    request.tenant.in_steps(evaluating).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Evaluation {
    /// A script.
    expr: String,
    /// Each a value as a term, such as `"text"` in its quotes, `7` or `<a/>`.
    #[serde(default)]
    bindings_in: BTreeMap<String, String>,
    #[serde(default)]
    bindings_out: Vec<String>,
    /// Whether the result is the last value, as it is by default, or `top`.
    for_value: Option<bool>,
    /// Whether that value is put in a list of one.
    #[serde(default)]
    singleton: bool,
    /// Whether to answer at once, with promises.
    #[serde(default)]
    eventual: bool,
}

/// Evaluate a script in a fresh scope of in-bindings
#[utoipa::path(
    post, path = "/v1/eval", operation_id = "eval", params(Wait), request_body = Evaluation,
    responses(
        (status = 200, body = Process, description = "It has ended, with this value and these out-bindings"),
        (status = 202, body = Promised, description = "It is eventual, and its results will come at these queues")
    )
)]
pub async fn eval(Query(wait): Query<Wait>, mut request: TenantRequest) -> Answer<Evaluated> {
    let Evaluation { expr, bindings_in, bindings_out, for_value, singleton, eventual } = request.json()?;
    let wanted = if for_value == Some(false) { Wanted::Nothing } else { Wanted::Value };
    let purpose =
        Purpose::Eval { script: expr, wanted, wrapping: if singleton { Wrapping::Singleton } else { Wrapping::Bare } };
    evaluate(request, purpose, Bindings { inputs: bindings_in, outputs: bindings_out }, (!eventual).then_some(wait))
        .await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Matching {
    /// As after `case` in `match`. It may use the in-bindings.
    pattern: String,
    /// A value as a term.
    specimen: String,
    #[serde(default)]
    bindings_in: BTreeMap<String, String>,
    #[serde(default)]
    bindings_out: Vec<String>,
    /// Whether a mismatch gives `false`, as it does by default, or is a fault.
    for_test: Option<bool>,
    /// Whether to answer with promises.
    #[serde(default)]
    eventual: bool,
}

/// Match a value against a pattern
#[utoipa::path(
    post, path = "/v1/match", operation_id = "match", params(Wait), request_body = Matching,
    responses(
        (status = 200, body = Process, description = "It has ended, with this value and these out-bindings"),
        (status = 202, body = Promised, description = "It is eventual, and its results will come at these queues")
    )
)]
pub async fn match_bind(Query(wait): Query<Wait>, mut request: TenantRequest) -> Answer<Evaluated> {
    let Matching { pattern, specimen, bindings_in, bindings_out, for_test, eventual } = request.json()?;
    let mismatch = if for_test == Some(false) { Mismatch::Error } else { Mismatch::False };
    let bindings = Bindings { inputs: bindings_in, outputs: bindings_out };
    evaluate(request, Purpose::Match { pattern, mismatch, specimen }, bindings, (!eventual).then_some(wait)).await
}

/// An evaluation is eventual if the client does not wait.
async fn evaluate(
    request: TenantRequest,
    purpose: Purpose,
    bindings: Bindings,
    wait: Option<Wait>,
) -> Answer<Evaluated> {
    let timing = wait.map(|wait| wait.or(DEFAULT_WAIT)).transpose()?.map_or(Timing::Eventual, Timing::Immediate);
    let evaluating = request.tenant.change_later(move |parts, reply| {
        parts.processes(|processes, env| processes.evaluate(env, purpose, bindings, timing, reply));
    });
    request.tenant.in_steps(evaluating).await
}
