//! Why a request is refused.

use quaq_calculus::source::{Complaint, Report};
use quaq_verification::Remark;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    BadInput,
    NoToken,
    Foreign,
    NotFound,
    TooSlow,
    Gone,
    TooLarge,
    WrongType,
    TooMany,
    Unavailable,
    /// The request has had no effect, and no crash can give it one.
    NotStored,
    /// The request may have had an effect, or part of one.
    InDoubt,
}

#[derive(Debug, Clone)]
pub struct Problem {
    pub kind: Kind,
    pub detail: String,
    /// A text that is at fault is so at this line and column.
    pub place: Option<[usize; 2]>,
    /// The text at fault has this name, since a request may have several.
    pub file: Option<String>,
    /// The command line would show this message.
    pub message: Option<String>,
}

pub type Answer<T> = Result<T, Problem>;

impl Kind {
    pub fn because(self, detail: impl Into<String>) -> Problem {
        Problem { kind: self, detail: detail.into(), place: None, file: None, message: None }
    }
}

impl Problem {
    pub fn limit(kind: Kind, what: &str, limit: u64, flag: &str) -> Self {
        kind.because(format!("the limit of {limit} {what} has been reached ({flag})"))
    }

    pub fn missing(noun: &str, name: &str) -> Self {
        Kind::NotFound.because(format!("there is no {noun} `{}`", quaq_calculus::value::abridge(name.into())))
    }

    pub fn interrupted() -> Self {
        Kind::InDoubt.because("the store cannot be written, so this request is interrupted; its earlier steps may stay")
    }

    pub fn stopping() -> Self {
        Kind::Unavailable.because("the server is stopping, or a write to its store has failed")
    }
}

impl From<Report> for Problem {
    fn from(report: Report) -> Self {
        let place = report.first_error().map(|place| [place.line, place.column]);
        let file = report.first_error().map(|place| place.file.into());
        Self { place, file, message: Some(report.to_string()), ..Kind::BadInput.because(report.first_title()) }
    }
}

impl From<Remark> for Problem {
    fn from(Remark { program, diagnostic }: Remark) -> Self {
        Report::of(program.sources().clone(), *diagnostic).into()
    }
}

impl From<Complaint> for Problem {
    fn from(complaint: Complaint) -> Self {
        Self { message: Some(complaint.to_string()), ..Kind::BadInput.because(complaint.cause) }
    }
}

impl From<serde_json::Error> for Problem {
    fn from(error: serde_json::Error) -> Self {
        Kind::BadInput.because(error.to_string())
    }
}

impl From<quaq_store::Error> for Problem {
    fn from(error: quaq_store::Error) -> Self {
        match error {
            quaq_store::Error::InDoubt(cause) => Kind::InDoubt.because(format!(
                "the outcome is unknown: {cause}; the store is not served until a restart, which shows what it holds"
            )),
            quaq_store::Error::Halted(cause) => {
                Kind::Unavailable.because(format!("the store is not served until a restart, since {cause}"))
            }
            _ => Kind::NotStored.because(format!("the store cannot be written, so nothing has been changed: {error}")),
        }
    }
}
