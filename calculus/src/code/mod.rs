//! Compiled code, for a register machine. The kernel and the verifier execute the same.

mod closure;
mod expressions;
mod footprint;
mod generator;
mod liveness;
mod points;
mod quick;
mod settings;
mod statements;

use std::num::NonZeroU32;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use arcstr::ArcStr;

pub use self::closure::PortType;
pub use self::footprint::{Charge, CodeMeter, text_footprint};
pub use self::points::{Point, PointKind, Stance};
pub(crate) use self::quick::Quick;
pub use self::settings::require_constants;
use crate::query::{QueryTemplate, Template};
use crate::source::{Report, Sources, Span};
use crate::syntax::tree::{Module, QueueId};
use crate::syntax::{Options, parse};
pub use crate::value::StartId;
use crate::value::{BinaryOp, Comparison, Data, Function, UnaryOp, Value};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Default)]
pub struct Pc(pub u32);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Register(pub u32);

/// A place in the source at which a query is submitted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct CaseId(NonZeroU32);

impl CaseId {
    /// Counting from 1 leaves `Option<CaseId>` as small as the number.
    #[inline]
    pub fn at(index: u32) -> Self {
        Self(NonZeroU32::MIN.saturating_add(index))
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct SelectId(pub u32);

/// A name in a `new`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NewId(pub u32);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operand {
    Register(Register),
    /// A literal or a public queue, by its place in the [`Image`].
    Global(u32),
}

#[derive(Debug)]
pub enum Op {
    Move {
        to: Register,
        from: Operand,
    },
    Unary {
        op: UnaryOp,
        to: Register,
        a: Operand,
    },
    Binary {
        op: BinaryOp,
        to: Register,
        a: Operand,
        b: Operand,
    },
    Function {
        function: Function,
        to: Register,
        a: Operand,
        b: Option<Operand>,
    },
    Build {
        to: Register,
        template: Box<Template<Operand>>,
    },
    Pair {
        to: Register,
        left: Operand,
        right: Operand,
    },
    /// Makes a process value.
    Freeze {
        to: Register,
        launch: Box<Launch>,
    },
    Jump(Pc),
    /// Starts a loop's next round.
    Repeat(Pc),
    JumpIf {
        condition: Operand,
        is: bool,
        to: Pc,
    },
    JumpUnless {
        comparison: Comparison,
        a: Operand,
        b: Operand,
        to: Pc,
    },
    /// Leaves a `for` whose counter has reached its end.
    ForTest {
        counter: Register,
        end: Operand,
        to: Pc,
    },
    /// Counts on, and goes back to the [`Op::ForTest`] at `test`.
    ForNext {
        counter: Register,
        test: Pc,
    },
    Match {
        test: Box<MatchTest>,
        otherwise: Pc,
    },
    NoCase(Operand),
    FailAssertion(Option<Operand>),
    /// Becomes a schedule, whose arguments are in the first registers.
    Call(StartId),
    Host(Request),
}

/// What a process cannot do by itself, and asks of the kernel or the verifier.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Request {
    Submit(CaseId),
    /// `spawn x[Q];`: the query waits with no process behind it.
    Deposit(CaseId),
    Select(SelectId),
    /// Starts a process in the background.
    Spawn(LaunchId),
    /// Starts a branch of a `parallel`, in the foreground if this process is.
    Branch(LaunchId),
    Replicate(LaunchId),
    New(Register, NewId),
    Fuse(Operand, Operand),
    Print(Operand),
    Run(Operand),
    Exit,
    End,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LaunchId(u32);

/// Where a new process starts, and what its first registers hold.
#[derive(Debug)]
pub struct Launch {
    pub start: StartId,
    pub arguments: Box<[Operand]>,
}

#[derive(Debug, Default)]
pub struct Start {
    pub entry: Pc,
    pub registers: usize,
    /// The names of the variables that it is given.
    pub names: Box<[ArcStr]>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Case {
    pub queue: Operand,
    pub guard: Option<Operand>,
    pub query: QueryCode,
    /// The binders' registers are this one and those after it.
    pub first_binder: Register,
    pub binders: Box<[ArcStr]>,
    /// Where the process goes on once the query is lifted.
    pub next: Pc,
    pub role: Role,
    pub span: Span,
}

impl Case {
    #[inline]
    pub fn ends_process(&self) -> bool {
        self.role == Role::LastQuery
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// The program goes on after it.
    Query,
    /// Its process ends after it.
    LastQuery,
    /// A branch of a `parallel` says that it has finished, or the process after them waits for that.
    Join,
}

#[derive(Debug)]
#[repr(u8)]
pub enum QueryCode {
    Give(Operand),
    Bind,
    Discard,
    Build(Box<QueryTemplate<Operand>>),
}

impl QueryCode {
    pub fn head_terms(&self) -> usize {
        if let Self::Build(query) = self { query.head.len() } else { 1 }
    }
}

#[derive(Debug)]
pub struct Select {
    cases: Range<u32>,
    /// The milliseconds, and where to go on after them.
    pub timeout: Option<(Operand, Pc)>,
    pub span: Span,
}

impl Select {
    pub fn cases(&self) -> impl ExactSizeIterator<Item = CaseId> + Clone + use<> {
        self.cases.clone().map(CaseId::at)
    }
}

#[derive(Debug)]
pub struct MatchTest {
    pub subject: Operand,
    pub pattern: QueryTemplate<Operand>,
    pub first_binder: Register,
}

#[derive(Debug)]
enum Global {
    Data(Data),
    Queue(QueueId),
}

#[derive(Debug, Default)]
struct Code {
    ops: Vec<Op>,
    /// The source of each op.
    spans: Vec<Span>,
    /// The innermost of the bindings that are in scope at each op.
    scopes: Vec<Option<u32>>,
    bindings: Vec<points::Binding>,
    globals: Vec<Global>,
    /// The schedules come first, in their order.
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
    /// Compiles one text, and passes over its warnings.
    pub fn read(name: &str, bytes: Vec<u8>, options: Options) -> Result<Arc<Self>, Report> {
        Ok(Arc::new(Self::compile(parse(name.as_ref(), bytes, options)?)))
    }

    /// The op at this address is [`Request::End`].
    pub const END: Pc = Pc(0);

    pub fn compile(module: Module) -> Self {
        let (code, main) = generator::generate(&module);
        Self {
            module,
            quick: quick::specialise(&code).into(),
            code,
            main,
            live: OnceLock::new(),
            points: OnceLock::new(),
            footprint: OnceLock::new(),
        }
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

    /// What to call the process whose code holds `span`: its schedule, or else where it starts.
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
