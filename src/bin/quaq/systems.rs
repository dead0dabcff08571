//! Transition systems, from programs and from `.aut` files, and `quaq lts`.

use std::io::Write;
use std::path::Path;

use quaq_calculus::source::counted;
use quaq_files::{has_extension, is_aut};
use quaq_lts::{Lts, SvgError, read_aut, reduce, write_aut, write_dot, write_svg};
use quaq_verification::{Model, Rejection, Remark, Unknown, systems};
use serde_json::json;

use crate::arguments::{Generate, Systems};
use crate::verifying::{Verifier, say};
use crate::{Exit, Refusal, input, output};

/// What each file holds. All are read before any search, so that a mistake in one does not wait for it.
pub fn load<const N: usize>(paths: [&Path; N], arguments: &Systems) -> Result<[Model; N], Refusal> {
    let sources: Vec<_> = paths.iter().filter(|path| !is_aut(path)).collect();
    let mut programs = input::programs(&sources, &arguments.common.execution.settings)?;
    let files = paths.iter().filter(|path| is_aut(path)).map(|path| read(path, &arguments.internal_labels()));
    let mut files = files.collect::<Result<Vec<_>, _>>()?;
    Ok(paths.map(|path| if is_aut(path) { Model::System(files.remove(0)) } else { Model::Program(programs.remove(0)) }))
}

fn read(path: &Path, internal: &[String]) -> Result<Lts, Refusal> {
    let (name, bytes) = input::read(path)?;
    let (system, warning) = read_aut(&name.display().to_string(), bytes, internal)?;
    if let Some(warning) = &warning {
        output::message(warning.render(output::stderr_styling()));
    }
    Ok(system)
}

/// Shows progress while `search` runs, and then its warnings.
pub fn explore<T>(
    verifier: &Verifier,
    search: impl FnOnce(&mut Vec<Remark>) -> Result<T, Rejection>,
) -> Result<T, Refusal> {
    let mut warnings = Vec::new();
    let found = verifier.searching(|| search(&mut warnings));
    warnings.iter().for_each(say);
    found.map_err(|rejection| match rejection {
        Rejection::Remark(remark) => remark.into(),
        Rejection::Report(report) => report.into(),
        Rejection::Complaint(complaint) => complaint.into(),
    })
}

enum Format {
    Aut,
    Dot,
    Svg,
}

pub fn generate(arguments: &Generate, verifier: &Verifier) -> Result<Exit, Refusal> {
    let format = match &arguments.output {
        Some(path) if has_extension(path, "dot") => Format::Dot,
        Some(path) if has_extension(path, "svg") => Format::Svg,
        Some(path) if !has_extension(path, "aut") => {
            return Err(Refusal::with_help(
                format!("the ending of {} names no format", path.display()),
                "end it in .aut, .dot or .svg",
            ));
        }
        _ => Format::Aut,
    };
    let models = load([&arguments.file], &arguments.systems)?;
    let system = explore(verifier, |warnings| systems(models.into(), verifier.bounds, warnings))?
        .map(|mut systems| systems.remove(0));
    let system = system.and_then(|system| match arguments.reduce {
        Some(relation) => reduce(&system, relation.into(), verifier.bounds.budget()).map_err(Unknown::from),
        None => Ok(system),
    });
    let is_json = arguments.systems.common.json;
    let give_up =
        || if is_json { output::json(&json!({"verdict": "unknown"})) } else { Ok(()) }.map(|()| Exit::Unknown);
    let Ok(system) = system.inspect_err(|unknown| verifier.explain(unknown)) else { return give_up() };
    match (&arguments.output, format) {
        (None, _) if is_json => {}
        (None, _) => output::result(|out| write_aut(&system, out))?,
        (Some(path), Format::Aut) => output::file(path, |out| write_aut(&system, out))?,
        (Some(path), Format::Dot) => output::file(path, |out| write_dot(&system, out))?,
        (Some(path), Format::Svg) => {
            let mut picture = Vec::new();
            if let Err(error @ SvgError::TooLarge { .. }) = write_svg(&system, &mut picture) {
                output::message(format_args!(
                    "limit: {error}\n  = help: make it smaller with --reduce branching, or write .dot"
                ));
                return give_up();
            }
            output::file(path, |out: &mut dyn Write| out.write_all(&picture))?;
        }
    }
    let (states, transitions) = (system.states() as u64, system.transitions() as u64);
    if is_json {
        let mut answer = json!({"states": states, "transitions": transitions});
        verifier.bounds.inputs.into_iter().for_each(|inputs| answer["inputs"] = inputs.into());
        output::json(&answer)?;
    } else if arguments.output.is_some() || verifier.bounds.inputs.is_some() {
        output::message(format_args!(
            "{}, {}{}",
            counted(states, "state"),
            counted(transitions, "transition"),
            verifier.renderer().proviso()
        ));
    }
    Ok(Exit::Yes)
}
