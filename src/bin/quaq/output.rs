//! Results go to standard output and messages to standard error. Neither panics if its reader has gone.

use std::io::{BufWriter, ErrorKind, Write};
use std::path::Path;

use quaq_calculus::source::{Diagnostic, Sources, Styling};
pub use quaq_verification::render::{deadlock, finale};

use crate::Refusal;

fn styling(choice: anstream::ColorChoice) -> Styling {
    if choice == anstream::ColorChoice::Never { Styling::Plain } else { Styling::Coloured }
}

pub fn stderr_styling() -> Styling {
    styling(anstream::AutoStream::choice(&std::io::stderr()))
}

pub fn stdout_styling() -> Styling {
    styling(anstream::AutoStream::choice(&std::io::stdout()))
}

pub fn message(text: impl std::fmt::Display) {
    _ = anstream::stderr().write_all(format!("{text}\n").as_bytes());
}

pub fn diagnose(diagnostic: &Diagnostic, sources: &Sources) {
    message(diagnostic.render(sources, stderr_styling()) + "\n");
}

pub fn warn_of(table: &quaq_rules::Table) {
    table.warnings(stderr_styling()).for_each(|warning| message(warning + "\n"));
}

pub fn refuse(refusal: &Refusal) {
    match refusal {
        Refusal::Reports(reports) => reports.iter().for_each(|report| message(report.render(stderr_styling()))),
        Refusal::Remark(remark) => diagnose(&remark.diagnostic, remark.program.sources()),
        Refusal::Complaint(complaint) => message(complaint),
    }
}

/// A reader that has seen enough, as `head` has, is no failure.
pub fn written(result: std::io::Result<()>) -> Result<(), Refusal> {
    match result {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Refusal::new(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn result(write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<(), Refusal> {
    let mut out = BufWriter::with_capacity(1 << 16, std::io::stdout().lock());
    written(write(&mut out).and_then(|()| out.flush()))
}

pub fn file(path: &Path, write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<(), Refusal> {
    let written =
        std::fs::File::create(path).map(|file| BufWriter::with_capacity(1 << 16, file)).and_then(|mut out| {
            write(&mut out)?;
            out.flush()
        });
    written.map_err(|error| Refusal::new(format!("cannot write {}: {error}", path.display())))
}

pub fn json(object: &impl serde::Serialize) -> Result<(), Refusal> {
    result(|out| {
        serde_json::to_writer(&mut *out, object)?;
        writeln!(out)
    })
}
