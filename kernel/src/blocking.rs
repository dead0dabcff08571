//! The threads beside the workers, on which guests do long work that cannot be cut into turns. They start when first needed.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex};
use std::thread::JoinHandle;

use foldhash::HashMap;

use crate::Host;
use crate::guest::Task;
use crate::roots::Hold;
use crate::shared::Shared;
use crate::sync::unpoisoned;

pub struct BlockingPool {
    state: Mutex<State>,
    changed: Condvar,
    most: usize,
}

/// The hold stands in for the task, which the collector cannot see while it is here.
type Job = (Box<Task>, Option<Hold>);

#[derive(Default)]
struct State {
    /// By the address of the space. None is empty.
    waiting: HashMap<usize, VecDeque<Job>>,
    /// Spaces take turns, however much each has asked for.
    turns: VecDeque<usize>,
    /// Those that wait, and those under way.
    open: usize,
    threads: Vec<JoinHandle<()>>,
    is_over: bool,
}

impl BlockingPool {
    /// Half as many as workers, so that heavy work never takes all the cores.
    pub fn new(workers: usize) -> Self {
        Self { state: Mutex::default(), changed: Condvar::new(), most: workers.div_ceil(2) }
    }

    pub fn are_busy(&self) -> bool {
        unpoisoned(self.state.lock()).open > 0
    }

    /// Gives the task back if there is no thread, and none can be started.
    pub fn hand_over(&self, task: Box<Task>, hold: Option<Hold>, shared: Arc<Shared>) -> Option<Box<Task>> {
        let mut state = unpoisoned(self.state.lock());
        if state.threads.len() < self.most.min(state.open + 1) && !state.is_over {
            let start = std::thread::Builder::new().name("quaq-blocking".into()).spawn(move || serve(&Host(shared)));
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

    fn next(&self) -> Option<Job> {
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

    /// Gives the threads, which end after what they are doing.
    pub fn dismiss(&self) -> Vec<JoinHandle<()>> {
        let mut state = unpoisoned(self.state.lock());
        let (waiting, threads) = (std::mem::take(&mut state.waiting), std::mem::take(&mut state.threads));
        state.is_over = true;
        drop((state, waiting));
        self.changed.notify_all();
        threads
    }
}

fn serve(host: &Host) {
    let blocking = &host.0.blocking;
    while let Some((mut task, _hold)) = blocking.next() {
        if !task.account.is_ended() {
            task.guest.run_blocking();
        }
        // Within the visit, so that the kernel cannot rest between the two.
        host.visit(|worker| {
            worker.schedule(task);
            unpoisoned(blocking.state.lock()).open -= 1;
        });
    }
}
