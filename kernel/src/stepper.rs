//! A kernel with no threads, whose every step is picked by its host. A model checker is built on it.
//!
//! As in a seeded run, queries are kept pending. Any two that fit may meet, any timer may fire, and any `exit` may be
//! taken, as the language says.

use std::sync::{Arc, Mutex};

use quaq_calculus::halt::Limit;
use quaq_calculus::meter::DEFAULT_REWRITES;
use quaq_calculus::narration::Step;

use crate::agenda::{Age, Move};
use crate::console::{OutputClosed, Tracer};
use crate::host::Host;
use crate::kernel::Kernel;
use crate::pool::Maintenance;
use crate::shared::{Lifetime, Listeners, Order};
use crate::state::{Entry, Port};
use crate::sync::unpoisoned;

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
        let listeners = Listeners { tracer: Some(last.clone()), journal: None };
        Self { kernel: Kernel::new(1, Lifetime::Open, Order::Stepped, listeners), last }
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

    /// Gives the ages of all that waits, in a fixed order.
    pub fn waiting(&self) -> Vec<Age> {
        let shared = &self.host().0;
        let mut pending = shared.agenda.queries();
        pending.retain(|(_, entry)| !entry.is_withdrawn());
        let mut ages: Vec<_> = pending.iter().map(|(_, entry)| age(entry)).chain(self.open_timers()).collect();
        ages.extend(self.open_exits());
        ages.sort_unstable();
        ages
    }

    fn open_timers(&self) -> Vec<Age> {
        let timers = self.host().0.timers();
        timers.iter().filter(|timer| timer.is_open()).map(|timer| Age(timer.age)).collect()
    }

    fn open_exits(&self) -> Vec<Age> {
        self.host().0.agenda.open_exits().iter().map(|exit| exit.age).collect()
    }

    /// Gives the steps that can be taken, in a fixed order.
    pub fn moves(&self) -> Result<Vec<Move>, Limit> {
        let mut moves: Vec<_> = self.open_timers().into_iter().map(Move::Timeout).collect();
        moves.extend(self.open_exits().into_iter().map(Move::Exit));
        let pending = self.host().0.agenda.queries();
        let open = pending.iter().filter(|(_, entry)| !entry.is_withdrawn());
        let mut open: Vec<(Port, &Entry)> = open.map(|(port, entry)| (port.root(), entry)).collect();
        open.sort_by_key(|(root, entry)| (Arc::as_ptr(&root.0), age(entry)));
        for queue in open.chunk_by(|(a, _), (b, _)| Arc::ptr_eq(&a.0, &b.0)) {
            for (at, (_, younger)) in queue.iter().enumerate() {
                // It can meet nothing, and a `choose` may have thousands like it.
                if younger.query.query.lifts_alone() {
                    moves.push(Move::Lift(age(younger)));
                    continue;
                }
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
        self.host().0.is_rest_awaited()
    }

    /// Tells those who wait for the kernel to come to rest.
    pub fn announce_rest(&self) {
        self.host().visit(|_| self.host().0.announce_rest());
    }
}

fn age(entry: &Entry) -> Age {
    Age(entry.query.age)
}
