//! Gives guests their turns, and serves what they ask for.

use quaq_calculus::halt::Limit;
use quaq_calculus::meter::Meter;

use super::Worker;
use crate::ending::Ending;
use crate::ready::Job;
use crate::shared::Shared;
use crate::state::{Account, Choice, GuestHost, Party, Pause, Port, Space, Task, Turn, Unread, Value, Waiter};

impl Worker<'_> {
    pub(super) fn run_guest(&mut self, mut task: Box<Task>) {
        let account = task.account.clone();
        self.ledger.tick();
        if !self.ledger.enter(&account) {
            return self.dismiss(*task);
        }
        let (woken, ground) = (std::mem::take(&mut task.woken), task.ground);
        task.unread = None;
        match Turn::take(self, &account, ground, None, |turn| task.guest.run(turn, woken)) {
            Pause::Yield => {
                self.schedule(Job::Guest(task));
                self.note_preemption();
            }
            Pause::Wait(cases, delay) => self.submit_choice(&Choice::new(Waiter::Guest(task)), cases, delay),
            Pause::Blocking => self.run_blocking(task),
            Pause::End => {
                self.ledger.earn_credit(ground);
                self.ledger.count_end();
            }
            Pause::Halt(ending) => self.deferred.wake(self.shared.end_alone(&account, ending)),
        }
        if let Some(limit) = self.deferred.take_limit() {
            self.end_account(&account, Ending::Exceeded(limit));
        }
        self.leave_account(&account);
    }

    /// A guest whose submission has ended gets one last turn, in which to let go of what it shares with others.
    pub(super) fn dismiss(&mut self, Task { mut guest, account, ground, woken, unread }: Task) {
        Turn::take(self, &account, ground, unread, |turn| guest.dismiss(turn, woken));
        self.ledger.write_off();
    }

    /// Has a guest's long work done on the blocking pool, or else does it here.
    fn run_blocking(&mut self, task: Box<Task>) {
        let mut held = Vec::new();
        task.holds(&mut |value| held.push(value.clone()));
        let hold = self.shared.hold(&Value::list(held.into_iter()));
        let declined = match self.shared.this.upgrade().filter(|_| !self.scheduler.is_repeatable()) {
            Some(shared) => self.shared.blocking.submit(task, hold, move || serve_blocking(&shared)),
            None => Some(task),
        };
        if let Some(mut task) = declined {
            task.guest.run_blocking();
            self.ledger.end_slice();
            self.schedule(Job::Guest(task));
        }
    }
}

/// Each thread of the blocking pool runs this until the kernel stops.
fn serve_blocking(shared: &Shared) {
    while let Some((mut task, _hold)) = shared.blocking.next() {
        if !task.account.is_ended() {
            task.guest.run_blocking();
        }
        // The task is scheduled and counted as finished within one visit, so that the kernel cannot rest between the two.
        Worker::visit(shared, |worker| {
            worker.schedule(Job::Guest(task));
            shared.blocking.note_finished();
        });
    }
}

impl GuestHost for Worker<'_> {
    fn meter(&mut self) -> &mut Meter {
        self.ledger.meter()
    }

    fn public_queue(&self, space: &Space, name: &str) -> Port {
        self.shared.public_queue(space, name)
    }

    fn is_shared(&self, port: &Port) -> bool {
        self.shared.remote.get().is_some_and(|remote| remote.name_of(port).is_some())
    }

    fn new_queue(&mut self) -> Port {
        self.allocator.new_queue(&mut self.ledger, self.shared.fresh_origin())
    }

    fn deposit(&mut self, port: &Port, party: Party) {
        Worker::deposit(self, port, party);
    }

    fn return_unread(&mut self, unread: Unread) {
        Worker::return_unread(self, unread);
    }

    fn fuse(&mut self, ports: [Port; 2]) {
        Worker::fuse(self, ports);
    }

    fn print(&mut self, line: &str, account: &Account) -> Result<(), Limit> {
        self.print_line(line, account)
    }

    fn start(&mut self, task: Box<Task>) {
        self.ledger.spend_credit(task.ground, &task.account);
        self.ledger.count_start();
        self.schedule(Job::Guest(task));
    }
}
