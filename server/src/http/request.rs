//! A request that has been admitted for a tenant, with its whole body.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body as Stream, HttpBody};
use axum::extract::{FromRequest, Request};
use axum::http::{HeaderMap, header};
use http_body_util::BodyExt;
use quaq_calculus::source::{Charset, Form, KNOWN_CHARSETS, MAX_FILE_BYTES, decode_as};
use quaq_calculus::value::abridge;
use serde::de::DeserializeOwned;
use tokio::sync::OwnedSemaphorePermit;

use super::app::{Access, App};
use crate::parts::handles::codec::Body;
use crate::problem::{Answer, Kind, Problem};
use crate::tenant::Tenant;

/// A body may take this long to arrive.
const BODY_TIMEOUT: Duration = Duration::from_secs(60);

/// The rest of a refused body is read for this long, so that a client that is still sending gets to see the answer.
const DRAIN_TIME: Duration = Duration::from_secs(5);

const MAX_KEY_BYTES: usize = 255;

pub struct TenantRequest {
    pub tenant: Arc<Tenant>,
    headers: HeaderMap,
    body: Vec<u8>,
    _permit: OwnedSemaphorePermit,
}

impl FromRequest<Arc<App>> for TenantRequest {
    type Rejection = Problem;

    async fn from_request(request: Request, app: &Arc<App>) -> Answer<Self> {
        let (parts, mut stream) = request.into_parts();
        let admitted = admit(app, &parts.headers, &mut stream).await;
        if admitted.is_err() && !stream.is_end_stream() && !parts.headers.contains_key(header::EXPECT) {
            tokio::spawn(tokio::time::timeout(
                DRAIN_TIME,
                async move { while let Some(Ok(_)) = stream.frame().await {} },
            ));
        }
        admitted.map(|(tenant, permit, body)| Self { tenant, headers: parts.headers, body, _permit: permit })
    }
}

async fn admit(
    app: &App,
    headers: &HeaderMap,
    stream: &mut Stream,
) -> Answer<(Arc<Tenant>, OwnedSemaphorePermit, Vec<u8>)> {
    let tenant = tenant_of(app, headers)?;
    let (most, size) = (tenant.config.allowance.max_body().min(MAX_FILE_BYTES as u64), stream.size_hint());
    let too_large = || Problem::limit(Kind::TooLarge, "bytes in a body", most, "--max-body");
    if size.lower() > most {
        return Err(too_large());
    }
    let (permit, mut body) = (tenant.admit(size.upper().unwrap_or(most))?, Vec::new());
    let read = async {
        while let Some(frame) = stream.frame().await {
            let frame = frame.map_err(|error| Kind::BadInput.because(format!("the body cannot be read: {error}")))?;
            body.extend_from_slice(frame.data_ref().map_or(&[], |data| data));
            if body.len() as u64 > most {
                return Err(too_large());
            }
        }
        Ok(())
    };
    let too_slow =
        |_| Kind::TooSlow.because(format!("the body has not arrived within {} seconds", BODY_TIMEOUT.as_secs()));
    tokio::time::timeout(BODY_TIMEOUT, read).await.map_err(too_slow)??;
    Ok((tenant, permit, body))
}

fn tenant_of(app: &App, headers: &HeaderMap) -> Answer<Arc<Tenant>> {
    let tenants = match &app.access {
        Access::Loopback(tenant) => return Ok(tenant.clone()),
        Access::Tokens(tenants) => tenants,
    };
    let credentials = headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
    let (_, token) = credentials
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        .ok_or_else(|| Kind::NoToken.because("this server needs the header `Authorization: Bearer TOKEN`"))?;
    tenants.get(token.trim()).cloned().ok_or_else(|| Kind::NoToken.because("this token is not known"))
}

fn is_xml(media_type: &str) -> bool {
    matches!(media_type, "application/xml" | "text/xml") || media_type.ends_with("+xml")
}

/// Finds a parameter of a media type. Another's quoted value, such as SOAP's `action`, may hold semicolons.
fn parameter<'a>(content_type: &'a str, name: &str) -> Option<&'a str> {
    let (mut is_quoted, mut is_escaped) = (false, false);
    let mut parts = content_type.split(|c| {
        is_quoted ^= c == '"' && !is_escaped;
        is_escaped = is_quoted && c == '\\' && !is_escaped;
        c == ';' && !is_quoted
    });
    let (_, value) = parts.find_map(|part| part.split_once('=').filter(|(key, _)| key.trim() == name))?;
    Some(value.trim().trim_matches(['"', '\'']))
}

impl TenantRequest {
    fn header(&self, name: header::HeaderName) -> String {
        String::from_utf8_lossy(self.headers.get(name).map_or(&[], |value| value.as_bytes())).to_ascii_lowercase()
    }

    pub fn media_type(&self) -> String {
        self.header(header::CONTENT_TYPE).split(';').next().unwrap_or_default().trim().into()
    }

    /// Gives the charset that the header names, unless a byte-order mark overrules it.
    fn charset(&self) -> Answer<Option<Charset>> {
        let (content_type, (_, mark)) = (self.header(header::CONTENT_TYPE), Form::of(&self.body));
        let unknown = |label: &str| {
            let label = abridge(label.into());
            Kind::WrongType.because(format!("the charset {label} is not known; those known are {KNOWN_CHARSETS}"))
        };
        let label = parameter(&content_type, "charset").filter(|_| mark == 0);
        label.map(|label| Charset::named(label).ok_or_else(|| unknown(label))).transpose()
    }

    /// Whether the first type that the client accepts is XML.
    pub fn prefers_xml(&self) -> bool {
        is_xml(self.header(header::ACCEPT).split([',', ';']).next().unwrap_or_default().trim())
    }

    pub fn key(&self) -> Answer<Option<String>> {
        let Some(key) = self.headers.get("idempotency-key") else { return Ok(None) };
        let key = str::from_utf8(key.as_bytes()).ok().filter(|key| (1..=MAX_KEY_BYTES).contains(&key.len()));
        let refusal = || Kind::BadInput.because(format!("an Idempotency-Key has 1 to {MAX_KEY_BYTES} bytes of UTF-8"));
        key.map(|key| Some(key.into())).ok_or_else(refusal)
    }

    pub fn text(&mut self) -> Answer<String> {
        let charset = self.charset()?;
        Ok(decode_as(std::mem::take(&mut self.body), charset).map_err(|bad| bad.report("<body>"))?)
    }

    pub fn json<T: DeserializeOwned>(&mut self) -> Answer<T> {
        serde_json::from_str(&self.text()?).map_err(|error| Problem {
            place: Some([error.line(), error.column().max(1)]),
            ..Kind::BadInput.because(format!("the body is not the JSON that this route takes: {error}"))
        })
    }

    /// Gives the body as a document if its media type says so, and else as a query.
    pub fn term(&mut self) -> Answer<Body> {
        if !is_xml(&self.media_type()) {
            return self.text().map(Body::Query);
        }
        let charset = self.charset()?;
        Ok(Body::Document(std::mem::take(&mut self.body), charset))
    }
}
