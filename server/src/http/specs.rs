//! The routes of the directory of specs.

use std::sync::Arc;

use axum::Json;
use axum::extract::{Path, Query};
use axum::http::StatusCode;
use axum::routing::MethodRouter;
use quaq_verification::{Names, Relation, Request, Subject, Word, verify};
use serde::Deserialize;
use utoipa::IntoParams;

use super::App;
use super::visit::Visit;
use crate::answers::{Found, Specs};
use crate::desk::Candidates;
use crate::problem::Answer;

/// List the specs
#[utoipa::path(
    get, path = "/v1/specs", operation_id = "listSpecs",
    responses((status = 200, body = Specs, description = "Their names"))
)]
pub async fn list(visit: Visit) -> Answer<Json<Specs>> {
    visit.tenant.read(|desk| Ok(Json(desk.specs()))).await
}

/// Read a spec
#[utoipa::path(
    get, path = "/v1/specs/{name}", operation_id = "getSpec",
    responses((status = 200, body = String, content_type = "text/plain", description = "Its text"))
)]
pub async fn look(Path(name): Path<String>, visit: Visit) -> Answer<String> {
    visit.tenant.read(move |desk| desk.spec(&name)).await
}

/// "I do": publish a spec, or replace it
#[utoipa::path(
    put, path = "/v1/specs/{name}", operation_id = "putSpec", request_body(content = String, content_type = "text/plain"),
    responses((status = 201, description = "It is in the directory"))
)]
pub async fn put(Path(name): Path<String>, mut visit: Visit) -> Answer<StatusCode> {
    let source = visit.text()?;
    visit.tenant.change(move |desk| desk.put_spec(&name, source)).await.map(|()| StatusCode::CREATED)
}

/// Withdraw a spec
#[utoipa::path(delete, path = "/v1/specs/{name}", operation_id = "deleteSpec", responses((status = 204, description = "It is gone")))]
pub async fn remove(Path(name): Path<String>, visit: Visit) -> Answer<StatusCode> {
    visit.tenant.change(move |desk| desk.remove_spec(&name)).await.map(|()| StatusCode::NO_CONTENT)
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
    axum::routing::get(move |visit| look(name(), visit))
        .put(move |visit| put(name(), visit))
        .delete(move |visit| remove(name(), visit))
}

/// "I need": find the specs that are related to this one
#[utoipa::path(
    post, path = "/v1/specs/search", operation_id = "searchSpecs", params(Searching),
    request_body(content = String, content_type = "text/plain"),
    responses((status = 200, body = Found, description = "The specs that match, and those that could not be decided"))
)]
pub async fn search(Query(Searching { by, inputs }): Query<Searching>, mut visit: Visit) -> Answer<Json<Found>> {
    let (by, source) = (by.unwrap_or(Relation::Branching), visit.text()?);
    let candidates = visit.tenant.read(move |desk| match by {
        Relation::Structural => desk.structural_candidates(source),
        _ => desk.all_candidates(source),
    });
    let Candidates { need, matches, open } = candidates.await?;
    let mut found = Found { matches, unknown: Vec::new() };
    if open.is_empty() {
        return Ok(Json(found));
    }
    let search = visit.tenant.verifier.run(inputs, move |renderer| {
        for (name, spec) in open {
            let subjects = [spec, need.clone()].map(Subject::Program);
            let request = Request::Compare { subjects, by, names: Names::default() };
            let response =
                (!renderer.bounds.is_overdue()).then(|| verify(request, renderer.vocabulary, renderer.bounds));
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
