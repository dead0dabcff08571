//! The stacks of one activity.

use quaq_kernel::Bulk;

use super::heap::Word;
use crate::code::{Pc, Procedure};

/// What the kernel keeps for a process, with its queue and its entry there.
pub const PROCESS: Bulk = Bulk { refs: 4, bytes: 1024 };

#[derive(Default)]
pub struct Fiber {
    pub stack: Vec<Word>,
    pub frames: Vec<Frame>,
    pub marks: Vec<usize>,
    pub guards: Vec<Guard>,
    /// The next op.
    pub pc: Pc,
    /// The op that caused the latest named termination.
    pub raised_at: Pc,
}

#[derive(Clone, Copy, Default)]
pub struct Frame {
    /// Its slots are `base..top` of the stack.
    pub base: usize,
    pub top: usize,
    pub resume: Pc,
}

/// An `after` whose block is being evaluated, with the height that each stack had before it.
pub struct Guard {
    pub at: Pc,
    pub frames: usize,
    pub stack: usize,
    pub marks: usize,
}

/// What activities take, besides the heap.
#[derive(Clone, Copy, Default)]
pub struct Load {
    pub processes: u64,
    pub frames: u64,
    pub words: u64,
}

impl Load {
    pub const PROCESS: Self = Self { processes: 1, frames: 0, words: 0 };

    pub fn depth(self) -> u64 {
        self.processes + self.frames
    }

    pub fn bulk(self) -> Bulk {
        let stacks = self.frames * size_of::<Frame>() as u64 + self.words * size_of::<Word>() as u64;
        Bulk { refs: self.processes * PROCESS.refs, bytes: self.processes * PROCESS.bytes + stacks }
    }

    pub fn plus(self, other: Self) -> Self {
        self.combine(other, u64::saturating_add)
    }

    pub fn minus(self, other: Self) -> Self {
        self.combine(other, u64::saturating_sub)
    }

    fn combine(self, other: Self, combine: fn(u64, u64) -> u64) -> Self {
        Self {
            processes: combine(self.processes, other.processes),
            frames: combine(self.frames, other.frames),
            words: combine(self.words, other.words),
        }
    }
}

impl Fiber {
    /// Its stack starts with the closure.
    pub fn starting(procedure: Procedure, closure: Word) -> Self {
        let mut fiber = Self { stack: vec![closure], ..Self::default() };
        fiber.enter(procedure, 0);
        fiber
    }

    /// The receiver and the arguments are on the stack, from `base`.
    pub fn enter(&mut self, procedure: Procedure, base: usize) {
        let top = base + procedure.slots as usize;
        self.stack.resize(top, Word::INERT);
        self.frames.push(Frame { base, top, resume: self.pc });
        self.pc = procedure.entry;
    }

    pub fn frame(&self) -> Frame {
        self.frames.last().copied().unwrap_or_default()
    }

    /// Its first frame is counted with the process.
    pub fn load(&self) -> Load {
        let frames = self.frames.len().saturating_sub(1);
        let words = self.stack.len() + 2 * self.guards.len() + self.marks.len() / 2;
        Load { processes: 1, frames: frames as u64, words: words as u64 }
    }

    /// The words on its stack that lead into the heap.
    pub fn objects(&self) -> impl Iterator<Item = Word> {
        self.stack.iter().copied().filter(|word| matches!(word, Word::Object(_)))
    }

    /// The op that is being carried out.
    pub fn current(&self) -> Pc {
        Pc(self.pc.0.saturating_sub(1))
    }

    pub fn below(&self, others: usize) -> Word {
        self.stack[self.stack.len() - 1 - others]
    }

    pub fn take(&mut self, count: usize) -> Vec<Word> {
        self.stack.split_off(self.stack.len() - count)
    }

    pub fn discard(&mut self, count: usize) {
        self.stack.truncate(self.stack.len() - count);
    }
}
