//! The routes of processes.

use std::collections::BTreeMap;

use axum::Json;
use axum::extract::{Path, Query};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use quaq_files::Language;
use quaq_store::record::Text;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::parameters::Page;
use super::request::TenantRequest;
use crate::answers::{Process, Processes, Submitted};
use crate::ids::ProcessId;
use crate::problem::{Answer, Kind};

const MAX_NAME_BYTES: usize = 256;

pub fn located(status: StatusCode, id: &str, answer: &impl Serialize) -> Response {
    (status, [(header::LOCATION, format!("/v1/processes/{id}"))], Json(answer)).into_response()
}

/// List the processes, newest first
#[utoipa::path(
    get, path = "/v1/processes", operation_id = "listProcesses", params(Page),
    responses((status = 200, body = Processes, description = "A page of them"))
)]
pub async fn list(Query(page): Query<Page>, request: TenantRequest) -> Answer<Json<Processes>> {
    request.tenant.read(move |parts| parts.processes(|processes, _| Ok(Json(processes.list(page.range()))))).await
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Submitting {
    /// The ending of the language's files. The default is that of `name`, or else `qq`.
    lang: Option<String>,
    /// What lists and messages call it. A rule package serves at the queue of this name, less its ending.
    name: Option<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Submission {
    source: String,
    /// CSV texts, by the names of a rule package's free functions.
    #[serde(default)]
    tables: BTreeMap<String, String>,
}

/// Start a program, in any of the languages
#[utoipa::path(
    post, path = "/v1/processes", operation_id = "submit",
    params(Submitting, ("Idempotency-Key" = Option<String>, Header, description = "A second request with it gives the same id")),
    request_body(content((String = "text/plain"), (Submission = "application/json"))),
    responses((status = 201, body = Submitted, description = "It has been started"))
)]
pub async fn submit(
    Query(Submitting { lang, name }): Query<Submitting>,
    mut request: TenantRequest,
) -> Answer<Response> {
    if name.as_ref().is_some_and(|name| name.len() > MAX_NAME_BYTES || name.contains(char::is_control)) {
        return Err(
            Kind::BadInput.because(format!("`name` has at most {MAX_NAME_BYTES} bytes, and no control character"))
        );
    }
    let language =
        lang.map(|lang| lang.parse::<Language>().map_err(|cause| Kind::BadInput.because(cause))).transpose()?;
    let language = language.or_else(|| Language::of_path(name.as_ref()?.as_ref())).unwrap_or_default();
    let Submission { source, tables } = match request.media_type().as_str() {
        "application/json" => request.json()?,
        _ => Submission { source: request.text()?, tables: BTreeMap::new() },
    };
    let (name, key, text) =
        (name.unwrap_or_else(|| format!("main.{}", language.ending())), request.key()?, Text { source, tables });
    let submitting = request.tenant.change(move |parts| {
        parts.processes(|processes, env| processes.submit(env, language, name, text, key.as_deref()))
    });
    let created = submitting.await?;
    Ok(located(StatusCode::CREATED, &created.id, &created))
}

/// See a process's status, what it has printed, and what it waits for
#[utoipa::path(
    get, path = "/v1/processes/{id}", operation_id = "getProcess",
    responses((status = 200, body = Process, description = "The process as it stands"))
)]
pub async fn look(Path(id): Path<String>, request: TenantRequest) -> Answer<Json<Process>> {
    let id = ProcessId(id.into());
    request.tenant.read_later(|parts, reply| parts.views(|views, _| views.process(id, reply))).await.map(Json)
}

/// Cancel a process and all that it has started
#[utoipa::path(
    delete, path = "/v1/processes/{id}", operation_id = "cancel",
    responses((status = 204, description = "None of it has any further effect, and what it has sent is withdrawn"))
)]
pub async fn cancel(Path(id): Path<String>, request: TenantRequest) -> Answer<StatusCode> {
    let id = ProcessId(id.into());
    request.tenant.change(move |parts| parts.processes(|processes, env| processes.cancel(env.cx, &id))).await?;
    Ok(StatusCode::NO_CONTENT)
}
