//! Works out one step: runs every process that it frees, with the kernel's stepper, until each waits again.

use arcstr::ArcStr;
use quaq_calculus::code::{NewId, Register, SelectId, Start, StartId};
use quaq_calculus::halt::{Fault, Halt, Limit, Trouble};
use quaq_calculus::meter::Meter;
use quaq_calculus::query::{Binder, Canonical};
use quaq_calculus::source::{Diagnostic, Severity, Span};
use quaq_calculus::stepper::{Frame, Ground, Host, PosedCase, PosedSelect, Position, Stepped, carry_out};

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

/// A process that runs within a step.
struct Running {
    frame: Frame<Name>,
    ground: Ground,
}

impl Running {
    fn resumed(process: &Process, frame: Frame<Name>) -> (Self, Image) {
        let ground = if process.is_foreground { Ground::Foreground } else { Ground::Background };
        (Self { frame, ground }, process.image.clone())
    }
}

pub struct StepBuilder<'u> {
    universe: &'u Universe,
    meter: Meter,
    runnable: Vec<(Running, Image)>,
    pub effect: Effect,
    /// How many replicators this lies within, if it is the start of a copy.
    depth: u32,
    over: Option<Over>,
}

impl Universe {
    pub fn start(&self) -> Effect {
        let (mut step, program) = (StepBuilder::new(self), self.image.program());
        let frame = Frame::starting(program.start(program.main()), std::iter::empty());
        step.runnable.push((Running { frame, ground: Ground::Foreground }, self.image.clone()));
        step.finish()
    }

    /// One effect for each way in which the two offers react.
    pub fn meet(&self, sides: [(AgentId, usize); 2]) -> Vec<Effect> {
        let [Some((own, first)), Some((theirs, second))] = sides.map(|(agent, index)| self.agents.offer(agent, index))
        else {
            return Vec::new();
        };
        match own.query.merges(&theirs.query, self.max_rewrites) {
            Ok(merges) => merges
                .into_iter()
                .map(|merged| StepBuilder::new(self).merged(own.queue, merged, [&first[..], &second].concat()).finish())
                .collect(),
            // The one who asks is blamed, since the demand or its condition is what sets the work going.
            Err(limit) => vec![self.unsettled(if own.query.sides().demands { &first } else { &second }, limit)],
        }
    }

    pub(super) fn unsettled(&self, members: &[Member], limit: Limit) -> Effect {
        let mut step = StepBuilder::new(self);
        step.halt_at(members, Trouble::at(Span::default(), limit).diagnostic());
        step.finish()
    }

    pub fn lift(&self, agent: AgentId, offer: usize) -> Vec<Effect> {
        let Some((Offer { queue, query: Query::General(query), .. }, members)) = self.agents.offer(agent, offer) else {
            return Vec::new();
        };
        vec![StepBuilder::new(self).merged(queue, *query, members).finish()]
    }

    pub fn time_out(&self, agent: AgentId) -> Vec<Effect> {
        let body = self.agents.body(agent);
        let Some((process, after)) = body.waiting().and_then(Waiting::timeout) else { return Vec::new() };
        let mut step = StepBuilder::new(self);
        step.runnable.push(Running::resumed(process, process.frame(after)));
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
            self.runnable.insert(0, Running::resumed(process, frame));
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
            && let Some((running, image)) = self.runnable.pop()
        {
            if let Err(trouble) = self.run(running, &image) {
                let remark = Remark::new(image.program(), trouble.diagnostic());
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

    /// Runs a process until it waits or ends. A child that it starts takes its place, and runs first.
    fn run(&mut self, mut running: Running, image: &Image) -> Stepped<()> {
        while self.over.is_none() {
            let request = running.frame.next_request(image, &mut self.meter)?.filter(|_| self.meter.fuel > 0);
            let span = running.frame.span(image);
            let Some(&request) = request else {
                self.over = Some(Over::Unsettled(Remark::new(image.program(), too_much_work(span))));
                break;
            };
            self.meter.fuel -= 1;
            let mut host = StepHost { step: self, image, span };
            let Some(next) = carry_out(&mut host, running, request, image)? else { break };
            running = next;
        }
        Ok(())
    }
}

/// The verifier's primitives for one request, which a process of `image` has made at `span`.
struct StepHost<'a, 'u> {
    step: &'a mut StepBuilder<'u>,
    image: &'a Image,
    span: Span,
}

impl Host<Name> for StepHost<'_, '_> {
    type Process = Running;

    fn frame(process: &Running) -> &Frame<Name> {
        &process.frame
    }

    fn frame_mut(process: &mut Running) -> &mut Frame<Name> {
        &mut process.frame
    }

    fn ground(process: &Running) -> Ground {
        process.ground
    }

    fn meter(&mut self) -> &mut Meter {
        &mut self.step.meter
    }

    fn is_unused_copy(&self, _: &Running) -> bool {
        self.step.depth > 0
    }

    fn check_query(&self, _: &Running, _: &PosedCase<Name>, _: Position) -> Result<(), Fault> {
        Ok(())
    }

    fn wait(&mut self, process: Running, case: PosedCase<Name>) -> Result<(), Limit> {
        self.add_waiting(&process, vec![offer(case)], None);
        Ok(())
    }

    /// The length of the delay is not kept, since a timeout may come at any moment.
    fn select(&mut self, process: Running, select: PosedSelect<Name>) -> Result<(), Limit> {
        self.add_waiting(&process, select.cases.into_iter().map(offer).collect(), Some(select.id));
        Ok(())
    }

    fn deposit(&mut self, _: &Running, case: PosedCase<Name>) -> Result<(), Limit> {
        let registers = self.image.program().case(case.id).binders.len();
        let process = Process { image: self.image.clone(), kept: Vec::new(), registers, is_foreground: false };
        let members = vec![Member::Process(process, None)];
        self.add(&Body::Waiting(Waiting { members, offers: vec![offer(case)], select: None }));
        Ok(())
    }

    fn new_child(
        &mut self,
        _: &Running,
        start: &Start,
        arguments: impl Iterator<Item = Value>,
        ground: Ground,
    ) -> Running {
        Running { frame: Frame::starting(start, arguments), ground }
    }

    fn suspend(&mut self, parent: Running) {
        self.step.runnable.push((parent, self.image.clone()));
    }

    /// A copy is started at once, as in the kernel, so that a fault before its first query belongs to this step.
    fn replicate(&mut self, _: &Running, start: StartId, arguments: impl Iterator<Item = Value>) -> Result<(), Limit> {
        let body = Body::Replicator { image: self.image.clone(), start, arguments: arguments.collect() };
        let Some(agent) = self.add(&body) else { return Ok(()) };
        let shape = self.step.universe.agents.shape_of(agent);
        if let (None, Body::Replicator { arguments, .. }) = (shape.unfolding.get(), &shape.body) {
            match self.unfold(start, arguments) {
                Ok(unfolding) => _ = shape.unfolding.set(Box::new(unfolding)),
                Err(over) => self.step.over = Some(over),
            }
        }
        // A known unfolding costs the same, so that no verdict depends on which thread came first. One that lies within a
        // copy counts twice, since a state's moves are found among two copies of each replicator.
        let copies = if self.step.depth > 0 { 2 } else { 1 };
        self.step.meter.fuel -= copies * shape.unfolding.get().map_or(0, |unfolding| unfolding.work);
        Ok(())
    }

    fn new_queue(&mut self, id: NewId) -> Name {
        let (called, _) = self.image.program().new_queue(id);
        let StepBuilder { effect, universe, .. } = self.step;
        let name = Name::new(NameKind::Fresh, effect.fresh.len());
        effect.fresh.push(called.clone());
        if universe.secrets.iter().any(|secret| called == secret) {
            effect.agents.push(universe.marker(Marker::Secret, &[name]));
        }
        name
    }

    fn pick(&mut self, count: usize) -> Result<std::ops::Range<usize>, Limit> {
        quaq_calculus::stepper::all_choices(count)
    }

    fn choice_port(&mut self) -> Name {
        Name::NOWHERE
    }

    fn fuse(&mut self, names: [Name; 2]) -> Result<(), Limit> {
        self.step.effect.fusions.push(names);
        Ok(())
    }

    fn print(&mut self, value: &Value) -> Result<(), Limit> {
        self.step.effect.printed.push(value.clone());
        Ok(())
    }

    fn switch_image(&mut self, process: Running, image: Image) {
        self.step.runnable.push((process, image));
    }

    fn exit(&mut self, _: Running, span: Span) {
        self.add(&Body::Marker(Marker::Exiting(self.image.clone(), span), Vec::new()));
    }

    fn end(&mut self, _: Running) {}
}

impl StepHost<'_, '_> {
    fn add(&mut self, body: &Body) -> Option<AgentId> {
        let StepBuilder { universe, meter, effect, over, .. } = self.step;
        let agent = universe.agents.intern(body);
        match agent {
            Some(agent) => meter.fuel -= AGENT_WORK + (universe.agents.shape_of(agent).size / BYTES_PER_WORK) as i64,
            None => *over = Some(Over::Unsettled(Remark::new(self.image.program(), too_large(self.span)))),
        }
        effect.agents.extend(agent);
        agent
    }

    /// Only the live registers are kept, so that processes which differ in dead ones are one agent.
    fn add_waiting(&mut self, Running { frame, ground }: &Running, offers: Vec<Offer>, select: Option<SelectId>) {
        let program = self.image.program();
        let cases = offers.chunk_by(|a, b| a.case == b.case).filter_map(|alike| alike[0].case);
        let mut live: Vec<Register> = cases.flat_map(|case| program.kept(case)).collect();
        if let Some((_, after)) = select.and_then(|id| program.select(id).timeout) {
            live.extend(program.live(after));
        }
        live.sort_unstable();
        live.dedup();
        let kept = live.into_iter().map(|register| (register, frame.registers[register.0 as usize].clone())).collect();
        let is_foreground = *ground == Ground::Foreground;
        let process = Process { image: self.image.clone(), kept, registers: frame.registers.len(), is_foreground };
        self.add(&Body::Waiting(Waiting { members: vec![Member::Process(process, None)], offers, select }));
    }

    /// Starts a copy of the replicator that has just been made.
    fn unfold(&self, start: StartId, arguments: &[Value]) -> Result<Unfolding, Over> {
        let program = self.image.program();
        if self.step.depth >= MAX_REPLICATION_DEPTH {
            let title = format!(
                "replicated processes lie within each other past the fixed limit of {MAX_REPLICATION_DEPTH} levels"
            );
            return Err(Over::Unsettled(Remark::new(program, Diagnostic::new(Severity::Limit, self.span, title))));
        }
        let mut copy = StepBuilder { depth: self.step.depth + 1, ..StepBuilder::new(self.step.universe) };
        let frame = Frame::starting(program.start(start), arguments.iter().cloned());
        copy.runnable.push((Running { frame, ground: Ground::Background }, self.image.clone()));
        copy.run_all();
        match copy.over.take() {
            Some(over) => Err(over),
            None => Ok(Unfolding { work: MAX_STEP_WORK - copy.meter.fuel, effect: copy.finish() }),
        }
    }
}

fn offer(PosedCase { id, port, query }: PosedCase<Name>) -> Offer {
    Offer { queue: port, query, case: Some(id) }
}

fn too_much_work(span: Span) -> Diagnostic {
    let title = format!("one step takes more than the fixed limit of {MAX_STEP_WORK} calls, loop rounds and queries");
    Diagnostic::new(Severity::Limit, span, title)
        .help("a step lasts until each process in it waits at a query; see whether this loop ever does")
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
