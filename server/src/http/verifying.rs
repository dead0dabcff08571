//! The routes that check, compare and draw programs.

use axum::Json;
use quaq_lts::{write_aut, write_chart, write_dot, write_svg};
use quaq_verification::render::{self, Renderer};
use quaq_verification::{self as verification, Names, Rejection, Relation, Request, Warning, verify};
use serde::Deserialize;
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::check_body::{Checking, RouteFields};
use super::request::TenantRequest;
use super::subjects::{Constants, Subject, read, require_program};
use crate::problem::{Answer, Kind, Problem};

impl From<Rejection> for Problem {
    fn from(rejection: Rejection) -> Self {
        match rejection {
            Rejection::Remark(remark) => remark.into(),
            Rejection::Report(report) => report.into(),
            Rejection::Complaint(complaint) => complaint.into(),
        }
    }
}

/// Gives the verifier's answer, and the object of `--json` with what the command would say in words.
fn ask(request: Request, renderer: Renderer) -> Answer<(verification::Answer, Value)> {
    let response = verify(request, renderer.vocabulary, renderer.bounds);
    let (answer, mut lines, mut messages) = (response.answer?, Vec::new(), Vec::new());
    for warning in &response.warnings {
        // Clients find a warning about a label at the head of `text`.
        let list = if matches!(warning, Warning::UnmatchedLabel(_)) { &mut lines } else { &mut messages };
        list.push(renderer.warning(warning));
    }
    lines.push(renderer.answer(&answer));
    messages.extend(answer.unknown().map(|unknown| renderer.unknown(unknown)));
    let mut object = json!(render::json(&answer, renderer.bounds.inputs));
    (object["text"], object["messages"]) = (lines.join("\n").into(), messages.into());
    Ok((answer, object))
}

fn written(write: impl FnOnce(&mut Vec<u8>) -> std::io::Result<()>) -> Answer<Value> {
    let mut bytes = Vec::new();
    write(&mut bytes).map_err(|error| Kind::TooLarge.because(error.to_string()))?;
    Ok(String::from_utf8_lossy(&bytes).into())
}

/// Explore every schedule of a program
#[utoipa::path(
    post, path = "/v1/check", request_body(content((Checking = "application/json"), (String = "text/plain"))),
    responses((status = 200, body = Object, description = "As `quaq check --json`, with `text` and `messages`"))
)]
pub async fn check(mut request: TenantRequest) -> Answer<Json<Value>> {
    let Checking { own: RouteFields { source, constants, inputs, chart }, options } =
        match request.media_type().as_str() {
            "text/plain" => {
                let own = RouteFields { source: Some(Subject::Source(request.text()?)), ..RouteFields::default() };
                Checking { own, ..Checking::default() }
            }
            _ => request.json()?,
        };
    let source = source.ok_or_else(|| Kind::BadInput.because("the field `source` is missing"))?;
    let checking = request.tenant.verifier.run(inputs, move |renderer| {
        let [subject] = read([("source", source)], &constants)?;
        let program = require_program(&subject)?.clone();
        let (answer, mut object) = ask(Request::Check { program, options }, renderer)?;
        if let Some(counterexample) = answer.counterexample().filter(|_| chart) {
            object["chart"] = written(|out| write_chart(&render::chart(counterexample), out))?;
        }
        Ok(Json(object))
    });
    checking.await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Comparing {
    /// For `refines`, the implementation.
    #[serde(alias = "implementation")]
    left: Subject,
    /// For `refines`, the specification.
    #[serde(alias = "specification")]
    right: Subject,
    by: Option<Relation>,
    #[serde(default)]
    #[schema(value_type = BTreeMap<String, String>)]
    constants: Constants,
    inputs: Option<u32>,
}

/// A route takes the relations of the same kind as its `default`. `sides` are what it calls its two subjects.
async fn compare(mut request: TenantRequest, default: Relation, sides: [&'static str; 2]) -> Answer<Json<Value>> {
    let Comparing { left, right, by, constants, inputs } = request.json()?;
    let by = by.unwrap_or(default);
    if by.is_refinement() != default.is_refinement() {
        return Err(Kind::BadInput.because(format!("`{by}` is a relation of the other of /v1/equiv and /v1/refines")));
    }
    let comparing = request.tenant.verifier.run(inputs, move |renderer| {
        let subjects = read([(sides[0], left), (sides[1], right)], &constants)?;
        if by == Relation::Structural {
            subjects.iter().try_for_each(|subject| require_program(subject).map(drop))?;
        }
        let names = Names { sides: sides.map(String::from), relation: by.to_string() };
        ask(Request::Compare { subjects, by, names }, renderer).map(|(_, object)| Json(object))
    });
    comparing.await
}

/// Decide whether two programs are equivalent
#[utoipa::path(
    post, path = "/v1/equiv", request_body = Comparing,
    responses((status = 200, body = Object, description = "As `quaq equiv --json`, with `text` and `messages`"))
)]
pub async fn equiv(request: TenantRequest) -> Answer<Json<Value>> {
    compare(request, Relation::Branching, ["left", "right"]).await
}

/// Decide whether an implementation does only what its specification allows
#[utoipa::path(
    post, path = "/v1/refines", request_body = Comparing,
    responses((status = 200, body = Object, description = "As `quaq refines --json`, with `text` and `messages`"))
)]
pub async fn refines(request: TenantRequest) -> Answer<Json<Value>> {
    compare(request, Relation::Failures, ["implementation", "specification"]).await
}

#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    Aut,
    Dot,
    Svg,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Generating {
    source: Subject,
    #[serde(default)]
    #[schema(value_type = BTreeMap<String, String>)]
    constants: Constants,
    inputs: Option<u32>,
    /// A behavioural equivalence by which to minimise it.
    reduce: Option<Relation>,
    /// The default is `aut`.
    format: Option<Format>,
}

/// Write a program's transition system
#[utoipa::path(
    post, path = "/v1/lts", request_body = Generating,
    responses((status = 200, body = Object, description = "As `quaq lts --json`, with the system as `text`, and `messages`"))
)]
pub async fn lts(mut request: TenantRequest) -> Answer<Json<Value>> {
    let Generating { source, constants, inputs, reduce, format } = request.json()?;
    let refusal = |by| Kind::BadInput.because(format!("nothing can be minimised by `{by}`"));
    let reduce = reduce.map(|by| by.reduction().ok_or_else(|| refusal(by))).transpose()?;
    let generating = request.tenant.verifier.run(inputs, move |renderer| {
        let [subject] = read([("source", source)], &constants)?;
        let (answer, mut object) = ask(Request::Export { subject, reduce }, renderer)?;
        if let Some(system) = answer.system() {
            // Unlike the command, this route gives `inputs` even if it is null.
            object["inputs"] = inputs.into();
            object["text"] = written(|out| match format.unwrap_or(Format::Aut) {
                Format::Aut => write_aut(system, out),
                Format::Dot => write_dot(system, out),
                Format::Svg => write_svg(system, out).map_err(std::io::Error::other),
            })?;
        }
        Ok(Json(object))
    });
    generating.await
}
