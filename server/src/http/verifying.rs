//! The routes that check, compare and draw programs.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::Json;
use quaq_calculus::code::{Program, require_constants};
use quaq_calculus::syntax::{Options, read_named_setting};
use quaq_calculus::value::Data;
use quaq_lts::{read_aut, reduce, write_aut, write_chart, write_dot, write_svg};
use quaq_verification::render::{CheckAnswer, Claim, ComparisonAnswer, Renderer, chart};
use quaq_verification::{
    Formula, INTERNAL_LABELS, Model, Properties, Rejection, Related, Relation, Remark, Unknown, Verdict,
    compare_behaviours, compare_structures, systems,
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::relations::By;
use super::visit::Visit;
use crate::problem::{Answer, Kind, Problem};

/// A program's text, a program with the schedule to start at, or a transition system.
#[derive(Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "a program must be a string, {\"source\", \"entry\"} or {\"aut\"}")]
pub enum Subject {
    Source(String),
    Entry { source: String, entry: Option<String> },
    System { aut: String },
}

/// Each value as after the `=` of `-D`.
type Constants = BTreeMap<String, String>;

/// Each constant must be declared in one of them.
fn read<const N: usize>(subjects: [(&str, Subject); N], constants: &Constants) -> Answer<[Model; N]> {
    let settings: Vec<(String, Data)> = constants.iter().map(|(name, text)| read_named_setting(name, text)).collect();
    let program = |name, source, entry: Option<&str>| {
        Program::read(name, String::into_bytes(source), Options { settings: &settings, entry, ..Options::default() })
            .map(Model::Program)
    };
    let models = subjects.into_iter().map(|(name, subject)| match subject {
        Subject::Source(source) => program(name, source, None),
        Subject::Entry { source, entry } => program(name, source, entry.as_deref()),
        Subject::System { aut } => {
            read_aut(name, aut.into(), &INTERNAL_LABELS.map(String::from)).map(|read| Model::System(read.0))
        }
    });
    let models = models.collect::<Result<Vec<_>, _>>()?;
    let programs: Vec<_> = models.iter().filter_map(|model| program_of(model).ok()).cloned().collect();
    require_constants(&settings, &programs, "`constants`")?;
    models.try_into().map_err(|_| Problem::stopping())
}

fn program_of(model: &Model) -> Answer<&Arc<Program>> {
    match model {
        Model::Program(program) => Ok(program),
        Model::System(_) => Err(Kind::BadInput.because("this needs a program, and not a transition system")),
    }
}

impl From<Rejection> for Problem {
    fn from(rejection: Rejection) -> Self {
        match rejection {
            Rejection::Remark(remark) => remark.into(),
            Rejection::Report(report) => report.into(),
            Rejection::Complaint(complaint) => complaint.into(),
        }
    }
}

/// Adds what the command would say in words.
fn told(
    mut answer: Value,
    renderer: Renderer,
    text: String,
    warnings: &[Remark],
    unknown: Option<&Unknown>,
) -> Json<Value> {
    let messages =
        warnings.iter().map(|warning| renderer.remark(warning)).chain(unknown.map(|why| renderer.unknown(why)));
    (answer["text"], answer["messages"]) = (text.into(), messages.collect());
    Json(answer)
}

fn written(write: impl FnOnce(&mut Vec<u8>) -> std::io::Result<()>) -> Answer<Value> {
    let mut bytes = Vec::new();
    write(&mut bytes).map_err(|error| Kind::TooLarge.because(error.to_string()))?;
    Ok(String::from_utf8_lossy(&bytes).into())
}

/// The fields are the flags of `quaq check`.
#[derive(Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Checking {
    #[schema(required)]
    source: Option<Subject>,
    #[schema(value_type = BTreeMap<String, String>)]
    constants: Constants,
    inputs: Option<u32>,
    open: bool,
    outcomes: bool,
    live: bool,
    secret: Vec<String>,
    ltl: Option<String>,
    no_reduce: bool,
    /// Whether a counterexample comes with a `chart`, in SVG.
    chart: bool,
}

/// Explore every schedule of a program
#[utoipa::path(
    post, path = "/v1/check", request_body(content((Checking = "application/json"), (String = "text/plain"))),
    responses((status = 200, body = Object, description = "As `quaq check --json`, with `text` and `messages`"))
)]
pub async fn check(mut visit: Visit) -> Answer<Json<Value>> {
    let Checking { source, constants, inputs, open, outcomes, live, secret, ltl, no_reduce, chart: is_drawn } =
        match visit.media_type().as_str() {
            "text/plain" => Checking { source: Some(Subject::Source(visit.text()?)), ..Checking::default() },
            _ => visit.json()?,
        };
    let source = source.ok_or_else(|| Kind::BadInput.because("the field `source` is missing"))?;
    let checking = visit.tenant.verifier.run(inputs, move |renderer| {
        let [model] = read([("source", source)], &constants)?;
        let program = program_of(&model)?;
        renderer.vocabulary.require_private(&secret, program)?;
        let ltl = ltl.map(|formula| Formula::parse("ltl", &formula)).transpose()?;
        let properties = Properties { open, outcomes, live, secrets: secret, ltl, no_reduction: no_reduce };
        let checked = quaq_verification::check(program, &properties, renderer.bounds)?;
        let (mut answer, mut unknown) = (json!(CheckAnswer::new(&checked, &properties, inputs)), None);
        match &checked.verdict {
            Verdict::Wrong(violation, counterexample) if is_drawn => {
                answer["chart"] = written(|out| write_chart(&chart(*violation, counterexample), out))?;
            }
            Verdict::Unknown(why) => unknown = Some(why),
            Verdict::Wrong(..) | Verdict::Ok => {}
        }
        let unmatched = checked.unmatched_labels.iter().map(|label| renderer.unmatched_label(label));
        let text = unmatched.chain([renderer.checked(&checked, &properties)]).collect::<Vec<_>>().join("\n");
        Ok(told(answer, renderer, text, &checked.warnings, unknown))
    });
    checking.await
}

pub fn compare(models: [Model; 2], by: By, renderer: Renderer, warnings: &mut Vec<Remark>) -> Answer<Related> {
    Ok(match by.relation() {
        Some(relation) => compare_behaviours(models, relation, renderer.bounds, warnings)?.verdict,
        None => compare_structures(program_of(&models[0])?, program_of(&models[1])?).verdict,
    })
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
    by: Option<By>,
    #[serde(default)]
    #[schema(value_type = BTreeMap<String, String>)]
    constants: Constants,
    inputs: Option<u32>,
}

async fn decide(mut visit: Visit, claim: Claim, default: By, names: [&'static str; 2]) -> Answer<Json<Value>> {
    let Comparing { left, right, by, constants, inputs } = visit.json()?;
    let by = by.unwrap_or(default);
    if matches!(by.relation(), Some(Relation::Refinement(_))) != matches!(claim, Claim::Refines) {
        return Err(
            Kind::BadInput.because(format!("`{}` is a relation of the other of /v1/equiv and /v1/refines", by.name()))
        );
    }
    let comparing = visit.tenant.verifier.run(inputs, move |renderer| {
        let mut warnings = Vec::new();
        let related = compare(read([(names[0], left), (names[1], right)], &constants)?, by, renderer, &mut warnings)?;
        let text = renderer.compared(&related, claim, &names.map(String::from), &by.name());
        let unknown = if let Related::Unknown(why) = &related { Some(why) } else { None };
        Ok(told(json!(ComparisonAnswer::new(&related, inputs)), renderer, text, &warnings, unknown))
    });
    comparing.await
}

/// Decide whether two programs are equivalent
#[utoipa::path(
    post, path = "/v1/equiv", request_body = Comparing,
    responses((status = 200, body = Object, description = "As `quaq equiv --json`, with `text` and `messages`"))
)]
pub async fn equiv(visit: Visit) -> Answer<Json<Value>> {
    decide(visit, Claim::Equivalent, By::Branching, ["left", "right"]).await
}

/// Decide whether an implementation does only what its specification allows
#[utoipa::path(
    post, path = "/v1/refines", request_body = Comparing,
    responses((status = 200, body = Object, description = "As `quaq refines --json`, with `text` and `messages`"))
)]
pub async fn refines(visit: Visit) -> Answer<Json<Value>> {
    decide(visit, Claim::Refines, By::Failures, ["implementation", "specification"]).await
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
    reduce: Option<By>,
    /// The default is `aut`.
    format: Option<Format>,
}

/// Write a program's transition system
#[utoipa::path(
    post, path = "/v1/lts", request_body = Generating,
    responses((status = 200, body = Object, description = "As `quaq lts --json`, with the system as `text`, and `messages`"))
)]
pub async fn lts(mut visit: Visit) -> Answer<Json<Value>> {
    let Generating { source, constants, inputs, reduce: by, format } = visit.json()?;
    let equivalence = by.map(|by| match by.relation() {
        Some(Relation::Equivalence(equivalence)) => Ok(equivalence),
        _ => Err(Kind::BadInput.because(format!("nothing can be minimised by `{}`", by.name()))),
    });
    let equivalence = equivalence.transpose()?;
    let generating = visit.tenant.verifier.run(inputs, move |renderer| {
        let mut warnings = Vec::new();
        let system = systems(read([("source", source)], &constants)?.into(), renderer.bounds, &mut warnings)?;
        let system = system.map(|mut all| all.remove(0)).and_then(|system| match equivalence {
            Some(by) => reduce(&system, by, renderer.bounds.budget()).map_err(Unknown::from),
            None => Ok(system),
        });
        let system = match system {
            Ok(system) => system,
            Err(why) => return Ok(told(json!({"verdict": "unknown"}), renderer, String::new(), &warnings, Some(&why))),
        };
        let answer = json!({"states": system.states(), "transitions": system.transitions(), "inputs": inputs});
        let mut answer = told(answer, renderer, String::new(), &warnings, None);
        answer.0["text"] = written(|out| match format.unwrap_or(Format::Aut) {
            Format::Aut => write_aut(&system, out),
            Format::Dot => write_dot(&system, out),
            Format::Svg => write_svg(&system, out).map_err(std::io::Error::other),
        })?;
        Ok(answer)
    });
    generating.await
}
