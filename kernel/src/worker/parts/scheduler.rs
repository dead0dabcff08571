//! Who picks the next step: the queues as queries arrive, a seed, or the host.
//!
//! A seeded run keeps each submitted query on the [agenda](crate::agenda), and each of its steps draws one pending query,
//! the first timer or an `exit`, at random. Any two queries that fit can be drawn before all others, so every schedule of
//! the language can come about, and with the kernel's own queues and indexes. A stepped kernel keeps the same agenda, and
//! its host picks from that.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use quaq_calculus::halt::Limit;
use quaq_calculus::query::Fit;
use quaq_calculus::stepper::all_choices;

use crate::agenda::{Age, Exit, Move};
use crate::shared::{Order, Shared};
use crate::state::{Account, Choice, Entry, Party, Port};
use crate::timers::{Timer, Timers};

/// A seeded run draws a step after this many of each 256 preemptions, so that a long computation starves nothing.
const DRAWS_PER_256_PREEMPTIONS: u8 = 16;

pub struct Scheduler<'s> {
    shared: &'s Shared,
    order: Order,
    random: fastrand::Rng,
    /// Virtual time jumps to each timer that a seed draws, and stands still in a stepped kernel.
    virtual_now: Duration,
    /// Most timers lose to a case within the slice that set them, and so never have to be shared.
    new_timers: Vec<Timer>,
}

/// A chosen step has left the agenda, and the worker must take it.
pub enum Chosen {
    Submit(Port, Entry),
    Meet(Port, Fit<Port>, [Party; 2]),
    Timeout(Arc<Choice>),
    Exit(Exit),
}

impl<'s> Scheduler<'s> {
    pub fn new(shared: &'s Shared) -> Self {
        let random = match shared.order {
            Order::Arrival => fastrand::Rng::new(),
            Order::Seeded(seed) => fastrand::Rng::with_seed(seed),
            Order::Stepped => fastrand::Rng::with_seed(0),
        };
        Self { shared, order: shared.order, random, virtual_now: Duration::ZERO, new_timers: Vec::new() }
    }

    fn is_seeded(&self) -> bool {
        matches!(self.order, Order::Seeded(_))
    }

    /// Tells whether the run must be repeatable, which rules out a second thread.
    pub fn is_repeatable(&self) -> bool {
        self.order != Order::Arrival
    }

    /// Picks where to start among the cases of a choice. A random start starves none of those that are ready.
    #[inline(always)]
    pub fn first_case(&mut self, cases: usize) -> usize {
        self.random.usize(..cases.max(1))
    }

    /// Picks the items of a `choose` that become cases. The host of a stepped kernel must see them all.
    pub fn pick_items(&mut self, count: usize) -> Result<Range<usize>, Limit> {
        if self.order == Order::Stepped {
            return all_choices(count);
        }
        let picked = self.draw_below(count);
        Ok(picked..picked + 1)
    }

    /// Gives a submitted query back if it goes to its queue now, and otherwise keeps it pending.
    #[inline]
    pub fn admit_query(&self, port: &Port, mut entry: Entry) -> Option<Entry> {
        if self.order == Order::Arrival {
            return Some(entry);
        }
        entry.query.age = self.shared.agenda.next_age().0;
        self.shared.agenda.queries().push((port.clone(), entry));
        None
    }

    /// Gives a merged query back if it may look for its next partner now. In a seeded run it is pending again.
    pub fn admit_merged(&self, port: &Port, merged: Party) -> Option<Party> {
        if !self.is_seeded() {
            return Some(merged);
        }
        self.shared.agenda.queries().push((port.clone(), merged.into()));
        None
    }

    /// Gives whether an `exit` is taken now, and otherwise keeps it pending.
    pub fn admit_exit(&self, account: &Arc<Account>, place: impl FnOnce() -> String) -> bool {
        if self.order != Order::Arrival {
            self.shared.agenda.add_exit(account, place);
        }
        self.order == Order::Arrival
    }

    /// A queue always finds the first way in which two queries fit, so a seeded run draws among all the ways.
    pub fn choose_fit(&mut self, found: Fit<Port>, [newcomer, resting]: [&Party; 2], max_rewrites: u64) -> Fit<Port> {
        if self.is_seeded()
            && let Ok(mut fits) = newcomer.query.query.fits(&resting.query.query, max_rewrites)
            && fits.len() > 1
        {
            return fits.swap_remove(self.draw_below(fits.len()));
        }
        found
    }

    pub fn set_timer(&mut self, choice: &Arc<Choice>, delay: Duration) {
        let timer = |now: Duration, age| Timer { due: now.saturating_add(delay), choice: choice.clone(), age };
        match self.order {
            Order::Arrival => self.new_timers.push(timer(self.shared.started.elapsed(), 0)),
            Order::Seeded(_) | Order::Stepped => {
                self.shared.timers().add(timer(self.virtual_now, self.shared.agenda.next_age().0))
            }
        }
    }

    /// Shares the new timers that are still open with the other workers, and gives whether there were any.
    pub fn publish_timers(&mut self) -> bool {
        self.new_timers.retain(|timer| timer.choice.is_open());
        if self.new_timers.is_empty() {
            return false;
        }
        let mut timers = self.shared.timers();
        self.new_timers.drain(..).for_each(|timer| timers.add(timer));
        self.shared.has_timers.store(true, Ordering::Relaxed);
        true
    }

    /// Takes a timer that the real clock has made due. A timer in virtual time fires only when it is chosen.
    pub fn pop_due(&self, timers: &mut Timers, now: Duration) -> Option<Timer> {
        if self.order == Order::Arrival { timers.pop_due(now) } else { None }
    }

    #[inline]
    pub fn can_draw(&self) -> bool {
        self.is_seeded() && self.shared.has_pending_steps()
    }

    /// Decides whether a step is drawn although a process that has used up its slice could go on.
    pub fn draws_on_preemption(&mut self) -> bool {
        self.is_seeded() && self.random.u8(..) < DRAWS_PER_256_PREEMPTIONS
    }

    /// Draws an `exit` if there is one, since it would starve among the queries of a process that submits without end.
    pub fn draw_exit_first(&mut self) -> Option<Chosen> {
        self.draw_exit(0).or_else(|| self.draw())
    }

    /// Draws a pending step. Gives `None` if there is none, or if the drawn query has been withdrawn.
    pub fn draw(&mut self) -> Option<Chosen> {
        let shared = self.shared;
        let due = shared.timers().next_due();
        let others = shared.agenda.queries().len() + usize::from(due.is_some());
        if let Some(exit) = self.draw_exit(others) {
            return Some(exit);
        }
        let (drawn, mut queries) = (self.draw_below(others.max(1)), shared.agenda.queries());
        let query = (drawn < queries.len()).then(|| queries.swap_remove(drawn));
        drop(queries);
        if let Some((port, entry)) = query {
            return (!entry.is_withdrawn()).then_some(Chosen::Submit(port, entry));
        }
        self.virtual_now = due?;
        shared.timers().pop_due(self.virtual_now).map(|timer| Chosen::Timeout(timer.choice))
    }

    /// Draws among the open exits and this many other steps, and gives the result only if it is an exit.
    fn draw_exit(&mut self, others: usize) -> Option<Chosen> {
        let mut exits = self.shared.agenda.open_exits();
        if exits.is_empty() {
            return None;
        }
        let drawn = self.draw_below(exits.len() + others);
        (drawn < exits.len()).then(|| Chosen::Exit(exits.remove(drawn)))
    }

    /// Draws 64 bits on every machine, so that a seed means the same run everywhere.
    fn draw_below(&mut self, count: usize) -> usize {
        self.random.u64(..count as u64) as usize
    }

    /// Finds the step that the host has picked. Gives `None` if that cannot be taken.
    pub fn pick(&self, picked: Move, max_rewrites: u64) -> Option<Chosen> {
        let agenda = &self.shared.agenda;
        match picked {
            Move::Lift(age) => agenda.take_query(age).map(|(port, entry)| Chosen::Submit(port, entry)),
            Move::Timeout(Age(age)) => {
                let timers = self.shared.timers();
                timers.iter().find(|timer| timer.age == age).map(|timer| Chosen::Timeout(timer.choice.clone()))
            }
            Move::Exit(age) => agenda.take_exit(age).map(Chosen::Exit),
            Move::Meet([older, younger], way) => {
                let claim = |Entry { query, owner }: Entry| Some(Party { query, waiter: owner.claim()? });
                let ((port, older), (_, younger)) = (agenda.take_query(older)?, agenda.take_query(younger)?);
                let fit = older.query.query.fits(&younger.query.query, max_rewrites).ok()?.into_iter().nth(way)?;
                Some(Chosen::Meet(port, fit, [claim(older)?, claim(younger)?]))
            }
        }
    }
}
