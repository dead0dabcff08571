//! Reads the files that a command names.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use quaq_calculus::code::Program;
use quaq_calculus::source::{MAX_FILE_BYTES, nearest};
use quaq_calculus::syntax::{self, Loader, Options};
use quaq_calculus::value::Data;

use crate::{Refusal, output};

struct Disk;

impl Loader for Disk {
    fn identify(&self, path: &Path) -> PathBuf {
        path.canonicalize().unwrap_or_else(|_| path.into())
    }

    fn read(&self, path: &Path) -> std::io::Result<Vec<u8>> {
        let file = std::fs::File::open(path)?;
        let length = file.metadata()?.len();
        read_within_limit(file, length)
    }
}

fn read_within_limit(reader: impl Read, expected: u64) -> std::io::Result<Vec<u8>> {
    let limit = MAX_FILE_BYTES as u64;
    let mut bytes = Vec::with_capacity(if expected > limit { 0 } else { expected as usize + 1 });
    if expected > limit || reader.take(limit + 1).read_to_end(&mut bytes)? > MAX_FILE_BYTES {
        return Err(std::io::Error::other(format!("it passes the limit of {limit} bytes")));
    }
    Ok(bytes)
}

/// The name that messages give a file, and its bytes. `-` is standard input.
pub fn read(path: &Path) -> Result<(&Path, Vec<u8>), Refusal> {
    static HAS_READ_STDIN: AtomicBool = AtomicBool::new(false);
    let (name, bytes) = match path.to_str() {
        Some("-") if HAS_READ_STDIN.swap(true, Ordering::Relaxed) => {
            return Err(Refusal::new("standard input (`-`) can only be read once"));
        }
        Some("-") => (Path::new("<stdin>"), read_within_limit(std::io::stdin(), 0)),
        _ => (path, Disk.read(path)),
    };
    Ok((name, bytes.map_err(|error| Refusal::new(format!("cannot read {}: {error}", name.display())))?))
}

/// `FILE.qq:Name` as the file and the schedule.
fn split_entry(path: &Path) -> (&Path, Option<&str>) {
    match path.to_str().and_then(|text| text.rsplit_once(':')) {
        Some((file, entry)) if syntax::is_identifier(entry) && !path.exists() => (Path::new(file), Some(entry)),
        _ => (path, None),
    }
}

/// Compiles each program, and reports the errors of all. Each setting must name a constant of one of them.
pub fn programs(paths: &[impl AsRef<Path>], settings: &[(String, Data)]) -> Result<Vec<Arc<Program>>, Refusal> {
    let (mut programs, mut reports) = (Vec::new(), Vec::new());
    for (path, entry) in paths.iter().map(|path| split_entry(path.as_ref())) {
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("xml")) {
            let help = format!("deposit it at a queue with `--post QUEUE={}`", path.display());
            return Err(Refusal::with_help(format!("{} is a document, not a program", path.display()), help));
        }
        let (name, bytes) = read(path)?;
        match syntax::parse(name, bytes, Options { loader: &Disk, settings, entry }) {
            Ok(module) => {
                module.warnings.iter().for_each(|warning| output::diagnose(warning, &module.sources));
                programs.push(Arc::new(Program::compile(module)));
            }
            Err(report) => reports.push(report),
        }
    }
    if !reports.is_empty() {
        return Err(Refusal::Reports(reports));
    }
    let constants: Vec<_> =
        programs.iter().flat_map(|program| &program.module().constants).map(|name| name.as_str()).collect();
    for (name, _) in settings {
        require_declared(name, &constants, "-D", "constant", &format!("const {name} = …;"))?;
    }
    Ok(programs)
}

/// Refuses a name on the command line that no program declares, since it is most likely misspelt.
pub fn require_declared(
    name: &str,
    declared: &[&str],
    flag: &str,
    noun: &str,
    declaration: &str,
) -> Result<(), Refusal> {
    if declared.contains(&name) {
        return Ok(());
    }
    let help = match nearest(name, declared.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("declare it in the program: `{declaration}`"),
    };
    Err(Refusal::with_help(format!("{flag} names `{name}`, but there is no such {noun}"), help))
}
