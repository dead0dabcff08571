//! What the tasks of one run do, as far as the search has to know.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::Location;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use quaq_kernel::{Account, Age, Receipt};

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
    last_act: Option<u64>,
    next_call: usize,
}

pub(super) struct OpenCall {
    pub task: TaskId,
    pub receipt: Receipt,
    pub description: String,
    poll: u64,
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
        record.last_act = Some(record.poll);
    }

    /// The task depends on how far all the others have got.
    pub fn looks(&self) {
        let mut record = self.record();
        record.has_looked = true;
        record.touched.0.insert(Resource::Everything);
        if record.last_act == Some(record.poll) {
            let why = format!(
                "{} acts, and then looks at or withdraws something with no `await` in between, where others could step\n  \
                 = help: put `world.sleep(Duration::ZERO).await?` between the two",
                record.task.1
            );
            record.blind_spot.get_or_insert(why);
        }
    }

    pub fn runs_script(&self) {
        let mut record = self.record();
        let why = format!("{} uses a script or the evaluator, whose orders a model does not explore", record.task.1);
        record.blind_spot.get_or_insert(why);
    }

    pub fn submits(&self, account: &Arc<Account>) {
        self.acts();
        self.record().accounts.push(account.clone());
    }

    pub fn awaits(&self, account: &Arc<Account>) {
        let mut record = self.record();
        let number = record.accounts.iter().position(|known| Arc::ptr_eq(known, account));
        record.touched.0.extend(number.map(Resource::Submission));
    }

    pub fn calls(&self, receipt: Receipt, description: String) -> CallId {
        self.acts();
        let mut record = self.record();
        let (id, task, poll) = (CallId(record.next_call), record.task.0, record.poll);
        record.next_call += 1;
        record.calls.insert(id, OpenCall { task, receipt, description, poll });
        id
    }

    /// A future may have been handed on to another task, whose call it is from now on.
    pub fn polls(&self, id: CallId) {
        let record = &mut *self.record();
        if let Some(call) = record.calls.get_mut(&id) {
            record.touched.0.insert(Resource::Task(std::mem::replace(&mut call.task, record.task.0)));
        }
    }

    pub fn detaches(&self, id: CallId) {
        self.record().calls.remove(&id);
    }

    pub fn forgets(&self, id: CallId) {
        let mut record = self.record();
        let Some(call) = record.calls.remove(&id) else { return };
        record.touched.0.insert(Resource::Task(call.task));
        if call.poll == record.poll && !call.description.is_empty() {
            let why = format!(
                "{} asks {} and drops that within one poll, where a real kernel might have answered at once\n  \
                 = help: choose between operations with `quaq::select`, and try one with `timeout(Duration::ZERO)`",
                record.task.1, call.description
            );
            record.blind_spot.get_or_insert(why);
        }
    }
}
