//! Processes, and the copies that a replicated one is made of.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use quaq_calculus::code::{Image, Register, StartId};
use quaq_calculus::stepper::Frame;
pub use quaq_calculus::stepper::Ground;

use crate::account::Account;
use crate::consumed::Unread;
use crate::{Port, Value};

#[derive(Clone)]
pub struct Process {
    pub frame: Frame<Port>,
    pub context: Arc<Context>,
    /// Set until the first step of a process that belongs to a copy of a replicated one.
    pub copy: Option<Arc<Replica>>,
    /// Set from a step in which it has taken another's value until it runs, in a kernel that outlives its submissions.
    pub unread: Option<Box<Unread>>,
    pub ground: Ground,
    /// While it waits where the hot path left it: the register of its binder. Then waking it needs no look at its code.
    pub binder: Register,
    /// Whether it has let others run, rather than wait at the `select` that it is about to try again.
    pub has_yielded: bool,
}

impl Process {
    pub const NO_BINDER: Register = Register(u32::MAX);

    pub fn new(frame: Frame<Port>, context: Arc<Context>, ground: Ground) -> Box<Self> {
        Box::new(Self { frame, context, copy: None, unread: None, ground, binder: Self::NO_BINDER, has_yielded: false })
    }
}

/// The program that a process runs and the account that it is charged to.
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

/// `!P`. One copy of `P` is always kept at its first queries, and another is made when that one has been used.
pub struct Replicator {
    pub context: Arc<Context>,
    pub start: StartId,
    pub arguments: Box<[Value]>,
    /// Whether a second copy is kept too, because two of them could react with each other.
    pub has_twin: AtomicBool,
}

pub struct Replica {
    pub replicator: Arc<Replicator>,
    /// The copy that started this one's replicator, which is used when this one is.
    pub outer: Option<Arc<Replica>>,
    /// All copies start alike, so only the first is examined for whether it needs a twin.
    pub is_first: bool,
    /// How many copies it lies within.
    pub level: u32,
    is_used: AtomicBool,
}

impl Replica {
    pub fn new(replicator: Arc<Replicator>, outer: Option<Arc<Self>>, is_first: bool) -> Arc<Self> {
        let level = outer.as_ref().map_or(0, |outer| outer.level.saturating_add(1));
        Arc::new(Self { replicator, outer, is_first, level, is_used: AtomicBool::new(false) })
    }

    /// Whether it keeps an unused copy alive. Then it counts as a process, since that copy may have none of its own.
    pub(crate) fn is_nested(&self) -> bool {
        self.outer.as_ref().is_some_and(|outer| !outer.is_used())
    }

    /// What it takes with its replicator, but for the objects that the arguments point to.
    pub(crate) fn bytes(&self) -> usize {
        const REFERENCE_COUNTS: usize = 4 * size_of::<usize>();
        REFERENCE_COUNTS + size_of::<Self>() + size_of::<Replicator>() + size_of_val(&*self.replicator.arguments)
    }

    /// True for exactly one caller. The flag guards no data, so a relaxed swap is enough.
    pub fn use_up(&self) -> bool {
        !self.is_used.swap(true, Ordering::Relaxed)
    }

    pub fn is_used(&self) -> bool {
        self.is_used.load(Ordering::Relaxed)
    }
}

impl Drop for Replica {
    fn drop(&mut self) {
        // In a loop, since copies may lie within each other too deeply for the stack.
        let mut outer = self.outer.take();
        while let Some(mut copy) = outer.and_then(Arc::into_inner) {
            outer = copy.outer.take();
        }
    }
}

// A waiting process is these, and 16 bytes for each register.
const _: () = assert!(size_of::<Process>() <= 56 && size_of::<crate::port::Queue>() <= 96 && size_of::<Value>() <= 16);
