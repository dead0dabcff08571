//! The operator's files. Each is started once, however often the server is.

use arcstr::ArcStr;
use quaq_store::record::{Id, Record, Source, Status};

use super::digest::digest;
use super::{Alarm, Desk};
use crate::problem::Answer;
use crate::staff::OnChange;

/// A file that an earlier start has seen.
pub struct Started {
    pub record: Id,
    pub name: String,
    pub digest: String,
    pub process: ArcStr,
}

impl Desk {
    pub(super) fn start_files(&mut self, mut earlier: Vec<Started>) -> Answer<()> {
        let (terms, mut new) = (self.terms.clone(), Vec::new());
        earlier.iter().for_each(|started| self.mark_as_file(&started.process));
        for file in &terms.staff.files {
            let digest = digest(file);
            match earlier.iter().position(|started| started.digest == digest) {
                Some(at) => self.serve_again(&earlier.remove(at).process, file, terms.allowance.lenient()),
                None => new.push((file, digest)),
            }
        }
        // A guest that served is not run again without its file, so it must start afresh when that is given again.
        let is_stopped =
            |started: &mut Started| self.processes.table.get(&started.process).is_some_and(|own| own.is_stopped);
        earlier.extract_if(.., is_stopped).for_each(|started| self.ledger.remove(started.record));
        let is_named = |started: &&Started| terms.staff.files.iter().any(|file| file.name() == started.name);
        earlier.iter().filter(is_named).for_each(|started| self.supersede(started));
        for (code, digest) in new {
            let process = self.start(code.name().into(), code, terms.allowance.lenient(), None, Some(Source::File))?;
            self.mark_as_file(&process);
            self.ledger.add(|_| Record::File { name: code.name().into(), digest, process });
        }
        Ok(())
    }

    fn mark_as_file(&mut self, id: &str) {
        self.processes.table.get_mut(id).into_iter().for_each(|process| process.is_file = true);
    }

    fn supersede(&mut self, Started { record, name, process: id, .. }: &Started) {
        let is_alive = |account: &&std::sync::Arc<quaq_kernel::Account>| !account.is_ended() && !account.is_spent();
        let process = self.processes.table.get_mut(id);
        let Some((account, process)) =
            process.and_then(|process| Some((process.account.as_ref().filter(is_alive)?.clone(), process)))
        else {
            return self.ledger.remove(*record);
        };
        if self.terms.staff.on_change == OnChange::RunBeside {
            let advice =
                "the file has changed, and its earlier version goes on beside it: cancel that, or start with --replace";
            return tracing::warn!(tenant = self.terms.name, file = name, process = %id, "{advice}");
        }
        self.kernel.host().interrupt(&account);
        process.outcome.status = Status::Interrupted;
        self.store_process(id);
        self.ledger.remove(*record);
        self.bell.waker(Alarm::Process(id.clone())).wake();
    }
}
