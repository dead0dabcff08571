//! `quaq lts`, and the reading of programs and `.aut` files for it and for the comparisons.

use std::io::Write;
use std::path::Path;

use quaq_files::{has_extension, is_aut};
use quaq_lts::{Lts, SvgError, read_aut, write_aut, write_dot, write_svg};
use quaq_verification::{Relation, Request, Subject};
use serde_json::json;

use crate::arguments::{Generate, Systems};
use crate::verifying::Verifier;
use crate::{Exit, Refusal, input, output};

/// Reads what each file holds. All are read before any search, so that a mistake in one does not wait for the search.
pub fn load<const N: usize>(paths: [&Path; N], arguments: &Systems) -> Result<[Subject; N], Refusal> {
    let sources: Vec<_> = paths.iter().filter(|path| !is_aut(path)).collect();
    let mut programs = input::programs(&sources, &arguments.common.execution.settings)?;
    let files = paths.iter().filter(|path| is_aut(path)).map(|path| read(path, &arguments.internal_labels()));
    let mut files = files.collect::<Result<Vec<_>, _>>()?;
    Ok(paths
        .map(|path| if is_aut(path) { Subject::System(files.remove(0)) } else { Subject::Program(programs.remove(0)) }))
}

fn read(path: &Path, internal: &[String]) -> Result<Lts, Refusal> {
    let (name, bytes) = input::read(path)?;
    let (system, warning) = read_aut(&name.display().to_string(), bytes, internal)?;
    if let Some(warning) = &warning {
        output::message(warning.render(output::stderr_styling()));
    }
    Ok(system)
}

enum Format {
    Aut,
    Dot,
    Svg,
}

impl Format {
    fn of(output: Option<&Path>) -> Result<Self, Refusal> {
        match output {
            Some(path) if has_extension(path, "dot") => Ok(Self::Dot),
            Some(path) if has_extension(path, "svg") => Ok(Self::Svg),
            Some(path) if !has_extension(path, "aut") => Err(Refusal::with_help(
                format!("the ending of {} names no format", path.display()),
                "end it in .aut, .dot or .svg",
            )),
            _ => Ok(Self::Aut),
        }
    }
}

pub fn generate(arguments: &Generate) -> Result<Exit, Refusal> {
    let (Systems { common, search, .. }, destination) = (&arguments.systems, arguments.output.as_deref());
    let (verifier, format) = (Verifier::new(common, search)?, Format::of(destination)?);
    let [subject] = verifier.on_threads(|| load([&arguments.file], &arguments.systems))?;
    let answer = verifier.ask(Request::Export { subject, reduce: arguments.reduce.and_then(Relation::reduction) })?;
    let give_up =
        || if common.json { output::json(&json!({"verdict": "unknown"})) } else { Ok(()) }.map(|()| Exit::Unknown);
    let Some(system) = answer.system() else { return give_up() };
    match (destination, format) {
        (None, _) if common.json => {}
        (None, _) => output::result(|out| write_aut(system, out))?,
        (Some(path), Format::Aut) => output::file(path, |out| write_aut(system, out))?,
        (Some(path), Format::Dot) => output::file(path, |out| write_dot(system, out))?,
        (Some(path), Format::Svg) => {
            let mut picture = Vec::new();
            if let Err(error @ SvgError::TooLarge { .. }) = write_svg(system, &mut picture) {
                output::message(format_args!(
                    "limit: {error}\n  = help: make it smaller with --reduce branching, or write .dot"
                ));
                return give_up();
            }
            output::file(path, |out: &mut dyn Write| out.write_all(&picture))?;
        }
    }
    if common.json {
        return verifier.print(&answer);
    }
    if destination.is_some() || search.inputs.is_some() {
        output::message(verifier.renderer().answer(&answer));
    }
    Ok(Exit::Yes)
}
