//! Gives values back whose taker has ended before it could use them.
//!
//! A value that has left its queue is in one of three places until its taker runs: with a runnable process as
//! [`Unread`], with a caller of the host's, or in a query that has only partly merged. From each it goes back to the front
//! of its queue.

use std::sync::Arc;

use quaq_calculus::query::{Canonical, Query, Term};
use quaq_queues::Owner;

use super::Worker;
use crate::describe::origins;
use crate::governor::Bulk;
use crate::journal::Forfeit;
use crate::ready::{Job, StepRole};
use crate::state::{Account, Consumed, Entry, Member, Party, Port, Posed, Sender, Unread, Value, Waiter};

impl Worker<'_> {
    /// Drops a job whose submission has ended.
    #[cold]
    pub fn discard(&mut self, job: Job) {
        match job {
            Job::Process(process) => self.deferred.give_back(process.unread.map(|unread| *unread)),
            Job::Guest(task) => self.dismiss(*task),
        }
    }

    pub fn return_unread(&mut self, Unread { port, values }: Unread) {
        values.into_iter().for_each(|consumed| self.give_back(&port, consumed));
    }

    pub fn give_back(&mut self, port: &Port, Consumed { value, sender }: Consumed) {
        let waiter = sender.map_or(Waiter::Posted, sent_by);
        self.resubmit(port, Party { query: Posed::new(Query::Give(value), None), waiter });
    }

    fn resubmit(&mut self, port: &Port, party: Party) {
        let entry = Entry::from(party);
        if !entry.is_withdrawn() {
            self.submit(port, entry);
            self.make_fusions();
        }
    }

    /// Gives back what ended takers had taken. The worker must hold no lock.
    pub(super) fn return_abandoned(&mut self) {
        loop {
            let (unread, abandoned) = (self.deferred.take_unread(), self.shared.take_abandoned());
            if unread.is_empty() && abandoned.is_empty() {
                return;
            }
            unread.into_iter().for_each(|values| self.return_unread(values));
            abandoned.iter().for_each(|port| self.undo_merges(port));
        }
    }

    fn undo_merges(&mut self, port: &Port) {
        for Entry { query: posed, owner } in self.shared.extract_merged(port, is_abandoned) {
            let (Query::General(query), Some(Waiter::Merged(members))) =
                (posed.query, owner.claim().map(Waiter::into_inner))
            else {
                continue;
            };
            let mut members = self.forfeit(port, &query, *members);
            members.sort_by_key(|member| member.history.as_ref().map(|history| history.rank));
            members.into_iter().for_each(|member| self.put_back(port, member));
        }
    }

    /// Lets a member wait again as it did before the merge, unless it has ended.
    fn put_back(&mut self, port: &Port, member: Member) {
        if member.is_abandoned() {
            return;
        }
        let Member { waiter, case, history: Some(history), .. } = member else {
            // The member's value is not known any more, so it counts as taken.
            return self.release(member.waiter, member.case, StepRole::Partner);
        };
        // Only a query that nobody waits behind can do without its case, and so go to the front.
        let (waiter, case) = match (waiter, &history.query) {
            (Waiter::Deposit(context), Query::Give(_)) => (sent_by(context.account.clone()), None),
            (waiter @ (Waiter::Posted | Waiter::Sent(_) | Waiter::Returned(_)), _) => (waiter, None),
            (waiter, _) => (waiter, case),
        };
        self.resubmit(port, Party { query: Posed::new(history.query, case), waiter });
    }

    /// Removes the ended taker of a query from a store of format 1, which has kept only its bindings. Gives the other
    /// members.
    fn forfeit(&mut self, port: &Port, query: &Canonical<Port>, mut members: Vec<Member>) -> Vec<Member> {
        let Some(at) = taker_without_history(query, &members) else { return members };
        let taker = members.remove(at);
        let (names, _) = origins(&taker.waiter, taker.case);
        let bound =
            query.bound.iter().filter_map(|(binder, term)| Some((binder.0 as usize, term.clone().into_value()?)));
        if let Waiter::Host(caller) = &taker.waiter {
            let first_whole = names.len().saturating_sub(caller.call.cases.first().map_or(0, |ask| ask.wholes));
            let is_put_back = |value: &Value| {
                let mut offers = members.iter().filter_map(|member| member.history.as_ref()?.query.value());
                offers.any(|offer| offer.same_data(value))
            };
            let wholes = bound.filter(|(binder, value)| *binder >= first_whole && !is_put_back(value));
            wholes.for_each(|(_, value)| self.give_back(port, value.into()));
        } else {
            let bindings = bound.filter_map(|(binder, value)| Some((names.get(binder)?.clone(), value))).collect();
            self.observers.note_forfeit(Forfeit { port: port.clone(), bindings });
        }
        members
    }
}

fn sent_by(account: Arc<Account>) -> Waiter {
    Waiter::Sent(Sender::new(account, Bulk::default()))
}

fn is_abandoned(entry: &Entry) -> bool {
    let (Owner::Sole(waiter), Query::General(query)) = (&entry.owner, &entry.query.query) else { return false };
    let Waiter::Merged(members) = waiter.inner() else { return false };
    members.iter().any(Member::is_abandoned) || taker_without_history(query, members).is_some()
}

/// Finds the member that has ended, in a query of which that one takes and all the others have given a value.
fn taker_without_history(query: &Canonical<Port>, members: &[Member]) -> Option<usize> {
    let has_several_terms = |member: &Member| match (&member.waiter, member.waiter.context(), member.case) {
        (Waiter::Host(caller), ..) => caller.call.cases.first().is_some_and(|ask| ask.wholes > 1),
        (_, Some(context), Some(case)) => context.image.program().case(case).query.head_terms() > 1,
        _ => false,
    };
    let at = members.iter().position(|own| own.history.is_none() && own.is_ended() && has_several_terms(own))?;
    let only_takes = query.head.iter().all(Term::is_pattern) && query.fusions.is_empty();
    (only_takes && members[at].binders == query.binders).then_some(at)
}
