//! Loom models of parking. Each ends by showing that every job ran once, and that every worker came home.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use super::{Chores, Pool, Signal};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Job {
    Plain,
    /// Makes two more jobs.
    Split,
    /// Makes a job, and asks for a pause.
    Pause,
}

#[derive(Default)]
struct Tally {
    made: AtomicUsize,
    ran: AtomicUsize,
    pauses: AtomicUsize,
}

impl Chores<Job> for Tally {
    fn next_alarm(&self) -> Option<std::time::Instant> {
        None
    }

    fn while_paused(&self, jobs: &[Job]) -> bool {
        assert_eq!(jobs.len(), self.made.load(SeqCst) - self.ran.load(SeqCst), "a worker kept a job in a pause");
        self.pauses.fetch_add(1, SeqCst);
        true
    }
}

/// A worker's loop, with slices of one job.
fn work(pool: &Pool<Job>, tally: &Tally) {
    let mut own = Vec::new();
    while let Some(taken) = pool.take(std::mem::take(&mut own), tally) {
        own = taken;
        while let Some(job) = own.pop() {
            let new =
                &[Job::Plain; 2][..[Job::Plain, Job::Pause, Job::Split].iter().position(|&kind| kind == job).unwrap()];
            own.extend(new);
            tally.made.fetch_add(new.len(), SeqCst);
            tally.ran.fetch_add(1, SeqCst);
            if job == Job::Pause {
                pool.pause();
            }
            match pool.signal() {
                Signal::Share if own.len() > 1 => pool.share(|| own.split_off(own.len() / 2)),
                Signal::Pause => break,
                Signal::Stop => panic!("the run was ended while a worker was busy"),
                Signal::Share | Signal::Nothing => {}
            }
        }
    }
}

fn model(workers: usize, jobs: &'static [Job], pauses: usize) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = (workers > 2).then_some(2);
    builder.check(move || {
        let shared =
            Arc::new((Pool::new(workers, jobs.to_vec()), Tally { made: jobs.len().into(), ..Tally::default() }));
        let spawn = |shared: Arc<(Pool<Job>, Tally)>| loom::thread::spawn(move || work(&shared.0, &shared.1));
        let threads: Vec<_> = (1..workers).map(|_| spawn(shared.clone())).collect();
        let (pool, tally) = &*shared;
        work(pool, tally);
        threads.into_iter().for_each(|thread| thread.join().unwrap());
        assert_eq!(tally.ran.load(SeqCst), tally.made.load(SeqCst), "a job was lost or doubled");
        assert_eq!(tally.pauses.load(SeqCst), pauses);
    });
}

#[test]
fn a_worker_parking_against_new_work() {
    model(2, &[Job::Split, Job::Split], 0);
}

#[test]
fn two_workers_parking_against_new_work() {
    model(3, &[Job::Plain, Job::Split], 0);
}

#[test]
fn a_pause_against_parking_and_sharing() {
    model(2, &[Job::Pause, Job::Split], 1);
}
