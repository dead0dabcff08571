//! `quaq check`.

use std::collections::BTreeSet;
use std::path::Path;

use quaq_calculus::code::Program;
use quaq_lts::{Chart, Row, write_chart};
use quaq_verification::telling::headline;
use quaq_verification::{Counterexample, Finale, Formula, Outcome, Properties, TraceStep, Verdict, Violation};
use serde::Serialize;

use crate::arguments::Check;
use crate::verifying::{FLAGS, Verifier, say};
use crate::{Exit, Refusal, input, output};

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
    let program = input::programs(&[&arguments.file], &arguments.common.execution.settings)?.remove(0);
    let properties = properties(arguments, &program)?;
    let checked = verifier.searching(|| quaq_verification::check(&program, &properties, verifier.bounds))?;
    checked.warnings.iter().for_each(say);
    checked.unmatched_labels.iter().for_each(|label| output::message(verifier.teller().unmatched_label(label)));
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
        output::result(|out| writeln!(out, "{}", verifier.teller().checked(&checked, &properties)))?;
    }
    Ok(exit)
}

fn properties(arguments: &Check, program: &Program) -> Result<Properties, Refusal> {
    FLAGS.require_private(&arguments.secret, program)?;
    Ok(Properties {
        open: arguments.open,
        outcomes: arguments.outcomes,
        live: arguments.live,
        secrets: arguments.secret.clone(),
        ltl: arguments.ltl.as_ref().map(|formula| Formula::parse("--ltl", formula)).transpose()?,
        no_reduction: arguments.no_reduce,
    })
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
