//! Results go to standard output and messages to standard error. Neither panics if its reader has gone.

use std::io::{BufWriter, ErrorKind, Write};

use quaq_calculus::source::{Diagnostic, Sources, Styling};

use crate::Refusal;

fn styling() -> Styling {
    match anstream::AutoStream::choice(&std::io::stderr()) {
        anstream::ColorChoice::Never => Styling::Plain,
        _ => Styling::Coloured,
    }
}

pub fn message(text: impl std::fmt::Display) {
    _ = anstream::stderr().write_all(format!("{text}\n").as_bytes());
}

pub fn diagnose(diagnostic: &Diagnostic, sources: &Sources) {
    message(diagnostic.render(sources, styling()) + "\n");
}

pub fn refuse(refusal: &Refusal) {
    match refusal {
        Refusal::Reports(reports) => reports.iter().for_each(|report| message(report.render(styling()))),
        Refusal::Message { cause, help: None } => message(format_args!("error: {cause}")),
        Refusal::Message { cause, help: Some(help) } => message(format_args!("error: {cause}\n  = help: {help}")),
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

pub fn json(object: &impl serde::Serialize) -> Result<(), Refusal> {
    result(|out| {
        serde_json::to_writer(&mut *out, object)?;
        writeln!(out)
    })
}
