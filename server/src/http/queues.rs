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
use super::visit::Visit;
use crate::answers::{Asked, Created, Lifted, NewQueue, QueuePage, Queues, Taken};
use crate::desk::LONGEST_LEASE;
use crate::desk::{Body, Form, TakeOrder};
use crate::problem::{Answer, Kind};

/// List the public queues, with their depths and fusions
#[utoipa::path(
    get, path = "/v1/queues", operation_id = "listQueues", params(Page),
    responses((status = 200, body = Queues, description = "A page of them"))
)]
pub async fn list(Query(page): Query<Page>, visit: Visit) -> Answer<Json<Queues>> {
    visit.tenant.view(move |desk| Ok(Json(desk.queues(page.range())))).await
}

/// Make a private queue
#[utoipa::path(
    post, path = "/v1/queues", operation_id = "newQueue",
    responses((status = 201, body = NewQueue, description = "Its handle"))
)]
pub async fn create(visit: Visit) -> Answer<(StatusCode, Json<NewQueue>)> {
    visit.tenant.change(|desk| Ok((StatusCode::CREATED, Json(desk.new_queue()?)))).await
}

/// Give up a private queue's handle
#[utoipa::path(
    delete, path = "/v1/queues/{q}", operation_id = "dropQueue",
    responses((status = 204, description = "What waits there is freed, unless a process can still reach the queue"))
)]
pub async fn give_up(Path(q): Path<String>, visit: Visit) -> Answer<StatusCode> {
    visit.tenant.change(move |desk| desk.drop_handle(&q)).await.map(|()| StatusCode::NO_CONTENT)
}

/// See what waits at a queue
#[utoipa::path(
    get, path = "/v1/queues/{q}", operation_id = "getQueue", params(("q", description = "A name or a handle"), Page),
    responses((status = 200, body = QueuePage, description = "A page of its queries, oldest first"))
)]
pub async fn look(Path(q): Path<String>, Query(page): Query<Page>, visit: Visit) -> Answer<Json<QueuePage>> {
    visit.tenant.view(move |desk| desk.look_at(&q, page.range()).map(Json)).await
}

/// Leave a document or a query at a queue
#[utoipa::path(
    post, path = "/v1/queues/{q}", operation_id = "post",
    params(("Idempotency-Key" = Option<String>, Header, description = "A second post to this queue with it changes nothing")),
    request_body(content((String = "application/xml"), (String = "text/plain"))),
    responses((status = 202, description = "It waits there in the background, or has been taken"))
)]
pub async fn post(Path(q): Path<String>, mut visit: Visit) -> Answer<StatusCode> {
    let (key, body) = (visit.key()?, visit.term()?);
    // A document that is read as a query would have its braces evaluated, so the type is never guessed.
    if matches!(body, Body::Query(_)) && visit.media_type() != "text/plain" {
        return Err(
            Kind::WrongType.because("give `Content-Type: application/xml` for a document, or `text/plain` for a query")
        );
    }
    let posted = visit.tenant.change_later(move |desk, reply| {
        desk.answer_at(&[&q.clone()], reply, move |desk| desk.post(&q, body, key.as_deref()));
    });
    posted.await.map(|()| StatusCode::ACCEPTED)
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
pub async fn take(Path(q): Path<String>, Query(taking): Query<Taking>, mut visit: Visit) -> Answer<Response> {
    let order = TakeOrder {
        queue: q,
        pattern: visit.text()?,
        wait: Wait { wait: taking.wait }.or(Duration::ZERO)?,
        lease: taking
            .lease
            .map(|lease| duration("lease", lease, Duration::from_millis(1)..=LONGEST_LEASE))
            .transpose()?,
        form: if visit.prefers_xml() { Form::Document } else { Form::Printed },
    };
    let Some(taken) = visit.tenant.wait(|desk, id, reply| desk.take(id, order, reply)).await? else {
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
pub async fn acknowledge(Path(id): Path<String>, visit: Visit) -> Answer<StatusCode> {
    visit.tenant.change(move |desk| desk.acknowledge(&id)).await.map(|()| StatusCode::NO_CONTENT)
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
pub async fn query(Path(q): Path<String>, Query(wait): Query<Wait>, mut visit: Visit) -> Answer<Response> {
    let (body, wait) = (visit.term()?, wait.or(Duration::ZERO)?);
    let asking = visit.tenant.wait(move |desk, id, reply| desk.ask(id, &q, body, wait, reply));
    Ok(match visit.tenant.in_steps(asking).await? {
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
pub async fn fuse(mut visit: Visit) -> Answer<StatusCode> {
    let Fusion { queues } = visit.json()?;
    let fused = visit.tenant.change_later(move |desk, reply| {
        let [a, b] = queues.clone();
        desk.answer_at(&[&a, &b], reply, move |desk| desk.fuse(&queues));
    });
    fused.await.map(|()| StatusCode::NO_CONTENT)
}
