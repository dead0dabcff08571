//! What waits in a queue: a query, and whoever goes on once that is lifted.

use std::sync::Arc;

use quaq_calculus::code::CaseId;
use quaq_calculus::query::{Key, Probe, Query};

use super::port::Label;
use super::wait::Kept;
use super::{Account, Caller, Context, Ground, Member, Port, Process, Sender, Task};

pub type Queue = quaq_queues::Queue<Calculus>;
pub type Entry = quaq_queues::Entry<Calculus>;
pub type Party = quaq_queues::Party<Calculus>;
pub type Choice = quaq_queues::Choice<Waiter>;

/// A posed query knows where in its waiter's program it was submitted.
pub struct Posed {
    pub query: Query<Port>,
    /// A query with no case goes first. It is a value that has been given back, or a merged query, whose members have cases.
    pub case: Option<CaseId>,
    /// Only seeded and stepped runs count ages, since there queries do not reach their queues in order.
    pub age: u32,
}

impl Posed {
    #[inline(always)]
    pub fn new(query: Query<Port>, case: Option<CaseId>) -> Self {
        Self { query, case, age: 0 }
    }
}

/// Gives the case for a query that no program has submitted, so that the query waits its turn.
pub fn plain_case() -> Option<CaseId> {
    Some(CaseId::at(0))
}

pub enum Waiter {
    Process(Box<Process>),
    /// A background query after which nothing follows needs no process.
    Deposit(Arc<Context>),
    /// The host has sent the value.
    Posted,
    /// A guest has sent the value, or it is any submission's and has been given back.
    Sent(Box<Sender>),
    /// A guest took the value and put it back. The value weighs on the guest's account, but outlives it.
    Returned(Box<Sender>),
    Host(Box<Caller>),
    Guest(Box<Task>),
    /// These members wait on a merged query, in the order of its binders.
    #[expect(clippy::box_collection, reason = "a thin pointer keeps every entry small")]
    Merged(Box<Vec<Member>>),
    /// A kernel with a journal wraps any other waiter in this while it waits.
    Kept(Box<Kept>),
}

impl Waiter {
    /// Unwraps the waiter, which the journal then takes to have gone.
    pub fn into_inner(self) -> Self {
        match self {
            Self::Kept(kept) => kept.waiter,
            other => other,
        }
    }

    pub fn inner(&self) -> &Self {
        match self {
            Self::Kept(kept) => &kept.waiter,
            other => other,
        }
    }

    pub fn context(&self) -> Option<&Arc<Context>> {
        match self {
            Self::Process(process) => Some(&process.context),
            Self::Deposit(context) => Some(context),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn account(&self) -> Option<&Arc<Account>> {
        match self {
            Self::Process(process) => Some(&process.context.account),
            Self::Deposit(context) => Some(&context.account),
            other => other.guest_account(),
        }
    }

    /// The rarer waiters are handled out of line, which keeps a jump table off the hot path.
    #[inline(never)]
    fn guest_account(&self) -> Option<&Arc<Account>> {
        match self {
            Self::Sent(sender) => Some(&sender.account),
            Self::Guest(task) => Some(&task.account),
            Self::Kept(kept) => kept.waiter.account(),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn is_ended(&self) -> bool {
        self.account().is_some_and(|account| account.is_ended())
    }

    /// Gives each single waiter behind a query at `case`, with its own case.
    pub fn members(&self, case: Option<CaseId>) -> impl Iterator<Item = (&Self, Option<CaseId>)> {
        let (single, merged) = match self.inner() {
            Self::Merged(members) => (None, &members[..]),
            single => (Some((single, case)), &[][..]),
        };
        single.into_iter().chain(merged.iter().map(|member| (&member.waiter, member.case)))
    }

    pub fn is_foreground(&self) -> bool {
        self.members(None).any(|(waiter, _)| match waiter {
            Self::Process(process) => process.ground == Ground::Foreground,
            Self::Guest(task) => task.ground == Ground::Foreground,
            _ => false,
        })
    }
}

/// This type tells the generic queues what waits in them.
pub enum Calculus {}

impl quaq_queues::Kind for Calculus {
    type Query = Posed;
    type Waiter = Waiter;
    type Label = Label;
    type Probe = Probe;

    #[inline(always)]
    fn has_offers(posed: &Posed) -> bool {
        posed.query.sides().offers
    }

    #[inline(always)]
    fn has_demands(posed: &Posed) -> bool {
        posed.query.sides().demands
    }

    #[inline(always)]
    fn goes_first(posed: &Posed) -> bool {
        posed.case.is_none()
    }

    /// A value that has been sent outlives its sender, unless that is cancelled. A merged query stays for its partners.
    #[inline(always)]
    fn is_ended(posed: &Posed, waiter: &Waiter) -> bool {
        let is_sent =
            || matches!((&posed.query, waiter.inner()), (Query::Give(_), Waiter::Deposit(_) | Waiter::Sent(_)));
        waiter.account().is_some_and(|account| account.is_ended() && (account.is_cancelled() || !is_sent()))
    }

    fn demand_keys(posed: &Posed, each: impl FnMut(&Probe, Key)) {
        posed.query.demand_keys(each);
    }

    fn offer_keys(posed: &Posed, probe: &Probe, each: impl FnMut(Option<Key>)) {
        posed.query.offer_keys(probe, each);
    }
}
