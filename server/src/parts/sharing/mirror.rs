//! A copy of one shared queue, in which this node's demands find the values that they might claim.
//!
//! A mirror is a queue like the kernel's, with the same indexes and order. A meeting here takes nothing: it only proposes a claim.

use std::sync::Arc;

use arcstr::ArcStr;
use quaq_calculus::meter::DEFAULT_REWRITES;
use quaq_calculus::query::{Key, Probe, Query};
use quaq_cluster::ValueId;
use quaq_kernel::Port;
use quaq_kernel::journal::{Conditions, Overruns};
use quaq_kernel::remote::Want;
use quaq_queues::{Choice, Entry, Kind, Owner, Party, Queue, Reactor};

#[derive(Clone)]
pub struct Mirror(Arc<Queue<Mirrored>>);

pub struct Demand {
    pub want: Want,
    /// The demand's process is likely to take this many more such values at once.
    pub spare: usize,
}

/// A value's place in a mirror, by which it is withdrawn once any node has won it.
pub struct Listing(Arc<Choice<Who>>);

/// The meetings that have come about.
#[derive(Default)]
pub struct Meetings {
    pub found: Vec<(Option<Demand>, ValueId)>,
    pub conditions: Conditions,
}

enum Mirrored {}

enum Who {
    Value(ValueId),
    Demand(Box<Demand>),
    /// A forecast stands for a demand that has yet to be made.
    Forecast,
}

struct Posed {
    query: Query<Port>,
    role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Value,
    Returned,
    Demand,
}

impl Default for Mirror {
    fn default() -> Self {
        Self(Queue::new(()))
    }
}

impl Listing {
    pub fn withdraw(self) {
        self.0.claim();
    }
}

impl Mirror {
    pub fn add_value(&self, id: ValueId, value: quaq_kernel::Value, meetings: &mut Meetings) -> Listing {
        let (choice, role) = (Choice::new(Who::Value(id)), if id < 0 { Role::Returned } else { Role::Value });
        let query = Posed { query: Query::Give(value), role };
        self.0.submit(Entry { query, owner: Owner::Case(choice.clone()) }, meetings);
        Listing(choice)
    }

    pub fn add_demand(&self, demand: Demand, meetings: &mut Meetings) {
        let query = Posed { query: demand.want.query.clone(), role: Role::Demand };
        self.0.submit(Party { query, waiter: Who::Demand(Box::new(demand)) }.into(), meetings);
    }

    /// Takes out the next value that fits the query.
    pub fn forecast(&self, query: &Query<Port>, meetings: &mut Meetings) -> Option<ValueId> {
        let query = Posed { query: query.clone(), role: Role::Demand };
        self.0
            .submit_if_ready(Party { query, waiter: Who::Forecast }, meetings)
            .is_none()
            .then(|| meetings.found.pop())?
            .map(|(_, id)| id)
    }

    pub fn is_empty(&self) -> bool {
        self.0.sweep();
        self.0.load() == 0
    }

    pub fn into_demands(self) -> impl Iterator<Item = Demand> {
        demands(self.0.retain(|_| false))
    }

    /// Gives the queue of each demand that it has removed.
    pub fn remove_overruns(&self, overruns: &Overruns) -> impl Iterator<Item = ArcStr> + use<> {
        demands(self.0.retain(|entry| overruns.limit_of(&entry.query.query).is_none())).map(|demand| demand.want.queue)
    }
}

fn demands(entries: Vec<Entry<Mirrored>>) -> impl Iterator<Item = Demand> {
    entries.into_iter().filter_map(|entry| match entry.owner.claim()? {
        Who::Demand(demand) => Some(*demand),
        Who::Value(_) | Who::Forecast => None,
    })
}

impl Reactor<Mirrored> for Meetings {
    type Fit = ();

    fn fit(&mut self, newcomer: &Posed, resting: &Posed) -> Option<()> {
        let are_unlike = (newcomer.role == Role::Demand) != (resting.role == Role::Demand);
        are_unlike.then(|| self.conditions.fit([&newcomer.query, &resting.query], DEFAULT_REWRITES).ok()?)?.map(drop)
    }

    fn react(&mut self, (): (), newcomer: Party<Mirrored>, resting: Party<Mirrored>) -> Option<Party<Mirrored>> {
        match (newcomer.waiter, resting.waiter) {
            (Who::Value(id), Who::Demand(demand)) | (Who::Demand(demand), Who::Value(id)) => {
                self.found.push((Some(*demand), id));
            }
            (_, Who::Value(id)) => self.found.push((None, id)),
            _ => {}
        }
        None
    }
}

impl Kind for Mirrored {
    type Query = Posed;
    type Waiter = Who;
    type Label = ();
    type Probe = Probe;

    fn has_offers(posed: &Posed) -> bool {
        posed.role != Role::Demand
    }

    fn has_demands(posed: &Posed) -> bool {
        posed.role == Role::Demand
    }

    fn goes_first(posed: &Posed) -> bool {
        posed.role == Role::Returned
    }

    fn is_ended(_: &Posed, who: &Who) -> bool {
        matches!(who, Who::Demand(demand) if !demand.want.is_alive())
    }

    fn demand_keys(posed: &Posed, each: impl FnMut(&Probe, Key)) {
        if Self::has_demands(posed) {
            posed.query.demand_keys(each);
        }
    }

    fn offer_keys(posed: &Posed, probe: &Probe, each: impl FnMut(Option<Key>)) {
        if Self::has_offers(posed) {
            posed.query.offer_keys(probe, each);
        }
    }
}
