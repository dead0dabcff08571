//! A guest's turn: what a guest can ask of the kernel while it runs.

use std::sync::Arc;

use quaq_calculus::code::CaseId;
use quaq_calculus::halt::Limit;
use quaq_calculus::meter::Meter;
use quaq_calculus::query::Query;

use super::{Account, Ground, Guest, Party, Port, Posed, Sender, Space, Task, Unread, Value, Waiter, plain_case};
use crate::governor::Bulk;

/// The worker that runs a guest, as far as the guest's turn needs it.
pub trait GuestHost {
    fn meter(&mut self) -> &mut Meter;

    fn public_queue(&self, space: &Space, name: &str) -> Port;

    fn is_shared(&self, port: &Port) -> bool;

    fn new_queue(&mut self) -> Port;

    /// Submits a query that nobody waits behind.
    fn deposit(&mut self, port: &Port, party: Party);

    fn return_unread(&mut self, unread: Unread);

    fn fuse(&mut self, ports: [Port; 2]);

    fn print(&mut self, line: &str, account: &Account) -> Result<(), Limit>;

    fn start(&mut self, task: Box<Task>);
}

pub struct Turn<'t, 's> {
    host: &'t mut (dyn GuestHost + 's),
    /// The turn works on a copy of the host's meter, since an interpreter charges it for each instruction.
    meter: Meter,
    account: &'t Arc<Account>,
    ground: Ground,
    /// A guest that is being dismissed can still give back the values that have woken it.
    unread: Option<Box<Unread>>,
}

impl<'t, 's> Turn<'t, 's> {
    /// Gives `act` a turn, and charges the host's meter with what the turn has spent.
    #[inline]
    pub(crate) fn take<T>(
        host: &'t mut (dyn GuestHost + 's),
        account: &'t Arc<Account>,
        ground: Ground,
        unread: Option<Box<Unread>>,
        act: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let mut turn = Self { meter: host.meter().clone(), host, account, ground, unread };
        let done = act(&mut turn);
        *turn.host.meter() = turn.meter;
        done
    }

    /// Lends the meter back to the host, for a request that may charge it.
    fn metered<T>(&mut self, request: impl FnOnce(&mut dyn GuestHost) -> T) -> T {
        self.host.meter().clone_from(&self.meter);
        let done = request(self.host);
        self.meter.clone_from(self.host.meter());
        done
    }

    /// A guest burns its fuel and counts its calls. If it counts allocations too, the kernel's census limits them.
    #[inline]
    pub fn meter(&mut self) -> &mut Meter {
        &mut self.meter
    }

    pub fn account(&self) -> &Arc<Account> {
        self.account
    }

    pub fn public_queue(&mut self, name: &str) -> Port {
        self.host.public_queue(&self.account.space, name)
    }

    /// Tells whether offers at the queue go to a broker, and so do not wait for a taker.
    pub fn is_shared(&self, port: &Port) -> bool {
        self.host.is_shared(port)
    }

    pub fn new_queue(&mut self) -> Port {
        self.host.new_queue()
    }

    /// Deposits a value, and does not wait for a taker.
    pub fn post(&mut self, port: &Port, value: Value, postage: Bulk) {
        self.deposit(port, value, plain_case(), Waiter::Sent(Sender::new(self.account.clone(), postage)));
    }

    /// Deposits a value that belongs to no submission, and so outlives any.
    pub fn signal(&mut self, port: &Port, value: Value) {
        self.deposit(port, value, plain_case(), Waiter::Posted);
    }

    /// Puts a value that was taken back at the front of its queue. The value counts as postage, or else a guest could
    /// shed its posts by taking them back.
    pub fn give_back(&mut self, port: &Port, value: Value) {
        let postage = Bulk::object(value.measure().weight() as usize);
        self.deposit(port, value, None, Waiter::Returned(Sender::new(self.account.clone(), postage)));
    }

    fn deposit(&mut self, port: &Port, value: Value, case: Option<CaseId>, waiter: Waiter) {
        self.metered(|host| host.deposit(port, Party { query: Posed::new(Query::Give(value), case), waiter }));
    }

    /// Puts the values that have woken a dismissed guest back at the front of their queue.
    pub fn return_unread(&mut self) {
        if let Some(unread) = self.unread.take() {
            self.metered(|host| host.return_unread(*unread));
        }
    }

    pub fn fuse(&mut self, a: &Port, b: &Port) {
        self.metered(|host| host.fuse([a.clone(), b.clone()]));
    }

    pub fn print(&mut self, line: &str) -> Result<(), Limit> {
        let account = self.account;
        self.metered(|host| host.print(line, account))
    }

    /// Starts a guest that is in the foreground if this one is.
    pub fn branch(&mut self, guest: Box<dyn Guest>) {
        self.start(guest, self.ground);
    }

    /// Starts a guest in the background.
    pub fn spawn(&mut self, guest: Box<dyn Guest>) {
        self.start(guest, Ground::Background);
    }

    fn start(&mut self, guest: Box<dyn Guest>, ground: Ground) {
        let task = Task::new(guest, self.account.clone(), ground);
        self.metered(|host| host.start(task));
    }
}
