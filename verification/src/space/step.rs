//! Works out one step: runs every process that it frees, with the kernel's stepper, until each waits again.

use arcstr::ArcStr;
use quaq_calculus::code::{CaseId, Launch, Register, Request, SelectId, StartId};
use quaq_calculus::halt::{Effect as EarlyEffect, Fault, Halt, Limit, Trouble};
use quaq_calculus::meter::Meter;
use quaq_calculus::query::{Binder, Canonical};
use quaq_calculus::source::{Diagnostic, Severity, Span};
use quaq_calculus::stepper::{Frame, Stepped};

use super::agent::Names;
use super::body::{Offer, Process};
use super::encoding::MAX_AGENT_BYTES;
use super::observer::Observation;
use super::{AgentId, Body, Image, Marker, Member, Name, NameKind, Over, Query, Universe, Value, Waiting};
use crate::Remark;

/// The calls, loop rounds and requests that one step may take. Beyond them `loop { }` is unknown, and no hang.
pub const MAX_STEP_WORK: i64 = 5_000_000;

/// An agent costs far more than a loop round: this much, and one more for each so many bytes that it holds.
const AGENT_WORK: i64 = 16;
const BYTES_PER_WORK: usize = 64;

/// How deeply replicated processes may lie within each other before any has stepped.
const MAX_REPLICATION_DEPTH: u32 = 8;

/// What a step puts in the place of the agents that took it.
#[derive(Default)]
pub struct Effect {
    /// Sorted. If the step ends the run, only the marker that says how.
    pub agents: Vec<AgentId>,
    pub ends_run: bool,
    pub fusions: Vec<[Name; 2]>,
    /// The source's name for each [`NameKind::Fresh`] queue.
    pub fresh: Vec<ArcStr>,
    /// Queues that reach the observer, in order.
    pub revealed: Vec<Name>,
    pub observation: Option<Box<Observation>>,
    pub printed: Vec<Value>,
    /// The merged query, if it waits on.
    pub rest: Option<AgentId>,
    /// Whether its agents can join a state as they are.
    pub is_settled: bool,
}

impl Effect {
    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + 4 * self.agents.len()
            + 16 * self.fresh.len()
            + 64 * self.printed.len()
            + self.observation.as_ref().map_or(0, |_| 256)
    }
}

/// What one copy of a replicated process starts as.
pub struct Unfolding {
    pub effect: Effect,
    /// What starting it takes of a step's work.
    work: i64,
}

struct Running {
    frame: Frame<Name>,
    image: Image,
    is_foreground: bool,
}

pub struct StepBuilder<'u> {
    universe: &'u Universe,
    meter: Meter,
    runnable: Vec<Running>,
    pub effect: Effect,
    /// How many replicators this lies within, if it is the start of a copy.
    depth: u32,
    over: Option<Over>,
}

impl Universe {
    pub fn start(&self) -> Effect {
        let (mut step, program) = (StepBuilder::new(self), self.image.program());
        let frame = Frame::starting(program.start(program.main()), std::iter::empty());
        step.runnable.push(Running { frame, image: self.image.clone(), is_foreground: true });
        step.finish()
    }

    /// One effect for each way in which the two offers react.
    pub fn meet(&self, sides: [(AgentId, usize); 2]) -> Vec<Effect> {
        let bodies = sides.map(|(agent, _)| self.agents.body(agent));
        let [Body::Waiting(first), Body::Waiting(second)] = &bodies else { return Vec::new() };
        let (own, theirs) = (&first.offers[sides[0].1], &second.offers[sides[1].1]);
        let members = || [first.members_of(sides[0].1), second.members_of(sides[1].1)].concat();
        match own.query.merges(&theirs.query, self.max_rewrites) {
            Ok(merges) => merges
                .into_iter()
                .map(|merged| StepBuilder::new(self).merged(own.queue, merged, members()).finish())
                .collect(),
            Err(limit) => vec![self.unsettled(&members(), limit)],
        }
    }

    pub(super) fn unsettled(&self, members: &[Member], limit: Limit) -> Effect {
        let mut step = StepBuilder::new(self);
        step.halt_at(members, Trouble::at(Span::default(), limit).diagnostic());
        step.finish()
    }

    pub fn lift(&self, agent: AgentId, offer: usize) -> Vec<Effect> {
        let Body::Waiting(waiting) = self.agents.body(agent) else { return Vec::new() };
        let Offer { queue, query: Query::General(query), .. } = &waiting.offers[offer] else { return Vec::new() };
        vec![StepBuilder::new(self).merged(*queue, (**query).clone(), waiting.members_of(offer)).finish()]
    }

    pub fn time_out(&self, agent: AgentId) -> Vec<Effect> {
        let body = self.agents.body(agent);
        let Some((process, after)) = body.waiting().and_then(Waiting::timeout) else { return Vec::new() };
        let mut step = StepBuilder::new(self);
        step.runnable.push(Running {
            frame: process.frame(after),
            image: process.image.clone(),
            is_foreground: process.is_foreground,
        });
        vec![step.finish()]
    }

    pub fn exit(&self) -> Effect {
        StepBuilder { over: Some(Over::Exited), ..StepBuilder::new(self) }.finish()
    }
}

impl<'u> StepBuilder<'u> {
    pub fn new(universe: &'u Universe) -> Self {
        let meter = Meter { fuel: MAX_STEP_WORK, max_rewrites: universe.max_rewrites, ..Meter::default() };
        Self { universe, meter, runnable: Vec::new(), effect: Effect::default(), depth: 0, over: None }
    }

    /// Lifts a query if its head is empty, and otherwise leaves it waiting.
    pub fn merged(mut self, queue: Name, query: Canonical<Name>, members: Vec<Member>) -> Self {
        if !query.head.is_empty() {
            let waiting = Waiting::merged(queue, query, members.clone());
            self.effect.rest = self.universe.agents.intern(&Body::Waiting(waiting));
            self.effect.agents.extend(self.effect.rest);
            if self.effect.rest.is_none() {
                self.halt_at(&members, too_large(Span::default()));
            }
            return self;
        }
        let lift = query.lift();
        self.effect.fusions = lift.fusions;
        let mut values = lift.values.into_iter();
        for member in &members {
            let own = values.by_ref().take(member.binders());
            let Some((process, case)) = member.case() else {
                own.for_each(|value| self.reveal(&value));
                continue;
            };
            let mut frame = process.frame(case.next);
            (0..).map(Binder).zip(own).for_each(|(binder, value)| frame.bind(case, binder, value));
            self.runnable
                .insert(0, Running { frame, image: process.image.clone(), is_foreground: process.is_foreground });
        }
        self
    }

    pub fn reveal(&mut self, value: &Value) {
        value.map_ports(&mut |&name| {
            if !name.is_public() && !self.effect.revealed.contains(&name) {
                self.effect.revealed.push(name);
            }
            name
        });
    }

    /// Gives up on the step, and blames the first member's query.
    fn halt_at(&mut self, members: &[Member], mut diagnostic: Diagnostic) {
        let blamed = members.iter().find_map(Member::case);
        diagnostic.span = blamed.map_or(diagnostic.span, |(_, case)| case.span);
        self.over = Some(Over::Unsettled(Remark::new(
            blamed.map_or(&self.universe.image, |(process, _)| &process.image).program(),
            diagnostic,
        )));
    }

    fn run_all(&mut self) {
        while self.over.is_none()
            && let Some(mut running) = self.runnable.pop()
        {
            if let Err(trouble) = self.run(&mut running) {
                let remark = Remark::new(running.image.program(), trouble.diagnostic());
                self.over = Some(if matches!(trouble.halt, Halt::Fault(_)) {
                    Over::Fault(remark)
                } else {
                    Over::Unsettled(remark)
                });
            }
        }
    }

    pub fn finish(mut self) -> Effect {
        self.run_all();
        let (agents, mut effect) = (&self.universe.agents, self.effect);
        if let Some(over) = self.over {
            effect.agents = vec![self.universe.marker(Marker::Over(over), &[])];
            effect.ends_run = true;
        }
        effect.agents.sort_unstable();
        let is_settled = |&id: &AgentId| agents.get(id).is_settled && !agents.get(id).is_idempotent();
        effect.is_settled = !effect.ends_run
            && effect.fusions.is_empty()
            && effect.revealed.is_empty()
            && effect.agents.iter().all(is_settled);
        effect
    }

    /// Runs a process until it waits or ends, or until it has started another, which runs first.
    fn run(&mut self, running: &mut Running) -> Stepped<()> {
        loop {
            let Running { frame, image, .. } = running;
            let request = frame.advance(image, &mut self.meter)?.copied().filter(|_| self.meter.fuel > 0);
            let (program, span) = (image.program(), frame.span(image));
            let Some(request) = request else {
                let title = format!(
                    "one step takes more than the fixed limit of {MAX_STEP_WORK} calls, loop rounds and queries"
                );
                let help = "a step lasts until each process in it waits at a query; see whether this loop ever does";
                self.over = Some(Over::Unsettled(Remark::new(
                    program,
                    Diagnostic::new(Severity::Limit, span, title).help(help),
                )));
                return Ok(());
            };
            let allow =
                |effect| if self.depth > 0 { Err(Trouble::at(span, Fault::EarlyEffect(effect))) } else { Ok(()) };
            self.meter.fuel -= 1;
            match request {
                Request::Submit(case) => return self.wait(running, [case].into_iter(), None),
                Request::Select(id) => return self.wait(running, running.image.program().select(id).cases(), Some(id)),
                Request::Deposit(case) => self.deposit(running, case)?,
                Request::Spawn(id) | Request::Branch(id) => {
                    let launch = program.launch(id);
                    let frame = Frame::starting(program.start(launch.start), frame.arguments(launch, image));
                    let is_foreground = running.is_foreground && matches!(request, Request::Branch(_));
                    let child = Running { frame, image: image.clone(), is_foreground };
                    self.runnable.push(std::mem::replace(running, child));
                }
                Request::Replicate(id) => self.replicate(running, running.image.program().launch(id)),
                Request::New(register, id) => {
                    frame.set(register, Value::Port(self.new_queue(&program.new_queue(id).0)))
                }
                Request::Fuse(a, b) => {
                    allow(EarlyEffect::Fuse)?;
                    self.effect.fusions.push([*frame.port(a, image)?, *frame.port(b, image)?]);
                }
                Request::Print(value) => {
                    allow(EarlyEffect::Print)?;
                    self.effect.printed.push(frame.get(value, image).clone());
                }
                Request::Run(value) => {
                    let closure = frame.closure(value, image)?.clone();
                    (*frame, *image) = (Frame::of_closure(&closure), closure.image());
                }
                Request::Exit => {
                    allow(EarlyEffect::Exit)?;
                    self.add(&Body::Marker(Marker::Exiting(image.clone(), span), Vec::new()), running);
                    return Ok(());
                }
                Request::End => return Ok(()),
            }
            if self.over.is_some() {
                return Ok(());
            }
        }
    }

    fn new_queue(&mut self, called: &ArcStr) -> Name {
        let name = Name::new(NameKind::Fresh, self.effect.fresh.len());
        self.effect.fresh.push(called.clone());
        if self.universe.secrets.iter().any(|secret| called == secret) {
            self.effect.agents.push(self.universe.marker(Marker::Secret, &[name]));
        }
        name
    }

    fn add(&mut self, body: &Body, Running { frame, image, .. }: &Running) -> Option<AgentId> {
        let agents = &self.universe.agents;
        let agent = agents.intern(body);
        match agent {
            Some(agent) => self.meter.fuel -= AGENT_WORK + (agents.shape_of(agent).size / BYTES_PER_WORK) as i64,
            None => self.over = Some(Over::Unsettled(Remark::new(image.program(), too_large(frame.span(image))))),
        }
        self.effect.agents.extend(agent);
        agent
    }

    fn offer(&mut self, Running { frame, image, .. }: &Running, id: CaseId) -> Stepped<Offer> {
        let case = image.program().case(id);
        Ok(Offer {
            queue: *frame.port(case.queue, image)?,
            query: frame.pose(case, image, &mut self.meter)?,
            case: Some(id),
        })
    }

    fn wait(
        &mut self,
        running: &Running,
        cases: impl Iterator<Item = CaseId>,
        select: Option<SelectId>,
    ) -> Stepped<()> {
        let Running { frame, image, is_foreground } = running;
        let program = image.program();
        let offers = cases
            .filter(|&id| frame.enables(program.case(id), image))
            .map(|id| self.offer(running, id))
            .collect::<Stepped<Vec<_>>>()?;
        let mut live: Vec<Register> =
            offers.iter().filter_map(|offer| offer.case).flat_map(|case| program.kept(case)).collect();
        if let Some((delay, after)) = select.and_then(|id| program.select(id).timeout) {
            frame.delay(delay, image)?;
            live.extend(program.live(after));
        }
        live.sort_unstable();
        live.dedup();
        let kept = live.into_iter().map(|register| (register, frame.registers[register.0 as usize].clone())).collect();
        let process =
            Process { image: image.clone(), kept, registers: frame.registers.len(), is_foreground: *is_foreground };
        self.add(&Body::Waiting(Waiting { members: vec![Member::Process(process, None)], offers, select }), running);
        Ok(())
    }

    fn deposit(&mut self, running: &Running, case: CaseId) -> Stepped<()> {
        let registers = running.image.program().case(case).binders.len();
        let process = Process { image: running.image.clone(), kept: Vec::new(), registers, is_foreground: false };
        let offers = vec![self.offer(running, case)?];
        self.add(
            &Body::Waiting(Waiting { members: vec![Member::Process(process, None)], offers, select: None }),
            running,
        );
        Ok(())
    }

    /// A copy is started at once, as in the kernel, so that a fault before its first query belongs to this step.
    fn replicate(&mut self, running: &Running, launch: &Launch) {
        let Running { frame, image, .. } = running;
        let body = Body::Replicator {
            image: image.clone(),
            start: launch.start,
            arguments: frame.arguments(launch, image).collect(),
        };
        let Some(agent) = self.add(&body, running) else { return };
        let shape = self.universe.agents.shape_of(agent);
        if let (None, Body::Replicator { arguments, .. }) = (shape.unfolding.get(), &shape.body) {
            match self.unfold(running, launch.start, arguments) {
                Ok(unfolding) => _ = shape.unfolding.set(Box::new(unfolding)),
                Err(over) => self.over = Some(over),
            }
        }
        // A known unfolding costs the same, so that no verdict depends on which thread came first. One that lies within a
        // copy counts twice, since a state's moves are found among two copies of each replicator.
        let copies = if self.depth > 0 { 2 } else { 1 };
        self.meter.fuel -= copies * shape.unfolding.get().map_or(0, |unfolding| unfolding.work);
    }

    /// Starts a copy of the replicator that `running` has just made.
    fn unfold(
        &self,
        Running { frame, image, .. }: &Running,
        start: StartId,
        arguments: &[Value],
    ) -> Result<Unfolding, Over> {
        if self.depth >= MAX_REPLICATION_DEPTH {
            let title = format!(
                "replicated processes lie within each other past the fixed limit of {MAX_REPLICATION_DEPTH} levels"
            );
            let diagnostic = Diagnostic::new(Severity::Limit, frame.span(image), title);
            return Err(Over::Unsettled(Remark::new(image.program(), diagnostic)));
        }
        let mut copy = Self { depth: self.depth + 1, ..Self::new(self.universe) };
        let frame = Frame::starting(image.program().start(start), arguments.iter().cloned());
        copy.runnable.push(Running { frame, image: image.clone(), is_foreground: false });
        copy.run_all();
        match copy.over.take() {
            Some(over) => Err(over),
            None => Ok(Unfolding { work: MAX_STEP_WORK - copy.meter.fuel, effect: copy.finish() }),
        }
    }
}

fn too_large(span: Span) -> Diagnostic {
    Diagnostic::new(
        Severity::Limit,
        span,
        format!("a waiting process holds more than the fixed limit of {MAX_AGENT_BYTES} bytes"),
    )
}

/// A name of a replicator's unfolding, for the replicator with these names.
pub fn in_instance(name: Name, names: &Names) -> Name {
    if name.kind() == NameKind::Slot { names[name.index()] } else { name }
}
