//! Copies what is live, by Cheney's algorithm, and counts it for the governor. Code is collected like anything else.

use quaq_calculus::halt::Limit;
use quaq_kernel::{Account, Bulk, Limits};

use super::heap::{Foreign, WORD_BYTES};
use super::program::Program;
use super::{Fiber, Machine, Tag, Word};
use crate::code::Op;

/// A new or resting session collects after this many bytes. That doubles with each collection, up to a size that fits the cache.
const SMALLEST_NURSERY: u64 = 2 << 10;
const LARGEST_NURSERY: u64 = 1 << 20;

/// A worker collects no larger heap, which takes a millisecond or two if all of it is live.
const LIGHT_HEAP: u64 = 4 << 20;

#[derive(Default)]
pub struct Ledger {
    /// What was live at the last collection, and how many words of it.
    live: Bulk,
    live_words: usize,
    nursery: u64,
}

impl Machine {
    /// An upper bound on what has been allocated since the last collection.
    fn grown(&self) -> Bulk {
        let words = self.heap.words.len() - self.ledger.live_words;
        self.heap.added + Bulk { refs: words as u64, bytes: (words * WORD_BYTES) as u64 }
    }

    /// What may be allocated before the live part has to be counted again. A count costs as much as is live, so the next
    /// waits until an eighth as much has been allocated, even if that passes the limit.
    pub(super) fn room(&self, limits: &Limits, grace: Bulk) -> Bulk {
        let ceiling = |limit: u64, live: u64| limit.max(live.min(limit).saturating_add(live.min(limit) / 8 + 8));
        let live = self.ledger.live;
        let ceiling = Bulk { refs: ceiling(limits.refs, live.refs), bytes: ceiling(limits.bytes, live.bytes) };
        (ceiling + grace).less(live + self.grown())
    }

    pub(super) fn schedule_collection(&mut self, limits: &Limits) {
        let (room, Ledger { live, nursery, .. }) = (self.room(limits, Bulk::default()), &self.ledger);
        let pace = (2 * live.bytes).max(*nursery).max(SMALLEST_NURSERY).saturating_sub(self.grown().bytes);
        self.heap.collect_at = self.heap.words.len() + room.refs.min(room.bytes.min(pace) / WORD_BYTES as u64) as usize;
    }

    pub(super) fn is_light(&self) -> bool {
        (self.ledger.live + self.grown()).bytes <= LIGHT_HEAP
    }

    /// The limit that the last collection found passed.
    pub(super) fn excess(&self, limits: &Limits) -> Option<Limit> {
        let Bulk { refs, bytes } = self.ledger.live;
        (refs > limits.refs).then_some(Limit::Refs).or((bytes > limits.bytes).then_some(Limit::Bytes))
    }

    /// Gives back the room that a busy session wants and a resting one does not, if that is quickly done.
    pub fn rest(&mut self, account: &Account) {
        if self.grown().bytes > self.ledger.live.bytes.max(SMALLEST_NURSERY) && self.is_light() {
            self.collect(None, account);
        }
        if self.heap.words.capacity() > 4 * self.heap.words.len() + 64 && self.is_light() {
            self.heap.words.shrink_to_fit();
            self.ledger.nursery = 0;
        }
    }

    /// `running` is the fiber that has been taken out of the table. Gives the work that it took.
    pub(super) fn collect(&mut self, running: Option<&mut Fiber>, account: &Account) -> u64 {
        self.fibers.prune();
        let mut fibers: Vec<_> = self.fibers.iter_mut().chain(running).collect();
        fibers.iter_mut().for_each(|fiber| fiber.trim(&self.heap, &self.program, self.largest_frame));
        let mut copier = Copier::new(&mut self.heap.words, &mut self.heap.foreign, &self.program);
        self.globals.values.iter_mut().for_each(|value| *value = copier.word(*value));
        fibers.iter_mut().for_each(|fiber| copier.fiber(fiber));
        copier.scan();
        let Copier { words, foreign, program, objects, bulk, .. } = copier;
        let own = Bulk { refs: objects, bytes: size_of_val(&*words) as u64 };
        let holders = foreign.iter().map(|foreign| &foreign.value).filter(|value| !value.measure().is_data());
        let holders = holders.cloned().collect();
        drop(std::mem::replace(&mut *self.heap.queues.lock(), holders));
        (self.heap.words, self.heap.foreign, self.heap.added, self.program) =
            (words, foreign, Bulk::default(), program);
        // Only now, since a queue that has just been let go of takes its values with it.
        let live = own + bulk + self.globals.bulk + self.outside.count();
        let nursery = (2 * self.ledger.nursery).clamp(SMALLEST_NURSERY, LARGEST_NURSERY);
        self.ledger = Ledger { live, live_words: self.heap.words.len(), nursery };
        self.schedule_collection(&account.limits);
        // Growing later would copy it again, and on a worker.
        self.heap.words.reserve_exact(self.heap.collect_at - self.heap.words.len() + 2);
        objects / 2
    }
}

struct Copier<'c> {
    old_words: &'c mut [Word],
    old_foreign: &'c mut [Foreign],
    old_program: &'c Program,
    /// Where each has gone.
    foreign_moves: Vec<Option<u32>>,
    unit_moves: Vec<Option<usize>>,
    words: Vec<Word>,
    foreign: Vec<Foreign>,
    program: Program,
    /// Those among the words, and the bulk of all else.
    objects: u64,
    bulk: Bulk,
}

impl<'c> Copier<'c> {
    fn new(old_words: &'c mut [Word], old_foreign: &'c mut [Foreign], old_program: &'c Program) -> Self {
        Self {
            foreign_moves: vec![None; old_foreign.len()],
            unit_moves: vec![None; old_program.units.len()],
            words: Vec::with_capacity(old_words.len()),
            old_words,
            old_foreign,
            old_program,
            foreign: Vec::new(),
            program: Program::default(),
            objects: 0,
            bulk: Bulk::default(),
        }
    }

    fn fiber(&mut self, fiber: &mut Fiber) {
        self.bulk += fiber.bulk();
        fiber.stack.iter_mut().for_each(|word| *word = self.word(*word));
        if fiber.pc > 0 {
            fiber.pc = self.address(fiber.pc - 1) + 1;
        }
        let frames = fiber.frames.iter_mut().chain(fiber.handlers.iter_mut().map(|handler| &mut handler.frame));
        frames.for_each(|frame| frame.resume = self.address(frame.resume as usize) as u32);
    }

    fn scan(&mut self) {
        let (mut word, mut op) = (0, 0);
        while word < self.words.len() || op < self.program.ops.len() {
            while word < self.words.len() {
                self.words[word] = self.word(self.words[word]);
                word += 1;
            }
            while op < self.program.ops.len() {
                if let Op::Load { to, word } = self.program.ops[op] {
                    self.program.ops[op] = Op::Load { to, word: self.word(word) };
                }
                op += 1;
            }
        }
    }

    #[inline(always)]
    fn word(&mut self, word: Word) -> Word {
        if !word.is_pair() {
            return if word.as_int().is_some() { word } else { self.other(word) };
        }
        let (from, to) = (word.index(), self.words.len());
        let pair = [self.old_words[from], self.old_words[from + 1]];
        if let Some(moved) = pair[0].as_move() {
            return word.at(moved);
        }
        self.words.extend_from_slice(&pair);
        (self.old_words[from], self.objects) = (Word::moved_to(to), self.objects + 1);
        word.at(to)
    }

    fn other(&mut self, word: Word) -> Word {
        let from = word.index();
        match word.tag() {
            Some(Tag::Foreign | Tag::Symbol) => word.at(*self.foreign_moves[from].get_or_insert_with(|| {
                self.bulk += self.old_foreign[from].bulk;
                self.foreign.push(std::mem::take(&mut self.old_foreign[from]));
                self.foreign.len() as u32 - 1
            }) as usize),
            Some(tag @ (Tag::Cell | Tag::Closure)) => {
                let (first, to) = (self.old_words[from], self.words.len());
                if let Some(moved) = first.as_move() {
                    return word.at(moved);
                }
                let (entry, count) = first.as_header();
                let (first, count) =
                    if tag == Tag::Cell { (first, 0) } else { (Word::header(self.address(entry), count), count) };
                self.words.push(first);
                self.words.extend_from_slice(&self.old_words[from + 1..][..count]);
                (self.old_words[from], self.objects) = (Word::moved_to(to), self.objects + 1);
                word.at(to)
            }
            _ => word,
        }
    }

    fn address(&mut self, address: usize) -> usize {
        let rank = self.old_program.rank_at(address);
        let (start, unit) = &self.old_program.units[rank];
        let moved = self.unit_moves[rank].get_or_insert_with(|| {
            self.bulk += unit.bulk();
            self.program.add(unit.clone(), &self.old_program.ops[*start..][..unit.op_count()])
        });
        *moved + address - start
    }
}
