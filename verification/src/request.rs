//! The verifier's entry point.

use std::sync::Arc;

use quaq_calculus::code::Program;
use quaq_lts::Equivalence;

use crate::check::check;
use crate::compare::compare;
use crate::system::export;
use crate::{Answer, Bounds, CheckOptions, Names, Rejection, Relation, Subject, Vocabulary, Warning};

pub enum Request {
    /// Look for deadlocks, faults and broken properties.
    Check { program: Arc<Program>, options: CheckOptions },
    /// Decide whether the first subject stands in a relation to the second.
    Compare { subjects: [Subject; 2], by: Relation, names: Names },
    /// Build a transition system, and minimise it if `reduce` is given.
    Export { subject: Subject, reduce: Option<Equivalence> },
}

pub struct Response {
    /// A rejected request keeps the warnings that had come up by then.
    pub warnings: Vec<Warning>,
    pub answer: Result<Answer, Rejection>,
}

/// Answers a request, on the threads of the current rayon pool.
pub fn verify(request: Request, vocabulary: &Vocabulary, bounds: Bounds) -> Response {
    let mut warnings = Vec::new();
    let answer = match request {
        Request::Check { program, options } => {
            check(&program, &options, vocabulary, bounds, &mut warnings).map(Answer::Check)
        }
        Request::Compare { subjects, by, names } => {
            compare(subjects, by, names, vocabulary, bounds, &mut warnings).map(Answer::Comparison)
        }
        Request::Export { subject, reduce } => export(subject, reduce, bounds, &mut warnings).map(Answer::Export),
    };
    Response { warnings, answer }
}
