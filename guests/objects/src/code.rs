//! What the checker emits and the machine runs: code for a stack on which each expression leaves its results.

use std::collections::BTreeMap;
use std::ops::Range;

use arcstr::ArcStr;
use quaq_calculus::source::Span;
use quaq_kernel::Value;

use crate::types::{Symbol, TypeId, Types};

#[derive(Debug, Default)]
pub struct Code {
    pub ops: Vec<Op>,
    /// One for each op.
    pub spans: Vec<Span>,
    pub literals: Vec<Value>,
    pub main: Procedure,
    pub types: Types,
    /// The types of the names that the outermost object binds.
    pub outermost: BTreeMap<ArcStr, TypeId>,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Pc(pub usize);

/// A place in a frame. The first holds the closure, and the arguments come next.
#[derive(Debug, Clone, Copy)]
pub struct Slot(pub u32);

/// The body of an operation, an activity or the program.
#[derive(Debug, Clone, Copy, Default)]
pub struct Procedure {
    pub entry: Pc,
    pub slots: u32,
}

#[derive(Debug, Clone, Copy)]
pub enum Place {
    Local(Slot),
    Captured(u32),
}

/// The body of an activity or a sub-activity, with what it takes along.
#[derive(Debug)]
pub struct Launch {
    pub procedure: Procedure,
    pub captures: Box<[Place]>,
}

#[derive(Debug, Default)]
pub struct Handlers {
    pub named: BTreeMap<Symbol, Pc>,
    pub default: Option<Pc>,
    /// Where the termination is kept, if a handler says `->reterminate`.
    pub kept: Option<Slot>,
    /// The slots of the guarded block, which a handler empties so that it has their room.
    pub abandoned: Range<u32>,
}

/// A value that takes no room in the heap.
#[derive(Debug, Clone, Copy)]
pub enum Constant {
    /// A type, which has no operations; or what a slot holds before it is bound.
    Inert,
    Output,
    Nucleus,
    Literal(usize),
}

#[derive(Debug)]
pub enum Op {
    Int(i64),
    Constant(Constant),
    Load(Place),
    /// Reads the variable whose cell is there.
    Read(Place),
    /// Each of these three takes the result that has `below` others above it, and leaves it there.
    Bind {
        slot: Slot,
        below: usize,
    },
    BindVariable {
        slot: Slot,
        below: usize,
    },
    Assign {
        place: Place,
        below: usize,
    },
    /// Empties the slots of a range that has ended, so that they keep nothing alive.
    Unbind(Box<[Slot]>),
    /// Notes the height of the stack, since the number of results to be discarded may vary.
    Mark,
    DiscardToMark,
    Discard(usize),
    Jump(Pc),
    /// The fault point of an object's constructor.
    Object,
    Interface(TypeId, Box<[Place]>),
    /// Captures again for the interface in this slot, now that the names of its own definition are bound.
    Recapture(Slot, Box<[Place]>),
    Invoke {
        operation: Symbol,
        arguments: usize,
    },
    Return,
    Activity(Box<Launch>),
    /// Runs sub-activities, and waits for them all.
    Fork(Box<[Launch]>),
    /// Gives the results of all of them, or the first named termination.
    Join,
    Guard(Box<Handlers>),
    Unguard,
    Terminate {
        name: Symbol,
        results: usize,
    },
    Reterminate(Place),
}
