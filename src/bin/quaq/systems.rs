//! Transition systems, from programs and from `.aut` files, and `quaq lts`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use quaq_calculus::code::Program;
use quaq_lts::{Lts, SvgError, read_aut, reduce, write_aut, write_dot, write_svg};
use quaq_verification::{Unknown, transition_system};
use serde_json::json;

use crate::arguments::{Generate, Systems};
use crate::verifying::{Verifier, beyond, counted, say};
use crate::{Exit, Refusal, input, output};

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

pub fn is_aut(path: &Path) -> bool {
    has_extension(path, "aut") || has_extension(path, "gz")
}

/// The system of each file, unless some program's is too large.
pub fn load(
    paths: &[&PathBuf],
    arguments: &Systems,
    verifier: &Verifier,
) -> Result<Result<Vec<Lts>, Unknown>, Refusal> {
    let sources: Vec<_> = paths.iter().filter(|path| !is_aut(path)).collect();
    let programs: Vec<Arc<Program>> = input::programs(&sources, &arguments.common.settings)?;
    // Files are read first, so that a mistake in one does not wait for a long search.
    let files = paths.iter().filter(|path| is_aut(path)).map(|path| read(path, &arguments.internal_labels()));
    let mut files = files.collect::<Result<Vec<_>, _>>()?;
    let mut generated = Vec::new();
    for program in &programs {
        let found = verifier.searching(|| transition_system(program, &programs, verifier.bounds))?;
        found.warnings.iter().for_each(say);
        match found.system {
            Ok(system) => generated.push(system),
            Err(unknown) => return Ok(Err(unknown)),
        }
    }
    if !files.is_empty() && !generated.is_empty() {
        files.iter_mut().chain(&mut generated).try_for_each(respell)?;
    }
    Ok(Ok(paths.iter().map(|path| if is_aut(path) { files.remove(0) } else { generated.remove(0) }).collect()))
}

fn read(path: &Path, internal: &[String]) -> Result<Lts, Refusal> {
    let (name, bytes) = input::read(path)?;
    let (system, warning) = read_aut(&name.display().to_string(), bytes, internal)?;
    warning.iter().for_each(|warning| output::message(warning.render(output::stderr_styling())));
    Ok(system)
}

/// Gives the labels the spelling that they have in a written file, so that a program equals the file made from it.
fn respell(system: &mut Lts) -> Result<(), Refusal> {
    let mut written = Vec::new();
    write_aut(system, &mut written).map_err(|error| Refusal::new(error.to_string()))?;
    (*system, _) = read_aut("the written system", written, &["tau".into()])?;
    Ok(())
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
    let system = load(&[&arguments.file], &arguments.systems, verifier)?.map(|mut systems| systems.remove(0));
    let system = system.and_then(|system| match arguments.reduce {
        Some(relation) => reduce(&system, relation.into(), verifier.budget()).map_err(beyond),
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
            verifier.proviso()
        ));
    }
    Ok(Exit::Yes)
}
