//! `quaq check`.

use quaq_calculus::code::Program;
use quaq_lts::write_chart;
use quaq_verification::render::{CheckAnswer, chart};
use quaq_verification::{Formula, Properties, Verdict};

use crate::arguments::{Check, Claims};
use crate::verifying::{FLAGS, Verifier, say};
use crate::{Exit, Refusal, input, output};

pub fn check(arguments: &Check, verifier: &Verifier) -> Result<Exit, Refusal> {
    let program = input::programs(&[&arguments.file], &arguments.common.execution.settings)?.remove(0);
    let properties = properties(&arguments.claims, &program)?;
    let checked = verifier.searching(|| quaq_verification::check(&program, &properties, verifier.bounds))?;
    checked.warnings.iter().for_each(say);
    checked.unmatched_labels.iter().for_each(|label| output::message(verifier.renderer().unmatched_label(label)));
    if let Verdict::Unknown(unknown) = &checked.verdict {
        verifier.explain(unknown);
    }
    match (&arguments.chart, &checked.verdict) {
        (Some(path), Verdict::Wrong(violation, counterexample)) => {
            output::file(path, |out| write_chart(&chart(*violation, counterexample), out))?;
        }
        (Some(_), _) => output::message("note: there is no counterexample, so no chart is written"),
        (None, _) => {}
    }
    let answer = CheckAnswer::new(&checked, &properties, verifier.bounds.inputs);
    if arguments.common.json {
        output::json(&answer)?;
        if let Verdict::Wrong(_, counterexample) = &checked.verdict {
            output::finale(&counterexample.finale, output::stderr_styling()).into_iter().for_each(output::message);
        }
    } else {
        output::result(|out| writeln!(out, "{}", verifier.renderer().checked(&checked, &properties)))?;
    }
    Ok(answer.verdict.into())
}

fn properties(arguments: &Claims, program: &Program) -> Result<Properties, Refusal> {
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
