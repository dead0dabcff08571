//! What the tasks of one run do, as far as the search has to know.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::Location;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Waker;

use quaq_kernel::{Account, Age, Progress, Receipt};

use super::attention::{Attention, Subject};
use super::execution::Resumption;

const SELECT: &str = "choose between operations with `quaq::select`, and try one with `timeout(Duration::ZERO)`";
const PAUSE: &str = "put `world.sleep(Duration::ZERO).await?` between the two";
const DROP: &str = "drop it first, or choose between operations with `quaq::select`";

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct CallId(usize);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
pub(super) struct TaskId(pub usize);

/// Two steps commute unless they touch one of these in common.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Resource {
    Everything,
    /// A query or timer that the step used up or withdrew.
    Waiting(Age),
    Task(TaskId),
    /// By the order of submission.
    Submission(usize),
}

#[derive(Debug, Clone, Default)]
pub(super) struct Footprint(pub BTreeSet<Resource>);

impl Footprint {
    pub fn commutes_with(&self, other: &Self) -> bool {
        self.0.is_disjoint(&other.0) && ![self, other].iter().any(|side| side.0.contains(&Resource::Everything))
    }
}

#[derive(Default)]
pub(crate) struct Probe(Mutex<Record>);

#[derive(Default)]
pub(super) struct Record {
    /// The task that is being polled, and its name.
    pub task: (TaskId, String),
    /// Counts polls, and the gaps between them.
    pub poll: u64,
    pub touched: Footprint,
    pub calls: BTreeMap<CallId, OpenCall>,
    pub accounts: Vec<Arc<Account>>,
    /// Whether a task has looked at, or changed, what others may be changing at any moment.
    pub has_looked: bool,
    /// Why orders exist that the search does not run.
    pub blind_spot: Option<String>,
    /// Whether nothing has happened since the kernel was idle.
    pub is_at_rest: bool,
    pub attention: BTreeMap<TaskId, Attention>,
    /// A waker is the task's own code, and must not run under the lock.
    pub wake_later: Vec<Waker>,
    /// Whether the task is polled within the step that woke it, so that the others had no turn.
    is_prompt: bool,
    last_act: Option<u64>,
    next_call: usize,
}

pub(super) struct OpenCall {
    pub task: TaskId,
    pub receipt: Receipt,
    pub description: String,
    poll: u64,
}

impl Record {
    /// Whether others may have reacted by now to what the task has done or seen in this poll.
    fn has_acted(&self) -> bool {
        self.last_act == Some(self.poll)
    }

    /// Notes orders that the search does not run, because of what the task does.
    fn misses(&mut self, what: &str, help: &str) {
        self.blind_spot.get_or_insert_with(|| format!("{} {what}\n  = help: {help}", self.task.1));
    }

    pub fn begin_poll(&mut self, task: (TaskId, String), resumption: Resumption) {
        self.attention.entry(task.0).or_default().begin_poll();
        (self.task, self.is_prompt) = (task, resumption == Resumption::Prompt);
    }

    pub fn end_poll(&mut self, has_finished: bool) {
        let attention = self.attention.entry(self.task.0).or_default();
        self.has_looked |= attention.races_a_task();
        if attention.end_poll(self.poll, has_finished) {
            self.misses("polls a future and goes on without it, where a real kernel might have had it ready", SELECT);
        }
        self.poll += 1;
    }

    /// Gives whether the task may see it ready. If it is and the task may not, the task is woken to poll again.
    pub fn shows(&mut self, subject: Subject, is_ready: bool, waker: &Waker) -> bool {
        let doubtful_poll = (self.is_prompt || self.has_acted()).then_some(self.poll);
        let attention = self.attention.entry(self.task.0).or_default();
        if !is_ready {
            attention.finds_pending(subject, doubtful_poll);
            return true;
        }
        let is_shown = attention.finds_ready(subject, self.poll);
        self.wake_later.extend((!is_shown).then(|| waker.clone()));
        is_shown
    }

    fn close(&mut self, id: CallId) -> Option<OpenCall> {
        let call = self.calls.remove(&id)?;
        self.attention.values_mut().for_each(|attention| attention.forget(Subject::Call(id)));
        self.touched.0.insert(Resource::Task(call.task));
        Some(call)
    }
}

impl Probe {
    pub(super) fn record(&self) -> MutexGuard<'_, Record> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn name_place(&self, place: &Location) -> String {
        format!("{}, {place}", self.record().task.1)
    }

    /// The task has done something to which others can react at once.
    pub fn acts(&self) {
        let mut record = self.record();
        (record.last_act, record.is_at_rest) = (Some(record.poll), false);
    }

    /// The task depends on which steps the others have taken.
    fn looks(&self) -> MutexGuard<'_, Record> {
        let mut record = self.record();
        record.has_looked = true;
        record.touched.0.insert(Resource::Everything);
        if record.has_acted() {
            record.misses(
                "acts, and then looks at or withdraws something with no `await` in between, where others could step",
                PAUSE,
            );
        }
        record
    }

    pub fn withdraws(&self) {
        self.looks().is_at_rest = false;
    }

    /// The task learns whether a call is answered, which may be untrue by its next line.
    pub fn peeks(&self) {
        let mut record = self.looks();
        if !record.is_at_rest {
            record.last_act = Some(record.poll);
        }
    }

    /// The task reads what others change between their steps too, such as a queue's values or a log.
    pub fn inspects(&self) {
        let mut record = self.looks();
        if !record.is_at_rest {
            record.misses(
                "inspects a queue or a submission while others may be half way through what they do",
                "put `world.idle().await` before it",
            );
        }
    }

    pub fn runs_guest(&self) {
        let mut record = self.record();
        let why =
            format!("{} uses a guest language or the evaluator, whose orders a model does not explore", record.task.1);
        record.blind_spot.get_or_insert(why);
    }

    pub fn submits(&self, account: &Arc<Account>) {
        self.acts();
        self.record().accounts.push(account.clone());
    }

    /// Gives whether the submission may be polled now.
    pub fn awaits(&self, account: &Arc<Account>, waker: &Waker) -> bool {
        let mut record = self.record();
        let Some(number) = record.accounts.iter().position(|known| Arc::ptr_eq(known, account)) else { return true };
        record.touched.0.insert(Resource::Submission(number));
        record.shows(Subject::Submission(number), !matches!(account.progress(), Progress::Running), waker)
    }

    /// Gives whether a wait for the kernel's rest may be polled now. The model rests only when no task can go on.
    pub fn awaits_rest(&self, is_ready: bool, waker: &Waker) -> bool {
        !is_ready || self.record().shows(Subject::Rest, is_ready, waker)
    }

    pub fn calls(&self, receipt: Receipt, description: String) -> CallId {
        self.acts();
        let mut record = self.record();
        let (id, task, poll) = (CallId(record.next_call), record.task.0, record.poll);
        record.next_call += 1;
        record.calls.insert(id, OpenCall { task, receipt, description, poll });
        id
    }

    /// Gives whether the call may be polled now. It may have been handed on, and is this task's from now on.
    pub fn polls(&self, id: CallId, waker: &Waker) -> bool {
        let record = &mut *self.record();
        let Some(call) = record.calls.get_mut(&id) else { return true };
        record.touched.0.insert(Resource::Task(std::mem::replace(&mut call.task, record.task.0)));
        let is_ready = call.receipt.is_answered();
        record.shows(Subject::Call(id), is_ready, waker)
    }

    /// The call has been read, withdrawn or detached.
    pub fn closes(&self, id: CallId) {
        self.record().close(id);
    }

    pub fn drops(&self, id: CallId) {
        let mut record = self.record();
        // Whether a sleep had ended shows nowhere.
        let Some(call) = record.close(id).filter(|call| !call.description.is_empty()) else { return };
        if call.poll == record.poll {
            let what = "and drops that within one poll, where a real kernel might have answered at once";
            record.misses(&format!("asks {} {what}", call.description), SELECT);
        } else if call.receipt.is_answered() {
            // What it took goes back.
            drop(record);
            self.acts();
        } else if record.has_acted() {
            let what = "with no `await` in between, where a partner could come";
            record.misses(&format!("acts, and then drops what it asks {} {what}", call.description), DROP);
        } else {
            record.has_looked |= record.is_prompt;
        }
    }
}
