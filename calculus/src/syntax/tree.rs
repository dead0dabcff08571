//! A program with its names resolved.

use std::sync::OnceLock;

use arcstr::ArcStr;

use super::Recipe;
use super::dependencies::Dependency;
use super::pieces::Landmark;
use crate::builtin::Function;
use crate::query::{QueryTemplate, Template};
use crate::source::{Diagnostic, Sources, Span};
use crate::value::{BinaryOp, Data, UnaryOp};

/// One binding of a variable: a shadowing one is another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(pub u32);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct QueueId(pub u32);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct ScheduleId(pub u32);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct FunctionId(pub u32);

/// A file and all that it imports.
#[derive(Debug)]
pub struct Module {
    pub sources: Sources,
    pub recipe: Recipe,
    /// The first that has all the forms in its files.
    pub edition: super::Edition,
    pub warnings: Vec<Diagnostic>,
    /// The public queues' names, by [`QueueId`].
    pub queues: Vec<ArcStr>,
    /// The variables' names, by [`Var`].
    pub variables: Vec<ArcStr>,
    pub constants: Vec<ArcStr>,
    pub schedules: Vec<Schedule>,
    pub functions: Vec<OwnFunction>,
    /// The functions that stand for constants which are still to be computed, each after those that it needs.
    pub computed: Vec<FunctionId>,
    pub environment: Vec<Input>,
    pub main: Body,
    /// In the order of their places.
    pub(super) dependencies: Vec<(Span, Dependency)>,
    /// Those of each file in the order of their places.
    pub(super) landmarks: Vec<(Span, Landmark)>,
}

#[derive(Debug)]
pub struct Schedule {
    pub name: ArcStr,
    pub parameters: Vec<Var>,
    pub body: Body,
}

#[derive(Debug)]
pub struct OwnFunction {
    pub name: ArcStr,
    pub parameters: Vec<Var>,
    pub body: Body,
    pub purpose: Purpose,
}

#[derive(Debug)]
pub enum Purpose {
    Declared,
    /// It stands for a constant that calls a function or has a comprehension. Compiling the program gives it its value,
    /// unless it holds a queue or a process; then it is called at each use.
    Constant(OnceLock<Data>),
}

impl OwnFunction {
    pub fn is_declared(&self) -> bool {
        matches!(self.purpose, Purpose::Declared)
    }

    /// The value, if it stands for a constant that has been computed.
    pub fn value(&self) -> Option<&Data> {
        if let Purpose::Constant(value) = &self.purpose { value.get() } else { None }
    }
}

/// What an observer may submit: at a public queue, or if there is none at the private ones that it has been given.
#[derive(Debug)]
pub struct Input {
    pub queue: Option<QueueId>,
    /// A process that only submits the term.
    pub body: Body,
}

/// The code of a process of its own.
#[derive(Debug, Clone, Default)]
pub struct Body {
    /// The variables from outside that it uses.
    pub captures: Vec<Var>,
    pub statements: Vec<Statement>,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub struct Statement {
    pub action: Action,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub enum Action {
    Block(Vec<Statement>),
    /// A line in the infix notation, which has been translated to the other.
    Infix(Vec<Statement>),
    Submit(Box<Submission>),
    Choose(Box<Choice>),
    Select(Vec<SelectCase>, Option<(Expr, Vec<Statement>)>),
    New(Vec<Var>, Vec<Statement>),
    Parallel(Vec<Body>),
    /// The variable is among the body's captures, if the body uses it.
    ParallelFor(Var, Domain, Body),
    Spawn(Body),
    Replicate(Body),
    Fuse(Expr, Expr),
    Call(ScheduleId, Vec<Expr>),
    Run(Expr),
    Let(Var, Expr),
    Var(Var, Expr),
    /// `x += e` is `x = x + e`.
    Assign(Var, Expr),
    /// A call of a function whose value is not wanted.
    Evaluate(Expr),
    /// Each condition with its branch, and the final `else`.
    If(Vec<(Expr, Vec<Statement>)>, Vec<Statement>),
    For(Var, Domain, Vec<Statement>),
    While(Expr, Vec<Statement>),
    Loop(Vec<Statement>),
    Break,
    Continue,
    Return(Option<Expr>),
    Try(Vec<Statement>, Var, Vec<Statement>),
    Fail(Expr),
    Stop,
    Exit,
    Match(Expr, Vec<MatchCase>),
    Print(Expr),
    Show(Expr),
    Assert(Expr, Option<Expr>),
}

/// What stands after `in`.
#[derive(Debug, Clone)]
pub enum Domain {
    Range(Box<[Expr; 2]>),
    Collection(Box<Expr>),
}

/// `choose var in domain`.
#[derive(Debug, Clone)]
pub struct Choice {
    pub var: Var,
    pub domain: Domain,
    pub span: Span,
}

/// `queue[query]`.
#[derive(Debug, Clone)]
pub struct Submission {
    pub queue: Expr,
    pub query: QueryTemplate<Expr>,
    pub binders: Vec<Var>,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub enum Event {
    Submit(Submission),
    Choose(Choice),
}

impl Event {
    pub fn binders(&self) -> &[Var] {
        match self {
            Self::Submit(submission) => &submission.binders,
            Self::Choose(choice) => std::slice::from_ref(&choice.var),
        }
    }

    pub fn span(&self) -> Span {
        match self {
            Self::Submit(Submission { span, .. }) | Self::Choose(Choice { span, .. }) => *span,
        }
    }
}

#[derive(Debug, Clone)]
pub struct SelectCase {
    pub event: Event,
    pub guard: Option<Expr>,
    pub body: Vec<Statement>,
}

#[derive(Debug, Clone)]
pub struct MatchCase {
    /// Already the dual of what was written.
    pub pattern: QueryTemplate<Expr>,
    pub binders: Vec<Var>,
    pub body: Vec<Statement>,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub struct Expr {
    pub form: Form,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub enum Form {
    Data(Data),
    Variable(Var),
    Queue(QueueId),
    Unary(UnaryOp, Box<Expr>),
    /// `a + b - c` or `a.b[c]`, grouped to the left. It is flat, since it may be long.
    Chain(Box<Expr>, Vec<(BinaryOp, Expr)>),
    Logic(Connective, Vec<Expr>),
    /// Each condition with its value, and the value after the last `else`.
    If(Vec<[Expr; 2]>, Box<Expr>),
    /// A call of a built-in function. A map is one too.
    Call(Function, Vec<Expr>),
    /// A call of one of the program's own functions.
    Invoke(FunctionId, Vec<Expr>),
    /// `ask(queue, value)`.
    Ask(Box<[Expr; 2]>),
    /// A list or a map. `list` and `set` take the items of such a list that is their only argument.
    Comprehension(Box<Comprehension>),
    Term(Box<Template<Expr>>),
    Process(Box<Body>),
    /// The leaf of a [`Template::Where`].
    Condition(Box<Condition>),
}

#[derive(Debug, Clone)]
pub struct Comprehension {
    /// The first is a `for`.
    pub clauses: Vec<Clause>,
    pub yields: Yield,
}

#[derive(Debug, Clone)]
pub enum Clause {
    For(Var, Domain),
    If(Expr),
}

#[derive(Debug, Clone)]
pub enum Yield {
    Item(Expr),
    /// A key and its value.
    Entry([Expr; 2]),
}

/// What follows `where`.
#[derive(Debug, Clone)]
pub struct Condition {
    /// The variables from outside that it uses, without the binders of its query.
    pub captures: Vec<Var>,
    pub binders: Vec<Var>,
    pub test: Expr,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Connective {
    And,
    Or,
}

impl Connective {
    /// The value of an operand after which the others are not evaluated.
    pub fn decisive(self) -> bool {
        self == Self::Or
    }
}
