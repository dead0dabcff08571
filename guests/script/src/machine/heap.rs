//! A session's objects. They are only ever added, until the collector copies the live ones.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use arcstr::ArcStr;
use quaq_kernel::{Bulk, Value};

use super::exact_fit::reserve_exact_fit;
use super::{Tag, Word};
use crate::builtins::Primitive;

pub const WORD_BYTES: usize = size_of::<Word>();

#[derive(Default)]
pub struct Heap {
    pub(super) words: Vec<Word>,
    pub(super) foreign: Vec<Foreign>,
    pub queues: Arc<Queues>,
    /// Once there are this many words, the collector has to run before another is added.
    pub(super) collect_at: usize,
    /// What has been allocated besides words since the collector ran.
    pub(super) added: Bulk,
}

#[derive(Default)]
pub(super) struct Foreign {
    pub value: Value,
    pub bulk: Bulk,
}

/// The foreign values that hold queues. The kernel's collector reads them, wherever the heap itself is.
#[derive(Default)]
pub struct Queues(Mutex<Vec<Value>>);

impl Queues {
    pub fn lock(&self) -> MutexGuard<'_, Vec<Value>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A word, unpacked.
#[derive(Clone, Copy)]
pub enum View<'h> {
    Nil,
    Bool(bool),
    Int(i64),
    /// Its head.
    Pair(Word),
    Symbol(&'h ArcStr),
    Foreign(&'h Value),
    Primitive(Primitive),
    /// Its entry.
    Closure(usize),
}

impl Heap {
    pub const PAIR: Bulk = Bulk::object(2 * WORD_BYTES);

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.words.len() >= self.collect_at
    }

    #[inline(always)]
    pub fn cons(&mut self, head: Word, tail: Word) -> Word {
        let pair = Word::new(if tail.is_list() { Tag::List } else { Tag::Dotted }, self.words.len());
        self.words.extend_from_slice(&[head, tail]);
        pair
    }

    /// `(items… . end)`.
    pub fn list(&mut self, items: &[Word], end: Word) -> Word {
        items.iter().rfold(end, |rest, &item| self.cons(item, rest))
    }

    #[inline(always)]
    pub(super) fn cell(&mut self, value: Word) -> Word {
        self.words.push(value);
        Word::new(Tag::Cell, self.words.len() - 1)
    }

    #[inline(always)]
    pub(super) fn closure(&mut self, entry: usize, captured: &[Word]) -> Word {
        let closure = Word::new(Tag::Closure, self.words.len());
        self.words.push(Word::header(entry, captured.len()));
        self.words.extend_from_slice(captured);
        closure
    }

    /// What a foreign string or number of this length costs.
    pub fn atom_bulk(bytes: usize) -> Bulk {
        Bulk::object(bytes.saturating_add(size_of::<Foreign>() + 2 * WORD_BYTES))
    }

    /// Takes any value but a tuple.
    pub fn adopt(&mut self, value: Value, bulk: Bulk) -> Word {
        self.adopt_version(value, bulk, bulk)
    }

    /// Takes a value that shares all but `fresh` of its bulk with one that is here.
    pub fn adopt_version(&mut self, mut value: Value, bulk: Bulk, fresh: Bulk) -> Word {
        Word::immediate(&value).unwrap_or_else(|| {
            // Every string in the heap is in one piece.
            if let Value::Rope(rope) = &value {
                value = Value::Text(rope.text().clone());
            }
            if !value.measure().is_data() {
                let mut queues = self.queues.lock();
                reserve_exact_fit(&mut queues, 1);
                queues.push(value.clone());
            }
            self.added += fresh;
            self.foreign.push(Foreign { value, bulk });
            Word::new(Tag::Foreign, self.foreign.len() - 1)
        })
    }

    /// Takes a string or a number.
    pub fn atom(&mut self, value: Value) -> Word {
        let bulk = Self::atom_bulk(value.measure().weight() as usize);
        self.adopt(value, bulk)
    }

    pub fn symbol(&mut self, name: ArcStr) -> Word {
        Word::new(Tag::Symbol, self.atom(Value::Text(name)).index())
    }

    /// Counts memory that the session uses elsewhere, until the collector next counts everything.
    pub fn press(&mut self, bulk: Bulk) {
        self.added += bulk;
    }

    pub fn view(&self, word: Word) -> View<'_> {
        let index = word.index();
        match word.tag() {
            None => View::Int(word.as_int().unwrap_or_default()),
            Some(Tag::List | Tag::Dotted) => View::Pair(self.words[index]),
            Some(Tag::Closure) => View::Closure(self.words[index].as_header().0),
            Some(Tag::Primitive) => View::Primitive(Primitive::numbered(index)),
            Some(tag @ (Tag::Foreign | Tag::Symbol)) => match &self.foreign[index].value {
                Value::Text(name) if tag == Tag::Symbol => View::Symbol(name),
                value => View::Foreign(value),
            },
            Some(_) if word == Word::TRUE || word == Word::FALSE => View::Bool(word == Word::TRUE),
            Some(_) if word == Word::NULL => View::Foreign(&Value::Null),
            Some(Tag::Cell | Tag::Constant) => View::Nil,
        }
    }

    pub fn pair(&self, word: Word) -> Option<(Word, Word)> {
        word.is_pair().then(|| (self.words[word.index()], self.words[word.index() + 1]))
    }

    /// The heads along a chain of pairs.
    pub fn items(&self, list: Word) -> impl Iterator<Item = Word> {
        std::iter::successors(self.pair(list), |&(_, tail)| self.pair(tail)).map(|(head, _)| head)
    }

    pub fn text(&self, word: Word) -> Option<&ArcStr> {
        match self.view(word) {
            View::Foreign(Value::Text(text)) => Some(text),
            _ => None,
        }
    }

    pub fn number(&self, word: Word) -> Option<Value> {
        match self.view(word) {
            View::Int(number) => Some(Value::Int(number)),
            View::Foreign(number @ (Value::Int(_) | Value::Decimal(_))) => Some(number.clone()),
            _ => None,
        }
    }

    /// What a foreign value or a symbol costs.
    pub fn bulk_of(&self, word: Word) -> Bulk {
        if word.is_in_table() { self.foreign[word.index()].bulk } else { Bulk::default() }
    }
}
