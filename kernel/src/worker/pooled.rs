//! The life of a worker in the pool: slices, the maintenance between them, sharing work, and parking.

use std::sync::atomic::Ordering;

use super::Worker;
use super::parts::Balancer;
use crate::pool::Signal;
use crate::shared::Lifetime;

impl Worker<'_> {
    /// Works until the pool stops.
    pub fn work(mut self) {
        let pool = &self.shared.pool;
        let mut balancer = Balancer::new(&self.shared.sharing_backoff);
        self.ready.extend(pool.fetch());
        loop {
            self.run_slice();
            self.maintain();
            balancer.count_slice();
            let signal = pool.signal();
            match signal {
                Signal::Fetch => self.ready.extend(pool.fetch()),
                Signal::Share if self.ready.len() > 1 && balancer.may_share() => {
                    pool.share(|| self.ready.split());
                    self.ledger.count_steal();
                    balancer.note_sharing();
                }
                _ => {}
            }
            match signal {
                Signal::Pause => {}
                _ if signal == Signal::Stop || self.is_idle() => balancer.note_running_dry(),
                _ => continue,
            }
            if !self.park() {
                break;
            }
        }
        self.ledger.report(&self.shared.statistics);
    }

    fn is_idle(&self) -> bool {
        self.ready.len() == 0 && !self.scheduler.can_draw()
    }

    /// Does what is too slow for each step, or must not be done inside an account.
    fn maintain(&mut self) {
        if self.scheduler.publish_timers() || self.shared.has_timers.load(Ordering::Relaxed) {
            self.fire_timers();
        }
        self.return_abandoned();
        self.allocator.register_queues(self.shared);
        if self.shared.wants_collection.load(Ordering::Relaxed) {
            self.shared.pool.pause();
        }
        self.deferred.run_wakers(self.shared);
    }

    /// Waits for work, and gives whether the run goes on.
    fn park(&mut self) -> bool {
        // An idle worker keeps no submission's memory alive, and a host may end one during a pause.
        if self.shared.pool.signal() != Signal::Pause || self.shared.lifetime == Lifetime::Open {
            self.allocator.drop_caches();
            self.observers.forget_queue();
        }
        let taken = self.shared.pool.take(self.ready.drain(), self.shared);
        taken.map(|jobs| self.ready.extend(jobs)).is_some()
    }
}
