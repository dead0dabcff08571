//! One submission, with its record and its form in answers.

use std::collections::VecDeque;
use std::sync::Arc;

use arcstr::ArcStr;
use quaq_calculus::code::Charge;
use quaq_files::Language;
use quaq_guests::Code;
use quaq_kernel::{Account, Call, Hold, Host, Port, Value};
use quaq_script::{Evaluation, Promises};
use quaq_store::Ledger;
use quaq_store::record::{Id, Outcome, Record, Source, Status, Submission};

use crate::answers::{self, Evaluated, Summary, Want};
use crate::console::PrintBuffer;
use crate::context::{Context, Reply};
use crate::ids::ProcessId;
use crate::parts::handles::codec::Names;

/// A byte of CSV takes at most this many, once its cells are values in an index.
const BYTES_PER_TABLE_BYTE: u64 = 20;

#[derive(Default)]
pub(super) struct Process {
    pub record: Id,
    pub name: String,
    /// A query has no language.
    pub language: Option<Language>,
    pub origin: Origin,
    pub account: Option<Arc<Account>>,
    pub console: Arc<PrintBuffer>,
    pub printed: Printed,
    pub outcome: Outcome,
    pub work: Work,
    pub binders: Names,
    /// Each promise of an evaluation has its queue, and its outcome once it is resolved.
    pub promises: Vec<(Port, Option<Value>)>,
    /// The hold keeps the collector from the queues in the promises' outcomes.
    pub hold: Option<Hold>,
    /// This client waits for the process to end. The process is forgotten once that client has been answered.
    pub caller: Option<Reply<Evaluated>>,
    /// A finished process can never step again.
    pub is_finished: bool,
    /// A guest keeps its source for as long as it would serve again after a restart.
    pub source: Option<Source>,
    /// The process is a guest that served when the server stopped, and has not been run again yet.
    pub awaits_rerun: bool,
    /// The process's code counts until the process has finished.
    pub code: Option<CodeSize>,
}

#[derive(Default, Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    #[default]
    Client,
    /// An operator's file prints to standard output too, and its failure is logged as a warning.
    File,
}

/// Where a process's outcome comes from.
#[derive(Default)]
pub(super) enum Work {
    /// The outcome follows from the process's account, if it has one.
    #[default]
    Plain,
    /// A script comes with the ids of the sessions that it may change.
    Script(Arc<Evaluation>, Vec<ArcStr>),
    Evaluator(Arc<Promises>),
    Query(Call),
}

/// The stored lines that a process has printed, with one record for each batch.
#[derive(Default)]
pub(super) struct Printed {
    batches: VecDeque<(Id, Vec<String>)>,
    bytes: usize,
}

/// What a submission's compiled code takes.
pub(super) struct CodeSize {
    pub bytes: u64,
    /// Only a guest is charged here. The kernel counts a `.qq` program itself, since values can keep that alive.
    _charge: Option<Charge>,
}

/// Gives what a program takes in memory, with the tables that were submitted with it.
pub(super) fn footprint(code: &Code, source: Option<&Source>) -> u64 {
    let tables = match source {
        Some(Source::Text(text)) => text.tables.values().map(|table| table.len() as u64).sum(),
        Some(Source::File) | None => 0,
    };
    code.footprint() + tables * BYTES_PER_TABLE_BYTE
}

impl CodeSize {
    pub fn charge(cx: &Context, code: &Code, source: Option<&Source>) -> Self {
        let bytes = footprint(code, source);
        Self { bytes, _charge: (!matches!(code, Code::Program(_))).then(|| cx.charge_code(bytes)) }
    }
}

fn bytes_of(lines: &[String]) -> usize {
    lines.iter().map(|line| line.len() + 1).sum()
}

impl Printed {
    pub fn push(&mut self, record: Id, lines: Vec<String>) {
        self.bytes += bytes_of(&lines);
        self.batches.push_back((record, lines));
    }

    /// Stores new lines. A file has no limit on what it prints, so the oldest lines go once there are too many.
    pub fn append(&mut self, cx: &mut Context, process: &ProcessId, lines: Vec<String>) {
        let new = bytes_of(&lines);
        while let Some((record, oldest)) =
            self.batches.pop_front_if(|_| (self.bytes + new) as u64 > cx.setting.limits.log)
        {
            self.bytes -= bytes_of(&oldest);
            cx.ledger.remove(record);
        }
        let record = cx.ledger.add(|_| Record::Printed { process: process.0.clone(), lines: lines.clone() });
        self.push(record, lines);
    }
}

impl Process {
    pub fn new(record: Id, name: String, language: Option<Language>) -> Self {
        Self { record, name, language, ..Self::default() }
    }

    pub fn can_step(&self) -> bool {
        self.account.as_ref().is_some_and(|account| !account.is_ended() && !account.is_spent())
    }

    pub fn hold_promised_values(&mut self, host: &Host) {
        self.hold = host.hold(&Value::list(self.promises.iter().filter_map(|(_, outcome)| outcome.clone())));
    }

    pub fn store(&self, ledger: &mut Ledger, id: &ProcessId) {
        ledger.put(self.record, |ledger| {
            let account = self.account.as_ref().map(|account| ledger.account(account));
            let promise = |(port, outcome): &(_, Option<_>)| {
                (ledger.queue(port), outcome.as_ref().map(|value| ledger.value(value)))
            };
            Record::Submission(Box::new(Submission {
                id: id.0.clone(),
                name: self.name.clone(),
                language: self.lang().into(),
                account,
                outcome: self.outcome.clone(),
                binders: self.binders.to_vec(),
                promises: self.promises.iter().map(promise).collect(),
                source: self.source.clone(),
            }))
        });
    }

    pub fn remove_records(&self, ledger: &mut Ledger) {
        for &(record, _) in &self.printed.batches {
            ledger.remove(record);
        }
        ledger.remove(self.record);
    }

    pub fn summary(&self, id: &ProcessId) -> Summary {
        let status = match self.outcome.status {
            Status::Running => answers::Status::Running,
            Status::Done => answers::Status::Done,
            Status::Fault => answers::Status::Fault,
            Status::Limit => answers::Status::Limit,
            Status::Cancelled => answers::Status::Cancelled,
            Status::Interrupted => answers::Status::Interrupted,
        };
        let (name, lang) = (self.name.clone(), self.lang().into());
        Summary { id: id.to_string(), name, lang, status, is_alive: !self.is_finished }
    }

    pub fn view(&self, id: &ProcessId, waiting: Vec<Want>) -> answers::Process {
        let Outcome { error, value, bindings, broken, .. } = self.outcome.clone();
        let printed = self.printed.batches.iter().flat_map(|(_, lines)| lines).cloned().collect();
        answers::Process { summary: self.summary(id), printed, waiting, error, value, bindings, broken }
    }

    fn lang(&self) -> &'static str {
        self.language.map_or("query", Language::ending)
    }
}
