//! The instructions of the register machine, and the tables that they point into.

use std::num::NonZeroU32;
use std::ops::Range;

use arcstr::ArcStr;

use crate::builtin::Function;
use crate::query::{QueryTemplate, Template};
use crate::source::Span;
use crate::value::{BinaryOp, Comparison, StartId, UnaryOp};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Default)]
pub struct Pc(pub u32);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Register(pub u32);

/// In a function, the register that leads back to the caller. The parameters come after it.
pub const LINK: Register = Register(0);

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
        arguments: Box<[Operand]>,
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
    /// Makes a process value, or the code of a `where`.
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
    /// Refuses a range that is too long to be a collection.
    LimitRange([Operand; 2]),
    /// Refuses what is no collection, and makes one ready for [`Op::NextItem`].
    Items {
        to: Register,
        from: Operand,
    },
    /// Takes the item at the index and counts on, or else leaves the loop.
    NextItem {
        items: Register,
        index: Register,
        item: Register,
        to: Pc,
    },
    Match {
        test: Box<MatchTest>,
        otherwise: Pc,
    },
    NoCase(Operand),
    FailAssertion(Option<Operand>),
    /// Becomes a schedule, whose arguments are in the first registers.
    Call(StartId),
    /// Calls a function. The next op is a [`Op::Resume`].
    Invoke(Box<Invocation>),
    /// It is never executed, but says what becomes of the function's result, and where to go on if the function stops.
    Resume {
        to: Register,
        stop: Pc,
    },
    /// `return f(x);`.
    TailCall(Box<Launch>),
    Return(Operand),
    /// A `stop` inside a function.
    Stop,
    Fail(Operand),
    Host(Request),
}

#[derive(Debug)]
pub struct Invocation {
    pub launch: Launch,
    /// The registers that the caller may still read afterwards, in order.
    pub saved: Box<[Register]>,
}

/// What an op stands inside.
#[derive(Debug, Clone, Copy)]
pub struct Surroundings {
    /// The innermost of the bindings that are in scope.
    pub scope: Option<u32>,
    pub catcher: Catcher,
    pub is_in_function: bool,
}

/// Where a fault goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Catcher {
    Nobody,
    Caller,
    /// A `try`, by its place in the table of handlers.
    Handler(u32),
}

/// A `catch`.
#[derive(Debug)]
pub struct Handler {
    pub entry: Pc,
    pub fault: Register,
    /// The whole `try`.
    pub span: Span,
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
    Show(Operand),
    Run(Operand),
    Exit,
    End,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LaunchId(pub(super) u32);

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
    /// A `choose`, which is a case of a `select` and has no queue. Each item is a query that lifts alone.
    Choose(Box<Candidates>),
}

/// What a `choose` picks from. [`Op::LimitRange`] or [`Op::Items`] has checked it.
#[derive(Debug)]
pub enum Candidates {
    Range([Operand; 2]),
    Items(Operand),
}

impl QueryCode {
    pub fn head_terms(&self) -> usize {
        if let Self::Build(query) = self { query.head.len() } else { 1 }
    }
}

#[derive(Debug)]
pub struct Select {
    pub(super) cases: Range<u32>,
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
