//! Ends the queries whose conditions have run too long, in a kernel with a [journal](crate::journal::Conditions).

use super::Worker;
use crate::ending::Ending;
use crate::journal::Overruns;
use crate::remote::halt_at;
use crate::state::{Answer, Entry, Port, Waiter};

impl Worker<'_> {
    /// The worker has just searched this queue, and has released its lock.
    #[inline]
    pub(super) fn finish_search(&mut self, port: &Port) {
        if let Some(overruns) = self.deferred.conditions().finish() {
            self.end_overruns(port, &overruns);
        }
    }

    #[cold]
    pub fn end_overruns(&mut self, port: &Port, overruns: &Overruns) {
        for Entry { query: posed, owner } in port.0.retain(|entry| overruns.limit_of(&entry.query.query).is_none()) {
            let Some((limit, waiter)) = overruns.limit_of(&posed.query).zip(owner.claim()) else { continue };
            for (member, _) in waiter.members(None) {
                if let Waiter::Host(caller) = member {
                    self.answer(caller, Answer::Exceeded(limit));
                } else if let Some(account) = member.account() {
                    let placed = halt_at(member, &posed, limit);
                    self.end_account(account, placed.map_or(Ending::Exceeded(limit), |(_, ending)| ending));
                }
            }
        }
    }
}
