//! Expressions, with each name resolved to a variable or a global.

use arcstr::ArcStr;
use quaq_calculus::source::Span;
use quaq_calculus::stack::deep;

use super::Datum;
use crate::machine::Word;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct VariableId(pub u32);

/// One of the global names that a unit uses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct NameId(pub u32);

pub struct Expression<'d> {
    pub form: Form<'d>,
    pub span: Span,
}

type Boxed<'d> = Box<Expression<'d>>;

pub enum Form<'d> {
    Word(Word),
    Quoted(&'d Datum),
    Local(VariableId),
    Global(NameId),
    IsGlobalDefined(NameId),
    /// Each of the three gives the value.
    SetLocal(VariableId, Boxed<'d>),
    SetGlobal(NameId, Boxed<'d>),
    DefineGlobal(NameId, Boxed<'d>),
    /// The first if the variable's `define` has run, and otherwise the second.
    IfDefined(VariableId, Box<[Expression<'d>; 2]>),
    /// The last is the value if no clause holds.
    Cond(Vec<Clause<'d>>, Boxed<'d>),
    /// All but the last, and the last.
    And(Vec<Expression<'d>>, Boxed<'d>),
    Sequence(Vec<Expression<'d>>, Boxed<'d>),
    Let(Vec<(VariableId, Expression<'d>)>, Boxed<'d>),
    Lambda(Box<Lambda<'d>>),
    /// The procedure, and then its arguments.
    Call(Vec<Expression<'d>>),
    /// The body and the handler.
    Try(Box<[Expression<'d>; 2]>),
}

pub struct Clause<'d> {
    pub test: Expression<'d>,
    /// Without one, the value is the test's.
    pub body: Option<Expression<'d>>,
}

pub struct Lambda<'d> {
    pub name: Option<ArcStr>,
    /// Of a `concur`.
    pub is_branch: bool,
    pub parameters: Vec<VariableId>,
    /// It takes the arguments beyond those, as a list.
    pub rest: Option<VariableId>,
    pub captures: Vec<VariableId>,
    pub body: Expression<'d>,
}

impl Drop for Expression<'_> {
    fn drop(&mut self) {
        deep(|| self.form = Form::Word(Word::NIL));
    }
}
