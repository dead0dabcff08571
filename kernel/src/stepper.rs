//! A kernel with no threads, whose every step is picked by its host. A model checker is built on it.
//!
//! As in a seeded run, queries are kept undrawn. Any two that fit may meet, any timer may fire, and any `exit` may be
//! taken, as the language says.

use std::sync::{Arc, Mutex};

use quaq_calculus::halt::Limit;
use quaq_calculus::meter::DEFAULT_REWRITES;
use quaq_calculus::narration::Step;

use crate::pool::Maintenance;
use crate::port::Entry;
use crate::shared::{Lifetime, Order, Watchers};
use crate::sync::unpoisoned;
use crate::{Host, Kernel, OutputClosed, Port, Tracer};

/// A waiting query, timer or `exit`. Runs that have taken the same steps number them alike.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Age(pub u32);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Move {
    /// Two queries, and one of the ways in which they fit.
    Meet([Age; 2], usize),
    Lift(Age),
    Timeout(Age),
    Exit(Age),
}

pub struct Stepper {
    kernel: Kernel,
    last: Arc<LastStep>,
}

#[derive(Default)]
struct LastStep(Mutex<Option<Step>>);

impl Tracer for LastStep {
    fn trace(&self, step: Step) -> Result<(), OutputClosed> {
        *unpoisoned(self.0.lock()) = Some(step);
        Ok(())
    }
}

impl Default for Stepper {
    fn default() -> Self {
        let last = Arc::new(LastStep::default());
        let watchers = Watchers { tracer: Some(last.clone()), journal: None };
        Self { kernel: Kernel::new(1, Lifetime::Open, Order::Stepped, watchers), last }
    }
}

impl Stepper {
    pub fn host(&self) -> &Host {
        self.kernel.host()
    }

    /// Runs processes until all wait. Gives whether they did so within this many slices.
    pub fn settle(&self, slices: u32) -> bool {
        self.host().visit(|worker| worker.run_until_all_wait(slices)).unwrap_or(true)
    }

    /// In a fixed order.
    pub fn waiting(&self) -> Vec<Age> {
        let shared = &self.host().0;
        let mut undrawn = unpoisoned(shared.undrawn.lock());
        undrawn.retain(|(_, entry)| !entry.is_withdrawn());
        let mut ages: Vec<_> = undrawn.iter().map(|(_, entry)| age(entry)).chain(self.open_timers()).collect();
        ages.extend(self.open_exits());
        ages.sort_unstable();
        ages
    }

    fn open_timers(&self) -> Vec<Age> {
        let timers = unpoisoned(self.host().0.timers.lock());
        timers.iter().filter(|timer| timer.is_open()).map(|timer| Age(timer.age)).collect()
    }

    fn open_exits(&self) -> Vec<Age> {
        unpoisoned(self.host().0.exits.lock()).open().iter().map(|exit| Age(exit.age)).collect()
    }

    /// In a fixed order.
    pub fn moves(&self) -> Result<Vec<Move>, Limit> {
        let mut moves: Vec<_> = self.open_timers().into_iter().map(Move::Timeout).collect();
        moves.extend(self.open_exits().into_iter().map(Move::Exit));
        let undrawn = unpoisoned(self.host().0.undrawn.lock());
        let open = undrawn.iter().filter(|(_, entry)| !entry.is_withdrawn());
        let mut open: Vec<(Port, &Entry)> = open.map(|(port, entry)| (port.root(), entry)).collect();
        open.sort_by_key(|(root, entry)| (Arc::as_ptr(&root.0), age(entry)));
        for queue in open.chunk_by(|(a, _), (b, _)| Arc::ptr_eq(&a.0, &b.0)) {
            for (at, (_, younger)) in queue.iter().enumerate() {
                moves.extend(younger.query.query.lifts_alone().then(|| Move::Lift(age(younger))));
                for (_, older) in queue[..at].iter().filter(|(_, older)| !older.owner.is_rival_of(&younger.owner)) {
                    let ways = older.query.query.fits(&younger.query.query, DEFAULT_REWRITES)?.len();
                    moves.extend((0..ways).map(|way| Move::Meet([age(older), age(younger)], way)));
                }
            }
        }
        moves.sort_unstable();
        Ok(moves)
    }

    /// Takes one of [`Self::moves`], and tells it.
    pub fn take(&self, step: Move) -> Option<Step> {
        self.host().visit(|worker| worker.take_move(step));
        unpoisoned(self.last.0.lock()).take()
    }

    pub fn is_rest_awaited(&self) -> bool {
        self.host().0.is_watched()
    }

    /// Tells those who wait for the kernel to come to rest.
    pub fn announce_rest(&self) {
        self.host().visit(|_| self.host().0.announce_rest());
    }
}

fn age(entry: &Entry) -> Age {
    Age(entry.query.age)
}
