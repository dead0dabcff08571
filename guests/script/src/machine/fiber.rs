//! One thread of evaluation: a script's own, or a branch of a `concur`. All its state is here, and none on Rust's stack.

use std::sync::Arc;

use quaq_kernel::{Account, Bulk, Port};

use super::program::Program;
use super::{Heap, Raised, View, Word};

/// What the kernel keeps for each, roughly: its task, and its query when it waits.
const KERNEL_BYTES: usize = 400;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct FiberId(pub(super) u64);

pub struct Fiber {
    /// Given when it is added to a machine.
    pub id: FiberId,
    pub account: Arc<Account>,
    /// Each frame's registers come after its procedure. What lies beyond the live ones is stale, but never dangling.
    pub stack: Vec<Word>,
    pub(super) frames: Vec<Frame>,
    pub(super) handlers: Vec<Handler>,
    /// The address of the next op, or 0 before the first and after the last.
    pub(super) pc: usize,
    pub(super) base: usize,
    pub next: Next,
    /// The depth of the `concur` that started it, with that one's width.
    pub outer_depth: u64,
    /// What it offers or asks at the queue where it waits.
    pub outgoing: Bulk,
    pub family: Family,
}

#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub resume: u32,
    pub base: u32,
    /// Where in the stack the callee's value goes.
    pub to: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Handler {
    /// `to` is for the message.
    pub frame: Frame,
    pub depth: usize,
}

#[derive(Debug, Clone, Copy)]
pub enum Next {
    /// Its host has to give it code.
    Begin,
    /// It has come to the end of that.
    End,
    Op,
    Call(Call),
    /// The answer from a queue is this call's value.
    Receive(Call),
    /// The branches leave their values in the places of this call's arguments.
    Join(Call),
}

/// Its places count from the bottom of the stack.
#[derive(Debug, Clone, Copy)]
pub struct Call {
    pub procedure: usize,
    pub count: usize,
    pub to: usize,
    pub is_tail: bool,
}

impl Call {
    pub fn arguments(self) -> std::ops::Range<usize> {
        self.procedure + 1..self.procedure + 1 + self.count
    }
}

#[derive(Default)]
pub struct Family {
    /// And the place in its stack for this one's value.
    pub parent: Option<(FiberId, usize)>,
    pub branches: Option<Box<Branches>>,
    pub is_cancelled: bool,
    /// A private queue at which it also waits, so that its family can wake it.
    pub bell: Option<Port>,
}

pub struct Branches {
    pub open: usize,
    /// Emptied when they are cancelled.
    pub ids: Vec<FiberId>,
    pub failure: Option<Raised>,
}

impl Fiber {
    pub const EMPTY: Bulk = Bulk::object(size_of::<Self>() + KERNEL_BYTES);

    pub fn new(account: Arc<Account>) -> Box<Self> {
        Box::new(Self {
            id: Default::default(),
            account,
            stack: Default::default(),
            frames: Default::default(),
            handlers: Default::default(),
            pc: 0,
            base: 1,
            next: Next::Begin,
            outer_depth: 0,
            outgoing: Default::default(),
            family: Default::default(),
        })
    }

    pub fn depth(&self) -> u64 {
        self.outer_depth + self.frames.len() as u64
    }

    /// What it has come to, after its last op.
    pub fn value(&self) -> Word {
        self.stack.first().copied().unwrap_or(Word::NIL)
    }

    /// Gives a call its value.
    pub fn complete(&mut self, call: Call, value: Word) {
        (self.stack[call.to], self.next, self.outgoing) = (value, Next::Op, Bulk::default());
    }

    /// The end of the running procedure's registers.
    pub(super) fn frame_end(&self, heap: &Heap, program: &Program) -> usize {
        match self.stack.get(self.base - 1).map(|&procedure| heap.view(procedure)) {
            Some(View::Closure(entry)) if self.pc > 0 => self.base + program.registers(entry),
            _ => self.stack.len().min(1),
        }
    }

    /// Forgets what is stale, but leaves room for the registers of every caller.
    pub(super) fn trim(&mut self, heap: &Heap, program: &Program, largest_frame: usize) {
        let frame_end = self.frame_end(heap, program);
        let (live, needed) = match self.next {
            Next::Call(call) | Next::Receive(call) | Next::Join(call) => (call.arguments().end, call.arguments().end),
            Next::Begin | Next::Op | Next::End => (frame_end, frame_end),
        };
        let needed =
            needed.max(frame_end).max(self.frames.last().map_or(0, |frame| frame.base as usize + largest_frame));
        self.stack.truncate(needed);
        self.stack[live..].fill(Word::NIL);
        self.stack.shrink_to(4 * needed);
        self.frames.shrink_to(4 * self.frames.len());
        self.handlers.shrink_to(4 * self.handlers.len());
    }

    pub(super) fn bulk(&self) -> Bulk {
        let stacks = size_of_val(&*self.stack) + size_of_val(&*self.frames) + size_of_val(&*self.handlers);
        Self::EMPTY + Bulk::of_bytes(stacks) + self.outgoing
    }
}
