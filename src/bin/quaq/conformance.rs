//! `quaq refines` on the types of typed objects.

use std::path::Path;

use quaq_files::{Language, split_entry};
use quaq_objects::{Conformance, Mismatch, Program, conforms};
use quaq_verification::Word;
use serde_json::json;

use crate::arguments::Refines;
use crate::{Exit, Refusal, input, output};

fn is_typed(path: &Path) -> bool {
    Language::of_path(split_entry(path).0) == Some(Language::Objects)
}

pub fn applies(Refines { implementation, specification, .. }: &Refines) -> bool {
    is_typed(implementation) || is_typed(specification)
}

fn read(argument: &Path) -> Result<(Program, &str), Refusal> {
    let (path, Some(name)) = Some(split_entry(argument)).filter(|_| is_typed(argument)).unwrap_or((argument, None))
    else {
        return Err(Refusal::with_help(format!("{} names no type", argument.display()), "write both as FILE.dpl:Type"));
    };
    let (path, bytes) = input::read(path)?;
    Ok((Program::read(&path.display().to_string(), bytes)?, name))
}

pub fn refines(Refines { implementation, specification, systems, .. }: &Refines) -> Result<Exit, Refusal> {
    let ((offered, own), (wanted, theirs)) = (read(implementation)?, read(specification)?);
    let (left, right) = (implementation.display(), specification.display());
    let (verdict, witness, text) = match conforms((&offered, own), (&wanted, theirs))? {
        Conformance::Yes => (Word::Yes, None, format!("yes: {left} conforms to {right}")),
        Conformance::No(mismatch) => {
            let (text, Mismatch { path, reason }) =
                (format!("no: {left} does not conform to {right}\n\n{mismatch}"), mismatch);
            (Word::No, Some(json!({"kind": "path", "path": path, "reason": reason})), text)
        }
        Conformance::Unknown(why) => {
            output::message(format_args!("limit: {why}"));
            (Word::Unknown, None, format!("unknown: it could not be decided whether {left} conforms to {right}"))
        }
    };
    match systems.common.json {
        true => output::json(&json!({"verdict": verdict, "witness": witness}))?,
        false => output::result(|out| writeln!(out, "{text}"))?,
    }
    Ok(verdict.into())
}
