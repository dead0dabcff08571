//! A program with its names resolved.

use arcstr::ArcStr;

use super::Recipe;
use super::dependencies::Dependency;
use super::pieces::Landmark;
use crate::query::{QueryTemplate, Template};
use crate::source::{Diagnostic, Sources, Span};
use crate::value::{BinaryOp, Data, Function, UnaryOp};

/// One binding of a variable: a shadowing one is another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(pub u32);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct QueueId(pub u32);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct ScheduleId(pub u32);

/// A file and all that it imports.
#[derive(Debug)]
pub struct Module {
    pub sources: Sources,
    pub recipe: Recipe,
    pub warnings: Vec<Diagnostic>,
    /// The public queues' names, by [`QueueId`].
    pub queues: Vec<ArcStr>,
    /// The variables' names, by [`Var`].
    pub variables: Vec<ArcStr>,
    pub constants: Vec<ArcStr>,
    pub schedules: Vec<Schedule>,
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
    Select(Vec<SelectCase>, Option<(Expr, Vec<Statement>)>),
    New(Vec<Var>, Vec<Statement>),
    Parallel(Vec<Body>),
    Spawn(Body),
    Replicate(Body),
    Fuse(Expr, Expr),
    Call(ScheduleId, Vec<Expr>),
    Run(Expr),
    Let(Var, Expr),
    /// Each condition with its branch, and the final `else`.
    If(Vec<(Expr, Vec<Statement>)>, Vec<Statement>),
    For(Var, Box<[Expr; 2]>, Vec<Statement>),
    Loop(Vec<Statement>),
    Stop,
    Exit,
    Match(Expr, Vec<MatchCase>),
    Print(Expr),
    Assert(Expr, Option<Expr>),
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
pub struct SelectCase {
    pub submission: Submission,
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
    /// `a + b - c`, grouped to the left. It is flat, since it may be long.
    Chain(Box<Expr>, Vec<(BinaryOp, Expr)>),
    Logic(Connective, Vec<Expr>),
    Call(Function, Vec<Expr>),
    Term(Box<Template<Expr>>),
    Process(Box<Body>),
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
