//! What happens when two queries meet. It runs under their queue's lock, and binds before it wakes.

use quaq_calculus::code::{Case, CaseId};
use quaq_calculus::query::{Binder, Canonical, Fit, Query};
use quaq_calculus::stepper::Frame;
use quaq_queues::Reactor;

use super::Worker;
use crate::consumed::Consumption;
use crate::merged::{History, Member, note_meeting};
use crate::port::{Calculus, Entry, Party, Posed, Waiter};
use crate::process::Process;
use crate::{Port, Value, Woken};

/// The part that a waiter had in a step, which decides when it runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part {
    /// It was running, and goes on at once.
    Newcomer,
    Partner,
}

impl Reactor<Calculus> for Worker<'_> {
    type Fit = Fit<Port>;

    #[inline(always)]
    fn fit(&mut self, newcomer: &Posed, resting: &Posed) -> Option<Fit<Port>> {
        newcomer.query.fit(&resting.query, self.meter.max_rewrites).unwrap_or_else(|limit| {
            // The newcomer is to be ended, and the other candidates need not take as long.
            (self.loose_ends.limit, self.meter.max_rewrites) = (Some(limit), 0);
            None
        })
    }

    #[inline(always)]
    fn react(&mut self, fit: Fit<Port>, newcomer: Party, resting: Party) -> Option<Party> {
        if self.watch.is_some() {
            self.react_watched(fit, newcomer, resting)
        } else {
            self.meet(fit, newcomer, resting)
        }
    }

    #[inline(always)]
    fn rest(&mut self, entry: &mut Entry) {
        if self.watch.is_some() {
            self.note_rest(entry);
        }
    }
}

impl Worker<'_> {
    #[inline(always)]
    pub(super) fn count_step(&mut self) {
        self.usage.steps += 1;
        self.meter.fuel -= 1;
    }

    #[inline(always)]
    pub(super) fn meet(&mut self, fit: Fit<Port>, mut newcomer: Party, mut resting: Party) -> Option<Party> {
        self.count_step();
        if let Fit::Merge(merged, met) = fit {
            return self.merge(merged, met, newcomer, resting);
        }
        if self.gives_back {
            self.note_delivery(&mut newcomer, &mut resting);
        }
        let (Party { query: new, waiter: new_waiter }, Party { query: old, waiter: old_waiter }) = (newcomer, resting);
        match (new.query, old.query) {
            (Query::Give(value), taker) => {
                self.release(new_waiter, new.case, Part::Newcomer);
                self.deliver(old_waiter, old.case, Part::Partner, taker, value);
            }
            (taker, Query::Give(value)) => {
                self.deliver(new_waiter, new.case, Part::Newcomer, taker, value);
                self.release(old_waiter, old.case, Part::Partner);
            }
            _ => {}
        }
        None
    }

    /// Lets a waiter go on whose value has been taken.
    #[inline(always)]
    pub(super) fn release(&mut self, waiter: Waiter, case: Option<CaseId>, part: Part) {
        match waiter {
            Waiter::Process(process) => self.resume(process, case, part, |_, _| {}),
            Waiter::Deposit(context) => drop(context),
            outsider => self.resume_outsider(outsider, case, Vec::new()),
        }
    }

    #[inline(always)]
    fn deliver(&mut self, waiter: Waiter, case: Option<CaseId>, part: Part, taker: Query<Port>, value: Value) {
        match waiter {
            Waiter::Process(process) => self.resume(process, case, part, |frame, case| {
                taker.deliver(value, |binder, part| frame.bind(case, binder, part))
            }),
            Waiter::Deposit(context) => drop(context),
            outsider => self.resume_outsider(outsider, case, taker.parts_of(value)),
        }
    }

    /// Gives the values of its binders to a waiter that is no process of the calculus.
    #[inline(never)]
    pub(super) fn resume_outsider(&mut self, waiter: Waiter, case: Option<CaseId>, values: Vec<Value>) {
        match waiter {
            Waiter::Host(caller) => self.answer_with(*caller, case, values),
            Waiter::Guest(mut task) => {
                task.woken = Woken::Met(case.map_or(0, CaseId::index), values);
                self.schedule(task);
            }
            _ => {}
        }
    }

    #[inline(never)]
    fn merge(&mut self, merged: Box<Canonical<Port>>, met: [u32; 2], newcomer: Party, resting: Party) -> Option<Party> {
        self.meter.burn(8 + merged.head.len() as u64);
        self.meter.note_allocation(size_of::<Canonical<Port>>() as u64);
        let age = newcomer.query.age.min(resting.query.age);
        let value = |party: &Party, term| party.query.query.head_value(term as usize).cloned();
        let values = self.gives_back.then(|| [value(&newcomer, met[0]), value(&resting, met[1])]);
        let [new_count, old_count] = [&newcomer, &resting].map(|party| party.waiter.members(None).count() as u32);
        let mut members = self.commit(newcomer, Part::Newcomer, old_count);
        let mut others = self.commit(resting, Part::Partner, new_count);
        if let Some([new_value, old_value]) = values {
            note_meeting([(&mut members, met[0], new_value), (&mut others, met[1], old_value)]);
        }
        members.append(&mut others);
        if self.gives_back && !merged.head.is_empty() {
            self.watch_takers(&members);
        }
        if merged.head.is_empty() {
            self.lift(*merged, members);
            return None;
        }
        Some(Party {
            query: Posed { query: Query::General(merged), case: None, age },
            waiter: Waiter::Merged(Box::new(members)),
        })
    }

    /// The waiters behind a query that has taken its first step, though they cannot go on yet. `rank` is for a new one.
    pub(super) fn commit(&mut self, Party { query, mut waiter }: Party, part: Part, rank: u32) -> Vec<Member> {
        match &mut waiter {
            Waiter::Merged(members) => return std::mem::take(members),
            Waiter::Process(process) => {
                if let Some(copy) = process.copy.take() {
                    self.renew(copy, part);
                }
            }
            _ => {}
        }
        let (Posed { query, case, .. }, consumed) = (query, Consumption::new());
        let (binders, open) = (query.binders() as u32, query.head_terms() as u32);
        let history = self.gives_back.then(|| Box::new(History { query, rank, open, consumed }));
        vec![Member { waiter, case, binders, history }]
    }

    /// Lets everyone go on who waited on a query whose head is empty.
    pub(super) fn lift(&mut self, query: Canonical<Port>, members: Vec<Member>) {
        let lift = query.lift();
        self.loose_ends.fusions.extend(lift.fusions);
        let mut values = lift.values.into_iter();
        for (rank, Member { mut waiter, case, binders, history }) in members.into_iter().enumerate() {
            if let Some(history) = history.filter(|history| history.query.only_takes()) {
                self.note_unread(&mut waiter, history.consumed);
            }
            let own = values.by_ref().take(binders as usize);
            let part = if rank == 0 { Part::Newcomer } else { Part::Partner };
            match waiter {
                Waiter::Process(process) => self.resume(process, case, part, |frame, case| {
                    (0..).map(Binder).zip(own).for_each(|(binder, value)| frame.bind(case, binder, value))
                }),
                outsider => self.resume_outsider(outsider, case, own.collect()),
            }
        }
    }

    #[inline(always)]
    pub(super) fn resume(
        &mut self,
        mut process: Box<Process>,
        case: Option<CaseId>,
        part: Part,
        bind: impl FnOnce(&mut Frame<Port>, &Case),
    ) {
        let Some(case) = case else { return };
        let case = process.context.image.program().case(case);
        bind(&mut process.frame, case);
        (process.frame.pc, process.binder) = (case.next, Process::NO_BINDER);
        let copy = process.copy.take();
        match part {
            Part::Newcomer => self.ready.push_urgent(process),
            Part::Partner => self.ready.wake(process),
        }
        if let Some(copy) = copy {
            self.renew(copy, part);
        }
    }
}
