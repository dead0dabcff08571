//! The files of a run, in any of the languages, and how each is started.

use std::path::Path;
use std::sync::Arc;

use quaq_calculus::code::Program;
use quaq_calculus::value::Data;
use quaq_dialog::{Entities, Service};
use quaq_files::Language;
use quaq_kernel::{Account, Console};
use quaq_script::{Evaluation, Plan, Script, Session, Setting, Wanted};
use quaq_server::{Code, File};

use crate::{Refusal, input};

pub struct Cast {
    pub programs: Vec<Arc<Program>>,
    pub scripts: Vec<Arc<Script>>,
    entities: Option<Arc<Entities>>,
}

impl Cast {
    /// Reports the errors of all the files.
    pub fn read(
        files: &[impl AsRef<Path>],
        lang: Option<Language>,
        entities: Option<&Path>,
        settings: &[(String, Data)],
    ) -> Result<Self, Refusal> {
        let language = |path: &&Path| Language::of_path(path).or(lang).unwrap_or_default();
        let (programs, scripts): (Vec<_>, Vec<_>) =
            files.iter().map(AsRef::as_ref).partition(|path| language(path) == Language::Calculus);
        let (programs, mut reports) = match input::programs(&programs, settings) {
            Err(Refusal::Reports(reports)) => (Vec::new(), reports),
            programs => (programs?, Vec::new()),
        };
        let mut cast = Self { programs, scripts: Vec::new(), entities: None };
        for path in scripts {
            let (name, bytes) = input::read(path)?;
            cast.scripts.extend(
                Script::read(&name.display().to_string(), bytes).map(Arc::new).map_err(|report| reports.push(report)),
            );
        }
        if let Some((name, bytes)) = entities.map(input::read).transpose()? {
            cast.entities = Entities::open(name, bytes).map(Arc::new).map_err(|report| reports.push(report)).ok();
        }
        if reports.is_empty() { Ok(cast) } else { Err(Refusal::Reports(reports)) }
    }

    /// Refuses a public queue that nothing could use. A script can name any.
    pub fn require_queue(&self, queue: &str, flag: &str) -> Result<(), Refusal> {
        let declared = self.programs.iter().flat_map(|program| &program.module().queues).map(|name| name.as_str());
        let known: Vec<_> = declared.chain((!self.scripts.is_empty()).then_some(queue)).collect();
        input::require_declared(queue, &known, flag, "public queue", &format!("queue {queue};"))
    }

    pub fn files(&self) -> Vec<File> {
        let codes =
            self.programs.iter().cloned().map(Code::Program).chain(self.scripts.iter().cloned().map(Code::Script));
        codes.map(|code| File { name: code.sources().name(Default::default()).into(), code }).collect()
    }

    pub fn start_services(&self, Setting { host, space, .. }: &Setting) {
        if let Some(entities) = &self.entities {
            host.serve(space, vec![Box::new(Service::new(entities.clone()))]);
        }
    }

    /// Starts all but the scripts.
    pub fn start_programs(&self, setting: &Setting, console: &Arc<dyn Console>) -> Vec<Arc<Account>> {
        let Setting { host, space, limits, .. } = setting;
        self.start_services(setting);
        self.programs.iter().map(|program| host.submit(space, program.clone(), *limits, console.clone())).collect()
    }

    /// Starts each script in a session of its own.
    pub fn start_scripts(&self, setting: &Setting, console: &Arc<dyn Console>) -> Vec<(Arc<Account>, Arc<Evaluation>)> {
        let plan = |script: &Arc<Script>| Plan::new(script.clone(), Session::new(&setting.host), Wanted::Printed);
        self.scripts.iter().map(|script| setting.submit(plan(script), console.clone())).collect()
    }
}
