//! The table of submissions, which the routes call processes.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_calculus::code::Charge;
use quaq_calculus::narration::Stuck;
use quaq_calculus::source::Sources;
use quaq_files::Language;
use quaq_guests::{Code, Started};
use quaq_kernel::{Account, Call, Hold, Limits, Port, Value};
use quaq_script::{Evaluation, Promises, Session, Setting};
use quaq_store::record::{Id, Outcome, Record, Source, Status, Submission, Text};

use super::keys::Keys;
use super::outcomes::Log;
use super::serving::serves_again;
use super::terms::Names;
use super::{Alarm, Desk, random_name};
use crate::answers::{self, Evaluated, Submitted, Summary, Want};
use crate::problem::{Answer, Problem};
use crate::tenant::Reply;

/// Finished processes are remembered for each this many handles or keys.
const REMEMBERED_SHARE: u64 = 100;

/// What a byte of CSV takes at most, once its cells are values in an index.
const BYTES_PER_TABLE_BYTE: u64 = 20;

#[derive(Default)]
pub struct Processes {
    pub table: HashMap<ArcStr, Process>,
    /// By their records, which is oldest first.
    order: BTreeMap<Id, ArcStr>,
    /// By the addresses of their accounts.
    pub owners: HashMap<usize, ArcStr>,
    /// Those that can never step again, in the order in which they came to that.
    pub finished: VecDeque<ArcStr>,
}

pub struct Process {
    pub record: Id,
    pub name: String,
    /// A query has none.
    pub language: Option<Language>,
    pub account: Option<Arc<Account>>,
    pub log: Arc<Log>,
    /// The lines of each batch, with their record.
    pub printed: VecDeque<(Id, Vec<String>)>,
    pub printed_bytes: usize,
    pub outcome: Outcome,
    pub work: Work,
    pub binders: Names,
    pub promises: Vec<(Port, Option<Value>)>,
    pub hold: Option<Hold>,
    /// Who waits for its end. It is forgotten once that client has been answered.
    pub caller: Option<Reply<Evaluated>>,
    pub is_finished: bool,
    pub is_file: bool,
    /// While it is a guest that would serve again after a restart.
    pub source: Option<Source>,
    /// Whether it is such a guest, and has yet to be run again.
    pub is_stopped: bool,
    /// Until it has finished.
    pub code: Option<CodeSize>,
}

/// What a submission's compiled code takes.
pub struct CodeSize {
    pub bytes: u64,
    /// For a guest. The kernel counts a `.qq` program itself, since values can keep that alive.
    pub _charge: Option<Charge>,
}

/// Where its outcome comes from.
pub enum Work {
    /// Its account, if it has one.
    Plain,
    /// With the handles of the sessions that it may change.
    Script(Arc<Evaluation>, Vec<ArcStr>),
    Evaluator(Arc<Promises>),
    Query(Call),
}

impl Processes {
    pub fn alive(&self) -> usize {
        self.table.len() - self.finished.len()
    }

    pub fn keep(&mut self, id: ArcStr, process: Process) {
        self.owners.extend(process.account.iter().map(|account| (Arc::as_ptr(account).addr(), id.clone())));
        self.order.insert(process.record, id.clone());
        self.table.insert(id, process);
    }

    pub fn hang_up(&mut self) {
        self.table.values_mut().for_each(|process| process.caller = None);
    }
}

impl Process {
    pub fn new(record: Id, name: String, language: Option<Language>) -> Self {
        let (account, log, printed, printed_bytes, outcome, binders, promises, hold) = Default::default();
        let (work, caller, is_finished, is_file) = (Work::Plain, None, false, false);
        Self {
            record,
            name,
            language,
            account,
            log,
            printed,
            printed_bytes,
            outcome,
            work,
            binders,
            promises,
            hold,
            caller,
            is_finished,
            is_file,
            source: None,
            is_stopped: false,
            code: None,
        }
    }

    fn summary(&self, id: &str) -> Summary {
        let status = match self.outcome.status {
            Status::Running => answers::Status::Running,
            Status::Done => answers::Status::Done,
            Status::Fault => answers::Status::Fault,
            Status::Limit => answers::Status::Limit,
            Status::Cancelled => answers::Status::Cancelled,
            Status::Interrupted => answers::Status::Interrupted,
        };
        Summary {
            id: id.into(),
            name: self.name.clone(),
            lang: self.lang().into(),
            status,
            is_alive: !self.is_finished,
        }
    }

    fn lang(&self) -> &'static str {
        self.language.map_or("query", Language::ending)
    }

    pub fn view(&self, id: &str, waiting: Vec<Want>) -> answers::Process {
        let Outcome { error, value, bindings, broken, .. } = self.outcome.clone();
        let printed = self.printed.iter().flat_map(|(_, lines)| lines).cloned().collect();
        answers::Process { summary: self.summary(id), printed, waiting, error, value, bindings, broken }
    }
}

fn wants((sources, Stuck { span, count, wants }): (Arc<Sources>, Stuck)) -> Vec<Want> {
    let want = |queue, query| Want { place: sources.place(span).to_string(), count, queue, query };
    let each = wants.iter().map(|own| want(Some(own.queue.clone()), own.query.clone()));
    each.chain(wants.is_empty().then(|| want(None, None))).collect()
}

/// What a program takes in memory, with the tables that were submitted with it.
fn footprint(code: &Code, source: Option<&Source>) -> u64 {
    let tables = match source {
        Some(Source::Text(text)) => text.tables.values().map(|table| table.len() as u64).sum(),
        Some(Source::File) | None => 0,
    };
    code.footprint() + tables * BYTES_PER_TABLE_BYTE
}

impl Desk {
    pub fn submit(&mut self, language: Language, name: String, text: Text, key: Option<&str>) -> Answer<Submitted> {
        let key = key.map(|key| Keys::scoped(key, None));
        if let Some(Some(id)) = key.as_ref().and_then(|key| self.keys.find(key)) {
            return Ok(Submitted { id: id.to_string(), warnings: Vec::new() });
        }
        let code = self.compile(language, &name, &text)?;
        let warnings = super::serving::table_warnings(&code, &text);
        if let Code::Program(program) = &code {
            self.require_queues(program)?;
        }
        self.require_room_for_process()?;
        let source = Some(Source::Text(text));
        self.require_room_for_code(footprint(&code, source.as_ref()))?;
        let id = self.start(name, &code, self.setting.limits, None, source)?;
        self.remember(key, Some(id.clone()));
        Ok(Submitted { id: id.to_string(), warnings })
    }

    pub(super) fn require_room_for_process(&mut self) -> Answer<()> {
        let most = self.terms.allowance.max_processes();
        if self.processes.alive() as u64 >= most {
            return Err(self.at_limit("processes", most, "--max-processes"));
        }
        self.require_room()
    }

    /// A script runs in the given session, or else in one of its own.
    pub(super) fn start(
        &mut self,
        name: String,
        code: &Code,
        limits: Limits,
        session: Option<(ArcStr, Arc<Session>)>,
        source: Option<Source>,
    ) -> Answer<ArcStr> {
        let (id, (handle, session)) = (random_name("", 8)?, session.unzip());
        let mut process = Process::new(self.ledger.new_id(), name, Some(code.language()));
        let Started { account, evaluation } =
            code.start(&Setting { limits, ..self.setting.clone() }, process.log.clone(), session);
        (process.account, process.source) = (Some(account), source.filter(|_| serves_again(code.language())));
        process.code = Some(self.count_code(code, process.source.as_ref()));
        if let (Code::Script(script), Some(evaluation)) = (code, evaluation) {
            process.work = Work::Script(evaluation, script.handles().cloned().chain(handle).collect());
        }
        self.enrol(id.clone(), process);
        Ok(id)
    }

    pub(super) fn count_code(&self, code: &Code, source: Option<&Source>) -> CodeSize {
        let bytes = footprint(code, source);
        CodeSize { bytes, _charge: (!matches!(code, Code::Program(_))).then(|| self.charge_code(bytes)) }
    }

    pub(super) fn adopt_query(&mut self, id: ArcStr, call: Call, binders: Names) {
        let process = Process::new(self.ledger.new_id(), "query".into(), None);
        self.enrol(id, Process { work: Work::Query(call), binders, ..process });
    }

    pub(super) fn enrol(&mut self, id: ArcStr, process: Process) {
        self.processes.keep(id.clone(), process);
        self.store_process(&id);
        self.bell.waker(Alarm::Process(id)).wake();
    }

    pub(super) fn store_process(&mut self, id: &ArcStr) {
        let Some(process) = self.processes.table.get(id) else { return };
        self.ledger.put(process.record, |ledger| {
            let account = process.account.as_ref().map(|account| ledger.account(account));
            let promise = |(port, outcome): &(_, Option<_>)| {
                (ledger.queue(port), outcome.as_ref().map(|value| ledger.value(value)))
            };
            Record::Submission(Box::new(Submission {
                id: id.clone(),
                name: process.name.clone(),
                language: process.lang().into(),
                account,
                outcome: process.outcome.clone(),
                binders: process.binders.to_vec(),
                promises: process.promises.iter().map(promise).collect(),
                source: process.source.clone(),
            }))
        });
    }

    pub fn processes(&self, page: Range<usize>) -> answers::Processes {
        let Processes { table, order, .. } = &self.processes;
        let shown = order.values().rev().skip(page.start).take(page.len());
        let processes = shown.filter_map(|id| Some(table.get(id)?.summary(id))).collect();
        answers::Processes { processes, next: (page.end < order.len()).then_some(page.end) }
    }

    /// For [a view](Self::view), since what it has printed and what it waits for are then of one moment.
    pub fn process(&self, id: &str) -> Answer<answers::Process> {
        let process = self.processes.table.get(id).ok_or_else(|| Problem::missing("process", id))?;
        let account = process.account.as_ref().filter(|_| !process.is_finished);
        let places = account.map(|account| self.survey.places(account)).unwrap_or_default();
        Ok(process.view(id, places.into_iter().flat_map(wants).collect()))
    }

    pub fn cancel(&mut self, id: &str) -> Answer<()> {
        let process = self.processes.table.get_mut(id).ok_or_else(|| Problem::missing("process", id))?;
        process.account.iter().for_each(|account| self.kernel.host().cancel(account));
        if matches!(process.work, Work::Query(_))
            && let Work::Query(call) = std::mem::replace(&mut process.work, Work::Plain)
        {
            process.outcome.status = Status::Cancelled;
            self.abandon_call(call);
            self.store_process(&id.into());
        }
        self.bell.waker(Alarm::Process(id.into())).wake();
        Ok(())
    }

    pub(super) fn finish(&mut self, id: &ArcStr) {
        self.processes.finished.push_back(id.clone());
        self.forget_finished((self.terms.allowance.max_remembered() / REMEMBERED_SHARE).max(1) as usize);
    }

    pub(super) fn forget_finished(&mut self, kept: usize) {
        let surplus = self.processes.finished.len().saturating_sub(kept);
        self.processes.finished.drain(..surplus).collect::<Vec<_>>().iter().for_each(|id| self.forget(id));
    }

    pub(super) fn forget(&mut self, id: &str) {
        let Some(process) = self.processes.table.remove(id) else { return };
        self.processes.order.remove(&process.record);
        process.account.map(|account| self.processes.owners.remove(&Arc::as_ptr(&account).addr()));
        process.printed.iter().map(|&(record, _)| record).chain([process.record]).for_each(|id| self.ledger.remove(id));
    }
}
