//! Why a submission or a whole run was cut short.

use std::sync::Arc;

use quaq_calculus::halt::{Halt, Limit, Trouble};
use quaq_calculus::source::{Report, Sources};

/// An ending says what cut a submission, or a whole run, short.
#[derive(Debug, Clone)]
pub enum Ending {
    Exited,
    Halted(Halt, Arc<Report>),
    /// A limit was passed, and no one place in the source is to blame.
    Exceeded(Limit),
    OutputClosed,
    Cancelled,
    /// The kernel was dropped, or its host has interrupted it.
    Stopped,
}

impl Ending {
    /// Words the cause in one line, without a place.
    pub fn cause(&self) -> String {
        match self {
            Self::Exited => "it has run `exit`".into(),
            Self::Halted(halt, _) => halt.to_string(),
            Self::Exceeded(limit) => limit.to_string(),
            Self::OutputClosed => "its output has been closed".into(),
            Self::Cancelled => "it was cancelled".into(),
            Self::Stopped => "the kernel has stopped".into(),
        }
    }

    pub fn halted(trouble: Trouble, sources: &Sources) -> Self {
        let report = Report::of(sources.clone(), trouble.diagnostic());
        Self::Halted(trouble.halt, Arc::new(report))
    }
}
