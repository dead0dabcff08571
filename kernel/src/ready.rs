//! One worker's runnable processes. No other thread touches them.

use std::collections::VecDeque;

/// Within a slice the order is depth first, which keeps a tree of processes small and a conversation in the cache.
/// Between slices it is first in, first out, so nothing starves.
pub struct Ready<J> {
    /// Run first, last in first out: the process that has just stepped, and the parents of running children.
    urgent: Vec<J>,
    /// The direct hand-off: the first partner that was woken since the last one ran.
    partner: Option<J>,
    waiting: VecDeque<J>,
}

impl<J> Default for Ready<J> {
    fn default() -> Self {
        Self { urgent: Vec::new(), partner: None, waiting: VecDeque::new() }
    }
}

impl<J> Ready<J> {
    #[inline(always)]
    pub fn pop(&mut self) -> Option<J> {
        self.urgent.pop().or_else(|| self.partner.take()).or_else(|| self.waiting.pop_front())
    }

    #[inline(always)]
    pub fn push_urgent(&mut self, job: J) {
        self.urgent.push(job);
    }

    #[inline(always)]
    pub fn wake(&mut self, job: J) {
        match self.partner {
            None => self.partner = Some(job),
            Some(_) => self.waiting.push_back(job),
        }
    }

    #[inline(always)]
    pub fn urgent_count(&self) -> usize {
        self.urgent.len()
    }

    /// Lets a job run after those that became urgent since there were `count`.
    pub fn push_beneath(&mut self, count: usize, job: J) {
        self.urgent.insert(count, job);
    }

    /// Ends a slice: whatever had priority in it goes to the back.
    pub fn rotate(&mut self) {
        self.waiting.extend(self.urgent.drain(..).rev().chain(self.partner.take()));
    }

    pub fn len(&self) -> usize {
        self.urgent.len() + usize::from(self.partner.is_some()) + self.waiting.len()
    }

    /// Half of the jobs, after [`Self::rotate`].
    pub fn split(&mut self) -> Vec<J> {
        self.waiting.drain(..self.waiting.len() / 2).collect()
    }

    pub fn drain(&mut self) -> impl Iterator<Item = J> {
        self.rotate();
        self.waiting.drain(..)
    }

    pub fn extend(&mut self, jobs: impl IntoIterator<Item = J>) {
        self.waiting.extend(jobs);
    }
}
