//! One waiter behind several queries, of which at most one reacts.
//!
//! # Protocol
//!
//! A choice is open while it holds its waiter, and closed for ever once someone has taken that out: a reaction, a
//! timeout or a cancellation. Its other entries are then withdrawn, and queues drop them when they come across them.
//!
//! A choice's lock is a leaf: whoever holds one takes no queue's lock. When two choices react, both are locked, in the
//! order of their addresses, and both waiters are taken or neither. So a claim never fails against a choice that stays
//! open, and no match is missed.

use std::sync::Arc;

use crate::Owner;
use crate::sync::{AtomicBool, Mutex, Ordering, lock};

pub struct Choice<W> {
    /// A hint, read without the lock: `false` is final, and `true` is checked under the lock. It guards no data, so
    /// relaxed accesses are enough.
    is_open: AtomicBool,
    waiter: Mutex<Option<W>>,
}

/// Which side of a reaction turned out to be withdrawn.
pub(crate) enum Withdrawn {
    Newcomer,
    Resting,
}

impl<W> Choice<W> {
    pub fn new(waiter: W) -> Arc<Self> {
        Arc::new(Self { is_open: AtomicBool::new(true), waiter: Mutex::new(Some(waiter)) })
    }

    #[inline]
    pub fn is_open(&self) -> bool {
        self.is_open.load(Ordering::Relaxed)
    }

    /// Closes the choice. Exactly one caller gets the waiter.
    pub fn claim(&self) -> Option<W> {
        self.close(&mut lock(&self.waiter))
    }

    pub fn peek<R>(&self, look: impl FnOnce(&W) -> R) -> Option<R> {
        lock(&self.waiter).as_ref().map(look)
    }

    /// Replaces the waiter of an open choice by what `change` makes of it.
    pub fn update(&self, change: impl FnOnce(W) -> W) {
        let mut waiter = lock(&self.waiter);
        *waiter = waiter.take().map(change);
    }

    fn close(&self, waiter: &mut Option<W>) -> Option<W> {
        self.is_open.store(false, Ordering::Relaxed);
        waiter.take()
    }
}

/// Makes both owners sole ones, or changes nothing.
#[inline]
pub(crate) fn claim_both<W>(newcomer: &mut Owner<W>, resting: &mut Owner<W>) -> Result<(), Withdrawn> {
    match (&*newcomer, &*resting) {
        (Owner::Sole(_), Owner::Sole(_)) => {}
        (Owner::Case(choice), Owner::Sole(_)) => *newcomer = Owner::Sole(choice.claim().ok_or(Withdrawn::Newcomer)?),
        (Owner::Sole(_), Owner::Case(choice)) => *resting = Owner::Sole(choice.claim().ok_or(Withdrawn::Resting)?),
        (Owner::Case(new), Owner::Case(old)) => [*newcomer, *resting] = claim_two(new, old)?.map(Owner::Sole),
    }
    Ok(())
}

fn claim_two<W>(newcomer: &Choice<W>, resting: &Choice<W>) -> Result<[W; 2], Withdrawn> {
    let (mut new, mut old);
    if std::ptr::from_ref(newcomer) < std::ptr::from_ref(resting) {
        (new, old) = (lock(&newcomer.waiter), lock(&resting.waiter));
    } else {
        (old, new) = (lock(&resting.waiter), lock(&newcomer.waiter));
    }
    if old.is_none() {
        return Err(Withdrawn::Resting);
    }
    let first = newcomer.close(&mut new).ok_or(Withdrawn::Newcomer)?;
    Ok([first, resting.close(&mut old).ok_or(Withdrawn::Resting)?])
}
