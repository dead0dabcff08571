//! The kernel process that runs one fiber.

use std::sync::Arc;

use arcstr::ArcStr;
use quaq_calculus::halt::{Halt, Limit};
use quaq_calculus::meter::Meter;
use quaq_calculus::query::Query;
use quaq_kernel::{Cases, Guest, Pause, Port, Site, Turn, Value, Woken};

use super::family::{self, End};
use super::{Evaluation, Session};
use crate::Script;
use crate::builtins::{Arrival, Effect, Wait, shortened};
use crate::machine::{Fiber, FiberId, Interruption, Machine, Next, Place, Raised, Shift, Stage, Thread};
use crate::script::Part;

pub struct Strand {
    evaluation: Arc<Evaluation>,
    /// `None` in a branch, and once the last part has been linked.
    script: Option<Arc<Script>>,
    part: usize,
    /// `None` between the parts of a script.
    session: Option<Arc<Session>>,
    /// `None` until it has been inside that session.
    fiber: Option<FiberId>,
    asking: Option<Asking>,
    arrival: Option<Arrival>,
    job: Option<Box<Job>>,
}

/// Its first case, while it waits at a script's own queue.
struct Asking {
    port: Port,
    binders: Option<Arc<[ArcStr]>>,
    is_take: bool,
    place: Option<Place>,
}

/// What it takes along to a side thread, and brings back.
struct Job {
    machine: Box<Machine>,
    fiber: Box<Fiber>,
    meter: Meter,
    progress: Option<Progress>,
}

enum Progress {
    Interrupted(Interruption),
    /// This part of the script is over.
    Finished,
}

/// What follows a turn inside the session.
enum Sequel {
    Pause(Pause),
    /// The fiber is gone.
    Leave(Pause),
    NextPart,
}

impl Strand {
    pub fn new(evaluation: Arc<Evaluation>, script: Option<Arc<Script>>) -> Self {
        Self { evaluation, script, part: 0, session: None, fiber: None, asking: None, arrival: None, job: None }
    }

    fn note(&mut self, woken: Woken) {
        match (self.asking.take(), woken) {
            (Some(Asking { port, binders, .. }), Woken::Met(0, values)) => {
                self.arrival = Some(Arrival::Met { port, binders, values });
            }
            (Some(_), Woken::TimedOut) => self.arrival = Some(Arrival::TimedOut),
            _ => {}
        }
    }

    /// A value that has been taken, and that no script will see, goes back to the front of its queue.
    fn give_back(&mut self, turn: &mut Turn) {
        if let Some((port, value)) = self.arrival.take().as_ref().and_then(Arrival::whole) {
            turn.give_back(port, value.clone());
        }
    }

    fn part_to_begin(&self) -> Option<&Part> {
        self.script.as_ref()?.parts.get(self.part)
    }

    fn find_session(&self) -> Result<Arc<Session>, Raised> {
        let Evaluation { home, sessions, .. } = &*self.evaluation;
        let Some(Part { session: Some((handle, _)), .. }) = self.part_to_begin() else { return Ok(home.clone()) };
        sessions.find(handle).ok_or_else(|| {
            let help =
                "a server or a Rust host gives out handles; `quaq run` and `quaq repl` open one with --session HANDLE";
            Raised::new(format!("there is no session with the handle \"{}\"", shortened(handle))).help(help)
        })
    }

    /// Goes on until the kernel or another thread is needed.
    fn step(&mut self, machine: &mut Machine, fiber: &mut Fiber, shift: &mut Shift) -> Progress {
        let (evaluation, part) = (&*self.evaluation, self.part);
        let step = match fiber.next {
            Next::Begin => {
                let Some(to_begin) = self.part_to_begin() else { return Progress::Finished };
                let begun = machine.attempt(fiber, shift, Stage::Starting, |machine, fiber, budget| {
                    evaluation.begin(to_begin, machine, fiber, budget)
                });
                self.script.take_if(|_| begun.is_ok() && evaluation.is_last(part));
                begun.map(|()| Progress::Interrupted(Interruption::Paused))
            }
            Next::End if fiber.family.parent.is_some() => Ok(Progress::Finished),
            Next::End => machine
                .attempt(fiber, shift, Stage::Running, |machine, fiber, budget| {
                    evaluation.conclude(part, machine, fiber, budget)
                })
                .map(|()| Progress::Finished),
            _ => Err(machine.advance(fiber, &mut self.arrival, shift)),
        };
        step.unwrap_or_else(Progress::Interrupted)
    }

    fn drive(
        &mut self,
        machine: &mut Machine,
        fiber: &mut Fiber,
        mut progress: Option<Progress>,
        turn: &mut Turn,
    ) -> Sequel {
        let account = turn.account().clone();
        loop {
            if fiber.family.is_cancelled {
                self.give_back(turn);
                machine.outside.note_sender(&account);
                family::cancel(family::take_branches(fiber), machine, turn);
            }
            if progress.is_none() && family::has_open_branches(fiber) {
                return Sequel::Pause(Pause::at(&family::bell(fiber, turn), Query::Discard));
            }
            if fiber.family.is_cancelled && progress.is_none() {
                family::end_branch(fiber, End::Cancelled, machine, turn);
                return Sequel::Leave(Pause::End);
            }
            let mut shift = Shift { account: &account, meter: turn.meter(), thread: Thread::Worker };
            let end = match progress.take().unwrap_or_else(|| self.step(machine, fiber, &mut shift)) {
                Progress::Interrupted(Interruption::Paused) => None,
                Progress::Interrupted(Interruption::Heavy) => return Sequel::Pause(Pause::Blocking),
                Progress::Interrupted(Interruption::Effect(effect)) => {
                    match self.carry_out(effect, machine, fiber, turn) {
                        Ok(None) => None,
                        Ok(Some(pause)) => return Sequel::Pause(pause),
                        Err(limit) => return self.exceed(limit, machine, fiber, turn),
                    }
                }
                Progress::Interrupted(Interruption::Limit(limit)) => return self.exceed(limit, machine, fiber, turn),
                Progress::Interrupted(Interruption::Raised(raised)) => Some(End::Failed(raised)),
                Progress::Finished => Some(End::Returned),
            };
            match end {
                None if turn.meter().fuel > 0 => {}
                None => return Sequel::Pause(Pause::Yield),
                Some(end) => return self.end(end, machine, fiber, turn),
            }
        }
    }

    fn end(&self, end: End, machine: &mut Machine, fiber: &Fiber, turn: &mut Turn) -> Sequel {
        match end {
            _ if fiber.family.parent.is_some() => family::end_branch(fiber, end, machine, turn),
            End::Failed(raised) => {
                let raised = machine.globals.with_suggestion(raised);
                return Sequel::Leave(Pause::Halt(raised.into_fault(&self.evaluation.place(self.part))));
            }
            _ if !self.evaluation.is_last(self.part) => return Sequel::NextPart,
            _ => {}
        }
        Sequel::Leave(Pause::End)
    }

    fn exceed(&mut self, limit: Limit, machine: &Machine, fiber: &Fiber, turn: &mut Turn) -> Sequel {
        self.give_back(turn);
        let trace = Raised::new("").through(machine, fiber);
        Sequel::Leave(Pause::Halt(trace.into_ending(Halt::Limit(limit), &self.evaluation.place(self.part))))
    }

    fn carry_out(
        &mut self,
        effect: Effect,
        machine: &Machine,
        fiber: &mut Fiber,
        turn: &mut Turn,
    ) -> Result<Option<Pause>, Limit> {
        match effect {
            Effect::Print(line) => turn.print(&line)?,
            Effect::Post(port, value, postage) => turn.post(&port, value, postage),
            Effect::Fuse(a, b) => turn.fuse(&a, &b),
            Effect::Queue(Some(name)) => self.arrival = Some(Arrival::Queue(turn.public_queue(&name))),
            Effect::Queue(None) => self.arrival = Some(Arrival::Queue(turn.new_queue())),
            Effect::Branch(ids) => ids.into_iter().for_each(|id| {
                let (session, part) = (self.session.clone(), self.part);
                turn.branch(Box::new(Self {
                    session,
                    part,
                    fiber: Some(id),
                    ..Self::new(self.evaluation.clone(), None)
                }));
            }),
            Effect::Wait(Wait { port, query, timeout, binders }) => {
                let (is_take, place) = (!matches!(query, Query::Give(_)), machine.places(fiber).next());
                let mut cases = Cases::from_buf([(port.clone(), query)]);
                cases.extend(fiber.family.parent.is_some().then(|| (family::bell(fiber, turn), Query::Discard)));
                self.asking = Some(Asking { port, binders, is_take, place });
                return Ok(Some(Pause::Wait(cases, timeout)));
            }
        }
        Ok(None)
    }

    /// The machine, with this strand's fiber taken out of it.
    fn enter(&mut self, session: &Session, turn: &mut Turn) -> Result<Job, Pause> {
        if let Some(job) = self.job.take() {
            turn.meter().calls += job.meter.calls;
            return Ok(*job);
        }
        let mut machine = session.enter(turn).map_err(|door| Pause::at(&door, Query::Discard))?;
        let id = *self.fiber.get_or_insert_with(|| machine.add_fiber(Fiber::new(turn.account().clone())));
        match machine.fibers.remove(id) {
            Some(fiber) => Ok(Job { machine, fiber, meter: Meter::default(), progress: None }),
            // Its submission has ended in this very turn, and a collection has seen that.
            None => {
                session.leave(machine, turn);
                Err(Pause::Yield)
            }
        }
    }
}

impl Guest for Strand {
    fn run(&mut self, turn: &mut Turn, woken: Woken) -> Pause {
        self.note(woken);
        let session = match self.session.clone().map_or_else(|| self.find_session(), Ok) {
            Ok(session) => self.session.insert(session).clone(),
            Err(raised) => return Pause::Halt(raised.into_fault(&self.evaluation.place(self.part))),
        };
        let Job { mut machine, mut fiber, progress, .. } = match self.enter(&session, turn) {
            Ok(job) => job,
            Err(pause) => return pause,
        };
        let pause = match self.drive(&mut machine, &mut fiber, progress, turn) {
            Sequel::Pause(Pause::Blocking) => {
                self.job = Some(Box::new(Job { machine, fiber, meter: Meter::default(), progress: None }));
                return Pause::Blocking;
            }
            Sequel::Pause(pause) => {
                machine.fibers.insert(fiber);
                pause
            }
            Sequel::Leave(pause) => pause,
            Sequel::NextPart => {
                (self.part, self.session, self.fiber) = (self.part + 1, None, None);
                Pause::Yield
            }
        };
        if !matches!(pause, Pause::Yield) {
            machine.rest(turn.account());
        }
        session.leave(machine, turn);
        pause
    }

    fn run_blocking(&mut self) {
        let Some(mut job) = self.job.take() else { return };
        let Job { machine, fiber, meter, progress } = &mut *job;
        let account = fiber.account.clone();
        *progress = Some(self.step(machine, fiber, &mut Shift { account: &account, meter, thread: Thread::Side }));
        self.job = Some(job);
    }

    fn dismiss(&mut self, turn: &mut Turn, woken: Woken) {
        self.note(woken);
        self.give_back(turn);
        let Some(session) = self.session.take() else { return };
        if let Some(mut machine) = self.job.take().map(|job| job.machine).or_else(|| session.enter_if_free()) {
            self.fiber.and_then(|id| machine.fibers.remove(id));
            session.leave(machine, turn);
        }
    }

    fn holds(&self, each: &mut dyn FnMut(&Value)) {
        match &self.arrival {
            Some(Arrival::Queue(port)) => each(&Value::Port(port.clone())),
            Some(Arrival::Met { values, .. }) => values.iter().for_each(each),
            Some(Arrival::TimedOut) | None => {}
        }
    }

    fn site(&self) -> Option<Site> {
        let Asking { binders, is_take, place, .. } = self.asking.as_ref()?;
        let Place { sources, span, .. } = place.clone().unwrap_or_else(|| self.evaluation.place(self.part));
        let whole = is_take.then_some(arcstr::literal!("value"));
        Some(Site {
            sources,
            span,
            binders: binders.iter().flat_map(|names| names.iter().cloned()).chain(whole).collect(),
        })
    }
}
