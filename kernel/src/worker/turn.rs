//! A guest's turn: what it can ask of the kernel, and what becomes of it afterwards.

use std::sync::Arc;

use quaq_calculus::code::CaseId;
use quaq_calculus::halt::Limit;
use quaq_calculus::meter::Meter;
use quaq_calculus::query::Query;
use quaq_queues::Owner;

use super::Worker;
use crate::account::Account;
use crate::consumed::Unread;
use crate::guest::{Bulk, Guest, Pause, Sender, Task};
use crate::port::{Choice, Entry, Posed, Waiter};
use crate::process::Ground;
use crate::ready::Job;
use crate::shared::Order;
use crate::{Port, Value};

pub struct Turn<'t, 's> {
    worker: &'t mut Worker<'s>,
    account: &'t Arc<Account>,
    ground: Ground,
    /// What has woken a guest that is being dismissed.
    unread: Option<Box<Unread>>,
}

impl Turn<'_, '_> {
    /// A guest burns its fuel and counts its calls. If it counts allocations too, the kernel's census limits them.
    pub fn meter(&mut self) -> &mut Meter {
        &mut self.worker.meter
    }

    pub fn account(&self) -> &Arc<Account> {
        self.account
    }

    pub fn public_queue(&mut self, name: &str) -> Port {
        self.worker.shared.public_queue(&self.account.space, name)
    }

    /// Whether offers there go to a broker, and so do not wait for a taker.
    pub fn is_shared(&self, port: &Port) -> bool {
        self.worker.shared.remote.get().is_some_and(|remote| remote.name_of(port).is_some())
    }

    pub fn new_queue(&mut self) -> Port {
        let port = self.worker.shared.fresh_port();
        self.worker.statistics.queues += 1;
        self.worker.new_queues.push(Arc::downgrade(&port.0));
        port
    }

    /// Deposits a value, and does not wait for a taker.
    pub fn post(&mut self, port: &Port, value: Value, postage: Bulk) {
        let query = Posed { query: Query::Give(value), case: Some(CaseId::at(0)), age: 0 };
        let owner = Owner::Sole(Waiter::Sent(Sender::new(self.account.clone(), postage)));
        self.worker.submit(port, Entry { query, owner });
        self.worker.make_fusions();
    }

    /// Deposits a value that belongs to no submission, and so outlives any.
    pub fn signal(&mut self, port: &Port, value: Value) {
        self.worker.post(port, value);
    }

    /// Puts a value that was taken back at the front of its queue. It counts as postage, or else a guest could shed its
    /// posts by taking them back.
    pub fn give_back(&mut self, port: &Port, value: Value) {
        let postage = Bulk::object(value.measure().weight() as usize);
        let owner = Owner::Sole(Waiter::Returned(Sender::new(self.account.clone(), postage)));
        self.worker.submit(port, Entry { query: Posed { query: Query::Give(value), case: None, age: 0 }, owner });
        self.worker.make_fusions();
    }

    /// For a guest that is being dismissed: puts the values that have woken it back at the front of their queue.
    pub fn return_unread(&mut self) {
        if let Some(unread) = self.unread.take() {
            self.worker.return_unread(*unread);
        }
    }

    pub fn fuse(&mut self, a: &Port, b: &Port) {
        self.worker.fuse([a.clone(), b.clone()]);
    }

    pub fn print(&mut self, line: &str) -> Result<(), Limit> {
        self.worker.print_line(line, self.account)
    }

    /// Starts a guest that is in the foreground if this one is.
    pub fn branch(&mut self, guest: Box<dyn Guest>) {
        if self.ground == Ground::Foreground {
            self.worker.count_foreground(self.account);
        }
        self.start(guest, self.ground);
    }

    /// Starts a guest in the background.
    pub fn spawn(&mut self, guest: Box<dyn Guest>) {
        self.start(guest, Ground::Background);
    }

    fn start(&mut self, guest: Box<dyn Guest>, ground: Ground) {
        self.worker.meter.fuel -= 1;
        self.worker.usage.processes += 1;
        self.worker.statistics.processes += 1;
        self.worker.schedule(Task::new(guest, self.account.clone(), ground));
    }
}

impl Worker<'_> {
    pub(crate) fn schedule(&mut self, task: Box<Task>) {
        self.ready.extend([Job::Guest(task)]);
    }

    pub(super) fn run_guest(&mut self, mut task: Box<Task>) {
        let account = task.account.clone();
        self.meter.fuel -= 1;
        if !self.enter(&account) {
            return self.dismiss(*task);
        }
        let (woken, ground) = (std::mem::take(&mut task.woken), task.ground);
        task.unread = None;
        match task.guest.run(&mut Turn { worker: self, account: &account, ground, unread: None }, woken) {
            Pause::Yield => {
                self.schedule(task);
                self.let_others_be_drawn();
            }
            Pause::Wait(cases, delay) => self.wait_on(&Choice::new(Waiter::Guest(task)), cases, delay),
            Pause::Blocking => self.send_aside(task),
            Pause::End => {
                self.credits += u64::from(ground == Ground::Foreground);
                self.usage.processes -= 1;
            }
            Pause::Halt(ending) => self.wakers.extend(self.shared.end_alone(&account, ending)),
        }
        if let Some(limit) = self.loose_ends.limit.take() {
            self.exceed(&account, limit);
        }
        self.leave(&account);
    }

    /// A guest whose submission has ended gets one last turn, in which to let go of what it shares with others.
    pub(super) fn dismiss(&mut self, Task { mut guest, account, ground, woken, unread }: Task) {
        guest.dismiss(&mut Turn { worker: self, account: &account, ground, unread }, woken);
        self.usage = Default::default();
    }

    fn send_aside(&mut self, task: Box<Task>) {
        let mut held = Vec::new();
        task.holds(&mut |value| held.push(value.clone()));
        let hold = self.shared.hold(&Value::list(held.into_iter()));
        // A run that has to be repeatable has no second thread.
        let declined = match self.shared.this.upgrade().filter(|shared| shared.order == Order::Arrival) {
            Some(shared) => self.shared.blocking.hand_over(task, hold, shared),
            None => Some(task),
        };
        if let Some(mut task) = declined {
            task.guest.run_blocking();
            self.meter.fuel = 0;
            self.schedule(task);
        }
    }
}
