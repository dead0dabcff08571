//! `quaq equiv` and `quaq refines`.

use std::path::Path;

use clap::ValueEnum;
use quaq_files::is_aut;
use quaq_verification::render::{Claim, ComparisonAnswer};
use quaq_verification::{Compared, Related, Relation, compare_behaviours, compare_structures};

use crate::arguments::{Equiv, Refines, Systems};
use crate::verifying::{FLAGS, Verifier};
use crate::{Exit, Refusal, input, output, systems};

pub fn equiv(Equiv { left, right, by, systems }: &Equiv, verifier: &Verifier) -> Result<Exit, Refusal> {
    let paths = [left.as_path(), right];
    let compared = match by.behavioural() {
        Some(relation) => behavioural(paths, Relation::Equivalence(relation.into()), systems, verifier)?,
        None => structural(paths, systems)?,
    };
    answer(&compared.verdict, Claim::Equivalent, paths, by, systems, verifier)
}

pub fn refines(
    Refines { implementation, specification, by, systems }: &Refines,
    verifier: &Verifier,
) -> Result<Exit, Refusal> {
    let paths = [implementation.as_path(), specification];
    let compared = behavioural(paths, Relation::Refinement((*by).into()), systems, verifier)?;
    answer(&compared.verdict, Claim::Refines, paths, by, systems, verifier)
}

fn behavioural(
    paths: [&Path; 2],
    relation: Relation,
    arguments: &Systems,
    verifier: &Verifier,
) -> Result<Compared, Refusal> {
    let models = systems::load(paths, arguments)?;
    systems::explore(verifier, |warnings| compare_behaviours(models, relation, verifier.bounds, warnings))
}

fn structural(paths: [&Path; 2], arguments: &Systems) -> Result<Compared, Refusal> {
    if let Some(path) = paths.into_iter().find(|path| is_aut(path)) {
        return Err(FLAGS.no_structure(path).into());
    }
    let programs = input::programs(&paths, &arguments.common.execution.settings)?;
    Ok(compare_structures(&programs[0], &programs[1]))
}

fn answer(
    verdict: &Related,
    claim: Claim,
    paths: [&Path; 2],
    by: &impl ValueEnum,
    arguments: &Systems,
    verifier: &Verifier,
) -> Result<Exit, Refusal> {
    if let Related::Unknown(unknown) = verdict {
        verifier.explain(unknown);
    }
    let answer = ComparisonAnswer::new(verdict, verifier.bounds.inputs);
    if arguments.common.json {
        output::json(&answer)?;
    } else {
        let by = by.to_possible_value().map(|value| format!("--by {}", value.get_name())).unwrap_or_default();
        let names = paths.map(|path| path.display().to_string());
        output::result(|out| writeln!(out, "{}", verifier.renderer().compared(verdict, claim, &names, &by)))?;
    }
    Ok(answer.verdict.into())
}
