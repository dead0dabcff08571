//! What the verifier can find wrong with its input.

use std::sync::Arc;

use quaq_calculus::code::Program;
use quaq_calculus::source::{Complaint, Diagnostic, Report};

/// A message about a place in a program.
#[derive(Debug, Clone)]
pub struct Remark {
    pub program: Arc<Program>,
    pub diagnostic: Box<Diagnostic>,
}

impl Remark {
    pub(crate) fn new(program: &Arc<Program>, diagnostic: Diagnostic) -> Self {
        Self { program: program.clone(), diagnostic: Box::new(diagnostic) }
    }
}

/// A sign that a yes covers less than was meant.
#[derive(Debug, Clone)]
pub enum Warning {
    Remark(Remark),
    /// No step has a label that fits this one of a formula.
    UnmatchedLabel(String),
}

/// Why a request has no answer, whatever the bounds.
#[derive(Debug)]
pub enum Rejection {
    Remark(Remark),
    Report(Report),
    Complaint(Complaint),
}

impl From<Remark> for Rejection {
    fn from(remark: Remark) -> Self {
        Self::Remark(remark)
    }
}

impl From<Report> for Rejection {
    fn from(report: Report) -> Self {
        Self::Report(report)
    }
}

impl From<Complaint> for Rejection {
    fn from(complaint: Complaint) -> Self {
        Self::Complaint(complaint)
    }
}
