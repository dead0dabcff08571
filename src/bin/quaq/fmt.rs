//! `quaq fmt`.

use std::path::Path;

use quaq_files::Disk;
use quaq_format::Error;

use crate::arguments::Fmt;
use crate::replace::replace;
use crate::{Exit, Refusal, input, output};

/// A file that is refused does not stop the others.
pub fn fmt(arguments: &Fmt) -> Exit {
    let exits = arguments.files.iter().map(|path| {
        format_file(path, arguments).unwrap_or_else(|refusal| {
            output::refuse(&refusal);
            Exit::BadInput
        })
    });
    exits.max_by_key(|&exit| exit as u8).unwrap_or(Exit::Yes)
}

fn format_file(path: &Path, arguments: &Fmt) -> Result<Exit, Refusal> {
    let is_stdin = path == "-";
    if !is_stdin {
        require_program(path)?;
    }
    let (name, bytes) = input::read(path)?;
    let formatted = quaq_format::format(name, &bytes, &Disk).map_err(|error| match error {
        Error::Rejected(report) => report.into(),
        Error::Altered => Refusal::with_help(
            format!("{} is left as it is: {error}", name.display()),
            "this is a flaw in `quaq fmt`; please report it with the file",
        ),
    })?;
    let is_changed = formatted != bytes;
    if arguments.check {
        if is_changed {
            output::result(|out| writeln!(out, "{}", name.display()))?;
            return Ok(Exit::No);
        }
    } else if is_stdin {
        output::result(|out| out.write_all(&formatted))?;
    } else if is_changed {
        replace(path, &formatted).map_err(|error| Refusal::new(format!("cannot write {}: {error}", name.display())))?;
    }
    Ok(Exit::Yes)
}

fn require_program(path: &Path) -> Result<(), Refusal> {
    let name = path.display();
    let (cause, help) = if path.is_dir() {
        ("is a folder", format!("name the programs in it: `quaq fmt {}`", path.join("*.qq").display()))
    } else if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("qq")) {
        ("is not a .qq program", format!("only Quaq programs are laid out; if it is one, use `quaq fmt - < {name}`"))
    } else if path.exists() && !path.is_file() {
        ("is not a regular file", format!("use `quaq fmt - < {name}`"))
    } else {
        return Ok(());
    };
    Err(Refusal::with_help(format!("{name} {cause}"), help))
}
