//! One request to a server, and what its refusal means for the exit status.

use std::time::Duration;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;
use ureq::http::{self, Method, StatusCode};

use super::arguments::Connection;
use crate::{Exit, Refusal, output};

pub struct Request<'c> {
    connection: &'c Connection,
    builder: http::request::Builder,
    address: String,
    body: Vec<u8>,
}

pub struct Answer {
    pub status: StatusCode,
    pub text: String,
    /// Null unless the text is JSON.
    pub json: Value,
}

impl Connection {
    pub fn request(&self, method: Method, path: &[&str]) -> Request<'_> {
        let scheme = if self.server.contains("://") { "" } else { "http://" };
        let mut address = format!("{scheme}{}", self.server.trim_end_matches('/'));
        for segment in path {
            let is_plain = *segment == "openapi.json";
            address += &format!("/{}", if is_plain { (*segment).into() } else { encoded(segment) });
        }
        let builder = http::Request::builder().method(method);
        let builder = self
            .token
            .iter()
            .fold(builder, |builder, token| builder.header("authorization", format!("Bearer {token}")));
        Request { connection: self, builder, address, body: Vec::new() }
    }
}

fn encoded(text: &str) -> String {
    utf8_percent_encode(text, NON_ALPHANUMERIC).to_string()
}

impl Request<'_> {
    pub fn with(mut self, name: &str, value: Option<impl ToString>) -> Self {
        if let Some(value) = value {
            let separator = if self.address.contains('?') { '&' } else { '?' };
            self.address += &format!("{separator}{name}={}", encoded(&value.to_string()));
        }
        self
    }

    pub fn key(self, key: Option<&str>) -> Self {
        Self {
            builder: key.into_iter().fold(self.builder, |builder, key| builder.header("idempotency-key", key)),
            ..self
        }
    }

    pub fn body(self, media_type: &str, body: impl Into<Vec<u8>>) -> Self {
        Self { builder: self.builder.header("content-type", media_type), body: body.into(), ..self }
    }

    pub fn text(self, body: impl Into<Vec<u8>>) -> Self {
        self.body("text/plain", body)
    }

    pub fn json(self, body: &Value) -> Self {
        self.body("application/json", body.to_string())
    }

    /// `judge` gives the exit status, and the lines that tell the answer unless `--json` is given.
    pub fn send(self, judge: impl FnOnce(&Answer) -> (Exit, Vec<String>)) -> Result<Exit, Refusal> {
        let (connection, answer) = (self.connection, self.exchange()?);
        if !answer.status.is_success() {
            return refused(&answer);
        }
        let (exit, mut lines) = judge(&answer);
        if connection.json {
            lines = vec![if answer.text.is_empty() { "{}".into() } else { answer.text.trim_end().into() }];
        }
        output::result(|out| lines.iter().try_for_each(|line| writeln!(out, "{line}"))).map(|()| exit)
    }

    fn exchange(self) -> Result<Answer, Refusal> {
        let server = &self.connection.server;
        let unreachable = |cause: &dyn std::fmt::Display| {
            Refusal::with_help(
                format!("no answer from {server}: {cause}"),
                "start one with `quaq serve`, or give --server URL",
            )
        };
        let request = self.builder.uri(self.address).body(self.body).map_err(|cause| unreachable(&cause))?;
        #[expect(deprecated, reason = "the NATS client uses it too, and a second provider is a long build of C")]
        let provider = rustls::crypto::ring::default_provider();
        _ = provider.install_default();
        let mut config = ureq::Agent::config_builder().http_status_as_error(false).max_redirects(0);
        // A proxy that the environment names cannot reach this machine's loopback.
        if request.uri().host().is_some_and(|host| matches!(host, "localhost" | "[::1]") || host.starts_with("127.")) {
            config = config.proxy(None);
        }
        let agent = config.timeout_connect(Some(Duration::from_secs(10))).build().new_agent();
        let mut response = agent.run(request).map_err(|cause| unreachable(&cause))?;
        let text =
            response.body_mut().with_config().limit(u64::MAX).read_to_string().map_err(|cause| unreachable(&cause))?;
        Ok(Answer { status: response.status(), json: serde_json::from_str(&text).unwrap_or_default(), text })
    }
}

fn refused(Answer { status, json, .. }: &Answer) -> Result<Exit, Refusal> {
    let detail = json["detail"].as_str().map_or_else(|| format!("the server answers {status}"), String::from);
    output::message(json["message"].as_str().map_or_else(|| format!("error: {detail}"), String::from));
    Ok(match *status {
        StatusCode::GONE => Exit::No,
        StatusCode::PAYLOAD_TOO_LARGE | StatusCode::TOO_MANY_REQUESTS | StatusCode::INSUFFICIENT_STORAGE => {
            Exit::Unknown
        }
        StatusCode::INTERNAL_SERVER_ERROR => Exit::Unknown,
        _ => Exit::BadInput,
    })
}
