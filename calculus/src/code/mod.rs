//! Compiled code, for a register machine. The kernel and the verifier execute the same.

mod closure;
mod comprehensions;
mod control;
mod expressions;
mod footprint;
mod functions;
mod generator;
mod liveness;
mod op;
mod points;
mod quick;
mod settings;
mod statements;

use std::sync::{Arc, OnceLock};

use arcstr::ArcStr;

pub use self::closure::PortType;
pub use self::footprint::{Charge, CodeMeter, text_footprint};
pub use self::op::{
    Candidates, Case, CaseId, Launch, LaunchId, NewId, Operand, Pc, QueryCode, Register, Request, Role, Select,
    SelectId, Start,
};
pub(crate) use self::op::{Catcher, Handler, Invocation, LINK, MatchTest, Op, Surroundings};
pub use self::points::{Point, PointKind, Stance};
pub(crate) use self::quick::Quick;
pub use self::settings::require_constants;
use crate::source::{Sources, Span};
use crate::syntax::tree::{FunctionId, Module, QueueId};
pub use crate::value::StartId;
use crate::value::{Data, Value};

#[derive(Debug)]
enum Global {
    Data(Data),
    Queue(QueueId),
    /// A constant that this function stands for.
    Computed(FunctionId),
}

#[derive(Debug, Default)]
struct Code {
    ops: Vec<Op>,
    /// The source of each op.
    spans: Vec<Span>,
    surroundings: Vec<Surroundings>,
    handlers: Vec<Handler>,
    /// The addresses within expressions at which a process may be set aside, or wait for a function.
    pauses: Vec<Pc>,
    /// The global of each computed constant.
    computed: foldhash::HashMap<FunctionId, u32>,
    bindings: Vec<points::Binding>,
    globals: Vec<Global>,
    /// The schedules come first, in their order, and then the functions.
    starts: Vec<Start>,
    launches: Vec<Launch>,
    cases: Vec<Case>,
    selects: Vec<Select>,
    news: Vec<(ArcStr, Span)>,
    /// One for each entry of the module's environment.
    inputs: Vec<StartId>,
}

/// A compiled module.
#[derive(Debug)]
pub struct Program {
    module: Module,
    code: Code,
    quick: Arc<[Quick]>,
    main: StartId,
    live: OnceLock<liveness::Live>,
    points: OnceLock<points::Points>,
    footprint: OnceLock<u64>,
}

impl AsRef<Sources> for Program {
    fn as_ref(&self) -> &Sources {
        self.sources()
    }
}

impl Program {
    /// The op at this address is [`Request::End`].
    pub const END: Pc = Pc(0);

    /// The module's computed constants have no values yet.
    pub(crate) fn generate(module: Module) -> Self {
        let (mut code, main) = generator::generate(&module);
        // Only a call needs to know the live registers before a process has waited.
        let live = if code.pauses.is_empty() { OnceLock::new() } else { liveness::analyse_calls(&mut code).into() };
        let quick = quick::specialise(&code).into();
        Self { module, quick, code, main, live, points: OnceLock::new(), footprint: OnceLock::new() }
    }

    pub fn module(&self) -> &Module {
        &self.module
    }

    pub fn sources(&self) -> &Sources {
        &self.module.sources
    }

    pub fn main(&self) -> StartId {
        self.main
    }

    #[inline]
    pub(crate) fn ops(&self) -> &[Op] {
        &self.code.ops
    }

    pub fn span(&self, pc: Pc) -> Span {
        self.code.spans[pc.0 as usize]
    }

    #[inline]
    pub fn start(&self, id: StartId) -> &Start {
        &self.code.starts[id.0 as usize]
    }

    pub(crate) fn start_of_function(&self, id: FunctionId) -> StartId {
        StartId(self.module.schedules.len() as u32 + id.0)
    }

    #[inline]
    pub(crate) fn surroundings(&self, pc: Pc) -> Surroundings {
        self.code.surroundings[pc.0 as usize]
    }

    pub(crate) fn handler(&self, id: u32) -> &Handler {
        &self.code.handlers[id as usize]
    }

    /// The registers that are kept during the call which goes on at `resume`.
    #[inline]
    pub(crate) fn saved_for(&self, resume: Pc) -> &[Register] {
        if let Op::Invoke(call) = &self.code.ops[resume.0.saturating_sub(1) as usize] { &call.saved } else { &[] }
    }

    #[inline]
    pub fn launch(&self, id: LaunchId) -> &Launch {
        &self.code.launches[id.0 as usize]
    }

    #[inline]
    pub fn case(&self, id: CaseId) -> &Case {
        &self.code.cases[id.index()]
    }

    #[inline]
    pub fn select(&self, id: SelectId) -> &Select {
        &self.code.selects[id.0 as usize]
    }

    pub(crate) fn selects(&self) -> &[Select] {
        &self.code.selects
    }

    #[inline]
    pub fn cases_of(&self, select: &Select) -> &[Case] {
        &self.code.cases[select.cases.start as usize..select.cases.end as usize]
    }

    /// The op before this address if that is a `select`, as it is for a process that waits at one.
    pub fn select_before(&self, pc: Pc) -> Option<&Select> {
        match self.code.ops[pc.0.saturating_sub(1) as usize] {
            Op::Host(Request::Select(id)) => Some(self.select(id)),
            _ => None,
        }
    }

    /// Whether it has a process besides its main one, such as a `process { … }` in a posted query.
    pub fn has_other_processes(&self) -> bool {
        self.code.starts.len() > 1
    }

    /// The names in every `new`.
    pub fn new_names(&self) -> impl Iterator<Item = &str> {
        self.code.news.iter().map(|(name, _)| name.as_str())
    }

    /// Each entry of the environment: its queue, and the process that submits its term.
    pub fn inputs(&self) -> impl Iterator<Item = (Option<&ArcStr>, StartId)> {
        let queues =
            self.module.environment.iter().map(|input| input.queue.map(|queue| &self.module.queues[queue.0 as usize]));
        queues.zip(self.code.inputs.iter().copied())
    }

    /// What to call the process whose code holds `span`: its schedule or function, or else where it starts.
    pub fn process_name(&self, span: Span) -> String {
        let holds = |start: &Start| {
            start.span.file == span.file && start.span.start() <= span.start() && span.end() <= start.span.end()
        };
        let innermost = self
            .code
            .starts
            .iter()
            .enumerate()
            .filter(|(_, start)| holds(start))
            .max_by_key(|(id, start)| (start.span.start(), *id));
        match innermost {
            Some((id, _)) if id < self.module.schedules.len() => self.module.schedules[id].name.to_string(),
            Some((id, _)) if let Some(function) = self.module.functions.get(id - self.module.schedules.len()) => {
                function.name.to_string()
            }
            Some((id, start)) if id != self.main.0 as usize => {
                format!("line {}", self.sources().place(start.span).line)
            }
            _ => "main".into(),
        }
    }

    /// The name and place that a `new` gives a queue.
    pub fn new_queue(&self, id: NewId) -> &(ArcStr, Span) {
        &self.code.news[id.0 as usize]
    }

    /// The registers that a process may still read once it goes on at `resume`, which follows a query or a timeout.
    pub fn live(&self, resume: Pc) -> &[Register] {
        self.live.get_or_init(|| liveness::analyse(&self.code)).get(&resume).map_or(&[], Vec::as_slice)
    }

    /// The registers that a process which waits on this case has set and may still read.
    pub fn kept(&self, case: CaseId) -> impl Iterator<Item = Register> {
        let case = self.case(case);
        self.live(case.next).iter().copied().filter(|register| *register < case.first_binder)
    }
}

/// A program whose public queues have been given ports.
#[derive(Debug)]
pub struct Image<P> {
    program: Arc<Program>,
    globals: Box<[Value<P>]>,
    /// The program's, kept here to be one load nearer.
    quick: Arc<[Quick]>,
    number: u32,
    charge: OnceLock<Charge>,
}

impl<P: Clone> Image<P> {
    pub fn link(program: Arc<Program>, public_queue: impl FnMut(&ArcStr) -> P) -> Arc<Self> {
        Self::link_as(0, program, public_queue)
    }

    /// Like [`Self::link`], for a host that tells its images apart by number.
    pub fn link_as(number: u32, program: Arc<Program>, mut public_queue: impl FnMut(&ArcStr) -> P) -> Arc<Self> {
        Self::with_queues(number, program, |name| Value::Port(public_queue(name)))
    }

    /// For a program that declares no queue.
    pub(crate) fn without_queues(program: Arc<Program>) -> Arc<Self> {
        Self::with_queues(0, program, |_| Value::Top)
    }

    fn with_queues(number: u32, program: Arc<Program>, mut queue: impl FnMut(&ArcStr) -> Value<P>) -> Arc<Self> {
        let mut copies = foldhash::HashMap::default();
        let globals = program.code.globals.iter().map(|global| match global {
            Global::Data(data) => data.with_ports_sharing(&mut copies),
            Global::Computed(id) => program.module.functions[id.0 as usize]
                .value()
                .map(|data| data.with_ports_sharing(&mut copies))
                .unwrap_or_default(),
            Global::Queue(id) => queue(&program.module.queues[id.0 as usize]),
        });
        let (globals, quick) = (globals.collect(), program.quick.clone());
        Arc::new(Self { globals, quick, program, number, charge: OnceLock::new() })
    }
}

impl<P> Image<P> {
    /// Counts its program on `meter` for as long as the image lives.
    pub fn charge_to(&self, meter: &CodeMeter) {
        self.charge.get_or_init(|| meter.charge(self.program.footprint()));
    }

    /// Each public queue that its code uses, with the port that it has been given.
    pub fn queues(&self) -> impl Iterator<Item = (&ArcStr, &P)> {
        self.program.code.globals.iter().zip(&self.globals).filter_map(|linked| match linked {
            (Global::Queue(id), Value::Port(port)) => Some((&self.program.module.queues[id.0 as usize], port)),
            _ => None,
        })
    }

    pub(crate) fn set_computed(&mut self, constant: FunctionId, value: Value<P>) {
        if let Some(&at) = self.program.code.computed.get(&constant) {
            self.globals[at as usize] = value;
        }
    }

    pub fn number(&self) -> u32 {
        self.number
    }

    #[inline]
    pub fn program(&self) -> &Arc<Program> {
        &self.program
    }

    #[inline]
    pub(crate) fn quick(&self) -> &[Quick] {
        &self.quick
    }

    #[inline]
    pub(crate) fn globals(&self) -> &[Value<P>] {
        &self.globals
    }
}
