//! One worker's runnable processes. No other thread touches them.

use std::collections::VecDeque;
use std::sync::Arc;

use foldhash::HashMap;

use crate::state::{Account, Process, Task, Unread};

pub enum Job {
    Process(Box<Process>),
    Guest(Box<Task>),
}

impl Job {
    pub fn account(&self) -> &Account {
        match self {
            Self::Process(process) => &process.context.account,
            Self::Guest(task) => &task.account,
        }
    }

    pub fn unread(&self) -> Option<&Unread> {
        match self {
            Self::Process(process) => process.unread.as_deref(),
            Self::Guest(task) => task.unread.as_deref(),
        }
    }
}

/// The role that a waiter had in a step decides when it runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum StepRole {
    /// The newcomer was running, and goes on at once.
    Newcomer,
    Partner,
}

/// A lane is known by the address of its space.
type Lane = usize;

fn lane_of(account: &Account) -> Lane {
    Arc::as_ptr(&account.space).addr()
}

/// Within a slice the order is depth first, which keeps a tree of processes small and a conversation in the cache.
/// Between slices it is first in, first out, so nothing starves. Each space has a lane, and the lanes take turns by the
/// slice, however many processes each has.
#[derive(Default)]
pub struct Ready {
    /// Urgent processes run first, newest first. They have just stepped, or are the parents of running children.
    #[expect(clippy::vec_box, reason = "a process stays in its box for life")]
    urgent: Vec<Box<Process>>,
    /// The first partner that was woken since the last one ran comes next, while its message is in the cache.
    partner: Option<Box<Process>>,
    waiting: VecDeque<Job>,
    /// The three fields above are for this lane. A job of another that strays into them is filed when it comes up.
    lane: Lane,
    /// The other lanes wait here, and none of them is empty.
    others: HashMap<Lane, VecDeque<Job>>,
    turns: VecDeque<Lane>,
    in_others: usize,
}

impl Ready {
    #[inline(always)]
    pub fn pop(&mut self) -> Option<Box<Process>> {
        self.urgent.pop().or_else(|| self.partner.take()).or_else(|| match self.waiting.pop_front()? {
            Job::Process(process) => Some(process),
            guest => {
                self.waiting.push_front(guest);
                None
            }
        })
    }

    /// Takes the guest at the front, where [`Self::pop`] stops.
    pub fn pop_guest(&mut self) -> Option<Box<Task>> {
        match self.waiting.pop_front_if(|job| matches!(job, Job::Guest(_)))? {
            Job::Guest(task) => Some(task),
            Job::Process(_) => None,
        }
    }

    #[inline(always)]
    pub fn push_urgent(&mut self, job: Box<Process>) {
        self.urgent.push(job);
    }

    #[inline(always)]
    pub fn wake(&mut self, job: Box<Process>) {
        match self.partner {
            None => self.partner = Some(job),
            Some(_) => self.push_back(job),
        }
    }

    #[inline(always)]
    pub fn urgent_count(&self) -> usize {
        self.urgent.len()
    }

    /// Lets a job run after those that became urgent since there were `count`.
    pub fn push_beneath(&mut self, count: usize, job: Box<Process>) {
        self.urgent.insert(count.min(self.urgent.len()), job);
    }

    /// Ends a slice: whatever had priority in it goes to the back.
    pub fn rotate(&mut self) {
        self.waiting.extend(self.urgent.drain(..).rev().chain(self.partner.take()).map(Job::Process));
    }

    pub fn len(&self) -> usize {
        self.urgent.len() + usize::from(self.partner.is_some()) + self.waiting.len() + self.in_others
    }

    /// Begins a slice: the next lane has its turn.
    pub fn begin_turn(&mut self) {
        self.rotate();
        let Some((lane, jobs)) = self.next_lane() else { return };
        let (lane, jobs) = (std::mem::replace(&mut self.lane, lane), std::mem::replace(&mut self.waiting, jobs));
        if !jobs.is_empty() {
            self.in_others += jobs.len();
            self.others.insert(lane, jobs);
            self.turns.push_back(lane);
        }
    }

    fn next_lane(&mut self) -> Option<(Lane, VecDeque<Job>)> {
        let (lane, jobs) = self.others.remove_entry(&self.turns.pop_front()?)?;
        self.in_others -= jobs.len();
        Some((lane, jobs))
    }

    /// Gives the job back if it is this lane's turn, and otherwise files it in its own.
    pub fn keep_to_lane(&mut self, job: Box<Process>) -> Option<Box<Process>> {
        if self.len() == 0 {
            self.lane = lane_of(&job.context.account);
        }
        if lane_of(&job.context.account) == self.lane {
            return Some(job);
        }
        self.file(Job::Process(job));
        None
    }

    fn file(&mut self, job: Job) {
        let lane = lane_of(job.account());
        if self.len() == 0 || lane == self.lane {
            self.lane = lane;
            return self.waiting.push_back(job);
        }
        let open = || {
            self.turns.push_back(lane);
            VecDeque::new()
        };
        self.others.entry(lane).or_insert_with(open).push_back(job);
        self.in_others += 1;
    }

    /// Takes half of the lanes, or of the jobs in the only one. [`Self::rotate`] must have come before.
    pub fn split(&mut self) -> Vec<Job> {
        if self.waiting.is_empty() {
            self.begin_turn();
        }
        if self.turns.is_empty() {
            return self.waiting.drain(..self.waiting.len() / 2).collect();
        }
        (0..self.turns.len().div_ceil(2)).filter_map(|_| self.next_lane()).flat_map(|(_, jobs)| jobs).collect()
    }

    pub fn drain(&mut self) -> impl Iterator<Item = Job> {
        self.rotate();
        while let Some((_, jobs)) = self.next_lane() {
            self.waiting.extend(jobs);
        }
        self.waiting.drain(..)
    }

    /// Puts a job of the lane whose turn it is at the back.
    #[inline(always)]
    pub fn push_back(&mut self, job: Box<Process>) {
        self.waiting.push_back(Job::Process(job));
    }

    pub fn extend(&mut self, jobs: impl IntoIterator<Item = Job>) {
        jobs.into_iter().for_each(|job| self.file(job));
    }
}
