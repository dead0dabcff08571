//! A session's machine: its heap, code and variables, and the fibers that run there, one at a time.

mod budget;
mod collector;
mod exact_fit;
mod fiber;
mod fibers;
mod globals;
mod heap;
mod image;
mod interpreter;
mod outside;
mod program;
mod raised;
mod slow_path;
mod word;

pub use budget::{Attempt, Budget, Setback, Thread};
pub use fiber::{Branches, Call, Fiber, FiberId, Next};
pub use heap::{Heap, Queues, View};
pub use image::Image;
use quaq_calculus::halt::Limit;
use quaq_calculus::meter::Meter;
use quaq_kernel::{Account, Bulk};
pub use raised::{Place, Raised};
pub use word::{Tag, Word};

use self::interpreter::Stop;
use crate::builtins::{self, Arrival, Effect};

/// What a script may use to start in a session that is at its limit, so that it can let go of something.
const GRACE: Bulk = Bulk { refs: 64, bytes: 8 << 10 };

#[derive(Default)]
pub struct Machine {
    pub heap: Heap,
    pub program: program::Program,
    pub globals: globals::Globals,
    /// All but the one that is running.
    pub fibers: fibers::Fibers,
    pub last_pattern: Option<Box<builtins::Pattern>>,
    pub outside: outside::Outside,
    ledger: collector::Ledger,
    largest_frame: usize,
    fibers_made: u64,
}

/// What a fiber runs on.
pub struct Shift<'s> {
    pub account: &'s Account,
    pub meter: &'s mut Meter,
    pub thread: Thread,
}

/// Why a fiber cannot go on by itself.
pub enum Interruption {
    /// Its fuel is used up, or it has come to its end.
    Paused,
    /// Its next step has to be made on a side thread.
    Heavy,
    Effect(Effect),
    Raised(Raised),
    Limit(Limit),
}

/// Whether a step may use [`GRACE`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Starting,
    Running,
}

impl Machine {
    pub fn add_fiber(&mut self, mut fiber: Box<Fiber>) -> FiberId {
        self.fibers_made += 1;
        fiber.id = FiberId(self.fibers_made);
        self.heap.press(Fiber::EMPTY);
        self.fibers.insert(fiber);
        FiberId(self.fibers_made)
    }

    /// Runs a fiber. On a side thread it makes only the step that was too heavy. `arrival` is the answer from its queue.
    pub fn advance(&mut self, fiber: &mut Fiber, arrival: &mut Option<Arrival>, shift: &mut Shift) -> Interruption {
        self.schedule_collection(&shift.account.limits);
        loop {
            let is_paused = match fiber.next {
                Next::Begin | Next::End => true,
                Next::Op => shift.thread == Thread::Worker && self.interpret(fiber, shift.meter) == Stop::OutOfFuel,
                Next::Call(_) | Next::Receive(_) | Next::Join(_) => false,
            };
            if is_paused {
                return Interruption::Paused;
            }
            let step = self.attempt(fiber, shift, Stage::Running, |machine, fiber, budget| match fiber.next {
                Next::Begin | Next::End => Ok(None),
                Next::Op => machine.execute(fiber, budget).map(|()| None),
                Next::Call(call) => machine.call(fiber, call, budget),
                Next::Receive(call) => builtins::receive(machine, fiber, call, arrival, budget).map(|()| None),
                Next::Join(call) => builtins::join(fiber, call).map(|()| None),
            });
            match step {
                Ok(None) => {}
                Ok(Some(effect)) => return Interruption::Effect(effect),
                Err(Interruption::Raised(raised)) => match self.unwind(fiber, raised) {
                    Ok(()) => self.schedule_collection(&shift.account.limits),
                    Err(raised) => return Interruption::Raised(raised),
                },
                Err(interruption) => return interruption,
            }
            if shift.thread == Thread::Side || shift.meter.fuel <= 0 {
                return Interruption::Paused;
            }
        }
    }

    /// Makes a step under a [`Budget`], and collects if it asks for that or finds no room.
    pub fn attempt<T>(
        &mut self,
        fiber: &mut Fiber,
        shift: &mut Shift,
        stage: Stage,
        mut step: impl FnMut(&mut Self, &mut Fiber, &mut Budget) -> Attempt<T>,
    ) -> Result<T, Interruption> {
        let limits = &shift.account.limits;
        self.schedule_collection(limits);
        let mut collects = false;
        loop {
            if collects {
                if shift.thread == Thread::Worker && !self.is_light() {
                    return Err(Interruption::Heavy);
                }
                shift.meter.burn(self.collect(Some(fiber), shift.account));
                if let Some(limit) = self.excess(limits).filter(|_| stage == Stage::Running) {
                    return Err(Interruption::Limit(limit));
                }
            }
            let grace = if stage == Stage::Starting { GRACE } else { Bulk::default() };
            let is_due = self.heap.is_full() && !collects;
            let mut budget = Budget::new(shift.account, shift.thread, self.room(limits, grace), is_due);
            let outcome = step(self, fiber, &mut budget);
            shift.meter.burn(1 + budget.work);
            self.schedule_collection(limits);
            match outcome {
                Err(Setback::Full(_)) if !collects => collects = true,
                Err(Setback::Heavy) => return Err(Interruption::Heavy),
                Err(Setback::Full(limit) | Setback::Limit(limit)) => return Err(Interruption::Limit(limit)),
                Err(Setback::Raised(raised)) => {
                    shift.meter.calls += budget.calls;
                    return Err(Interruption::Raised(raised));
                }
                Ok(done) => {
                    shift.meter.calls += budget.calls;
                    return Ok(done);
                }
            }
        }
    }
}
