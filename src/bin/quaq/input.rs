//! Reads the files that a command names.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use quaq_calculus::code::{Program, require_constants};
use quaq_calculus::source::{Complaint, Report};
use quaq_calculus::syntax::{self, Options};
use quaq_calculus::value::Data;
use quaq_files::{Disk, require_program, split_entry};

use crate::{Refusal, output, usage};

/// The name that messages give a file, and its bytes. `-` is standard input.
pub fn read(path: &Path) -> Result<(&Path, Vec<u8>), Refusal> {
    static HAS_READ_STDIN: AtomicBool = AtomicBool::new(false);
    match path.to_str() {
        Some("-") if HAS_READ_STDIN.swap(true, Ordering::Relaxed) => {
            Err(Refusal::new("standard input (`-`) can only be read once"))
        }
        Some("-") => {
            let name = Path::new("<stdin>");
            Ok((name, quaq_files::read_stream(name, std::io::stdin())?))
        }
        _ => Ok((path, quaq_files::read(path).map_err(|error| Complaint { help: usage::file_tip(path), ..error })?)),
    }
}

/// Compiles each program, and reports the errors of all. Each setting must name a constant of one of them.
pub fn programs(paths: &[impl AsRef<Path>], settings: &[(String, Data)]) -> Result<Vec<Arc<Program>>, Refusal> {
    let (programs, reports) = compile(paths, settings)?;
    if !reports.is_empty() {
        return Err(Refusal::Reports(reports));
    }
    require_constants(settings, &programs, "-D")?;
    Ok(programs)
}

/// The programs that compile, and the errors of the others.
pub fn compile(
    paths: &[impl AsRef<Path>],
    settings: &[(String, Data)],
) -> Result<(Vec<Arc<Program>>, Vec<Report>), Refusal> {
    let (mut programs, mut reports) = (Vec::new(), Vec::new());
    for (path, entry) in paths.iter().map(|path| split_entry(path.as_ref())) {
        require_program(path)?;
        let (name, bytes) = read(path)?;
        match syntax::parse(name, bytes, Options { loader: &Disk, settings, entry }).and_then(Program::compile) {
            Ok(program) => {
                program.module().warnings.iter().for_each(|warning| output::diagnose(warning, program.sources()));
                programs.push(program);
            }
            Err(report) => reports.push(report),
        }
    }
    Ok((programs, reports))
}
