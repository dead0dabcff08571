//! `quaq check`.

use quaq_lts::write_chart;
use quaq_verification::Request;
use quaq_verification::render::chart;

use crate::arguments::Check;
use crate::verifying::Verifier;
use crate::{Exit, Refusal, input, output};

pub fn check(arguments: &Check) -> Result<Exit, Refusal> {
    let verifier = Verifier::new(&arguments.common, &arguments.search)?;
    let program = input::programs(&[&arguments.file], &arguments.common.execution.settings)?.remove(0);
    let answer = verifier.ask(Request::Check { program, options: arguments.options.clone() })?;
    match (&arguments.chart, answer.counterexample()) {
        (Some(path), Some(counterexample)) => output::file(path, |out| write_chart(&chart(counterexample), out))?,
        (Some(_), None) => output::message("note: there is no counterexample, so no chart is written"),
        (None, _) => {}
    }
    verifier.print(&answer)
}
