//! Processes, and the copies that a replicated one is made of.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use quaq_calculus::code::{Image, Register, StartId};
use quaq_calculus::stepper::Frame;

use super::{Account, Ground, Port, Queue, Unread, Value};

#[derive(Clone)]
pub struct Process {
    pub frame: Frame<Port>,
    pub context: Arc<Context>,
    /// A process belongs to a copy of a replicated one until its first step.
    pub copy: Option<Arc<Replica>>,
    /// In a kernel that outlives its submissions, a process carries another's value here from taking it until it runs.
    pub unread: Option<Box<Unread>>,
    pub ground: Ground,
    /// The handoff leaves the register of the binder here, so that waking the process needs no look at its code.
    pub binder: Register,
    /// The process has let others run, rather than wait at the `select` that it is about to try again.
    pub has_yielded: bool,
}

impl Process {
    pub const NO_BINDER: Register = Register(u32::MAX);

    pub fn new(frame: Frame<Port>, context: Arc<Context>, ground: Ground) -> Box<Self> {
        Box::new(Self { frame, context, copy: None, unread: None, ground, binder: Self::NO_BINDER, has_yielded: false })
    }
}

/// A context is the program that a process runs and the account that it is charged to.
///
/// Each worker gives the processes that it runs a clone of its own, so that starting and ending them never contends for
/// a reference count.
#[derive(Clone)]
pub struct Context {
    pub image: Arc<Image<Port>>,
    pub account: Arc<Account>,
}

impl Context {
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.image, &other.image) && Arc::ptr_eq(&self.account, &other.account)
    }
}

/// A replicator stands for `!P`. One copy of `P` is kept at its first queries, and is replaced when it has been used.
pub struct Replicator {
    pub context: Arc<Context>,
    pub start: StartId,
    pub arguments: Box<[Value]>,
    /// A second copy is kept too if two of them could react with each other.
    pub has_twin: AtomicBool,
}

pub struct Replica {
    pub replicator: Arc<Replicator>,
    /// The outer copy started this one's replicator, and is used when this one is.
    pub outer: Option<Arc<Replica>>,
    /// All copies start alike, so only the first is examined for whether a second is needed.
    pub is_first: bool,
    /// The copy lies within this many others.
    pub level: u32,
    is_used: AtomicBool,
}

impl Replica {
    pub fn new(replicator: Arc<Replicator>, outer: Option<Arc<Self>>, is_first: bool) -> Arc<Self> {
        let level = outer.as_ref().map_or(0, |outer| outer.level.saturating_add(1));
        Arc::new(Self { replicator, outer, is_first, level, is_used: AtomicBool::new(false) })
    }

    /// Tells whether this keeps an unused copy alive. Then it counts as a process, since that copy may have none of its own.
    pub(crate) fn is_nested(&self) -> bool {
        self.outer.as_ref().is_some_and(|outer| !outer.is_used())
    }

    /// Gives the size of the copy with its replicator, but without the objects that the arguments point to.
    pub(crate) fn bytes(&self) -> usize {
        const REFERENCE_COUNTS: usize = 4 * size_of::<usize>();
        REFERENCE_COUNTS + size_of::<Self>() + size_of::<Replicator>() + size_of_val(&*self.replicator.arguments)
    }

    /// Gives true to exactly one caller. The flag guards no data, so a relaxed swap is enough.
    pub fn use_up(&self) -> bool {
        !self.is_used.swap(true, Ordering::Relaxed)
    }

    pub fn is_used(&self) -> bool {
        self.is_used.load(Ordering::Relaxed)
    }
}

impl Drop for Replica {
    fn drop(&mut self) {
        // The outer copies are dropped in a loop, since they may lie within each other too deeply for the stack.
        let mut outer = self.outer.take();
        while let Some(mut copy) = outer.and_then(Arc::into_inner) {
            outer = copy.outer.take();
        }
    }
}

// A waiting process costs a process and often a queue, and one value for each register, so these must stay small.
const _: () = assert!(size_of::<Process>() <= 56 && size_of::<Queue>() <= 96 && size_of::<Value>() <= 16);
