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
pub struct Code {
    pub unit: Arc<Unit>,
    pub ops: Box<[Op]>,
    pub names: Box<[ArcStr]>,
    pub pieces: Box<[Piece]>,
}

/// What a session keeps of some [`Code`] beside its linked copy.
#[derive(Debug)]
pub struct Unit {
    pub origin: Origin,
    /// The start and the end in the source for each op.
    spans: Box<[[u32; 2]]>,
    /// In the order of their code. The last is the top level, which takes no arguments.
    pub procedures: Box<[Procedure]>,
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

impl Code {
    pub fn compile(data: &[Datum], origin: Origin) -> Checked<Self> {
        let (whole, scopes) = analyse(data)?;
        Ok(generator::generate(&whole, &scopes, origin).finish())
    }

    /// Compiles what `eval` was given. An image needs that `expression` to store a closure, so a last op, which never runs,
    /// keeps it alive for as long as the code.
    pub fn evaluated(datum: Datum, expression: Word) -> Checked<Self> {
        let (whole, scopes) = analyse(std::slice::from_ref(&datum))?;
        let mut draft = generator::generate(&whole, &scopes, Origin::Evaluated);
        if draft.procedures.len() > 1 {
            draft.ops.push(Op::Load { to: Register(0), word: expression });
            draft.spans.push(Span::default());
        }
        Ok(draft.finish())
    }
}

/// [`Code`] while it grows.
struct Draft {
    origin: Origin,
    ops: Vec<Op>,
    spans: Vec<Span>,
    procedures: Vec<Procedure>,
    names: Box<[ArcStr]>,
    pieces: Vec<Piece>,
}

impl Draft {
    fn finish(self) -> Code {
        let Self { origin, ops, spans, procedures, names, pieces } = self;
        let spans = spans.iter().map(|span| [span.start() as u32, span.end() as u32]).collect();
        let unit = Arc::new(Unit { origin, spans, procedures: procedures.into() });
        Code { unit, ops: ops.into(), names, pieces: pieces.into() }
    }
}

impl Unit {
    pub fn op_count(&self) -> usize {
        self.spans.len()
    }

    pub fn span(&self, op: usize) -> Span {
        let [start, end] = self.spans[op];
        Span::new(FileId::default(), start as usize..end as usize)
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
        self.span(op).start()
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
        let tables = size_of_val(&*self.spans) + size_of_val(&*self.procedures);
        let captures: usize = self.procedures.iter().map(|procedure| size_of_val(&*procedure.captures)).sum();
        Bulk::object(size_of::<Self>() + self.op_count() * size_of::<Op>() + tables + captures + text)
    }
}
