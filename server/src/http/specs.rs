//! The routes of the directory of specs.

use std::sync::Arc;

use axum::Json;
use axum::extract::{Path, Query};
use axum::http::StatusCode;
use axum::routing::MethodRouter;
use quaq_verification::{Names, Relation, Request, Subject, Word, verify};
use serde::Deserialize;
use utoipa::IntoParams;

use super::app::App;
use super::request::TenantRequest;
use crate::answers::{Found, Specs};
use crate::parts::specs::Candidates;
use crate::problem::Answer;

/// List the specs
#[utoipa::path(
    get, path = "/v1/specs", operation_id = "listSpecs",
    responses((status = 200, body = Specs, description = "Their names"))
)]
pub async fn list(request: TenantRequest) -> Answer<Json<Specs>> {
    request.tenant.read(|parts| parts.specs(|specs, _| Ok(Json(specs.list())))).await
}

/// Read a spec
#[utoipa::path(
    get, path = "/v1/specs/{name}", operation_id = "getSpec",
    responses((status = 200, body = String, content_type = "text/plain", description = "Its text"))
)]
pub async fn look(Path(name): Path<String>, request: TenantRequest) -> Answer<String> {
    request.tenant.read(move |parts| parts.specs(|specs, _| specs.source(&name))).await
}

/// "I do": publish a spec, or replace it
#[utoipa::path(
    put, path = "/v1/specs/{name}", operation_id = "putSpec", request_body(content = String, content_type = "text/plain"),
    responses((status = 201, description = "It is in the directory"))
)]
pub async fn put(Path(name): Path<String>, mut request: TenantRequest) -> Answer<StatusCode> {
    let source = request.text()?;
    request.tenant.change(move |parts| parts.specs(|specs, cx| specs.put(cx, &name, source))).await?;
    Ok(StatusCode::CREATED)
}

/// Withdraw a spec
#[utoipa::path(delete, path = "/v1/specs/{name}", operation_id = "deleteSpec", responses((status = 204, description = "It is gone")))]
pub async fn remove(Path(name): Path<String>, request: TenantRequest) -> Answer<StatusCode> {
    request.tenant.change(move |parts| parts.specs(|specs, cx| specs.remove(cx, &name))).await?;
    Ok(StatusCode::NO_CONTENT)
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Searching {
    /// The default is `branching`. Under a relation of `refines`, a match is a spec that refines the need.
    by: Option<Relation>,
    /// How often the observer may submit in all.
    inputs: Option<u32>,
}

/// The router gives a fixed segment before a variable one, so a spec that is called `search` would be out of reach.
pub fn named_search() -> MethodRouter<Arc<App>> {
    let name = || Path("search".to_owned());
    axum::routing::get(move |request| look(name(), request))
        .put(move |request| put(name(), request))
        .delete(move |request| remove(name(), request))
}

/// "I need": find the specs that are related to this one
#[utoipa::path(
    post, path = "/v1/specs/search", operation_id = "searchSpecs", params(Searching),
    request_body(content = String, content_type = "text/plain"),
    responses((status = 200, body = Found, description = "The specs that match, and those that could not be decided"))
)]
pub async fn search(
    Query(Searching { by, inputs }): Query<Searching>,
    mut request: TenantRequest,
) -> Answer<Json<Found>> {
    let (by, source) = (by.unwrap_or(Relation::Branching), request.text()?);
    let candidates = request.tenant.read(move |parts| {
        parts.specs(|specs, _| match by {
            Relation::Structural => specs.structural_candidates(source),
            _ => specs.all_candidates(source),
        })
    });
    let Candidates { need, matches, open } = candidates.await?;
    let mut found = Found { matches, unknown: Vec::new() };
    if open.is_empty() {
        return Ok(Json(found));
    }
    let search = request.tenant.verifier.run(inputs, move |renderer| {
        for (name, spec) in open {
            let subjects = [spec, need.clone()].map(Subject::Program);
            let comparison = Request::Compare { subjects, by, names: Names::default() };
            let response =
                (!renderer.bounds.is_overdue()).then(|| verify(comparison, renderer.vocabulary, renderer.bounds));
            match response.and_then(|response| response.answer.ok()).map(|answer| answer.verdict()) {
                Some(Word::Yes) => found.matches.push(name),
                Some(Word::No) => {}
                _ => found.unknown.push(name),
            }
        }
        found.matches.sort();
        Ok(Json(found))
    });
    search.await
}
