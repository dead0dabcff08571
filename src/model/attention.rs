//! What one task waits for, as far as its polls show.
//!
//! Nothing steps during a poll, so a future may be pending in the model where a real kernel would have had it ready. Such
//! a *doubtful* poll is harmless if the task then only waits. So whatever else is ready is held back until the task's next
//! step, before which the search runs both orders. A task that goes on all the same has left the search behind.

use std::collections::{BTreeMap, BTreeSet};

use super::probe::{CallId, TaskId};

/// A future that the model drives.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Subject {
    Call(CallId),
    Task(TaskId),
    /// By the order of submission.
    Submission(usize),
    Rest,
}

#[derive(Default)]
pub(super) struct Attention {
    /// What was pending in the latest poll.
    waits: BTreeSet<Subject>,
    /// With the poll in which each was doubtfully pending.
    doubts: BTreeMap<Subject, u64>,
    held_back: BTreeSet<Subject>,
    /// Whether the latest poll found anything newly ready, which explains why the rest was not polled.
    has_news: bool,
    has_gone_on: bool,
}

impl Attention {
    pub fn begin_poll(&mut self) {
        self.waits.clear();
        self.has_news = false;
    }

    /// Gives whether the task may see that it is ready.
    pub fn finds_ready(&mut self, subject: Subject, poll: u64) -> bool {
        self.doubts.remove(&subject);
        if self.doubts.values().any(|&doubted| doubted == poll) {
            self.has_news |= self.held_back.insert(subject);
            self.waits.insert(subject);
            return false;
        }
        self.has_news |= !self.held_back.remove(&subject);
        true
    }

    pub fn finds_pending(&mut self, subject: Subject, doubtful_poll: Option<u64>) {
        self.waits.insert(subject);
        let earlier = self.doubts.remove(&subject);
        self.has_gone_on |= earlier.is_some() && earlier == doubtful_poll;
        self.doubts.extend(doubtful_poll.map(|poll| (subject, poll)));
    }

    pub fn forget(&mut self, subject: Subject) {
        self.doubts.remove(&subject);
    }

    /// Gives whether the task has taken a doubtful poll for an answer, in place of waiting.
    #[must_use]
    pub fn end_poll(&mut self, poll: u64, has_finished: bool) -> bool {
        let is_abandoned = |doubted: u64| if doubted == poll { has_finished } else { !self.has_news };
        let has_gone_on = self.has_gone_on || self.doubts.values().copied().any(is_abandoned);
        self.doubts.retain(|_, doubted| *doubted == poll);
        has_gone_on
    }

    /// Whether more than one thing can be ready by the time that it goes on.
    pub fn is_divided(&self) -> bool {
        self.waits.len() > 1
    }

    pub fn races_a_task(&self) -> bool {
        self.is_divided() && self.waits.iter().any(|subject| matches!(subject, Subject::Task(_)))
    }
}
