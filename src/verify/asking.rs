//! What every question shares: limits, threads, and the way from a request to an [`Answer`].

use std::collections::HashSet;

use quaq_calculus::source::{Complaint, Report, Styling};
use quaq_verification::render::Renderer;
use quaq_verification::{Bounds, Rejection, Request, Vocabulary, Word, default_max_memory, verify};

use super::{Answer, Outcome, Verdict};
use crate::SourceError;

pub const METHODS: Vocabulary = Vocabulary {
    max_states: "`max_states`",
    max_memory: "`max_memory`",
    max_rewrites: "`max_rewrites`",
    inputs: "`inputs`",
    secret: "`secret`",
    formula: "<formula>",
    strong: "`Equivalence::Strong`",
    all_steps: None,
    all_labels: None,
};

#[derive(Debug, Clone, Copy, Default)]
pub struct Limits {
    pub inputs: Option<u32>,
    pub states: Option<u64>,
    pub memory: Option<u64>,
    pub rewrites: Option<u64>,
}

/// Why a question cannot be asked, in words.
pub struct BadInput(pub String);

impl From<SourceError> for BadInput {
    fn from(error: SourceError) -> Self {
        Self(error.to_string())
    }
}

impl From<Report> for BadInput {
    fn from(report: Report) -> Self {
        Self(report.to_string())
    }
}

impl From<Complaint> for BadInput {
    fn from(complaint: Complaint) -> Self {
        Self(complaint.to_string())
    }
}

impl Limits {
    /// Answers the request that `read` makes from a question's subjects. The warnings are kept however it ends.
    pub fn ask(self, read: impl FnOnce(&mut Vec<String>) -> Result<Request, BadInput> + Send) -> Answer {
        let renderer = Renderer { vocabulary: &METHODS, bounds: self.bounds(), styling: Styling::Plain };
        let mut warnings = Vec::new();
        // The search gets a pool of its own, so that it holds up neither other tests nor the caller's use of rayon.
        let answer = match rayon::ThreadPoolBuilder::new().build() {
            Ok(threads) => threads
                .install(|| answer(read(&mut warnings)?, &renderer, &mut warnings))
                .unwrap_or_else(|BadInput(text)| Answer::new(Verdict::BadInput, text)),
            Err(error) => Answer::new(Verdict::Unknown, format!("unknown: cannot start a thread: {error}")),
        };
        // Two schedules of one file bring the same warnings.
        let mut seen = HashSet::new();
        warnings.retain(|warning| seen.insert(warning.clone()));
        Answer { warnings, ..answer }
    }

    fn bounds(self) -> Bounds<'static> {
        let defaults = Bounds::default();
        Bounds {
            max_states: self.states.unwrap_or(defaults.max_states),
            max_memory: self.memory.unwrap_or_else(default_max_memory),
            max_rewrites: self.rewrites.unwrap_or(defaults.max_rewrites),
            inputs: self.inputs,
            ..defaults
        }
    }
}

fn answer(request: Request, renderer: &Renderer, warnings: &mut Vec<String>) -> Result<Answer, BadInput> {
    let response = verify(request, renderer.vocabulary, renderer.bounds);
    warnings.extend(response.warnings.iter().map(|warning| renderer.warning(warning)));
    let found = response.answer.map_err(|rejection| match rejection {
        Rejection::Remark(remark) => BadInput(renderer.remark(&remark)),
        Rejection::Report(report) => report.into(),
        Rejection::Complaint(complaint) => complaint.into(),
    })?;
    let verdict = match found.verdict() {
        Word::Ok | Word::Yes => Verdict::Yes,
        Word::Deadlock | Word::Fault | Word::Violated | Word::No => Verdict::No,
        Word::Unknown => Verdict::Unknown,
    };
    let mut text = renderer.answer(&found);
    if let Some(unknown) = found.unknown() {
        text = format!("{text}\n\n{}", renderer.unknown(unknown));
    }
    let outcomes = found.outcomes().map(|outcomes| outcomes.iter().cloned().map(Outcome::new).collect());
    Ok(Answer { states: found.states(), outcomes, ..Answer::new(verdict, text) })
}
