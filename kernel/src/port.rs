//! The kernel's queues, and what waits in them.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use arcstr::ArcStr;
use quaq_calculus::code::{CaseId, NewId};
use quaq_calculus::query::{Key, Probe, Query};
use quaq_calculus::value::write_queue_name;

use crate::account::Account;
use crate::call::Caller;
use crate::guest::{Sender, Task};
use crate::journal::Kept;
use crate::merged::Member;
use crate::process::{Context, Ground, Process};

pub type Queue = quaq_queues::Queue<Calculus>;
pub type Entry = quaq_queues::Entry<Calculus>;
pub type Party = quaq_queues::Party<Calculus>;
pub type Choice = quaq_queues::Choice<Waiter>;

/// A handle on a queue. A queue that nobody has a handle on is freed, with all that waits there.
#[derive(Clone)]
pub struct Port(pub(crate) Arc<Queue>);

pub struct Label {
    origin: Origin,
    /// What a private queue is called in output. Given when it is first needed, and 0 until then.
    number: AtomicU32,
    /// The last collection that reached this queue.
    pub mark: AtomicU32,
}

pub enum Origin {
    Public(ArcStr),
    Private(Arc<Context>, NewId),
    /// Made by the host or a guest.
    Fresh(u64),
    /// Read from a store, with the name that it had in the source.
    Restored(ArcStr),
}

impl Port {
    #[inline]
    pub(crate) fn new(origin: Origin) -> Self {
        Self(Queue::new(Label { origin, number: AtomicU32::new(0), mark: AtomicU32::new(0) }))
    }

    pub(crate) fn restored(name: ArcStr, number: u32) -> Self {
        Self(Queue::new(Label { origin: Origin::Restored(name), number: number.into(), mark: AtomicU32::new(0) }))
    }

    /// Writes the name that it is printed with.
    pub fn write_name(&self, out: &mut String) {
        let label = &self.0.label;
        match &label.origin {
            Origin::Public(name) => write_queue_name(name, out),
            Origin::Fresh(number) => out.push_str(&format!("queue#{number}")),
            Origin::Restored(name) => out.push_str(&format!("{name}#{}", label.number.load(Ordering::Relaxed))),
            Origin::Private(context, new) => {
                if label.number.load(Ordering::Relaxed) == 0 {
                    let next = context.account.queue_numbers.fetch_add(1, Ordering::Relaxed).wrapping_add(1);
                    _ = label.number.compare_exchange(0, next, Ordering::Relaxed, Ordering::Relaxed);
                }
                let (name, _) = context.image.program().new_queue(*new);
                out.push_str(&format!("{name}#{}", label.number.load(Ordering::Relaxed)));
            }
        }
    }

    /// Whether both came from one making of a queue. Fusion does not change that.
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn is_public(&self) -> bool {
        self.public_name().is_some()
    }

    pub fn public_name(&self) -> Option<&ArcStr> {
        match &self.0.label.origin {
            Origin::Public(name) => Some(name),
            _ => None,
        }
    }

    /// The same exactly for ports that are [the same](Self::is_same), while one of them lives.
    pub fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    /// The queue that this one was fused into, which may have been fused into another since.
    pub fn forward(&self) -> Option<Self> {
        self.0.forward().map(Self)
    }

    /// At most how many queries wait here, found at once.
    pub fn load(&self) -> usize {
        self.0.load()
    }

    /// The queue that this one has been fused into, or itself.
    pub fn root(&self) -> Self {
        std::iter::successors(Some(self.0.clone()), |queue| queue.forward()).last().map_or_else(|| self.clone(), Self)
    }

    pub fn name(&self) -> String {
        let mut name = String::new();
        self.write_name(&mut name);
        name
    }
}

impl std::fmt::Debug for Port {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name())
    }
}

/// A query, and where in its waiter's program it was submitted.
pub struct Posed {
    pub query: Query<Port>,
    /// `None` for what goes first: a value that has been given back, and a merged query, whose members each have their own.
    pub case: Option<CaseId>,
    /// Only seeded and stepped runs count these, since there queries do not reach their queues in order.
    pub age: u32,
}

pub enum Waiter {
    Process(Box<Process>),
    /// A background query after which nothing follows needs no process.
    Deposit(Arc<Context>),
    /// A value that the host has sent.
    Posted,
    /// A value that a guest has sent, or one of any submission that has been given back.
    Sent(Box<Sender>),
    /// A value that a guest took and put back. It weighs on the guest's account, but outlives it.
    Returned(Box<Sender>),
    Host(Box<Caller>),
    Guest(Box<Task>),
    /// Everyone who waits on a merged query, in the order of its binders.
    #[expect(clippy::box_collection, reason = "a thin pointer keeps every entry small")]
    Merged(Box<Vec<Member>>),
    /// Any of the others, while it waits in a kernel with a journal.
    Kept(Box<Kept>),
}

impl Waiter {
    /// The waiter itself, which the journal then takes to have gone.
    pub fn bare(self) -> Self {
        match self {
            Self::Kept(kept) => kept.waiter,
            bare => bare,
        }
    }

    pub fn inner(&self) -> &Self {
        match self {
            Self::Kept(kept) => &kept.waiter,
            bare => bare,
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

    /// Out of line, which keeps a jump table off the hot path.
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

    /// Each single waiter behind a query at `case`, with its own case.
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

/// Tells the queues what waits in them.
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
