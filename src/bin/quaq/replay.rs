//! `quaq run --replay`.

use std::path::Path;

use quaq_calculus::source::{Diagnostic, Report, Sources, Span, decode};
use quaq_verification::{Bounds, Finale, Mismatch, TraceStep};

use crate::arguments::Run;
use crate::endings::Status;
use crate::run::Answer;
use crate::{Exit, Refusal, input, output};

/// How many of the steps that could be taken instead are listed.
const ALTERNATIVES_SHOWN: usize = 5;

#[derive(serde::Deserialize)]
struct Recorded {
    trace: Vec<TraceStep>,
}

pub fn replay(arguments: &Run, path: &Path) -> Result<Exit, Refusal> {
    let [program] = &input::programs(&arguments.files, &arguments.common.execution.settings)?[..] else {
        return Err(Refusal::new("--replay follows one program, the one that was checked"));
    };
    let trace = read_trace(path)?;
    let bounds = Bounds { max_rewrites: arguments.common.execution.max_rewrites, ..Bounds::default() };
    let replayed = quaq_verification::replay(program, &trace, bounds).map_err(|mismatch| match mismatch {
        Mismatch::Environment(remark) => remark.into(),
        Mismatch::Step(at, enabled) => {
            let enabled: String =
                enabled.iter().take(ALTERNATIVES_SHOWN).map(|text| format!("\n  possible instead: {text}")).collect();
            let cause = format!("step {} of {} cannot be taken: {}{enabled}", at + 1, path.display(), trace[at].text);
            Refusal::with_help(cause, "a trace only fits the program that was checked, with the same -D settings")
        }
    })?;
    if arguments.trace {
        (1..)
            .zip(&replayed.steps)
            .for_each(|(number, step)| output::message(format_args!("{number:>4}. {}", step.text)));
    }
    let status = match replayed.finale {
        Finale::Deadlock(_) => Status::Deadlock,
        Finale::Fault(_) => Status::Fault,
        Finale::Unsettled(_) => Status::Limit,
        Finale::Done | Finale::Leak | Finale::Unfinished => Status::Done,
    };
    if arguments.common.json {
        output::json(&Answer {
            status,
            printed: replayed.printed,
            queues: replayed.queues,
            value: None,
            computed: None,
        })?;
    } else {
        output::result(|out| replayed.printed.iter().try_for_each(|line| writeln!(out, "{line}")))?;
    }
    output::finale(&replayed.finale, output::stderr_styling())
        .into_iter()
        .for_each(|text| output::message(text + "\n"));
    if matches!(replayed.finale, Finale::Unfinished) {
        output::message("note: the trace ends here, though the program could go on");
    }
    Ok(status.exit())
}

fn read_trace(path: &Path) -> Result<Vec<TraceStep>, Refusal> {
    let (name, bytes) = input::read(path)?;
    let name = name.display().to_string();
    let text = decode(bytes).map_err(|undecodable| undecodable.report(&name))?;
    let error = match serde_json::from_str::<Recorded>(&text) {
        Ok(recorded) => return Ok(recorded.trace),
        Err(error) => error,
    };
    let at = text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum::<usize>()
        + error.column().saturating_sub(1);
    let mut sources = Sources::default();
    let span = Span::new(sources.add(name, text), at..at + 1);
    let diagnostic = Diagnostic::error(span, format!("this is no trace: {error}"))
        .help("write one with `quaq check FILE --json > trace.json`");
    Err(Report::of(sources, diagnostic).into())
}
