//! Problems as the documents of RFC 9457.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa::openapi::{Content, OpenApi, Ref, ResponseBuilder};

use crate::problem::{Kind, Problem};

pub const MEDIA_TYPE: &str = "application/problem+json";

#[derive(Serialize, ToSchema)]
#[schema(as = Problem)]
pub struct Document {
    /// Always `about:blank`: the status is the kind.
    r#type: &'static str,
    title: &'static str,
    status: u16,
    detail: String,
    /// The text that is at fault: `<body>`, a field such as `left`, or the name of a process or spec.
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<String>,
    /// In that text, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    column: Option<usize>,
    /// As the command line shows it, with the line and a repair.
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<String>,
}

pub fn respond(status: StatusCode, Problem { detail, place, file, message, .. }: Problem) -> Response {
    let (title, (line, column)) = (status.canonical_reason().unwrap_or_default(), place.map(Into::into).unzip());
    let document =
        Document { r#type: "about:blank", title, status: status.as_u16(), detail, file, line, column, message };
    let mut response = (status, axum::Json(document)).into_response();
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(MEDIA_TYPE));
    match status {
        StatusCode::UNAUTHORIZED => headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer")),
        StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE | StatusCode::INSUFFICIENT_STORAGE => {
            headers.insert(header::RETRY_AFTER, HeaderValue::from_static("1"))
        }
        _ => None,
    };
    response
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = match self.kind {
            Kind::BadInput => StatusCode::BAD_REQUEST,
            Kind::NoToken => StatusCode::UNAUTHORIZED,
            Kind::Foreign => StatusCode::FORBIDDEN,
            Kind::NotFound => StatusCode::NOT_FOUND,
            Kind::TooSlow => StatusCode::REQUEST_TIMEOUT,
            Kind::Gone => StatusCode::GONE,
            Kind::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Kind::WrongType => StatusCode::UNSUPPORTED_MEDIA_TYPE,
            Kind::TooMany => StatusCode::TOO_MANY_REQUESTS,
            Kind::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
            Kind::NotStored => StatusCode::INSUFFICIENT_STORAGE,
            Kind::InDoubt => StatusCode::INTERNAL_SERVER_ERROR,
        };
        respond(status, self)
    }
}

/// Says of every operation that its other answers are problems.
pub fn describe(api: &mut OpenApi) {
    let content = Content::new(Some(Ref::from_schema_name("Problem")));
    let refusal =
        ResponseBuilder::new().description("It has been refused, or has failed").content(MEDIA_TYPE, content).build();
    for item in api.paths.paths.values_mut() {
        for operation in [&mut item.get, &mut item.post, &mut item.put, &mut item.delete].into_iter().flatten() {
            operation.responses.responses.insert("default".into(), refusal.clone().into());
        }
    }
}
