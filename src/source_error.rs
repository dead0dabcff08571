//! Why a text is no program.

use std::fmt;
use std::sync::Arc;

use quaq_calculus::source::{Complaint, Report};

/// A mistake in a source text, or a file that cannot be read.
///
/// `Display` and `Debug` both show each mistake with its line and a repair, so `unwrap` and `?` read well.
///
/// ```
/// let error = quaq::Program::parse("print total;").unwrap_err();
/// assert!(error.to_string().contains("1 | print total;"));
/// ```
#[derive(Clone)]
pub struct SourceError {
    text: Arc<str>,
    position: Option<Position>,
}

#[derive(Clone, Copy)]
struct Position {
    line: usize,
    column: usize,
}

impl SourceError {
    pub(crate) fn of_report(report: Report) -> Self {
        let position = report.first_error().map(|place| Position { line: place.line, column: place.column });
        Self { text: report.to_string().into(), position }
    }

    pub(crate) fn of_complaint(complaint: Complaint) -> Self {
        Self { text: complaint.to_string().into(), position: None }
    }

    /// The line of the first mistake, from 1, if it has a place. That may be in an imported file.
    ///
    /// ```
    /// assert_eq!(quaq::Program::parse("queue a;\nprint total;").unwrap_err().line(), Some(2));
    /// assert_eq!(quaq::Program::read("missing.qq").unwrap_err().line(), None);
    /// ```
    pub fn line(&self) -> Option<usize> {
        self.position.map(|position| position.line)
    }

    /// The column of the first mistake, in characters from 1, if it has a place.
    ///
    /// ```
    /// assert_eq!(quaq::Program::parse("print total;").unwrap_err().column(), Some(7));
    /// ```
    pub fn column(&self) -> Option<usize> {
        self.position.map(|position| position.column)
    }
}

impl fmt::Display for SourceError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl fmt::Debug for SourceError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for SourceError {}
