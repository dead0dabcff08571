//! What every question shares: limits, threads, and the way from a search to an [`Answer`].

use std::collections::HashSet;

use quaq_calculus::source::{Complaint, Report, Styling};
use quaq_verification::render::{Renderer, Vocabulary};
use quaq_verification::{Bounds, default_max_memory};

use super::{Answer, Verdict};
use crate::SourceError;

const METHODS: Vocabulary = Vocabulary {
    max_states: "`max_states`",
    max_memory: "`max_memory`",
    max_rewrites: "`max_rewrites`",
    inputs: "`inputs`",
    secret: "`secret`",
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
    /// Runs `search`, and keeps the warnings that it gathers however it ends.
    pub fn answer(self, search: impl FnOnce(&Renderer, &mut Vec<String>) -> Result<Answer, BadInput> + Send) -> Answer {
        let renderer = Renderer { vocabulary: &METHODS, bounds: self.bounds(), styling: Styling::Plain };
        let mut warnings = Vec::new();
        // A pool of its own, so that a long search holds up neither other tests nor the caller's use of rayon.
        let answer = match rayon::ThreadPoolBuilder::new().build() {
            Ok(threads) => threads
                .install(|| search(&renderer, &mut warnings))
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
            deadline: None,
            max_states: self.states.unwrap_or(defaults.max_states),
            max_memory: self.memory.unwrap_or_else(default_max_memory),
            max_rewrites: self.rewrites.unwrap_or(defaults.max_rewrites),
            inputs: self.inputs,
            ..defaults
        }
    }
}
