//! Those who wait on a merged query, and what it takes to undo the merge.
//!
//! Nobody goes on before a merged query lifts. So when a member that only takes has ended, the others can be put back as
//! they came, and no value is lost.

use quaq_calculus::code::CaseId;
use quaq_calculus::query::Query;

use super::{Consumed, Consumption, Port, Value, Waiter};

/// The members of a merged query stand in the order of its binders, which is also that of its head terms.
pub struct Member {
    pub waiter: Waiter,
    pub case: Option<CaseId>,
    pub binders: u32,
    /// A member has no history in a kernel that never undoes a merge, or if it comes from a store of format 1.
    pub history: Option<Box<History>>,
}

#[derive(Clone)]
pub struct History {
    /// This is the member's query as it was submitted.
    pub query: Query<Port>,
    /// The rank counts the members that were there before, so lower is older.
    pub rank: u32,
    /// This many of the merged query's head terms are still the member's own.
    pub open: u32,
    /// The member's other head terms have met these values.
    pub consumed: Consumption,
}

impl Member {
    /// Tells whether the member only takes, and nobody is left to go on with what it gets.
    pub(crate) fn is_abandoned(&self) -> bool {
        self.is_ended() && self.history.as_ref().is_some_and(|history| history.query.only_takes())
    }

    pub(crate) fn is_ended(&self) -> bool {
        match &self.waiter {
            Waiter::Host(caller) => caller.call.is_abandoned(),
            other => other.is_ended(),
        }
    }
}

/// Finds the member that has the head term with this index, or gives `None` if any member lacks its history.
fn owner_of(members: &mut [Member], mut term: u32) -> Option<&mut Member> {
    members.iter().all(|member| member.history.is_some()).then_some(())?;
    members.iter_mut().find(|member| {
        let open = member.history.as_ref().map_or(0, |history| history.open);
        term.checked_sub(open).map(|later| term = later).is_none()
    })
}

/// Notes that two head terms have met. Each side gives its members, the term's index, and the term if that is a value.
pub fn note_meeting(sides: [(&mut [Member], u32, Option<Value>); 2]) {
    let [(a, a_value), (b, b_value)] = sides.map(|(members, term, value)| {
        let owner = owner_of(members, term);
        let sender = owner.as_ref().and_then(|owner| owner.waiter.account().cloned());
        (owner, value.map(|value| Consumed { value, sender }))
    });
    for (owner, consumed) in [(a, b_value), (b, a_value)] {
        if let Some(history) = owner.and_then(|owner| owner.history.as_mut()) {
            history.open -= 1;
            history.consumed.extend(consumed);
        }
    }
}

/// Tells the account of each member that may only take where it has merged. Gives whether one of those has ended.
pub fn watch_takers(members: &[Member], port: &Port) -> bool {
    let takers = members.iter().filter(|member| member.history.as_ref().is_none_or(|own| own.query.only_takes()));
    takers.filter_map(|member| member.waiter.account()).filter(|account| !account.note_merge(port)).count() > 0
}
