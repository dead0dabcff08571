//! Compares two programs or transition systems.

use quaq_calculus::code::Program;
use quaq_calculus::source::{Diagnostic, Severity};
use quaq_lts::{Lts, Witness};
use quaq_structure::Difference;

use crate::relation::Behavioural;
use crate::system::systems;
use crate::{Bounds, Rejection, Relation, Remark, Subject, Unknown, Vocabulary, Warning};

/// What messages call the two sides of a comparison, and its relation.
#[derive(Debug, Clone, Default)]
pub struct Names {
    pub sides: [String; 2],
    pub relation: String,
}

pub struct Compared {
    pub verdict: Related,
    /// The two transition systems have this many states together, if both were built.
    pub states: Option<u64>,
    pub by: Relation,
    pub names: Names,
}

pub enum Related {
    Yes,
    No(Distinction),
    Unknown(Unknown),
}

pub enum Distinction {
    Behaviour(Witness),
    Structure(Difference),
}

pub fn compare(
    subjects: [Subject; 2],
    by: Relation,
    names: Names,
    vocabulary: &Vocabulary,
    bounds: Bounds,
    warnings: &mut Vec<Warning>,
) -> Result<Compared, Rejection> {
    let Some(relation) = by.behavioural() else {
        let program = |side: usize| subjects[side].program().ok_or_else(|| vocabulary.no_structure(&names.sides[side]));
        let verdict = compare_structures(program(0)?, program(1)?);
        return Ok(Compared { verdict, states: None, by, names });
    };
    let program = subjects.iter().find_map(Subject::program).cloned();
    let systems = match systems(subjects.into(), bounds, warnings)? {
        Ok(systems) => systems,
        Err(unknown) => return Ok(Compared { verdict: Related::Unknown(unknown), states: None, by, names }),
    };
    let (left, right) = (&systems[0], &systems[1]);
    if let Some(program) = program.filter(|_| warnings.is_empty() && left.is_silent() && right.is_silent()) {
        let (span, title) = (program.module().main.span.first_place(), "neither side does anything at a public queue");
        let help = "only what crosses public queues is compared, and not what is printed";
        let diagnostic = Diagnostic::new(Severity::Warning, span, title).help(help);
        warnings.push(Warning::Remark(Remark::new(&program, diagnostic)));
    }
    let verdict = compare_behaviours(left, right, relation, bounds);
    Ok(Compared { verdict, states: Some(left.states() as u64 + right.states() as u64), by, names })
}

fn compare_structures(left: &Program, right: &Program) -> Related {
    match quaq_structure::compare(left.module(), right.module()) {
        quaq_structure::Verdict::Yes => Related::Yes,
        quaq_structure::Verdict::No(difference) => Related::No(Distinction::Structure(difference)),
        quaq_structure::Verdict::Unknown(undecided) => Related::Unknown(Unknown::Structure(undecided)),
    }
}

fn compare_behaviours(left: &Lts, right: &Lts, relation: Behavioural, bounds: Bounds) -> Related {
    let verdict = match relation {
        Behavioural::Equivalence(by) => quaq_lts::equivalent(left, right, by, bounds.budget()),
        Behavioural::Refinement(by) => quaq_lts::refines(left, right, by, bounds.budget()),
    };
    match verdict {
        quaq_lts::Verdict::Yes => Related::Yes,
        quaq_lts::Verdict::No(witness) => Related::No(Distinction::Behaviour(witness)),
        quaq_lts::Verdict::Unknown(bound) => Related::Unknown(bound.into()),
    }
}
