//! Loom models of parking. Each ends by showing that every job ran once, and that every worker has returned.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use super::{Maintenance, Pool, Rest, Signal, Visitor};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Job {
    Plain,
    /// This job makes two more.
    Split,
    /// This job makes another, and asks for a pause.
    Pause,
}

#[derive(Default)]
struct Tally {
    made: AtomicUsize,
    ran: AtomicUsize,
    pauses: AtomicUsize,
    /// The run goes on until this many more visitors have come.
    expected: AtomicUsize,
    visiting: AtomicUsize,
}

impl Maintenance<Job> for Tally {
    fn next_alarm(&self) -> Option<std::time::Instant> {
        None
    }

    fn at_rest(&self) -> Rest {
        assert_eq!(self.made.load(SeqCst), self.ran.load(SeqCst), "the pool rested with a job left");
        if self.expected.load(SeqCst) == 0 { Rest::End } else { Rest::Sleep }
    }

    fn is_rest_awaited(&self) -> bool {
        false
    }

    fn while_paused(&self, jobs: &[Job]) {
        assert_eq!(self.visiting.load(SeqCst), 0, "maintenance ran beside a visitor");
        assert_eq!(jobs.len(), self.made.load(SeqCst) - self.ran.load(SeqCst), "a worker kept a job in a pause");
        self.pauses.fetch_add(1, SeqCst);
    }
}

/// Runs a worker's loop, with slices of one job.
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
                Signal::Fetch => own.extend(pool.fetch()),
                Signal::Pause => break,
                Signal::Stop => panic!("the run was ended while a worker was busy"),
                Signal::Share | Signal::Nothing => {}
            }
        }
    }
}

/// Makes a job runnable from outside.
fn visit(pool: &Pool<Job>, tally: &Tally) {
    assert!(pool.visit(Visitor::External));
    tally.visiting.fetch_add(1, SeqCst);
    tally.made.fetch_add(1, SeqCst);
    tally.expected.fetch_sub(1, SeqCst);
    loom::thread::yield_now();
    tally.visiting.fetch_sub(1, SeqCst);
    pool.leave([Job::Plain], false, tally);
}

/// Sees all the jobs at one moment, and adds one. The run goes on until then.
fn hold(pool: &Pool<Job>, tally: &Tally) {
    assert!(pool.hold());
    loom::thread::yield_now();
    let left = tally.made.load(SeqCst) - tally.ran.load(SeqCst);
    assert_eq!(pool.with_jobs(<[Job]>::len), left, "a worker kept a job in a hold");
    assert!(pool.visit(Visitor::Worker));
    tally.made.fetch_add(1, SeqCst);
    tally.expected.fetch_sub(1, SeqCst);
    pool.leave([Job::Plain], false, tally);
    pool.release();
}

fn model(workers: usize, visitors: usize, jobs: &'static [Job], pauses: usize) {
    model_with(visit, workers, visitors, jobs, Some(pauses));
}

fn model_with(
    visit: fn(&Pool<Job>, &Tally),
    workers: usize,
    visitors: usize,
    jobs: &'static [Job],
    pauses: Option<usize>,
) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = (workers + visitors > 2).then_some(2);
    builder.check(move || {
        let tally = Tally { made: jobs.len().into(), expected: visitors.into(), ..Tally::default() };
        let shared = Arc::new((Pool::new(workers), tally));
        let (pool, tally) = &*shared;
        assert!(pool.visit(Visitor::External));
        pool.leave(jobs.iter().copied(), false, tally);
        let spawn = |role: fn(&Pool<Job>, &Tally)| {
            let shared = shared.clone();
            loom::thread::spawn(move || role(&shared.0, &shared.1))
        };
        let threads: Vec<_> = (1..workers).map(|_| spawn(work)).chain((0..visitors).map(|_| spawn(visit))).collect();
        work(pool, tally);
        threads.into_iter().for_each(|thread| thread.join().unwrap());
        assert_eq!(tally.ran.load(SeqCst), tally.made.load(SeqCst), "a job was lost or doubled");
        pauses.inspect(|&pauses| assert_eq!(tally.pauses.load(SeqCst), pauses));
    });
}

#[test]
fn a_worker_parking_against_new_work() {
    model(2, 0, &[Job::Split, Job::Split], 0);
}

#[test]
fn two_workers_parking_against_new_work() {
    model(3, 0, &[Job::Plain, Job::Split], 0);
}

#[test]
fn a_pause_against_parking_and_sharing() {
    model(2, 0, &[Job::Pause, Job::Split], 1);
}

#[test]
fn a_visitor_against_parking() {
    model(1, 1, &[Job::Split], 0);
    model(2, 1, &[Job::Plain], 0);
}

#[test]
fn a_visitor_against_a_pause() {
    model(1, 1, &[Job::Pause], 1);
    model(2, 1, &[Job::Pause], 1);
}

#[test]
fn a_hold_against_parking_and_a_pause() {
    model_with(hold, 1, 1, &[Job::Split], Some(0));
    // A pause that is asked for during a hold is asked for again afterwards, which this worker does not do.
    model_with(hold, 2, 1, &[Job::Pause, Job::Split], None);
}
