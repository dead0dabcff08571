//! The operator's files. Each is started once, however often the server is.

mod digest;

use quaq_store::record::{Id, Record};
use quaq_store::{Loaded, Loader};

use self::digest::digest;
use super::processes::Processes;
use crate::context::Context;
use crate::ids::ProcessId;
use crate::part::Part;
use crate::problem::Answer;
use crate::startup::OnChange;

#[derive(Default)]
pub struct Files {
    /// An earlier start has seen these files. The list is empty once this start has compared them with its own.
    earlier: Vec<StartedFile>,
}

pub struct Env<'a> {
    pub cx: &'a mut Context,
    pub processes: &'a mut Processes,
}

struct StartedFile {
    record: Id,
    name: String,
    digest: String,
    process: ProcessId,
}

impl Part<Env<'_>> for Files {
    fn new(_: &Context) -> Self {
        Self::default()
    }

    fn restore(&mut self, _: &mut Env, _: &mut Loader, id: Id, record: Record) -> Loaded<Option<Record>> {
        let Record::File { name, digest, process } = record else { return Ok(Some(record)) };
        self.earlier.push(StartedFile { record: id, name, digest, process: ProcessId(process) });
        Ok(None)
    }

    fn start(&mut self, Env { cx, processes }: &mut Env) -> Answer<()> {
        let (config, mut earlier, mut new) = (cx.config.clone(), std::mem::take(&mut self.earlier), Vec::new());
        let (files, limits) = (&config.startup.files, config.allowance.lenient());
        for started in &earlier {
            processes.mark_as_file(&started.process);
        }
        for code in files {
            let digest = digest(code);
            match earlier.iter().position(|started| started.digest == digest) {
                Some(at) => processes.rerun(cx, &earlier.remove(at).process, code, limits),
                None => new.push((code, digest)),
            }
        }
        // A guest that served is not run again without its file, so it must start afresh when that is given again.
        for started in earlier.extract_if(.., |started| processes.awaits_rerun(&started.process)) {
            cx.ledger.remove(started.record);
        }
        for started in earlier.iter().filter(|started| files.iter().any(|code| code.name() == started.name)) {
            supersede(cx, processes, started);
        }
        for (code, digest) in new {
            let ProcessId(process) = processes.start_file(cx, code, limits)?;
            cx.ledger.add(|_| Record::File { name: code.name().into(), digest, process });
        }
        Ok(())
    }
}

/// Deals with the earlier version of a file that has changed. Its record stays for as long as it runs beside the new one.
fn supersede(cx: &mut Context, processes: &mut Processes, StartedFile { record, name, process, .. }: &StartedFile) {
    if processes.can_step(process) {
        if cx.config.startup.on_change == OnChange::RunBeside {
            let advice =
                "the file has changed, and its earlier version goes on beside it: cancel that, or start with --replace";
            return tracing::warn!(tenant = cx.config.name, file = name, %process, "{advice}");
        }
        processes.interrupt(cx, process);
    }
    cx.ledger.remove(*record);
}
