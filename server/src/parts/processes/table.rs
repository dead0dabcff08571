//! The table of processes: adding, listing, ending and forgetting them.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;
use quaq_calculus::narration::Stuck;
use quaq_calculus::source::Sources;
use quaq_kernel::Account;
use quaq_store::record::{Id, Status};

use super::process::{Origin, Process, Work};
use crate::answers::{self, Want};
use crate::context::{Context, Notifications, Timers};
use crate::ids::ProcessId;
use crate::metrics::Gauges;
use crate::problem::{Answer, Problem};

/// One finished process is remembered for each this many handles or keys.
const REMEMBERED_SHARE: u64 = 100;

pub struct Processes {
    by_id: HashMap<ProcessId, Process>,
    /// The ids of records grow, so the oldest process stands first.
    by_record: BTreeMap<Id, ProcessId>,
    /// The kernel's journal names an account by its address.
    by_account: HashMap<usize, ProcessId>,
    /// The process that has finished first stands first, and is forgotten first.
    finished: VecDeque<ProcessId>,
    /// These processes are examined in the next batch.
    pub(super) notifications: Notifications<ProcessId>,
    /// These scripts have ended while one of their sessions could not be stored.
    pub(super) retries: Timers<ProcessId>,
    pub(super) unresumed: Unresumed,
    pub(super) gauge: Gauges<1>,
}

/// What can only be put in place once all records have been read.
#[derive(Default)]
pub(super) struct Unresumed {
    /// Each process comes with the record of its account.
    pub processes: Vec<(ProcessId, Option<Id>)>,
    pub printed: Vec<(Id, ProcessId, Vec<String>)>,
}

fn address(account: &Arc<Account>) -> usize {
    Arc::as_ptr(account).addr()
}

fn missing(id: &ProcessId) -> Problem {
    Problem::missing("process", &id.0)
}

fn wants((sources, Stuck { span, count, wants, .. }): (Arc<Sources>, Stuck)) -> Vec<Want> {
    let want = |queue, query| Want { place: sources.place(span).to_string(), count, queue, query };
    let each = wants.iter().map(|own| want(Some(own.queue.clone()), own.query.clone()));
    each.chain(wants.is_empty().then(|| want(None, None))).collect()
}

impl Processes {
    pub fn list(&self, page: Range<usize>) -> answers::Processes {
        let shown = self.by_record.values().rev().skip(page.start).take(page.len());
        let processes = shown.filter_map(|id| Some(self.by_id.get(id)?.summary(id))).collect();
        answers::Processes { processes, next: (page.end < self.by_record.len()).then_some(page.end) }
    }

    /// Describes a process. The caller must be just after a cut, since the survey is true only then.
    pub fn view(&self, cx: &Context, id: &ProcessId) -> Answer<answers::Process> {
        let process = self.by_id.get(id).ok_or_else(|| missing(id))?;
        let account = process.account.as_ref().filter(|_| !process.is_finished);
        let places = account.map(|account| cx.survey.places(account)).unwrap_or_default();
        Ok(process.view(id, places.into_iter().flat_map(wants).collect()))
    }

    /// Refuses if the tenant may not have one more process.
    pub fn require_capacity(&self, cx: &mut Context) -> Answer<()> {
        let most = cx.config.allowance.max_processes();
        if self.alive() as u64 >= most {
            return Err(cx.quota.refuse("processes", most, "--max-processes"));
        }
        cx.require_capacity()
    }

    pub fn cancel(&mut self, cx: &mut Context, id: &ProcessId) -> Answer<()> {
        let process = self.by_id.get_mut(id).ok_or_else(|| missing(id))?;
        if let Some(account) = &process.account {
            cx.host().cancel(account);
        }
        match std::mem::take(&mut process.work) {
            Work::Query(call) => {
                process.outcome.status = Status::Cancelled;
                cx.abandon_call(call);
                process.store(&mut cx.ledger, id);
            }
            other => process.work = other,
        }
        self.notifications.notify(id.clone());
        Ok(())
    }

    /// Ends a process that has been replaced. Unlike a cancellation, this withdraws nothing that it has sent.
    pub fn interrupt(&mut self, cx: &mut Context, id: &ProcessId) {
        let Some(process) = self.by_id.get_mut(id) else { return };
        if let Some(account) = &process.account {
            cx.host().interrupt(account);
        }
        process.outcome.status = Status::Interrupted;
        process.store(&mut cx.ledger, id);
        self.notifications.notify(id.clone());
    }

    pub fn can_step(&self, id: &ProcessId) -> bool {
        self.by_id.get(id).is_some_and(Process::can_step)
    }

    pub fn awaits_rerun(&self, id: &ProcessId) -> bool {
        self.by_id.get(id).is_some_and(|process| process.awaits_rerun)
    }

    pub fn mark_as_file(&mut self, id: &ProcessId) {
        if let Some(process) = self.by_id.get_mut(id) {
            process.origin = Origin::File;
        }
    }

    /// Drops the replies of the clients that wait for a process, which tells them that the server is stopping.
    pub fn drop_callers(&mut self) {
        for process in self.by_id.values_mut() {
            process.caller = None;
        }
    }

    pub(super) fn empty(cx: &Context) -> Self {
        Self {
            by_id: HashMap::default(),
            by_record: BTreeMap::new(),
            by_account: HashMap::default(),
            finished: VecDeque::new(),
            notifications: Notifications::new(&cx.notifier),
            retries: Timers::default(),
            unresumed: Unresumed::default(),
            gauge: Gauges::new(&cx.config.metrics.held, ["processes"]),
        }
    }

    pub(super) fn alive(&self) -> usize {
        self.by_id.len() - self.finished.len()
    }

    pub(super) fn get_mut(&mut self, id: &ProcessId) -> Option<&mut Process> {
        self.by_id.get_mut(id)
    }

    pub(super) fn oldest_first(&self) -> impl Iterator<Item = &ProcessId> {
        self.by_record.values()
    }

    pub(super) fn owner_of(&self, account: usize) -> Option<ProcessId> {
        self.by_account.get(&account).cloned()
    }

    /// Adds a new process, stores it, and has it examined in the next batch.
    pub(super) fn add(&mut self, cx: &mut Context, id: ProcessId, process: Process) {
        process.store(&mut cx.ledger, &id);
        self.insert(id.clone(), process);
        self.notifications.notify(id);
    }

    pub(super) fn insert(&mut self, id: ProcessId, process: Process) {
        if let Some(account) = &process.account {
            self.by_account.insert(address(account), id.clone());
        }
        self.by_record.insert(process.record, id.clone());
        self.by_id.insert(id, process);
    }

    pub(super) fn replace_account(&mut self, cx: &mut Context, id: &ProcessId, account: Arc<Account>) {
        let Some(process) = self.by_id.get_mut(id) else { return };
        self.by_account.insert(address(&account), id.clone());
        if let Some(earlier) = process.account.replace(account) {
            self.by_account.remove(&address(&earlier));
        }
        process.store(&mut cx.ledger, id);
    }

    pub(super) fn note_finished(&mut self, cx: &mut Context, id: &ProcessId) {
        self.finished.push_back(id.clone());
        let kept = (cx.config.allowance.max_remembered() / REMEMBERED_SHARE).max(1);
        self.forget_finished(cx, kept as usize);
    }

    pub(super) fn forget_finished(&mut self, cx: &mut Context, kept: usize) {
        while self.finished.len() > kept
            && let Some(id) = self.finished.pop_front()
        {
            self.forget(cx, &id);
        }
    }

    pub(super) fn forget(&mut self, cx: &mut Context, id: &ProcessId) {
        let Some(process) = self.by_id.remove(id) else { return };
        self.by_record.remove(&process.record);
        if let Some(account) = &process.account {
            self.by_account.remove(&address(account));
        }
        process.remove_records(&mut cx.ledger);
    }
}
