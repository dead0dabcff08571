//! The threads beside the workers, on which guests do long work that cannot be cut into turns. They start when first needed.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex};
use std::thread::JoinHandle;

use foldhash::HashMap;

use crate::state::{Hold, Task};
use crate::sync::unpoisoned;

pub struct BlockingPool {
    state: Mutex<State>,
    changed: Condvar,
    max_threads: usize,
}

/// The hold stands in for the task, which the collector cannot see while it is here.
type Job = (Box<Task>, Option<Hold>);

#[derive(Default)]
struct State {
    /// Jobs wait under the address of their space, and no list here is empty.
    waiting: HashMap<usize, VecDeque<Job>>,
    /// Spaces take turns, however much each has asked for.
    turns: VecDeque<usize>,
    /// A job is open while it waits or is under way.
    open: usize,
    threads: Vec<JoinHandle<()>>,
    is_over: bool,
}

impl BlockingPool {
    /// The pool has half as many threads as there are workers, so that heavy work never takes all the cores.
    pub fn new(workers: usize) -> Self {
        Self { state: Mutex::default(), changed: Condvar::new(), max_threads: workers.div_ceil(2) }
    }

    pub fn is_busy(&self) -> bool {
        unpoisoned(self.state.lock()).open > 0
    }

    /// Queues a task, and runs `serve` on a new thread if one is needed. Gives the task back if no thread can be had.
    pub fn submit(
        &self,
        task: Box<Task>,
        hold: Option<Hold>,
        serve: impl FnOnce() + Send + 'static,
    ) -> Option<Box<Task>> {
        let mut state = unpoisoned(self.state.lock());
        if state.threads.len() < self.max_threads.min(state.open + 1) && !state.is_over {
            let start = std::thread::Builder::new().name("quaq-blocking".into()).spawn(serve);
            state.threads.extend(start.ok());
        }
        if state.threads.is_empty() {
            return Some(task);
        }
        state.open += 1;
        let space = Arc::as_ptr(&task.account.space).addr();
        if !state.waiting.contains_key(&space) {
            state.turns.push_back(space);
        }
        state.waiting.entry(space).or_default().push_back((task, hold));
        self.changed.notify_one();
        None
    }

    /// Waits for a job. Gives `None` once the pool is shut down.
    pub fn next(&self) -> Option<Job> {
        let is_idle = |state: &mut State| state.waiting.is_empty() && !state.is_over;
        let mut state = unpoisoned(self.changed.wait_while(unpoisoned(self.state.lock()), is_idle));
        let space = state.turns.pop_front()?;
        let mut jobs = state.waiting.remove(&space)?;
        let next = jobs.pop_front();
        if !jobs.is_empty() {
            state.waiting.insert(space, jobs);
            state.turns.push_back(space);
        }
        next
    }

    pub fn note_finished(&self) {
        unpoisoned(self.state.lock()).open -= 1;
    }

    /// Gives the threads, which end after what they are doing.
    pub fn shut_down(&self) -> Vec<JoinHandle<()>> {
        let mut state = unpoisoned(self.state.lock());
        let (waiting, threads) = (std::mem::take(&mut state.waiting), std::mem::take(&mut state.threads));
        state.is_over = true;
        drop((state, waiting));
        self.changed.notify_all();
        threads
    }
}
