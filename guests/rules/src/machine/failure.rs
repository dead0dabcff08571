//! Why a request has no answer.

use std::sync::Arc;

use quaq_calculus::halt::{Fault, Halt};
use quaq_calculus::source::{Complaint, Diagnostic, Report, Sources, Span};
use quaq_kernel::Ending;

pub struct Failure {
    halt: Halt,
    span: Option<Span>,
    help: Option<String>,
    /// The rules that were being evaluated, the innermost first.
    pub trail: Vec<String>,
}

impl Failure {
    pub fn new(halt: impl Into<Halt>, span: Span) -> Box<Self> {
        Box::new(Self { halt: halt.into(), span: Some(span), help: None, trail: Vec::new() })
    }

    pub fn of(Complaint { cause, help }: Complaint, span: Option<Span>) -> Box<Self> {
        Box::new(Self { halt: Fault::Raised(cause).into(), span, help, trail: Vec::new() })
    }

    pub fn ending(self, sources: &Sources) -> Ending {
        let mut diagnostic = self.halt.diagnostic(self.span.unwrap_or_default());
        if !self.trail.is_empty() {
            diagnostic = diagnostic.note(format!("in {}", self.trail.join(", needed by ")));
        }
        let diagnostic = self.help.into_iter().fold(diagnostic, Diagnostic::help);
        Ending::Halted(self.halt, Arc::new(Report::of(sources.clone(), diagnostic)))
    }

    pub fn in_one_line(&self, sources: &Sources) -> String {
        let place = self.span.map(|span| format!(", at {}", sources.place(span))).unwrap_or_default();
        let help = self.help.as_ref().map(|help| format!("; {help}")).unwrap_or_default();
        format!("{}{place}{help}", self.halt)
    }
}
