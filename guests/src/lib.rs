//! A program in any of the languages, and how it is started. The command and the server know the languages through this.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.

use std::sync::Arc;

use quaq_calculus::code::{Program, text_footprint};
use quaq_calculus::source::{FileId, Report, Sources};
use quaq_calculus::syntax::Options;
use quaq_files::Language;
use quaq_kernel::{Account, Console};
use quaq_rules::{Functions, Package, Rules};
use quaq_script::{Evaluation, Plan, Script, Session, Setting, Wanted};

#[derive(Clone)]
pub enum Code {
    Program(Arc<Program>),
    Script(Arc<Script>),
    Rules(Rules),
    Objects(Arc<quaq_objects::Program>),
}

pub struct Started {
    pub account: Arc<Account>,
    /// A script's.
    pub evaluation: Option<Arc<Evaluation>>,
}

impl Code {
    /// One text, which can import nothing. `functions` are for a rule package.
    pub fn read(language: Language, name: &str, bytes: Vec<u8>, functions: &Functions) -> Result<Self, Report> {
        Ok(match language {
            Language::Calculus => Self::Program(Program::read(name, bytes, Options::default())?),
            Language::Script => Self::Script(Arc::new(Script::read(name, bytes)?)),
            Language::Rules => {
                let package = Arc::new(Package::read(vec![(name.into(), bytes)])?);
                Self::Rules(Rules { package, functions: functions.clone(), inputs: Vec::new() })
            }
            Language::Objects => Self::Objects(Arc::new(quaq_objects::Program::read(name, bytes)?)),
        })
    }

    pub fn language(&self) -> Language {
        match self {
            Self::Program(_) => Language::Calculus,
            Self::Script(_) => Language::Script,
            Self::Rules(_) => Language::Rules,
            Self::Objects(_) => Language::Objects,
        }
    }

    pub fn sources(&self) -> &Sources {
        match self {
            Self::Program(program) => program.sources(),
            Self::Script(script) => script.sources(),
            Self::Rules(rules) => rules.package.sources(),
            Self::Objects(program) => program.sources(),
        }
    }

    /// About how many bytes of memory it takes, with its constants.
    pub fn footprint(&self) -> u64 {
        match self {
            Self::Program(program) => program.footprint(),
            Self::Script(_) | Self::Rules(_) | Self::Objects(_) => text_footprint(self.sources()),
        }
    }

    /// Its file's. A rule package is named after the last of its files.
    pub fn name(&self) -> &str {
        match self {
            Self::Rules(_) => self.sources().files().last().map_or("", |(name, _)| name),
            _ => self.sources().name(FileId::default()),
        }
    }

    /// A script runs in the given session, or else in one of its own. A rule package serves its queue.
    pub fn start(&self, setting: &Setting, console: Arc<dyn Console>, session: Option<Arc<Session>>) -> Started {
        let Setting { host, space, limits, .. } = setting;
        let account = match self {
            Self::Program(program) => host.submit(space, program.clone(), *limits, console),
            Self::Rules(rules) => rules.serve(host, space, *limits, console),
            Self::Objects(program) => program.submit(host, space, *limits, console),
            Self::Script(script) => {
                let plan = Plan::new(script.clone(), session.unwrap_or_else(|| Session::new(host)), Wanted::Printed);
                let (account, evaluation) = setting.submit(plan, console);
                return Started { account, evaluation: Some(evaluation) };
            }
        };
        Started { account, evaluation: None }
    }
}
