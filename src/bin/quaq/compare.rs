//! `quaq equiv` and `quaq refines`.

use std::path::PathBuf;

use clap::ValueEnum;
use quaq_lts::Lts;
use serde::Serialize;
use serde_json::json;

use crate::arguments::{Equiv, Refines, Systems};
use crate::verifying::{Verifier, beyond};
use crate::{Exit, Refusal, input, output, systems};

enum Verdict {
    Yes,
    /// The witness, and the same in words.
    No(serde_json::Value, String),
    Unknown,
}

#[derive(Serialize)]
struct Answer<'a> {
    verdict: &'a str,
    witness: Option<&'a serde_json::Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    inputs: Option<u32>,
}

fn flag_value(relation: &impl ValueEnum) -> String {
    relation.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

pub fn equiv(Equiv { left, right, by, systems }: &Equiv, verifier: &Verifier) -> Result<Exit, Refusal> {
    let verdict = match by.behavioural() {
        Some(relation) => behavioural([left, right], systems, verifier, |a, b| {
            quaq_lts::equivalent(a, b, relation.into(), verifier.budget())
        })?,
        None => structural([left, right], systems)?,
    };
    let claim =
        |not| format!("{} and {} are {not}equivalent (--by {})", left.display(), right.display(), flag_value(by));
    answer(&verdict, [claim(""), claim("not ")], systems, verifier)
}

pub fn refines(
    Refines { implementation, specification, by, systems }: &Refines,
    verifier: &Verifier,
) -> Result<Exit, Refusal> {
    let verdict = behavioural([implementation, specification], systems, verifier, |a, b| {
        quaq_lts::refines(a, b, (*by).into(), verifier.budget())
    })?;
    let claim =
        |verb| format!("{} {verb} {} (--by {})", implementation.display(), specification.display(), flag_value(by));
    answer(&verdict, [claim("refines"), claim("does not refine")], systems, verifier)
}

fn behavioural(
    paths: [&PathBuf; 2],
    arguments: &Systems,
    verifier: &Verifier,
    relate: impl FnOnce(&Lts, &Lts) -> quaq_lts::Verdict,
) -> Result<Verdict, Refusal> {
    let unknown = match systems::load(&paths, arguments, verifier)?
        .map(|systems| verifier.searching(|| relate(&systems[0], &systems[1])))
    {
        Ok(quaq_lts::Verdict::Yes) => return Ok(Verdict::Yes),
        Ok(quaq_lts::Verdict::No(witness)) => {
            let [left, right] = paths.map(|path| path.display().to_string());
            return Ok(Verdict::No(json!(witness), witness.explain(&left, &right)));
        }
        Ok(quaq_lts::Verdict::Unknown(bound)) => beyond(bound),
        Err(unknown) => unknown,
    };
    verifier.explain(&unknown);
    Ok(Verdict::Unknown)
}

fn structural(paths: [&PathBuf; 2], arguments: &Systems) -> Result<Verdict, Refusal> {
    if let Some(path) = paths.into_iter().find(|path| systems::is_aut(path)) {
        let cause = format!("{} is a transition system, and only programs have a structure to compare", path.display());
        return Err(Refusal::with_help(cause, "the finest relation on transition systems is --by strong"));
    }
    let programs = input::programs(&paths, &arguments.common.settings)?;
    Ok(match quaq_structure::compare(programs[0].module(), programs[1].module()) {
        quaq_structure::Verdict::Yes => Verdict::Yes,
        quaq_structure::Verdict::No(quaq_structure::Difference { left, right }) => {
            let words = format!("These parts differ:\n  left:  {left}\n  right: {right}");
            Verdict::No(json!({"kind": "parts", "left": left, "right": right}), words)
        }
        quaq_structure::Verdict::Unknown(undecided) => {
            output::message(format_args!("limit: {undecided}"));
            Verdict::Unknown
        }
    })
}

fn answer(
    verdict: &Verdict,
    [holds, fails]: [String; 2],
    arguments: &Systems,
    verifier: &Verifier,
) -> Result<Exit, Refusal> {
    let proviso = verifier.proviso();
    let (word, exit, witness, text) = match verdict {
        Verdict::Yes => ("yes", Exit::Yes, None, holds + &proviso),
        Verdict::No(witness, words) => ("no", Exit::No, Some(witness), format!("{fails}{proviso}\n\n{words}")),
        Verdict::Unknown => ("unknown", Exit::Unknown, None, format!("it could not be decided whether {holds}")),
    };
    if arguments.common.json {
        output::json(&Answer { verdict: word, witness, inputs: verifier.bounds.inputs })?;
    } else {
        output::result(|out| writeln!(out, "{word}: {text}"))?;
    }
    Ok(exit)
}
