//! What a step leaves to be done once the worker has released its locks.

use std::task::Waker;

use quaq_calculus::halt::Limit;

use crate::journal::Conditions;
use crate::shared::Shared;
use crate::state::{Port, Unread};
use crate::sync::unpoisoned;

#[derive(Default)]
pub struct Deferred {
    /// A fusion locks two queues, so it cannot be made under the lock of the step that asks for it.
    fusions: Vec<[Port; 2]>,
    /// A match that reaches a limit cannot fail from within its queue, so the submitter finds the limit here.
    limit: Option<Limit>,
    /// A query cannot be ended under its queue's lock either.
    conditions: Conditions,
    /// A waker is the host's code, which may act on the kernel, so it runs outside every lock and account.
    wakers: Vec<Waker>,
    /// Giving a value back is a new submission, which takes a queue's lock.
    unread: Vec<Unread>,
}

impl Deferred {
    /// Tells whether a submission has left neither a fusion nor a limit, as almost all do.
    #[inline(always)]
    pub fn is_settled(&self) -> bool {
        self.fusions.is_empty() && self.limit.is_none()
    }

    #[inline]
    pub fn fuse(&mut self, pairs: impl IntoIterator<Item = [Port; 2]>) {
        self.fusions.extend(pairs);
    }

    #[inline]
    pub fn next_fusion(&mut self) -> Option<[Port; 2]> {
        self.fusions.pop()
    }

    #[inline]
    pub fn exceed(&mut self, limit: Limit) {
        self.limit = Some(limit);
    }

    #[inline]
    pub fn take_limit(&mut self) -> Option<Limit> {
        self.limit.take()
    }

    #[inline]
    pub fn conditions(&mut self) -> &mut Conditions {
        &mut self.conditions
    }

    pub fn wake(&mut self, wakers: impl IntoIterator<Item = Waker>) {
        self.wakers.extend(wakers);
    }

    /// Runs the worker's own wakers, and those that came due under the pool's lock.
    pub fn run_wakers(&mut self, shared: &Shared) {
        self.wakers.extend(unpoisoned(shared.due.lock()).drain(..));
        self.wakers.drain(..).for_each(Waker::wake);
    }

    pub fn give_back(&mut self, unread: Option<Unread>) {
        self.unread.extend(unread);
    }

    pub fn take_unread(&mut self) -> Vec<Unread> {
        std::mem::take(&mut self.unread)
    }
}
