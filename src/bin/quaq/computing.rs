//! The part of `quaq run` that asks a rule package for values.

use std::collections::BTreeMap;
use std::io::{IsTerminal, Write};
use std::sync::{Arc, OnceLock};

use quaq_calculus::source::{Complaint, did_you_mean};
use quaq_calculus::syntax::read_setting;
use quaq_guests::Code;
use quaq_kernel::{Account, Console, Value};
use quaq_rules::{Answer, Question, Rules};
use quaq_script::Setting;
use serde::Serialize;

use crate::arguments::Run;
use crate::loaded::{LoadedPrograms, rule_input};
use crate::run::printed_form;
use crate::{Refusal, output};

#[derive(Serialize)]
pub struct Computed<'a> {
    values: BTreeMap<&'a str, String>,
    used: &'a [String],
    needs: Option<&'a str>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    explanation: &'a [String],
}

/// Takes the package out of the loaded programs if it is to be asked, and not to serve: when it is alone, or a flag says so.
pub fn take_package(loaded: &mut LoadedPrograms, arguments: &Run) -> Result<Option<Rules>, Refusal> {
    let (has_flag, is_alone) = (!arguments.want.is_empty() || arguments.explain, loaded.codes.len() == 1);
    let Some(Code::Rules(rules)) = loaded.codes.pop_if(|last| matches!(last, Code::Rules(_)) && (has_flag || is_alone))
    else {
        let refusal = Refusal::new("--want and --explain are for a rule package, and no .rules file is given");
        return if has_flag { Err(refusal) } else { Ok(None) };
    };
    let known = || rules.package.outputs().chain(rules.package.inputs());
    if let Some(name) = arguments.want.iter().find(|name| known().all(|own| own != name.to_lowercase())) {
        let help = did_you_mean(name, known()).unwrap_or("without --want, every output is given".into());
        return Err(Complaint::new(format!("--want names `{name}`, but the rule package has no such variable"))
            .help(help)
            .into());
    }
    Ok(Some(rules))
}

pub fn start(
    rules: &Rules,
    arguments: &Run,
    setting: &Setting,
    console: Arc<dyn Console>,
) -> (Arc<Account>, Arc<OnceLock<Answer>>) {
    let is_attended = std::io::stdin().is_terminal() && std::io::stderr().is_terminal();
    let question = Question {
        wanted: arguments.want.clone(),
        explains: arguments.explain,
        prompt: is_attended.then(|| Box::new(prompt) as _),
    };
    rules.compute(&setting.host, &setting.space, setting.limits, console, question)
}

/// `None` at the end of the input.
fn prompt(name: &str) -> Option<Value> {
    let mut line = String::new();
    while line.trim().is_empty() {
        _ = write!(std::io::stderr(), "{name}? ");
        if std::io::stdin().read_line(&mut line).ok()? == 0 {
            output::message("");
            return None;
        }
    }
    Some(rule_input(&read_setting(line.trim())))
}

impl<'a> Computed<'a> {
    pub fn of(Answer { values, used, needs, explanation }: &'a Answer) -> Self {
        let values = values.iter().map(|(name, value)| (name.as_str(), printed_form(value))).collect();
        Self { values, used, needs: needs.as_deref(), explanation }
    }
}

pub fn tell(Answer { values, explanation, .. }: &Answer) -> Result<(), Refusal> {
    output::result(|out| {
        values.iter().try_for_each(|(name, value)| writeln!(out, "{name} = {}", printed_form(value)))?;
        let gap = (!explanation.is_empty() && !values.is_empty()).then_some("");
        gap.into_iter().chain(explanation.iter().map(String::as_str)).try_for_each(|line| writeln!(out, "{line}"))
    })
}

pub fn tell_need(name: &str) {
    output::message(format_args!("needs: the input `{name}` is missing\n  = help: give it with -D {name}=VALUE"));
}
