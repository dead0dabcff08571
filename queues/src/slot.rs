//! Where a waiter that is no process gets its answer, and how it withdraws without losing one.
//!
//! # Protocol
//!
//! A slot is empty, then perhaps full, and then closed for ever. Its lock is a leaf. Whoever has claimed the waiter fills
//! it, and does so before letting go of the lock under which the claim was made. So an asker whose own claim comes too
//! late only has to pass through that lock to find the answer. If the slot is still empty then, its query has partly
//! merged: the slot is closed, and the answer goes back to whoever brings it later.

use std::task::Waker;

use crate::Choice;
use crate::sync::{Mutex, lock};

pub struct Slot<T>(Mutex<State<T>>);

enum State<T> {
    Empty(Option<Waker>),
    Full(T),
    Closed,
}

/// How far a query had got when its asker lost interest.
pub enum Withdrawal<W, T> {
    Unmet(W),
    Answered(T),
    /// It has partly merged and stays, or its answer has been read.
    TooLate,
}

impl<T> Default for Slot<T> {
    fn default() -> Self {
        Self(Mutex::new(State::Empty(None)))
    }
}

impl<T> Slot<T> {
    /// Gives who is to be woken, or the answer back if nobody wants it any more.
    pub fn fill(&self, answer: T) -> Result<Option<Waker>, T> {
        let mut state = lock(&self.0);
        let State::Empty(waker) = &mut *state else { return Err(answer) };
        let waker = waker.take();
        *state = State::Full(answer);
        Ok(waker)
    }

    /// Takes the answer, or else leaves `waker` to be woken by it.
    pub fn poll(&self, waker: &Waker) -> Option<T> {
        // A waker's clone and drop are the executor's code, and must not run under the lock.
        let mut waker = Some(waker.clone());
        let mut state = lock(&self.0);
        match &mut *state {
            State::Empty(known) => {
                std::mem::swap(known, &mut waker);
                None
            }
            done => std::mem::replace(done, State::Closed).into_answer(),
        }
    }

    pub fn is_empty(&self) -> bool {
        matches!(*lock(&self.0), State::Empty(_))
    }

    /// `pass_through` takes and releases each lock under which the choice can be claimed.
    pub fn withdraw<W>(&self, choice: &Choice<W>, pass_through: impl FnOnce()) -> Withdrawal<W, T> {
        let unmet = choice.claim();
        if unmet.is_none() {
            pass_through();
        }
        let state = std::mem::replace(&mut *lock(&self.0), State::Closed);
        match (unmet, state.into_answer()) {
            (Some(waiter), _) => Withdrawal::Unmet(waiter),
            (None, Some(answer)) => Withdrawal::Answered(answer),
            (None, None) => Withdrawal::TooLate,
        }
    }
}

impl<T> State<T> {
    fn into_answer(self) -> Option<T> {
        match self {
            Self::Full(answer) => Some(answer),
            Self::Empty(_) | Self::Closed => None,
        }
    }
}
