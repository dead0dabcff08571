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
    /// Given to `eval`.
    Evaluated,
    /// A built-in that is written in the language. It sees no user's definitions, and no message points into it.
    Prelude,
}

#[derive(Debug)]
pub struct Procedure {
    pub entry: u32,
    pub name: Option<ArcStr>,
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
        Bulk::object(size_of::<Self>() + 2 * size_of_val(&*self.ops) + tables + text)
    }
}
