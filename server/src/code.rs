//! What can be submitted, and what the operator gives each tenant at the start.

use std::path::Path;
use std::sync::Arc;

use quaq_calculus::code::Program;
use quaq_calculus::source::{Report, Sources};
use quaq_calculus::syntax::{self, Options, Recipe};
use quaq_files::Language;
use quaq_script::{Script, Setting};

#[derive(Clone)]
pub enum Code {
    Program(Arc<Program>),
    Script(Arc<Script>),
}

pub struct File {
    pub name: String,
    pub code: Code,
}

/// What becomes of a file's earlier version that is still running.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OnChange {
    RunBeside,
    Replace,
}

/// Starts those that keep nothing from one start to the next.
pub type Services = Box<dyn Fn(&Setting) + Send + Sync>;

pub struct Staff {
    pub files: Vec<File>,
    pub on_change: OnChange,
    pub services: Services,
}

impl Code {
    /// It can import nothing.
    pub(crate) fn compile(language: Language, name: &str, text: String) -> Result<Self, Report> {
        Ok(match language {
            Language::Calculus => Self::Program(compile_program(name, text, Options::default())?),
            Language::Script => Self::Script(Arc::new(Script::read(name, text.into())?)),
        })
    }

    pub fn sources(&self) -> &Sources {
        match self {
            Self::Program(program) => program.sources(),
            Self::Script(script) => script.sources(),
        }
    }

    pub(crate) fn language(&self) -> Language {
        match self {
            Self::Program(_) => Language::Calculus,
            Self::Script(_) => Language::Script,
        }
    }

    /// The same for the same texts and settings, wherever the files lie. It is stored, so it must never change.
    pub(crate) fn digest(&self) -> String {
        let texts: Vec<_> = self.sources().files().map(|(_, text)| text).collect();
        let mut choices =
            if let Self::Program(program) = self { choices(&program.module().recipe) } else { Vec::new() };
        choices.retain(|(name, _)| self.has_choice(name));
        choices.sort();
        let written = serde_json::to_vec(&(self.language().ending(), texts, choices)).unwrap_or_default();
        format!("{:032x}", xxhash_rust::xxh3::xxh3_128(&written))
    }

    /// A setting of another file's constant does not make this file another.
    fn has_choice(&self, name: &str) -> bool {
        name.is_empty()
            || matches!(self, Self::Program(program) if program.module().constants.iter().any(|own| own == name))
    }
}

/// Each setting, and the entry under the empty name.
fn choices(recipe: &Recipe) -> Vec<(String, String)> {
    let Recipe::File { settings, entry, .. } = recipe else { return Vec::new() };
    let text =
        |value: &quaq_calculus::value::Data| value.to_text(&mut Default::default()).unwrap_or_default().to_string();
    let settings = settings.iter().map(|(name, value)| (name.clone(), text(value)));
    settings.chain(entry.clone().map(|entry| (String::new(), entry))).collect()
}

pub(crate) fn compile_program(name: &str, text: String, options: Options) -> Result<Arc<Program>, Report> {
    Ok(Arc::new(Program::compile(syntax::parse(Path::new(name), text.into(), options)?)))
}
