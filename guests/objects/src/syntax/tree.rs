//! A program as it is written.

use arcstr::ArcStr;
use quaq_calculus::source::Span;
use quaq_calculus::stack::deep;
use quaq_kernel::Value;

#[derive(Clone)]
pub struct Name {
    pub text: ArcStr,
    pub span: Span,
}

pub struct Expression {
    pub form: Form,
    pub span: Span,
}

pub enum Form {
    Literal(Value),
    Name(Name),
    Block(Block),
    Object(Block),
    Activity(Block),
    /// `unit.a(…).b(…)`, kept flat so that its length is no depth.
    Invocations(Box<Expression>, Vec<(Name, Block)>),
    Definition(Vec<Name>, Box<Expression>),
    Initialisation(Vec<Declaration>, Box<Expression>),
    Assignment(Vec<Name>, Box<Expression>),
    Handled(Block, Vec<Handler>, Option<Block>),
    Terminate(Name, Block),
    Reterminate,
    Type(Vec<Signature>),
    Interface(Vec<(Signature, Block)>),
}

impl Drop for Expression {
    fn drop(&mut self) {
        deep(|| self.form = Form::Reterminate);
    }
}

pub struct Block {
    pub brackets: Brackets,
    pub order: Order,
    pub expressions: Vec<Expression>,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Brackets {
    /// Gives the results of all its expressions.
    Round,
    /// Gives those of the last.
    Square,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    Sequential,
    Exclusive,
    Concurrent,
    Unconstrained,
}

pub struct Declaration {
    pub names: Vec<Name>,
    pub of_type: Expression,
}

pub struct Handler {
    pub termination: Name,
    pub arguments: Vec<Declaration>,
    pub body: Block,
}

pub struct Signature {
    pub operation: Name,
    pub arguments: Vec<Declaration>,
    /// The anonymous one has the empty name.
    pub terminations: Vec<(Name, Vec<Expression>)>,
}

pub fn declared_names(declarations: &[Declaration]) -> impl Iterator<Item = &Name> {
    declarations.iter().flat_map(|declaration| &declaration.names)
}
