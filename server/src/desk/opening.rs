//! Makes a desk from what the store has.

use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::task::Waker;
use std::time::Instant;

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_files::Language;
use quaq_kernel::journal::Journal;
use quaq_kernel::{Call, Console, Kernel, Value};
use quaq_script::{Image, Setting, problem, resolve};
use quaq_store::record::{Id, Lease, Record, Status, Submission};
use quaq_store::{Contents, Ledger, Loaded, Loader};

use super::files::Started;
use super::leases::LONGEST_LEASE;
use super::outcomes::Log;
use super::processes::{Process, Work};
use super::room::Garbage;
use super::sharing::Stored;
use super::specs::{Directory, Spec};
use super::{Alarm, Bell, Desk};
use crate::Failure;
use crate::clerk::Message;
use crate::metrics::Gauges;
use crate::problem::Problem;
use crate::tenant::Terms;

/// What can only be put in place once all records have been read.
#[derive(Default)]
struct Loose {
    files: Vec<Started>,
    node: Stored,
    printed: Vec<(Id, ArcStr, Vec<String>)>,
    /// Each with the record of its account.
    processes: Vec<(ArcStr, Option<Id>)>,
}

impl Desk {
    /// `news` is woken when the kernel has changed.
    pub fn open(terms: Arc<Terms>, contents: Contents, news: Waker, clerk: Sender<Message>) -> Result<Self, Failure> {
        let journal = Journal::new(terms.serials.clone(), news);
        let kernel = Kernel::start_with(terms.threads, Some(journal.clone()))?;
        let setting = Setting::new(kernel.host(), terms.allowance.strict());
        let (deadlines, outbox, askers, leases, handles, keys, processes, sessions, specs) = Default::default();
        setting.space.code_meter();
        let kinds = ["stored_bytes", "code_bytes", "processes", "sessions", "leases", "waiting_requests"];
        let mut desk = Self {
            gauges: Gauges::new(&terms.metrics.held, kinds),
            kernel,
            setting: setting.clone(),
            terms,
            ledger: Ledger::new(journal.clone()),
            bell: Bell::new(clerk),
            deadlines,
            outbox,
            askers,
            leases,
            handles,
            keys,
            processes,
            sessions,
            specs,
            survey: journal.survey(),
            views: Vec::new(),
            has_given_back: false,
            garbage: Garbage::at_start(),
            sharing: None,
            dormant: None,
        };
        let _still = setting.host.pause();
        let (mut ledger, mut loose, mut logs) =
            (Ledger::new(journal), Loose::default(), HashMap::<Id, Arc<Log>>::default());
        let mut console = |account| logs.entry(account).or_default().clone() as Arc<dyn Console>;
        let loader = Loader::new(&setting.host, &setting.space, &mut ledger, &mut console, contents);
        let loaded = loader.load(|loader, id, record| desk.read(loader, id, record, &mut loose));
        let mut restoration = loaded.map_err(quaq_store::Error::from)?;
        setting.host.restore(&mut restoration);
        desk.ledger = ledger;
        let refused = |problem: Problem| std::io::Error::other(problem.detail);
        desk.start_sharing(loose.node).map_err(refused)?;
        let calls = restoration.calls.into_iter().filter_map(|(place, call)| Some((place?, call)));
        let mut calls: HashMap<_, _> = calls.collect();
        for (record, id, lines) in loose.printed {
            if let Some(process) = desk.processes.table.get_mut(&id) {
                process.printed_bytes += lines.iter().map(|line| line.len() + 1).sum::<usize>();
                process.printed.push_back((record, lines));
            }
        }
        for (id, account) in &loose.processes {
            desk.resume(id, account.and_then(|account| logs.remove(&account)), calls.remove(id.as_str()));
        }
        // These are the queries of clients who were still waiting, and whose connections are gone.
        calls.into_values().for_each(Call::abandon);
        desk.see_to_deadlines();
        (desk.terms.staff.services)(&setting);
        desk.start_files(loose.files).map_err(refused)?;
        loose.processes.iter().for_each(|(id, _)| desk.resume_serving(id));
        Ok(desk)
    }

    fn read(&mut self, loader: &mut Loader, record: Id, stored: Record, loose: &mut Loose) -> Loaded<()> {
        match stored {
            Record::Submission(submission) => {
                let (id, account) = (submission.id.clone(), submission.account);
                self.processes.keep(id.clone(), read_process(loader, record, *submission)?);
                loose.processes.push((id, account));
            }
            Record::Printed { process, lines } => loose.printed.push((record, process, lines)),
            Record::File { name, digest, process } => loose.files.push(Started { record, name, digest, process }),
            Record::Handle { name, queue } => self.keep_handle(record, name, loader.queue(queue)?),
            Record::Lease(Lease { id, queue, consumed, until }) => {
                // One that has run out keeps its place in the order in which they did.
                let due = until.instant().filter(|_| until.left() < LONGEST_LEASE);
                let due = due.unwrap_or_else(|| Instant::now() + until.left().min(LONGEST_LEASE));
                self.keep_lease(record, id, loader.queue(queue)?, loader.consumed(consumed)?, due);
            }
            Record::Key { key, process } => self.keys.keep(record, key, process),
            Record::Spec { name, source } => {
                let program = Directory::compile(&name, source).map_err(|report| report.to_string())?;
                let spec = Spec::new(record, program, self.setting.space.code_meter());
                self.specs.keep(name, spec);
            }
            Record::Session { id, heap, values } => {
                let Setting { host, sessions, .. } = &self.setting;
                let values = values.into_iter().map(|tokens| loader.value(tokens)).collect::<Loaded<_>>()?;
                let session = match heap.map(|heap| serde_json::from_str(heap.get())) {
                    Some(heap) => sessions.reopen(
                        id.clone(),
                        host,
                        Image { heap: heap.map_err(|error| error.to_string())?, values },
                    )?,
                    None => sessions.open(id.clone(), host),
                };
                self.sessions.insert(id, (record, session));
            }
            Record::Node(node) => loose.node.read_node(loader, record, *node)?,
            Record::Letter { number, items } => loose.node.read_entry(record, number, items),
            _ => return Err("it is not the server's".into()),
        }
        Ok(())
    }

    /// A program and a query go on. A guest's evaluation that was under way is interrupted, and its promises are broken.
    fn resume(&mut self, id: &ArcStr, log: Option<Arc<Log>>, call: Option<Call>) {
        let (Some(process), host) = (self.processes.table.get_mut(id), self.kernel.host()) else { return };
        process.log = log.unwrap_or_default();
        match (process.outcome.status, process.language, call) {
            (Status::Running, None, Some(call)) => process.work = Work::Query(call),
            (Status::Done, ..) | (Status::Running, Some(Language::Rules), _) if process.source.is_some() => {
                process.is_stopped = true
            }
            (Status::Running, Some(Language::Script | Language::Objects) | None, _) => {
                process.account.iter().for_each(|account| host.interrupt(account));
                process.outcome.status = Status::Interrupted;
            }
            _ => {}
        }
        if !process.promises.is_empty() {
            let broken = problem("the evaluation was interrupted");
            let outcomes = process
                .promises
                .iter_mut()
                .map(|(queue, kept)| (queue.clone(), kept.get_or_insert(broken.clone()).clone()));
            resolve(&self.setting, outcomes.collect());
            process.hold = host.hold(&Value::list(process.promises.iter().filter_map(|(_, kept)| kept.clone())));
        }
        self.store_process(id);
        self.bell.waker(Alarm::Process(id.clone())).wake();
    }
}

fn read_process(loader: &mut Loader, record: Id, submission: Submission) -> Loaded<Process> {
    let Submission { name, language, account, outcome, binders, promises, source, .. } = submission;
    let promise =
        |(queue, kept): (_, Option<_>)| Ok((loader.queue(queue)?, kept.map(|kept| loader.value(kept)).transpose()?));
    let promises = promises.into_iter().map(promise).collect::<Loaded<_>>()?;
    let account = account.map(|account| loader.account(account)).transpose()?;
    let process = Process::new(record, name, language.parse().ok());
    Ok(Process { account, outcome, binders: binders.into(), promises, source, ..process })
}
