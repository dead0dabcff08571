//! The routes of queues, leases and fusions.

use std::time::Duration;

use axum::Json;
use axum::extract::{Path, Query};
use axum::http::{StatusCode, header};
use axum::response::{AppendHeaders, IntoResponse, Response};
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use super::parameters::{Page, Wait, duration};
use super::processes::located;
use super::request::TenantRequest;
use crate::answers::{Asked, Created, Lifted, NewQueue, QueuePage, Queues, Taken};
use crate::ids::LeaseId;
use crate::parts::handles::codec::Body;
use crate::parts::leases::LONGEST_LEASE;
use crate::parts::posting::Post;
use crate::parts::waiting::{Ask, Form, Take};
use crate::problem::{Answer, Kind};

/// List the public queues, with their depths and fusions
#[utoipa::path(
    get, path = "/v1/queues", operation_id = "listQueues", params(Page),
    responses((status = 200, body = Queues, description = "A page of them"))
)]
pub async fn list(Query(page): Query<Page>, request: TenantRequest) -> Answer<Json<Queues>> {
    let listing =
        request.tenant.read_later(move |parts, reply| parts.views(|views, _| views.queues(page.range(), reply)));
    listing.await.map(Json)
}

/// Make a private queue
#[utoipa::path(
    post, path = "/v1/queues", operation_id = "newQueue",
    responses((status = 201, body = NewQueue, description = "Its handle"))
)]
pub async fn create(request: TenantRequest) -> Answer<(StatusCode, Json<NewQueue>)> {
    let created = request.tenant.change(|parts| parts.handles(|handles, cx| handles.new_queue(cx))).await?;
    Ok((StatusCode::CREATED, Json(created)))
}

/// Give up a private queue's handle
#[utoipa::path(
    delete, path = "/v1/queues/{q}", operation_id = "dropQueue",
    responses((status = 204, description = "What waits there is freed, unless a process can still reach the queue"))
)]
pub async fn give_up(Path(q): Path<String>, request: TenantRequest) -> Answer<StatusCode> {
    request.tenant.change(move |parts| parts.sharing(|sharing, env| sharing.give_up_handle(env, &q))).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// See what waits at a queue
#[utoipa::path(
    get, path = "/v1/queues/{q}", operation_id = "getQueue", params(("q", description = "A name or a handle"), Page),
    responses((status = 200, body = QueuePage, description = "A page of its queries, oldest first"))
)]
pub async fn look(Path(q): Path<String>, Query(page): Query<Page>, request: TenantRequest) -> Answer<Json<QueuePage>> {
    let page = page.range();
    request.tenant.read_later(|parts, reply| parts.views(|views, _| views.queue(q, page, reply))).await.map(Json)
}

/// Leave a document or a query at a queue
#[utoipa::path(
    post, path = "/v1/queues/{q}", operation_id = "post",
    params(("Idempotency-Key" = Option<String>, Header, description = "A second post to this queue with it changes nothing")),
    request_body(content((String = "application/xml"), (String = "text/plain"))),
    responses((status = 202, description = "It waits there in the background, or has been taken"))
)]
pub async fn post(Path(q): Path<String>, mut request: TenantRequest) -> Answer<StatusCode> {
    let (key, body) = (request.key()?, request.term()?);
    // A document that is read as a query would have its braces evaluated, so the type is never guessed.
    if matches!(body, Body::Query(_)) && request.media_type() != "text/plain" {
        return Err(
            Kind::WrongType.because("give `Content-Type: application/xml` for a document, or `text/plain` for a query")
        );
    }
    let post = Post { queue: q, body, key };
    request.tenant.change_later(|parts, reply| parts.posting(|posting, env| posting.post(env, post, reply))).await?;
    Ok(StatusCode::ACCEPTED)
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Taking {
    /// Milliseconds to wait for a value, up to a day. The default is 0.
    wait: Option<u64>,
    /// Milliseconds after which the value is offered again, unless it has been acknowledged. Without it, the value is
    /// delivered at most once.
    lease: Option<u64>,
}

/// Take the oldest value that fits
#[utoipa::path(
    post, path = "/v1/queues/{q}/take", operation_id = "take", params(Taking),
    request_body(content = Option<String>, content_type = "text/plain", description = "A pattern, as after `case` in `match`"),
    responses(
        (
            status = 200, description = "The value. It is the document itself if it is one and XML is accepted first",
            content((Taken = "application/json"), (String = "application/xml")), headers(("Quaq-Lease" = String))
        ),
        (status = 204, description = "None has come in time")
    )
)]
pub async fn take(Path(q): Path<String>, Query(taking): Query<Taking>, mut request: TenantRequest) -> Answer<Response> {
    let take = Take {
        queue: q,
        pattern: request.text()?,
        wait: Wait { wait: taking.wait }.or(Duration::ZERO)?,
        lease: taking
            .lease
            .map(|lease| duration("lease", lease, Duration::from_millis(1)..=LONGEST_LEASE))
            .transpose()?,
        form: if request.prefers_xml() { Form::Document } else { Form::Printed },
    };
    let taken =
        request.tenant.wait(|parts, id, reply| parts.waiting(|waiting, env| waiting.take(env, id, take, reply)));
    let Some(taken) = taken.await? else {
        return Ok(StatusCode::NO_CONTENT.into_response());
    };
    let lease = AppendHeaders(taken.lease.clone().map(|lease| ("quaq-lease", lease)));
    Ok(match taken.is_document {
        true => (lease, [(header::CONTENT_TYPE, "application/xml; charset=utf-8")], taken.value).into_response(),
        false => (lease, Json(taken)).into_response(),
    })
}

/// Say that a leased value has been dealt with
#[utoipa::path(
    post, path = "/v1/leases/{id}/ack", operation_id = "ack",
    responses(
        (status = 204, description = "It will not be offered again"),
        (status = 410, description = "The lease has run out, or has been acknowledged before")
    )
)]
pub async fn acknowledge(Path(id): Path<String>, request: TenantRequest) -> Answer<StatusCode> {
    let id = LeaseId(id.into());
    request.tenant.change(move |parts| parts.leases(|leases, cx| leases.acknowledge(cx, &id))).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Submit any query, and wait until it is lifted
#[utoipa::path(
    post, path = "/v1/queues/{q}/query", operation_id = "query", params(Wait),
    request_body(content((String = "text/plain"), (String = "application/xml"))),
    responses(
        (status = 200, body = Lifted, description = "It has been lifted, with these bindings"),
        (status = 202, body = Created, description = "It has partly merged, and stays. Its process gets the bindings"),
        (status = 204, description = "Nothing has fitted in time, and it is withdrawn")
    )
)]
pub async fn query(Path(q): Path<String>, Query(wait): Query<Wait>, mut request: TenantRequest) -> Answer<Response> {
    let ask = Ask { queue: q, body: request.term()?, wait: wait.or(Duration::ZERO)? };
    let asking = request.tenant.wait(|parts, id, reply| parts.waiting(|waiting, env| waiting.ask(env, id, ask, reply)));
    Ok(match request.tenant.in_steps(asking).await? {
        Asked::Lifted(lifted) => Json(lifted).into_response(),
        Asked::Withdrawn => StatusCode::NO_CONTENT.into_response(),
        Asked::Merged(process) => located(StatusCode::ACCEPTED, &process.id, &process),
    })
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Fusion {
    /// Two names or handles.
    queues: [String; 2],
}

/// Make two queues one, for good
#[utoipa::path(
    post, path = "/v1/fusions", operation_id = "fuse", request_body = Fusion,
    responses((status = 204, description = "They are one"))
)]
pub async fn fuse(mut request: TenantRequest) -> Answer<StatusCode> {
    let Fusion { queues } = request.json()?;
    request.tenant.change_later(|parts, reply| parts.posting(|posting, env| posting.fuse(env, queues, reply))).await?;
    Ok(StatusCode::NO_CONTENT)
}
