//! What happens when two queries meet. It runs under their queue's lock, and binds before it wakes.

use quaq_calculus::code::{Case, CaseId};
use quaq_calculus::query::{Binder, Canonical, Fit, Query};
use quaq_calculus::stepper::Frame;
use quaq_queues::Reactor;

use super::Worker;
use crate::ready::{Job, StepRole};
use crate::shared::Path;
use crate::state::{
    Calculus, Consumption, Entry, History, Member, Party, Port, Posed, Process, Value, Waiter, Woken, note_meeting,
};

impl Reactor<Calculus> for Worker<'_> {
    type Fit = Fit<Port>;

    #[inline(always)]
    fn fit(&mut self, newcomer: &Posed, resting: &Posed) -> Option<Fit<Port>> {
        let fit = if self.path == Path::Observed && self.shared.journal.is_some() {
            self.deferred.conditions().fit([&newcomer.query, &resting.query], self.ledger.max_rewrites())
        } else {
            newcomer.query.fit(&resting.query, self.ledger.max_rewrites())
        };
        fit.unwrap_or_else(|limit| {
            // The newcomer is to be ended, and the other candidates need not take as long.
            self.deferred.exceed(limit);
            self.ledger.meter().max_rewrites = 0;
            None
        })
    }

    #[inline(always)]
    fn react(&mut self, fit: Fit<Port>, newcomer: Party, resting: Party) -> Option<Party> {
        if self.path == Path::Observed {
            self.react_observed(fit, newcomer, resting)
        } else {
            self.meet(fit, newcomer, resting)
        }
    }

    #[inline(always)]
    fn rest(&mut self, entry: &mut Entry) {
        if self.path == Path::Observed {
            self.observers.note_rest(entry);
        }
    }
}

impl Worker<'_> {
    /// Lets the scheduler and the observers have their part in a meeting.
    #[inline(never)]
    pub(super) fn react_observed(&mut self, fit: Fit<Port>, newcomer: Party, resting: Party) -> Option<Party> {
        let [newcomer, resting] = [newcomer, resting].map(|party| Party { waiter: party.waiter.into_inner(), ..party });
        let fit = self.scheduler.choose_fit(fit, [&newcomer, &resting], self.ledger.max_rewrites());
        let speakers = self.observers.speakers([&newcomer, &resting]);
        let merged = self.meet(fit, newcomer, resting);
        let port = self.observers.queue()?;
        self.observers.trace_meeting(port, speakers, merged.as_ref());
        self.scheduler.admit_merged(port, merged?)
    }

    /// Takes the step of a query that needs no partner.
    pub(super) fn lift_alone(&mut self, port: &Port, Entry { query, owner }: Entry) {
        self.observers.move_to(port, None);
        let Some(waiter) = owner.claim() else { return };
        let party = Party { query, waiter: waiter.into_inner() };
        self.ledger.count_step();
        self.observers.trace_lift(port, &party);
        if let Query::General(query) = party.query.query.clone() {
            let members = self.commit(party, StepRole::Newcomer, 0);
            self.lift(*query, members);
        }
    }

    #[inline(always)]
    fn meet(&mut self, fit: Fit<Port>, mut newcomer: Party, mut resting: Party) -> Option<Party> {
        self.ledger.count_step();
        if let Fit::Merge(merged, met) = fit {
            return self.merge(merged, met, newcomer, resting);
        }
        if self.observers.notes_takes() {
            self.observers.note_delivery(&mut newcomer, &mut resting);
        }
        let (Party { query: new, waiter: new_waiter }, Party { query: old, waiter: old_waiter }) = (newcomer, resting);
        match (new.query, old.query) {
            (Query::Give(value), taker) => {
                self.release(new_waiter, new.case, StepRole::Newcomer);
                self.deliver(old_waiter, old.case, StepRole::Partner, taker, value);
            }
            (taker, Query::Give(value)) => {
                self.deliver(new_waiter, new.case, StepRole::Newcomer, taker, value);
                self.release(old_waiter, old.case, StepRole::Partner);
            }
            _ => {}
        }
        None
    }

    /// Lets a waiter go on whose value has been taken.
    #[inline(always)]
    pub fn release(&mut self, waiter: Waiter, case: Option<CaseId>, role: StepRole) {
        match waiter {
            Waiter::Process(process) => self.resume(process, case, role, |_, _| {}),
            Waiter::Deposit(context) => drop(context),
            external => self.resume_external(external, case, Vec::new()),
        }
    }

    #[inline(always)]
    fn deliver(&mut self, waiter: Waiter, case: Option<CaseId>, role: StepRole, taker: Query<Port>, value: Value) {
        match waiter {
            Waiter::Process(process) => self.resume(process, case, role, |frame, case| {
                taker.deliver(value, |binder, part| frame.bind(case, binder, part))
            }),
            Waiter::Deposit(context) => drop(context),
            external => self.resume_external(external, case, taker.parts_of(value)),
        }
    }

    /// Gives the values of its binders to a waiter that is no process of the calculus.
    #[inline(never)]
    pub(super) fn resume_external(&mut self, waiter: Waiter, case: Option<CaseId>, values: Vec<Value>) {
        match waiter {
            Waiter::Host(caller) => self.answer_with(*caller, case, values),
            Waiter::Guest(mut task) => {
                task.woken = Woken::Met(case.map_or(0, CaseId::index), values);
                self.schedule(Job::Guest(task));
            }
            _ => {}
        }
    }

    #[inline(never)]
    fn merge(&mut self, merged: Box<Canonical<Port>>, met: [u32; 2], newcomer: Party, resting: Party) -> Option<Party> {
        self.ledger.meter().burn(8 + merged.head.len() as u64);
        self.ledger.meter().note_allocation(size_of::<Canonical<Port>>() as u64);
        let age = newcomer.query.age.min(resting.query.age);
        let value = |party: &Party, term| party.query.query.head_value(term as usize).cloned();
        let values = self.observers.notes_takes().then(|| [value(&newcomer, met[0]), value(&resting, met[1])]);
        let [new_count, old_count] = [&newcomer, &resting].map(|party| party.waiter.members(None).count() as u32);
        let mut members = self.commit(newcomer, StepRole::Newcomer, old_count);
        let mut others = self.commit(resting, StepRole::Partner, new_count);
        if let Some([new_value, old_value]) = values {
            note_meeting([(&mut members, met[0], new_value), (&mut others, met[1], old_value)]);
        }
        members.append(&mut others);
        if self.observers.notes_takes() && !merged.head.is_empty() {
            self.observers.note_partial_merge(&members);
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

    /// Gives the waiters behind a query that has taken its first step, though they cannot go on yet. A new member gets
    /// `rank`.
    fn commit(&mut self, Party { query, mut waiter }: Party, role: StepRole, rank: u32) -> Vec<Member> {
        match &mut waiter {
            Waiter::Merged(members) => return std::mem::take(members),
            Waiter::Process(process) => {
                if let Some(copy) = process.copy.take() {
                    self.renew(copy, role);
                }
            }
            _ => {}
        }
        let (Posed { query, case, .. }, consumed) = (query, Consumption::new());
        let (binders, open) = (query.binders() as u32, query.head_terms() as u32);
        let history = self.observers.notes_takes().then(|| Box::new(History { query, rank, open, consumed }));
        vec![Member { waiter, case, binders, history }]
    }

    /// Lets everyone go on who waited on a query whose head is empty.
    fn lift(&mut self, query: Canonical<Port>, members: Vec<Member>) {
        let lift = query.lift();
        self.deferred.fuse(lift.fusions);
        let mut values = lift.values.into_iter();
        for (rank, Member { mut waiter, case, binders, history }) in members.into_iter().enumerate() {
            if let Some(history) = history.filter(|history| history.query.only_takes()) {
                self.observers.note_unread(&mut waiter, history.consumed);
            }
            let own = values.by_ref().take(binders as usize);
            let role = if rank == 0 { StepRole::Newcomer } else { StepRole::Partner };
            match waiter {
                Waiter::Process(process) => self.resume(process, case, role, |frame, case| {
                    (0..).map(Binder).zip(own).for_each(|(binder, value)| frame.bind(case, binder, value))
                }),
                external => self.resume_external(external, case, own.collect()),
            }
        }
    }

    #[inline(always)]
    pub(super) fn resume(
        &mut self,
        mut process: Box<Process>,
        case: Option<CaseId>,
        role: StepRole,
        bind: impl FnOnce(&mut Frame<Port>, &Case),
    ) {
        let Some(case) = case else { return };
        let case = process.context.image.program().case(case);
        bind(&mut process.frame, case);
        (process.frame.pc, process.binder) = (case.next, Process::NO_BINDER);
        let copy = process.copy.take();
        match role {
            StepRole::Newcomer => self.ready.push_urgent(process),
            StepRole::Partner => self.ready.wake(process),
        }
        if let Some(copy) = copy {
            self.renew(copy, role);
        }
    }
}
