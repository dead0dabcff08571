//! The files of a run, in any of the languages.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use quaq_calculus::code::require_constants;
use quaq_calculus::source::{Report, did_you_mean, require_declared};
use quaq_calculus::value::Data;
use quaq_dialog::{Entities, Service};
use quaq_files::Language;
use quaq_guests::Code;
use quaq_kernel::Value;
use quaq_rules::{Functions, Package, Rules, Table};
use quaq_script::Setting;

use crate::arguments::Guests;
use crate::{Refusal, input, output};

pub struct LoadedPrograms {
    /// The programs of the calculus first, and the one rule package last.
    pub codes: Vec<Code>,
    pub functions: Functions,
    entities: Option<Arc<Entities>>,
}

fn named(path: &Path) -> Result<(String, Vec<u8>), Refusal> {
    input::read(path).map(|(name, bytes)| (name.display().to_string(), bytes))
}

impl LoadedPrograms {
    /// Reports the errors of all the files.
    pub fn read(files: &[PathBuf], guests: &Guests, settings: &[(String, Data)]) -> Result<Self, Refusal> {
        let language = |path: &Path| Language::of_path(path).or(guests.lang).unwrap_or_default();
        let of = |wanted: Language| files.iter().filter(move |path| language(path) == wanted);
        let (programs, mut reports) = input::compile(&of(Language::Calculus).collect::<Vec<_>>(), settings)?;
        let mut loaded = Self {
            codes: programs.iter().cloned().map(Code::Program).collect(),
            functions: Functions::default(),
            entities: None,
        };
        for (function, path) in &guests.table {
            let (name, bytes) = named(path)?;
            if let Some(table) = noting(Table::read(&name, bytes), &mut reports) {
                output::warn_of(&table);
                loaded.functions.bind_table(function, table);
            }
        }
        for path in files.iter().filter(|path| matches!(language(path), Language::Script | Language::Objects)) {
            let (name, bytes) = named(path)?;
            loaded.codes.extend(
                Code::read(language(path), &name, bytes, &loaded.functions).map_err(|report| reports.push(report)),
            );
        }
        let texts = of(Language::Rules).map(|path| named(path)).collect::<Result<Vec<_>, _>>()?;
        let package = if texts.is_empty() { None } else { noting(Package::read(texts), &mut reports) };
        if let Some((name, bytes)) = guests.entities.as_deref().map(input::read).transpose()? {
            loaded.entities = noting(Entities::open(name, bytes), &mut reports);
        }
        if !reports.is_empty() {
            return Err(Refusal::Reports(reports));
        }
        match package {
            None => require_constants(settings, &programs, "-D")?,
            Some(package) => {
                let is_constant = |name: &str| {
                    programs.iter().any(|program| program.module().constants.iter().any(|own| own == name))
                };
                let inputs = settings.iter().filter(|(name, _)| is_input(&package, name, is_constant(name)));
                let inputs = inputs.map(|(name, value)| (name.clone(), rule_input(value))).collect();
                loaded.codes.push(Code::Rules(Rules { package, functions: loaded.functions.clone(), inputs }));
            }
        }
        Ok(loaded)
    }

    /// Refuses a public queue that nothing could use. A script or an object can name any.
    pub fn require_queue(&self, queue: &str, flag: &str) -> Result<(), Refusal> {
        let known = self.codes.iter().flat_map(|code| match code {
            Code::Program(program) => program.module().queues.iter().map(|name| name.as_str()).collect(),
            Code::Rules(rules) => vec![rules.package.name()],
            Code::Script(_) | Code::Objects(_) => vec![queue],
        });
        Ok(require_declared(queue, &known.collect::<Vec<_>>(), flag, "public queue", &format!("queue {queue};"))?)
    }

    pub fn start_services(&self, Setting { host, space, .. }: &Setting) {
        if let Some(entities) = &self.entities {
            host.serve(space, vec![Box::new(Service::new(entities.clone()))]);
        }
    }
}

fn noting<T>(read: Result<T, Report>, reports: &mut Vec<Report>) -> Option<Arc<T>> {
    read.map(Arc::new).map_err(|report| reports.push(report)).ok()
}

/// Rules ignore letter case and write `TRUE`, so their inputs may too.
pub fn rule_input(setting: &Data) -> Value {
    let spelt = |word: &str| matches!(setting, Data::Text(text) if text.as_str().eq_ignore_ascii_case(word));
    if spelt("true") || spelt("false") { Value::Bool(spelt("true")) } else { setting.with_ports() }
}

/// One set of inputs may serve several packages, so a setting that is of no use only gets a warning.
fn is_input(package: &Package, name: &str, is_constant: bool) -> bool {
    let lower = name.to_lowercase();
    let is_input = package.inputs().any(|input| input == lower);
    if !is_input && !is_constant {
        let why = match did_you_mean(name, package.inputs()) {
            _ if package.outputs().any(|output| output == lower) => "a rule defines it".into(),
            Some(guess) => guess,
            None => "no rule uses it".into(),
        };
        output::message(format_args!("warning: -D {name} is no input of the rule package: {why}"));
    }
    is_input
}
