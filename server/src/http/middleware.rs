//! What happens to every request: the check of where it comes from, and then the headers, the log and the count.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use axum::extract::{MatchedPath, Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::app::{Access, App};
use super::errors;
use crate::problem::{Answer, Kind};

/// Pictures are shown as images, so that no text in one can become markup of the page.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data: blob:; \
                      connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

pub async fn wrap(State(app): State<Arc<App>>, request: Request, next: Next) -> Response {
    let (began, route) = (Instant::now(), request.extensions().get::<MatchedPath>().cloned());
    // Any word can be a method, and each would be a series of its own.
    let known = [Method::GET, Method::POST, Method::PUT, Method::DELETE, Method::HEAD];
    let method = known.iter().find(|known| known == request.method()).map_or("other", Method::as_str);
    let admitted = if let Access::Loopback(_) = app.access { require_local(&request) } else { Ok(()) };
    let mut response = match admitted {
        Ok(()) => as_problem(next.run(request).await).await,
        Err(problem) => problem.into_response(),
    };
    let headers = response.headers_mut();
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    if headers.contains_key(header::CONTENT_TYPE) {
        headers.insert(header::CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY));
        headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    }
    // The route stands in for the path, which may hold a handle.
    let (route, status) = (route.as_ref().map_or("other", MatchedPath::as_str), response.status());
    app.metrics.requests.with_label_values(&[method, route, status.as_str()]).inc();
    tracing::debug!(
        method,
        route,
        status = status.as_u16(),
        microseconds = began.elapsed().as_micros() as u64,
        "request"
    );
    response
}

/// A web page from elsewhere can make a browser send a request to loopback, but not hide its own name in it.
fn require_local(request: &Request) -> Answer<()> {
    let header = |name| request.headers().get(name).map(|value: &HeaderValue| value.to_str().unwrap_or("?"));
    let is_local = |authority: Authority| {
        let name = authority.host().trim_matches(['[', ']']);
        name.eq_ignore_ascii_case("localhost") || name.parse().is_ok_and(|address: IpAddr| address.is_loopback())
    };
    let (host, origin) = (header(header::HOST), header(header::ORIGIN));
    let foreign = if host.is_some_and(|host| !host.parse().is_ok_and(is_local)) {
        "Host"
    } else if origin.is_some_and(|origin| host.is_none() || origin.strip_prefix("http://") != host) {
        "Origin"
    } else {
        return Ok(());
    };
    Err(Kind::Foreign
        .because(format!("the {foreign} header is foreign, and a server without --tokens serves this machine only")))
}

/// Turns the router's own refusals, which are plain text, into problem documents.
async fn as_problem(response: Response) -> Response {
    let status = response.status();
    if !status.is_client_error()
        || response.headers().get(header::CONTENT_TYPE).is_some_and(|own| own == errors::MEDIA_TYPE)
    {
        return response;
    }
    let (parts, body) = response.into_parts();
    let detail = match status {
        StatusCode::NOT_FOUND => "there is no such route; /v1/openapi.json lists them".into(),
        StatusCode::METHOD_NOT_ALLOWED => "this route does not take that method".into(),
        _ => String::from_utf8_lossy(&axum::body::to_bytes(body, 1 << 20).await.unwrap_or_default()).into_owned(),
    };
    let mut problem = errors::respond(status, Kind::BadInput.because(detail));
    problem.headers_mut().extend(parts.headers.get(header::ALLOW).map(|allowed| (header::ALLOW, allowed.clone())));
    problem
}
