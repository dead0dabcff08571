//! Processes in other languages. A guest keeps its own state, runs in turns of fuel, and waits at queues as any process does.

use std::sync::Arc;
use std::time::Duration;

use arcstr::ArcStr;
use quaq_calculus::query::{Binder, Link, Query, Term};
use quaq_calculus::source::{Sources, Span};
use smallvec::SmallVec;

use super::{Account, Ground, Port, Turn, Unread, Value};
use crate::ending::Ending;
use crate::governor::Bulk;

pub trait Guest: Send {
    /// Runs until the turn's fuel is used up or the guest has to wait.
    fn run(&mut self, turn: &mut Turn, woken: Woken) -> Pause;

    /// Does the work that the guest has announced with [`Pause::Blocking`].
    fn run_blocking(&mut self) {}

    /// The guest's submission has ended while it was runnable. It lets go of what it has taken or shares, and is then
    /// dropped.
    fn dismiss(&mut self, turn: &mut Turn, _woken: Woken) {
        turn.return_unread();
    }

    /// Gives each value of its own that may hold a queue.
    fn holds(&self, _each: &mut dyn FnMut(&Value)) {}

    /// Tells where the guest's first case waits, if a report of a deadlock should show that.
    fn site(&self) -> Option<Site> {
        None
    }
}

/// A guest is told why it has a turn.
#[derive(Debug, Default)]
pub enum Woken {
    /// The guest is new, has yielded, or has done its blocking work.
    #[default]
    Ready,
    /// The case with this number has won, and its binders have these values.
    Met(usize, Vec<Value>),
    TimedOut,
}

pub type Cases = SmallVec<[(Port, Query<Port>); 1]>;

pub enum Pause {
    Yield,
    /// The guest waits as at a `select`, and must have a case or a timeout.
    Wait(Cases, Option<Duration>),
    /// The guest has long work that cannot be cut into turns, which is to be done on another thread than a worker.
    Blocking,
    End,
    /// The guest ends its whole submission, and no other.
    Halt(Ending),
}

impl Pause {
    pub fn at(port: &Port, query: Query<Port>) -> Self {
        Self::Wait(Cases::from_buf([(port.clone(), query)]), None)
    }

    /// Waits for `operation * reply * arguments`, and is woken with those three.
    pub fn for_request(port: &Port) -> Self {
        let [operation, reply, arguments] = [0, 1, 2].map(|number| Term::Binder(Binder(number)));
        Self::at(port, Query::of_term(Term::link(Link::Par, operation, Term::link(Link::Par, reply, arguments)), 3))
    }
}

/// A starter starts other guests in the background, and ends.
pub struct Starter(pub Vec<Box<dyn Guest>>);

impl Guest for Starter {
    fn run(&mut self, turn: &mut Turn, _: Woken) -> Pause {
        self.0.drain(..).for_each(|guest| turn.spawn(guest));
        Pause::End
    }

    fn holds(&self, each: &mut dyn FnMut(&Value)) {
        self.0.iter().for_each(|guest| guest.holds(each));
    }
}

#[derive(Clone)]
pub struct Site {
    pub sources: Arc<Sources>,
    pub span: Span,
    pub binders: Arc<[ArcStr]>,
}

impl Site {
    pub(crate) fn place(&self) -> String {
        self.sources.place(self.span).to_string()
    }
}

pub struct Task {
    pub guest: Box<dyn Guest>,
    pub account: Arc<Account>,
    pub ground: Ground,
    pub woken: Woken,
    /// A guest carries another's value here, from the step in which it took that until its next turn.
    pub unread: Option<Box<Unread>>,
}

impl Task {
    pub fn new(guest: Box<dyn Guest>, account: Arc<Account>, ground: Ground) -> Box<Self> {
        Box::new(Self { guest, account, ground, woken: Woken::Ready, unread: None })
    }

    pub fn holds(&self, each: &mut dyn FnMut(&Value)) {
        self.guest.holds(each);
        if let Woken::Met(_, values) = &self.woken {
            values.iter().for_each(each);
        }
    }
}

/// A sender keeps the weight of a value on the account of the guest that sent it, until the value is taken.
pub struct Sender {
    pub account: Arc<Account>,
    postage: Bulk,
}

impl Sender {
    pub fn new(account: Arc<Account>, postage: Bulk) -> Box<Self> {
        account.change_postage(|owed| owed + postage);
        Box::new(Self { account, postage })
    }
}

impl Drop for Sender {
    fn drop(&mut self) {
        self.account.change_postage(|owed| owed.less(self.postage));
    }
}
