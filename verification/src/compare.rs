//! Compares two programs or transition systems.

use std::sync::Arc;

use quaq_calculus::code::Program;
use quaq_calculus::source::{Complaint, Diagnostic, Report, Severity};
use quaq_lts::{Equivalence, Lts, Refinement, Witness, read_aut, write_aut};
use quaq_structure::Difference;

use crate::system::transition_system;
use crate::{Bounds, Remark, Unknown};

/// The labels that are internal in an `.aut` file, unless the user names others.
pub const INTERNAL_LABELS: [&str; 2] = ["tau", "i"];

/// Something that has a behaviour.
pub enum Model {
    Program(Arc<Program>),
    /// Read from a file.
    System(Lts),
}

impl Model {
    fn program(&self) -> Option<Arc<Program>> {
        match self {
            Self::Program(program) => Some(program.clone()),
            Self::System(_) => None,
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Relation {
    Equivalence(Equivalence),
    Refinement(Refinement),
}

pub struct Compared {
    pub verdict: Related,
    /// Of both systems together, if both were built.
    pub states: Option<u64>,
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

/// Why a model has no transition system, whatever the bounds.
pub enum Rejection {
    Remark(Remark),
    Report(Report),
    Complaint(Complaint),
}

pub fn compare_structures(left: &Program, right: &Program) -> Compared {
    let verdict = match quaq_structure::compare(left.module(), right.module()) {
        quaq_structure::Verdict::Yes => Related::Yes,
        quaq_structure::Verdict::No(difference) => Related::No(Distinction::Structure(difference)),
        quaq_structure::Verdict::Unknown(undecided) => Related::Unknown(Unknown::Structure(undecided)),
    };
    Compared { verdict, states: None }
}

pub fn compare_behaviours(
    models: [Model; 2],
    relation: Relation,
    bounds: Bounds,
    warnings: &mut Vec<Remark>,
) -> Result<Compared, Rejection> {
    let program = models.iter().find_map(Model::program);
    let systems = match systems(models.into(), bounds, warnings)? {
        Ok(systems) => systems,
        Err(unknown) => return Ok(Compared { verdict: Related::Unknown(unknown), states: None }),
    };
    let (left, right) = (&systems[0], &systems[1]);
    if let Some(program) = program.filter(|_| warnings.is_empty() && left.is_silent() && right.is_silent()) {
        let (span, title) = (program.module().main.span.first_place(), "neither side does anything at a public queue");
        let help = "only what crosses public queues is compared, and not what is printed";
        warnings.push(Remark::new(&program, Diagnostic::new(Severity::Warning, span, title).help(help)));
    }
    let verdict = match relation {
        Relation::Equivalence(by) => quaq_lts::equivalent(left, right, by, bounds.budget()),
        Relation::Refinement(by) => quaq_lts::refines(left, right, by, bounds.budget()),
    };
    let verdict = match verdict {
        quaq_lts::Verdict::Yes => Related::Yes,
        quaq_lts::Verdict::No(witness) => Related::No(Distinction::Behaviour(witness)),
        quaq_lts::Verdict::Unknown(bound) => Related::Unknown(bound.into()),
    };
    Ok(Compared { verdict, states: Some(left.states() as u64 + right.states() as u64) })
}

/// The system of each model under one observer, unless some program's is too large.
pub fn systems(
    models: Vec<Model>,
    bounds: Bounds,
    warnings: &mut Vec<Remark>,
) -> Result<Result<Vec<Lts>, Unknown>, Rejection> {
    let programs: Vec<_> = models.iter().filter_map(Model::program).collect();
    let mut systems = Vec::new();
    for model in models {
        systems.push(match model {
            Model::System(system) => system,
            Model::Program(program) => {
                let generated = transition_system(&program, &programs, bounds).map_err(Rejection::Remark)?;
                warnings.extend(generated.warnings);
                match generated.system {
                    Ok(system) => system,
                    Err(unknown) => return Ok(Err(unknown)),
                }
            }
        });
    }
    if !programs.is_empty() && programs.len() < systems.len() {
        systems.iter_mut().try_for_each(respell)?;
    }
    Ok(Ok(systems))
}

/// Gives the labels the spelling that they have in a written file, so that a program equals the file made from it.
fn respell(system: &mut Lts) -> Result<(), Rejection> {
    let mut written = Vec::new();
    write_aut(system, &mut written).map_err(|error| Rejection::Complaint(Complaint::new(error.to_string())))?;
    (*system, _) = read_aut("the written system", written, &["tau".into()]).map_err(Rejection::Report)?;
    Ok(())
}
