//! One run of a model: a kernel with no threads, and an executor for its tasks.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Wake, Waker};

use quaq_calculus::source::Styling;
use quaq_kernel::{Move, Progress, Stepper};

use super::attention::Attention;
use super::probe::{Footprint, Probe, Resource, TaskId};
use super::world::{Ground, Started};
use super::{Result, World};
use crate::embed::Link;
use crate::{Error, Limit, Space, Status};

/// What one step may take before it counts as endless: slices of a program, and polls of tasks.
const MOST_SLICES: u32 = 10_000;
const MOST_POLLS: u32 = 100_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Transition {
    Kernel(Move),
    /// A task that has been woken goes on.
    Resume(TaskId),
    /// Nothing else can step, so those who waited for that go on.
    Rest,
}

/// When a woken task goes on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Resumption {
    /// Within the step that woke it, unless it waits for something else too, which could happen first.
    Prompt,
    /// In a step of its own. This is needed once a task depends on how far the others have got.
    Separate,
}

/// Why a run cannot go on.
pub(super) enum Stop {
    /// A headline, and what follows the steps.
    Wrong(&'static str, String),
    Unknown(String),
}

pub(super) struct Execution<'a> {
    /// Before the kernel, so that they are dropped while it lives.
    tasks: Vec<Slot<'a>>,
    world: World,
    pub probe: Arc<Probe>,
    stepper: Stepper,
    resumption: Resumption,
}

struct Slot<'a> {
    /// `None` once it has finished.
    task: Option<Started<'a>>,
    bell: Arc<Bell>,
    /// Whether it has been woken, and waits for its [`Transition::Resume`].
    is_held: bool,
    is_new: bool,
}

struct Bell(AtomicBool);

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::Relaxed);
    }
}

impl<'a> Slot<'a> {
    fn new(task: Started<'a>) -> Self {
        Self { task: Some(task), bell: Arc::new(Bell(true.into())), is_held: false, is_new: true }
    }
}

impl<'a> Execution<'a> {
    pub fn new(body: &'a impl AsyncFn(World) -> Result, resumption: Resumption) -> Self {
        let (stepper, probe) = (Stepper::default(), Arc::<Probe>::default());
        let space = Space::new(Link { host: stepper.host().clone(), probe: Some(probe.clone()) });
        let world = World { space, nursery: Default::default() };
        let own = world.clone();
        let main = Started {
            name: "main".into(),
            ground: Ground::Foreground,
            future: Box::pin(async move { body(own).await }),
        };
        Self { tasks: vec![Slot::new(main)], world, probe, stepper, resumption }
    }

    /// In a fixed order.
    pub fn steps(&self) -> std::result::Result<Vec<Transition>, Stop> {
        let moves = self.stepper.moves().map_err(|limit| Stop::Unknown(Limit::of(limit).to_string()))?;
        let held = self
            .tasks
            .iter()
            .enumerate()
            .filter(|(_, slot)| slot.is_held)
            .map(|(id, _)| Transition::Resume(TaskId(id)));
        let mut steps: Vec<_> = held.chain(moves.into_iter().map(Transition::Kernel)).collect();
        steps.extend((steps.is_empty() && self.stepper.is_rest_awaited()).then_some(Transition::Rest));
        Ok(steps)
    }

    /// Takes one of [`Self::steps`], after telling it to `told`.
    pub fn take(&mut self, step: Transition, told: &mut Vec<String>) -> std::result::Result<Footprint, Stop> {
        let (waiting, submissions, unanswered) = (self.stepper.waiting(), self.submissions(), self.unanswered());
        self.probe.record().touched = Footprint::default();
        if !matches!(step, Transition::Resume(_)) {
            self.probe.record().is_at_rest = step == Transition::Rest;
        }
        match step {
            Transition::Kernel(step) => {
                told.push(self.stepper.take(step).map(|step| step.to_string()).unwrap_or_default())
            }
            Transition::Rest => {
                told.push("nothing can step, so the kernel is idle".into());
                self.stepper.announce_rest();
                self.touch([Resource::Everything]);
            }
            Transition::Resume(id) => {
                told.extend(self.tasks[id.0].task.as_ref().map(|task| format!("{} goes on", task.name)));
                self.poll(id, Resumption::Separate)?;
            }
        }
        let answered = unanswered.iter().filter(|(_, receipt)| receipt.is_answered());
        self.touch(answered.map(|&(task, _)| Resource::Task(task)));
        self.settle()?;
        let left: BTreeSet<_> = self.stepper.waiting().into_iter().collect();
        self.touch(waiting.into_iter().filter(|age| !left.contains(age)).map(Resource::Waiting));
        let changes = submissions.into_iter().zip(self.submissions()).enumerate().filter(|(_, (old, new))| old != new);
        self.touch(changes.map(|(at, (_, new))| new.map_or(Resource::Everything, |_| Resource::Submission(at))));
        Ok(std::mem::take(&mut self.probe.record().touched))
    }

    fn touch(&self, resources: impl IntoIterator<Item = Resource>) {
        self.probe.record().touched.0.extend(resources);
    }

    /// What can be seen of each, or `None` once it has ended.
    fn submissions(&self) -> Vec<Option<[u64; 2]>> {
        self.probe
            .record()
            .accounts
            .iter()
            .map(|account| (!account.is_ended()).then(|| account.fingerprint()))
            .collect()
    }

    fn unanswered(&self) -> Vec<(TaskId, quaq_kernel::Receipt)> {
        let record = self.probe.record();
        record
            .calls
            .values()
            .filter(|call| !call.receipt.is_answered())
            .map(|call| (call.task, call.receipt.clone()))
            .collect()
    }

    /// Runs processes and tasks until all wait.
    pub fn settle(&mut self) -> std::result::Result<(), Stop> {
        for _ in 0..MOST_POLLS {
            if !self.stepper.settle(MOST_SLICES) {
                return Err(Stop::Unknown("a program computes for too long without a query".into()));
            }
            self.find_fault()?;
            self.tasks.extend(self.world.nursery.borrow_mut().newborn.drain(..).map(Slot::new));
            let is_woken = |slot: &Slot| slot.bell.0.swap(false, Ordering::Relaxed) && slot.task.is_some();
            let Some(id) = self.tasks.iter().position(is_woken).map(TaskId) else { return Ok(()) };
            self.touch([Resource::Task(id)]);
            let slot = &self.tasks[id.0];
            let is_divided = self.probe.record().attention.get(&id).is_some_and(Attention::is_divided);
            let has_rival = is_divided || self.unanswered().iter().any(|&(task, _)| task == id);
            if slot.is_held || has_rival || (self.resumption == Resumption::Separate && (id.0 > 0 || !slot.is_new)) {
                self.tasks[id.0].is_held = true;
            } else {
                self.poll(id, Resumption::Prompt)?;
            }
        }
        Err(Stop::Unknown("tasks wake each other for too long without a queue operation".into()))
    }

    fn poll(&mut self, id: TaskId, resumption: Resumption) -> std::result::Result<(), Stop> {
        self.touch([Resource::Task(id)]);
        let slot = &mut self.tasks[id.0];
        (slot.is_held, slot.is_new) = (false, false);
        let Some(Started { name, future, .. }) = &mut slot.task else { return Ok(()) };
        self.probe.record().begin_poll((id, name.clone()), resumption);
        let waker = Waker::from(slot.bell.clone());
        let polled = catch_unwind(AssertUnwindSafe(|| future.as_mut().poll(&mut Context::from_waker(&waker))));
        self.probe.record().end_poll(!matches!(polled, Ok(Poll::Pending)));
        let held_back = std::mem::take(&mut self.probe.record().wake_later);
        held_back.into_iter().for_each(Waker::wake);
        match polled {
            Ok(Poll::Pending) => Ok(()),
            Ok(Poll::Ready(Ok(()))) => {
                slot.task = None;
                Ok(())
            }
            Ok(Poll::Ready(Err(error))) => {
                Err(Stop::Wrong("failure: a task can fail", format!("{name} fails: {error}")))
            }
            Err(panic) => {
                let message =
                    panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
                Err(Stop::Wrong(
                    "failure: a task can panic",
                    format!("{name} panics: {}", message.unwrap_or("no message")),
                ))
            }
        }
    }

    fn find_fault(&self) -> std::result::Result<(), Stop> {
        let record = &mut *self.probe.record();
        for account in &record.accounts {
            match Status::of(account.progress()) {
                Status::Failed(Error::Fault(fault)) => {
                    return Err(Stop::Wrong("fault: a program can go wrong", fault.to_string()));
                }
                Status::Failed(Error::Limit(limit)) => {
                    record.blind_spot.get_or_insert_with(|| format!("a program was cut short: {limit}"));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// For a run in which nothing can step.
    pub fn find_deadlock(&self) -> std::result::Result<(), Stop> {
        let record = self.probe.record();
        let mut lines = Vec::new();
        for (id, task) in self.tasks.iter().enumerate().filter_map(|(id, slot)| Some((TaskId(id), slot.task.as_ref()?)))
        {
            let calls = record.calls.values().filter(|call| call.task == id && !call.receipt.is_answered());
            let wants = calls.map(|call| call.description.as_str()).collect::<Vec<_>>().join(", and ");
            let wants = if wants.is_empty() {
                "for a task, a program, or a future that the model does not drive"
            } else {
                &wants
            };
            lines.extend((task.ground == Ground::Foreground).then(|| format!("{} waits {wants}", task.name)));
        }
        if record.accounts.iter().any(|account| matches!(account.progress(), Progress::Running)) {
            let stuck = self.stepper.host().stuck(&record.accounts);
            lines.extend(quaq_verification::render::deadlock(&stuck, Styling::Plain));
        }
        if lines.is_empty() { Ok(()) } else { Err(Stop::Wrong("deadlock: the model can get stuck", lines.join("\n"))) }
    }
}

impl Drop for Execution<'_> {
    /// A task that was never polled may hold the world that holds it.
    fn drop(&mut self) {
        drop(self.world.nursery.take());
    }
}
