//! Register code.

mod assembler;
mod generator;
mod op;

use std::sync::Arc;

use arcstr::ArcStr;
pub use op::{Inlined, Op, Operand, Register};
use quaq_calculus::source::{FileId, Sources, Span};
use quaq_kernel::{Bulk, Value};

use crate::machine::Word;
use crate::syntax::{Checked, Datum, analyse};

/// Top-level expressions with the procedures in them. Its ops name globals and constants by its own tables, until a session
/// links a copy of them.
#[derive(Debug)]
pub struct Unit {
    pub origin: Origin,
    pub ops: Vec<Op>,
    /// One for each op.
    pub spans: Vec<Span>,
    /// In the order of their code. The last is the top level, which takes no arguments.
    pub procedures: Vec<Procedure>,
    pub names: Vec<ArcStr>,
    pub pieces: Vec<Piece>,
}

#[derive(Debug)]
pub enum Origin {
    Written(Arc<Sources>),
    /// Given to `eval`. Its spans count the lists that open earlier.
    Evaluated,
    /// A built-in that is written in the language. It sees no user's definitions, and no message points into it.
    Prelude,
}

#[derive(Debug)]
pub struct Procedure {
    pub entry: u32,
    pub name: Option<ArcStr>,
    /// Of a `concur`. No script gets hold of one, and it may start where a lambda does.
    pub is_branch: bool,
    /// In the order of a closure's words.
    pub captures: Box<[Capture]>,
}

#[derive(Debug, Clone)]
pub struct Capture {
    pub name: ArcStr,
    pub is_cell: bool,
}

/// A step in building a constant on a stack.
#[derive(Debug)]
pub enum Piece {
    Word(Word),
    Atom(Value),
    Symbol(ArcStr),
    /// Joins the last two.
    Pair,
}

impl Unit {
    pub fn compile(data: &[Datum], origin: Origin) -> Checked<Self> {
        let (whole, scopes) = analyse(data)?;
        Ok(generator::generate(&whole, &scopes, origin))
    }

    /// Compiles what `eval` was given. An image needs that `expression` to store a closure, so a last op, which never runs,
    /// keeps it alive for as long as the code.
    pub fn evaluated(datum: Datum, expression: Word) -> Checked<Self> {
        let mut unit = Self::compile(&[datum], Origin::Evaluated)?;
        if !unit.lambdas().is_empty() {
            unit.ops.push(Op::Load { to: Register(0), word: expression });
            unit.spans.push(Span::default());
        }
        Ok(unit)
    }

    /// All its procedures but the top level.
    pub fn lambdas(&self) -> &[Procedure] {
        &self.procedures[..self.procedures.len() - 1]
    }

    /// Where the code of the top level starts, after that of the lambdas.
    pub fn top_level(&self) -> usize {
        self.procedures[self.procedures.len() - 1].entry as usize
    }

    /// Where in the source the expression of this op starts.
    pub fn source_offset(&self, op: usize) -> usize {
        self.spans[op].start()
    }

    pub fn procedure_at(&self, offset: u32) -> &Procedure {
        &self.procedures[self.procedures.partition_point(|procedure| procedure.entry <= offset) - 1]
    }

    /// What keeping it costs a session, with the linked copy and without its constants.
    pub fn bulk(&self) -> Bulk {
        let text = match &self.origin {
            Origin::Written(sources) => sources.text(FileId::default()).len(),
            Origin::Evaluated | Origin::Prelude => 0,
        };
        let tables = size_of_val(&*self.spans) + size_of_val(&*self.procedures) + size_of_val(&*self.pieces);
        let captures: usize = self.procedures.iter().map(|procedure| size_of_val(&*procedure.captures)).sum();
        Bulk::object(size_of::<Self>() + 2 * size_of_val(&*self.ops) + tables + captures + text)
    }
}
