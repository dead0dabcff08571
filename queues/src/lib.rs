//! Queues at which queries wait for each other: matching, indexing, choice and fusion.
//!
//! **Internal to Quaq.** Only the `quaq` crate has a stable interface.
//!
//! This crate knows nothing of the calculus or the scheduler. A [`Kind`] says what waits, and a [`Reactor`] says what fits
//! and what becomes of it.

mod chains;
mod choice;
mod entry_list;
mod index;
mod line;
#[cfg(not(test))]
mod lock;
#[cfg(test)]
mod models;
mod peek;
mod queue;
mod slot;
mod sync;

use std::sync::Arc;

pub use choice::Choice;
pub use peek::{LockedPeek, Side};
pub use queue::Queue;
pub use slot::{Slot, Withdrawal};

/// What waits in a family of queues, and what an index needs to know of it.
///
/// A query has any number of offers and demands, and two queries can only fit if an offer of one has the key of a demand
/// of the other, under that demand's probe.
pub trait Kind: Sized {
    type Query;
    /// Who goes on when the query has reacted.
    type Waiter;
    /// What the owner of a queue keeps in it.
    type Label;
    /// The places at which a demand looks.
    type Probe: Clone + Eq;

    fn has_offers(query: &Self::Query) -> bool;

    fn has_demands(query: &Self::Query) -> bool;

    /// Whether it is taken before the others, as a query that has partly merged is.
    fn goes_first(query: &Self::Query) -> bool;

    /// Whether the waiter has been ended from outside, which withdraws its query. Once true it must stay so.
    #[inline(always)]
    fn is_ended(_query: &Self::Query, _waiter: &Self::Waiter) -> bool {
        false
    }

    fn demand_keys(query: &Self::Query, each: impl FnMut(&Self::Probe, Key));

    /// Gives `None` for an offer that might fit whatever the key.
    fn offer_keys(query: &Self::Query, probe: &Self::Probe, each: impl FnMut(Option<Key>));
}

pub type Key = u64;

/// Decides and carries out reactions. Its methods run under a queue's lock, so they must not touch any queue.
pub trait Reactor<K: Kind> {
    type Fit;

    /// Must depend on the two queries alone: a pair that does not fit is never tried again.
    fn fit(&mut self, newcomer: &K::Query, resting: &K::Query) -> Option<Self::Fit>;

    /// Both have been claimed and have left the queue. Gives their merged query, if that has to wait on.
    fn react(&mut self, fit: Self::Fit, newcomer: Party<K>, resting: Party<K>) -> Option<Party<K>>;

    /// Sees an entry that is about to be left waiting, or that a fusion has moved.
    #[inline(always)]
    fn rest(&mut self, _entry: &mut Entry<K>) {}
}

/// A query with its waiter, which nobody else can claim.
pub struct Party<K: Kind> {
    pub query: K::Query,
    pub waiter: K::Waiter,
}

/// A query as it waits.
pub struct Entry<K: Kind> {
    pub query: K::Query,
    pub owner: Owner<K::Waiter>,
}

pub enum Owner<W> {
    Sole(W),
    /// The query is one case of several, or has a timeout, or can be cancelled.
    Case(Arc<Choice<W>>),
}

impl<K: Kind> From<Party<K>> for Entry<K> {
    #[inline]
    fn from(Party { query, waiter }: Party<K>) -> Self {
        Self { query, owner: Owner::Sole(waiter) }
    }
}

impl<K: Kind> Entry<K> {
    /// Whether it can never react: another case has won, or its waiter has been ended.
    #[inline(always)]
    pub fn is_withdrawn(&self) -> bool {
        !self.owner.is_open() || self.owner.peek(|waiter| K::is_ended(&self.query, waiter)).unwrap_or(true)
    }

    /// Claims the waiter in place, and gives whether it can react.
    #[inline(always)]
    fn make_sole(&mut self) -> bool {
        if matches!(self.owner, Owner::Case(_)) {
            self.owner.claim_case();
        }
        matches!(&self.owner, Owner::Sole(waiter) if !K::is_ended(&self.query, waiter))
    }
}

impl<W> Owner<W> {
    /// The waiter, unless another case has won.
    pub fn claim(self) -> Option<W> {
        match self {
            Self::Sole(waiter) => Some(waiter),
            Self::Case(choice) => choice.claim(),
        }
    }

    #[inline(never)]
    fn claim_case(&mut self) {
        if let Self::Case(choice) = self
            && choice.is_open()
            && let Some(waiter) = choice.claim()
        {
            *self = Self::Sole(waiter);
        }
    }

    /// Looks at the waiter, unless another case has won.
    pub fn peek<R>(&self, look: impl FnOnce(&W) -> R) -> Option<R> {
        match self {
            Self::Sole(waiter) => Some(look(waiter)),
            Self::Case(choice) => choice.peek(look),
        }
    }

    /// Cheaper than [`Entry::is_withdrawn`], and blind to waiters that have been ended.
    #[inline]
    fn is_open(&self) -> bool {
        !matches!(self, Self::Case(choice) if !choice.is_open())
    }

    /// Two cases of one choice never meet each other.
    #[inline]
    pub fn is_rival_of(&self, other: &Self) -> bool {
        matches!((self, other), (Self::Case(own), Self::Case(theirs)) if Arc::ptr_eq(own, theirs))
    }
}
