//! `quaq check`.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;

use quaq_calculus::code::Program;
use quaq_lts::{Chart, Row, write_chart};
use quaq_verification::{
    Checked, Counterexample, Finale, Formula, Outcome, Properties, Status, TraceStep, Verdict, Violation,
};
use serde::Serialize;

use crate::arguments::Check;
use crate::verifying::{Verifier, counted, say};
use crate::{Exit, Refusal, input, output};

/// A longer counterexample is shown by its beginning and its end. `--json` has all of it.
const STEPS_SHOWN: usize = 400;

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
enum Word {
    Ok,
    Deadlock,
    Fault,
    Violated,
    Unknown,
}

#[derive(Serialize)]
struct Answer<'a> {
    verdict: Word,
    states: u64,
    trace: &'a [TraceStep],
    #[serde(skip_serializing_if = "Option::is_none")]
    cycle: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    outcomes: Option<&'a BTreeSet<Outcome>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    inputs: Option<u32>,
}

pub fn check(arguments: &Check, verifier: &Verifier) -> Result<Exit, Refusal> {
    let program = input::programs(&[&arguments.file], &arguments.common.settings)?.remove(0);
    let properties = properties(arguments, &program)?;
    let checked = verifier.searching(|| quaq_verification::check(&program, &properties, verifier.bounds))?;
    checked.warnings.iter().for_each(say);
    checked.unmatched_labels.iter().for_each(|label| {
        output::message(format_args!("warning: no step has a label like {label}; `quaq lts` lists the labels"))
    });
    let (verdict, exit, counterexample) = match &checked.verdict {
        Verdict::Ok => (Word::Ok, Exit::Yes, None),
        Verdict::Unknown(unknown) => {
            verifier.explain(unknown);
            (Word::Unknown, Exit::Unknown, None)
        }
        Verdict::Wrong(Violation::Deadlock, counterexample) => (Word::Deadlock, Exit::No, Some(counterexample)),
        Verdict::Wrong(Violation::Fault, counterexample) => (Word::Fault, Exit::No, Some(counterexample)),
        Verdict::Wrong(_, counterexample) => (Word::Violated, Exit::No, Some(counterexample)),
    };
    match (&arguments.chart, &checked.verdict) {
        (Some(path), Verdict::Wrong(violation, counterexample)) => draw(path, *violation, counterexample)?,
        (Some(_), _) => output::message("note: there is no counterexample, so no chart is written"),
        (None, _) => {}
    }
    if arguments.common.json {
        output::json(&Answer {
            verdict,
            states: checked.states,
            trace: counterexample.map_or(&[], |counterexample| &counterexample.steps),
            cycle: counterexample.map(|counterexample| counterexample.cycle).filter(|&cycle| cycle > 0),
            outcomes: arguments.outcomes.then_some(&checked.outcomes),
            inputs: verifier.bounds.inputs,
        })?;
        counterexample
            .iter()
            .flat_map(|counterexample| output::finale(&counterexample.finale, output::stderr_styling()))
            .for_each(output::message);
    } else {
        output::result(|out| tell(&checked, &properties, verifier, out))?;
    }
    Ok(exit)
}

fn properties(arguments: &Check, program: &Program) -> Result<Properties, Refusal> {
    let private: Vec<_> = program.new_names().collect();
    for secret in &arguments.secret {
        input::require_declared(secret, &private, "--secret", "private queue", &format!("new ({secret}) {{ … }}"))?;
    }
    Ok(Properties {
        open: arguments.open,
        outcomes: arguments.outcomes,
        live: arguments.live,
        secrets: arguments.secret.clone(),
        ltl: arguments.ltl.as_ref().map(|formula| Formula::parse("--ltl", formula)).transpose()?,
        no_reduction: arguments.no_reduce,
    })
}

fn headline(violation: Violation) -> &'static str {
    match violation {
        Violation::Deadlock => "deadlock: the program can get stuck",
        Violation::Fault => "fault: the program can go wrong",
        Violation::Leak => "violated: a secret queue can reach the observer",
        Violation::Livelock => "violated: the program can reach a state from which it only ever steps silently",
        Violation::Formula => "violated: a run breaks the formula",
    }
}

fn tell(checked: &Checked, properties: &Properties, verifier: &Verifier, out: &mut dyn Write) -> std::io::Result<()> {
    let extent = format!("{}{}", counted(checked.states, "state"), verifier.proviso());
    match &checked.verdict {
        Verdict::Ok => {
            let asked = [
                (properties.live, ", no livelock"),
                (!properties.secrets.is_empty(), ", no leak"),
                (properties.ltl.is_some(), ", the formula holds"),
            ];
            let held: String = asked.into_iter().filter_map(|(is_asked, held)| is_asked.then_some(held)).collect();
            writeln!(out, "ok: no deadlock, no fault{held} ({extent})")?;
        }
        Verdict::Unknown(_) => writeln!(out, "unknown: the search is not complete ({extent})")?,
        Verdict::Wrong(violation, counterexample) => {
            writeln!(out, "{} ({extent})\n", headline(*violation))?;
            tell_steps(*violation, counterexample, out)?;
        }
    }
    if properties.outcomes {
        writeln!(out, "\n{}:", counted(checked.outcomes.len() as u64, "outcome"))?;
    }
    checked.outcomes.iter().try_for_each(|Outcome { status, queues }| {
        let status = match status {
            Status::Done => "done",
            Status::Deadlock => "deadlock",
            Status::Fault => "fault",
        };
        let queues: String =
            queues.iter().map(|(queue, values)| format!("  {queue}: [{}]", values.join(", "))).collect();
        writeln!(out, "  {status}{queues}")
    })
}

fn tell_steps(
    violation: Violation,
    Counterexample { steps, cycle, finale }: &Counterexample,
    out: &mut dyn Write,
) -> std::io::Result<()> {
    let hidden = STEPS_SHOWN / 2..steps.len().saturating_sub(STEPS_SHOWN / 2);
    for (at, step) in steps.iter().enumerate() {
        if at == steps.len() - cycle {
            writeln!(out, "      and then for ever:")?;
        }
        if !hidden.contains(&at) {
            writeln!(out, "{:>4}. {}", at + 1, step.text)?;
        } else if at == hidden.start {
            writeln!(out, "      … {}, which --json lists …", counted(hidden.len() as u64, "step"))?;
        }
    }
    match (steps.len(), finale) {
        (0, _) => writeln!(out, "      before any step")?,
        (_, Finale::Done) if violation == Violation::Formula => {
            writeln!(out, "      and then the run ends, or the observer has no input left")?
        }
        _ => {}
    }
    output::finale(finale, output::stdout_styling()).iter().try_for_each(|text| writeln!(out, "\n{text}"))
}

fn draw(
    path: &Path,
    violation: Violation,
    Counterexample { steps, cycle, finale }: &Counterexample,
) -> Result<(), Refusal> {
    let (mut lanes, mut rows) = (Vec::<String>::new(), Vec::new());
    for (at, step) in steps.iter().enumerate() {
        if at == steps.len() - cycle {
            rows.push(Row { lanes: Vec::new(), text: "and then for ever".into() });
        }
        let mut lane = |name: &String| {
            lanes.iter().position(|known| known == name).unwrap_or_else(|| {
                lanes.push(name.clone());
                lanes.len() - 1
            })
        };
        rows.push(Row { lanes: step.lanes.iter().map(&mut lane).collect(), text: step.caption.clone() });
    }
    let ending = match finale {
        Finale::Deadlock(stuck) => format!(
            "deadlock: {}",
            stuck.iter().map(|(_, stuck)| stuck.diagnostic().title).collect::<Vec<_>>().join("; ")
        ),
        Finale::Fault(remark) => format!("fault: {}", remark.diagnostic.title),
        _ => headline(violation).into(),
    };
    output::file(path, |out| write_chart(&Chart { lanes, rows, ending }, out))
}
