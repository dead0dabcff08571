//! One procedure's code as it is written: its registers, its jumps and its tolls.

use quaq_calculus::source::Span;

use super::{Op, Register};

/// No path is longer than this without an op that burns fuel.
pub const OPS_PER_TOLL: u32 = 64;

#[derive(Default)]
pub struct Assembler {
    pub ops: Vec<Op>,
    pub spans: Vec<Span>,
    /// The first register that is not in use.
    pub free: u32,
    pub most_registers: u32,
    /// The longest path to here since fuel was burnt.
    unpaid: u32,
}

/// A jump whose target is yet to come.
#[must_use]
pub struct Forward {
    at: usize,
    unpaid: u32,
}

impl Assembler {
    pub fn allocate(&mut self) -> Register {
        self.free += 1;
        self.most_registers = self.most_registers.max(self.free);
        Register(self.free - 1)
    }

    /// The first of some neighbouring registers, which are yet to be allocated. It is `result` if that is the last in use.
    pub fn allocate_from(&mut self, result: Register) -> Register {
        if result.0 + 1 == self.free { result } else { self.allocate() }
    }

    pub fn emit(&mut self, op: Op, span: Span) {
        if self.unpaid >= OPS_PER_TOLL {
            self.unpaid = 0;
            self.emit(Op::Toll, span);
        }
        self.unpaid += 1;
        self.ops.push(op);
        self.spans.push(span);
    }

    pub fn jump(&mut self, op: Op, span: Span) -> Forward {
        self.emit(op, span);
        Forward { at: self.ops.len() - 1, unpaid: self.unpaid }
    }

    pub fn land(&mut self, Forward { at, unpaid }: Forward) {
        let distance = (self.ops.len() - at - 1) as u32;
        if let Op::Jump { by }
        | Op::JumpIf { by, .. }
        | Op::JumpUnless { by, .. }
        | Op::JumpIfEmptyCell { by, .. }
        | Op::Try { handler: by, .. } = &mut self.ops[at]
        {
            *by = distance;
        }
        self.unpaid = self.unpaid.max(unpaid);
    }
}
