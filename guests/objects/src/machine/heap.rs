//! The objects of one submission. They are marked and swept, so cycles do not leak.

use std::collections::BTreeMap;

use quaq_kernel::{Bulk, Port, Value};

use crate::code::Constant;
use crate::types::{Symbol, TypeId};

/// An interface, as a stack or an object holds it.
#[derive(Debug, Clone, Copy)]
pub enum Word {
    Int(i64),
    Bool(bool),
    Constant(Constant),
    Object(Handle),
}

impl Word {
    pub const INERT: Self = Self::Constant(Constant::Inert);
}

#[derive(Debug, Clone, Copy)]
pub struct Handle(usize);

#[derive(Clone)]
pub struct Termination {
    pub name: Symbol,
    pub results: Vec<Word>,
}

pub enum Object {
    /// A string, or an integer that is too large for a word.
    Atom(Value),
    Closure(TypeId, Box<[Word]>),
    Variable(Word),
    /// An interface that another process serves.
    Remote(TypeId, Port),
    /// The count, and the queues of those who wait, by the count that they wait for.
    EventCount(i64, BTreeMap<i64, Vec<Port>>),
    Sequencer(i64),
    /// What `->reterminate` repeats.
    Termination(Termination),
    Join(Box<Join>),
}

/// The sub-activities of a concurrent list.
pub struct Join {
    pub outcomes: Vec<Option<Termination>>,
    pub pending: usize,
    /// Where their parent waits.
    pub bell: Port,
}

impl Object {
    pub fn bulk_of(words: usize) -> Bulk {
        Bulk::object(size_of::<Option<Self>>() + words * size_of::<Word>())
    }

    pub fn bulk(&self) -> Bulk {
        match self {
            Self::Atom(value) => Self::bulk_of(0) + Bulk::of_bytes(value.measure().weight() as usize),
            Self::Closure(_, captured) => Self::bulk_of(captured.len()),
            Self::Termination(termination) => Self::bulk_of(termination.results.len()),
            Self::Join(join) => Self::bulk_of(2 * join.outcomes.len()),
            _ => Self::bulk_of(0),
        }
    }

    fn add_parts(&self, parts: &mut Vec<Word>) {
        match self {
            Self::Closure(_, captured) => parts.extend(captured),
            Self::Variable(word) => parts.push(*word),
            Self::Termination(termination) => parts.extend(&termination.results),
            Self::Join(join) => parts.extend(join.outcomes.iter().flatten().flat_map(|outcome| &outcome.results)),
            Self::Atom(_) | Self::Remote(..) | Self::EventCount(..) | Self::Sequencer(_) => {}
        }
    }
}

#[derive(Default)]
pub struct Heap {
    objects: Vec<Option<Object>>,
    free: Vec<Handle>,
    /// What was alive at the last collection, and all that has been added since.
    pub used: Bulk,
}

impl Heap {
    pub fn add(&mut self, object: Object) -> Word {
        self.used += object.bulk();
        let handle = self.free.pop().unwrap_or_else(|| {
            self.objects.push(None);
            Handle(self.objects.len() - 1)
        });
        self.objects[handle.0] = Some(object);
        Word::Object(handle)
    }

    pub fn get(&self, word: Word) -> Option<&Object> {
        let Word::Object(handle) = word else { return None };
        self.objects.get(handle.0)?.as_ref()
    }

    pub fn get_mut(&mut self, word: Word) -> Option<&mut Object> {
        let Word::Object(handle) = word else { return None };
        self.objects.get_mut(handle.0)?.as_mut()
    }

    /// Frees all that `reached` does not lead to, and gives the work that took.
    pub fn collect(&mut self, mut reached: Vec<Word>) -> usize {
        let (mut is_live, work) = (vec![false; self.objects.len()], self.objects.len() + reached.len());
        self.used = Bulk::default();
        while let Some(word) = reached.pop() {
            if let Word::Object(Handle(at)) = word
                && let Some(Some(object)) = self.objects.get(at)
                && !std::mem::replace(&mut is_live[at], true)
            {
                self.used += object.bulk();
                object.add_parts(&mut reached);
            }
        }
        self.objects.truncate(is_live.iter().rposition(|&is_live| is_live).map_or(0, |last| last + 1));
        self.free = (0..self.objects.len()).rev().filter(|&at| !is_live[at]).map(Handle).collect();
        self.free.iter().for_each(|handle| self.objects[handle.0] = None);
        work
    }

    pub fn each_queue(&self, mut each: impl FnMut(&Port)) {
        for object in self.objects.iter().flatten() {
            match object {
                Object::Remote(_, port) => each(port),
                Object::EventCount(_, waiting) => waiting.values().flatten().for_each(&mut each),
                Object::Join(join) => each(&join.bell),
                _ => {}
            }
        }
    }
}
