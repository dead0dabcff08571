//! Runs code. One activity at a time has a submission's machine, for one [`Shift`].
//!
//! A collection happens only in [`Shift::reserve`], so every word that is still needed must be on a stack by then.

mod builtins;
mod crossing;
mod family;
mod fiber;
mod heap;
mod interpreter;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

pub use builtins::Sum;
pub use family::Family;
pub use fiber::{Fiber, Load};
use foldhash::HashMap;
use heap::{Heap, Object};
pub use heap::{Termination, Word};
use quaq_calculus::halt::Limit;
use quaq_calculus::value::MAX_WEIGHT;
use quaq_kernel::{Bulk, Limits, Port, Turn, Value};

use crate::code::{Code, Constant};
use crate::hosting::World;
use crate::types::{Prover, Symbol, TypeId};

/// No collection is worth its cost before this much has been allocated.
const FEWEST_BYTES: u64 = 1 << 20;

/// With so many processes, a collection for each one that is refused would take quadratic time.
const CROWD: u64 = 1024;

#[derive(Default)]
pub struct Machine {
    pub heap: Heap,
    /// Their processes own them, so one that the kernel frees stops being a root.
    fibers: Vec<Weak<Mutex<Fiber>>>,
    served: Vec<Weak<Word>>,
    /// The load of all processes but the one whose shift it is.
    others: Load,
    collect_at: u64,
    /// The processes at the last collection, if they were a crowd and it left little room. Otherwise 0.
    crowd: u64,
    /// The refusals since then.
    refusals: u64,
    /// Which built-in types conform to which declared ones, for values that arrive at a queue.
    admitted: HashMap<(TypeId, TypeId), bool>,
}

pub struct Shift<'a, 't, 's> {
    pub world: &'a Arc<World>,
    pub code: &'a Code,
    pub machine: &'a mut Machine,
    /// The fiber, and the cell that has been locked to get at it.
    pub fiber: &'a mut Fiber,
    pub cell: &'a Arc<Mutex<Fiber>>,
    pub family: &'a Family,
    pub turn: &'a mut Turn<'t, 's>,
    pub limits: Limits,
    /// What its untaken messages weigh.
    pub postage: Bulk,
}

/// Why a fiber does not go on.
pub enum Stop {
    OutOfFuel,
    /// Until something comes to this queue.
    Await(Port),
    /// Until its sub-activities have ended.
    Join(Port),
    /// Until this operation of this type is answered.
    Call(Port, TypeId, Symbol),
    Calculate(Box<Sum>),
    Finished(Termination),
    /// A limit that no handler can take.
    Exceeded(Limit),
}

pub type Flow = Result<(), Stop>;

pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Adds to a list of roots, and forgets the dead ones before it would grow.
fn enrol<T>(roots: &mut Vec<Weak<T>>, root: &Arc<T>) {
    if roots.len() == roots.capacity() {
        roots.retain(|root| root.strong_count() > 0);
        roots.reserve(roots.len());
    }
    roots.push(Arc::downgrade(root));
}

impl Machine {
    pub fn admit(&mut self, fiber: &Arc<Mutex<Fiber>>) {
        self.others = self.others.plus(locked(fiber).load());
        enrol(&mut self.fibers, fiber);
    }

    pub fn begin_shift(&mut self, fiber: &Fiber) {
        self.others = self.others.minus(fiber.load());
    }

    /// For a fiber that will have another.
    pub fn end_shift(&mut self, fiber: &Fiber) {
        self.others = self.others.plus(fiber.load());
    }

    /// For a request that does not fit as the books stand.
    fn is_worth_collecting(&mut self) -> bool {
        self.refusals += 1;
        self.refusals > self.crowd / 4 || self.others.processes < self.crowd / 2
    }

    fn admits(&mut self, code: &Code, offered: TypeId, required: TypeId) -> bool {
        let decide = || Prover::default().decide(&code.types, offered, required) == crate::Conformance::Yes;
        offered == required || *self.admitted.entry((offered, required)).or_insert_with(decide)
    }
}

impl Shift<'_, '_, '_> {
    /// Asks the governor for room.
    pub fn reserve(&mut self, more: Load, bulk: Bulk) -> Result<(), Limit> {
        let Limits { depth, refs, bytes, .. } = self.limits;
        // The default depth alone would allow more than a machine has.
        let bytes = if bytes == u64::MAX { MAX_WEIGHT } else { bytes };
        let load = |shift: &Self| shift.machine.others.plus(shift.fiber.load()).plus(more);
        let needed = |shift: &Self| load(shift).bulk() + shift.machine.heap.used + shift.postage + bulk;
        let fits = |needed: Bulk| match needed {
            _ if needed.refs > refs => Err(Limit::Refs),
            _ if needed.bytes > bytes => Err(Limit::Bytes),
            _ => Ok(()),
        };
        // Only a collection learns of the servers that the kernel has freed.
        let may_be_freed = load(self).depth() > depth && self.machine.served.len() > 1;
        let is_short = may_be_freed || fits(needed(self)).is_err();
        if (is_short && self.machine.is_worth_collecting()) || self.machine.heap.used.bytes > self.machine.collect_at {
            self.collect();
            let (load, needed) = (load(self), needed(self));
            let is_tight = needed.refs > refs - refs / 8 || needed.bytes > bytes - bytes / 8 || load.depth() > depth;
            self.machine.crowd = if is_tight && load.processes >= CROWD { load.processes } else { 0 };
            self.machine.refusals = 0;
        }
        if load(self).depth() > depth { Err(Limit::Depth) } else { fits(needed(self)) }
    }

    fn collect(&mut self) {
        let Machine { heap, fibers, served, others, collect_at, .. } = &mut *self.machine;
        let (mut roots, mut words) = (Vec::from_iter(self.fiber.objects()), self.fiber.stack.len());
        served.retain(|service| service.upgrade().inspect(|service| roots.push(**service)).is_some());
        *others = Load { processes: served.len() as u64, ..Load::default() };
        for cell in fibers.iter().filter_map(Weak::upgrade).filter(|cell| !Arc::ptr_eq(cell, self.cell)) {
            let fiber = locked(&cell);
            roots.extend(fiber.objects());
            words += fiber.stack.len();
            *others = others.plus(fiber.load());
        }
        let stacks = (words * size_of::<Word>()) as u64;
        let work = words + heap.collect(roots);
        *collect_at = 2 * heap.used.bytes + stacks + FEWEST_BYTES;
        self.turn.meter().burn(work as u64 / 8);
    }

    fn allocate(&mut self, object: Object) -> Result<Word, Limit> {
        self.reserve(Load::default(), object.bulk())?;
        Ok(self.machine.heap.add(object))
    }

    /// The plain value, if it is one.
    pub fn atom(&self, word: Word) -> Option<Value> {
        match (word, self.machine.heap.get(word)) {
            (Word::Int(small), _) => Some(Value::Int(small)),
            (Word::Bool(truth), _) => Some(Value::Bool(truth)),
            (Word::Constant(Constant::Literal(number)), _) => Some(self.code.literals[number].clone()),
            (_, Some(Object::Atom(value))) => Some(value.clone()),
            _ => None,
        }
    }

    fn word_for(&mut self, atom: Value) -> Result<Word, Limit> {
        if let Value::Int(small) = atom {
            return Ok(Word::Int(small));
        }
        if let Value::Bool(truth) = atom { Ok(Word::Bool(truth)) } else { self.allocate(Object::Atom(flat(atom))) }
    }

    /// The interface's own type, whatever it has been declared as.
    fn type_of(&self, word: Word) -> TypeId {
        let of_atom = |atom: &Value| if let Value::Text(_) = atom { TypeId::STRING } else { TypeId::INTEGER };
        match (word, self.machine.heap.get(word)) {
            (Word::Int(_), _) => TypeId::INTEGER,
            (Word::Bool(_), _) => TypeId::BOOLEAN,
            (Word::Constant(Constant::Output), _) => TypeId::OUTPUT,
            (Word::Constant(Constant::Nucleus), _) => TypeId::NUCLEUS,
            (Word::Constant(Constant::Literal(number)), _) => of_atom(&self.code.literals[number]),
            (_, Some(Object::Atom(atom))) => of_atom(atom),
            (_, Some(Object::Closure(of_type, _) | Object::Remote(of_type, _))) => *of_type,
            (_, Some(Object::EventCount(..))) => TypeId::EVENT_COUNT,
            (_, Some(Object::Sequencer(_))) => TypeId::SEQUENCER,
            _ => TypeId::ANY,
        }
    }
}

/// A string in one piece, which is the only form that the heap holds. Any other value stays as it is.
fn flat(value: Value) -> Value {
    value.as_text().cloned().map_or(value, Value::Text)
}
