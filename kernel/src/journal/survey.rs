//! What waits, for a host that shows it to people.

use std::ops::Range;
use std::sync::Arc;

use arcstr::ArcStr;
use quaq_calculus::narration::Stuck;
use quaq_calculus::query::Query;
use quaq_calculus::source::Sources;

use super::recorder::Journal;
use crate::describe::{Depth, is_unused_copy, origins};
use crate::state::{Account, Port};

/// A view shows this much of a waiting query.
pub struct WaitingQuery {
    pub query: Query<Port>,
    pub binders: Vec<ArcStr>,
    /// The query's waiters submitted it at these places.
    pub places: Vec<String>,
    pub is_replicated: bool,
    pub is_merged: bool,
}

/// A survey tells what waits in a kernel with a journal, and each answer costs about as much as it holds. The answers are
/// true from a cut until anything is done to the kernel.
pub struct Survey(pub(crate) Arc<Journal>);

impl Survey {
    pub fn depth(&self, port: &Port) -> Depth {
        self.0.index().depth(port)
    }

    /// Gives the first public queues, in the order of their names, that are roots and at which anything waits.
    pub fn busy_queues(&self, count: usize) -> Vec<Port> {
        self.0.index().public().take(count).cloned().collect()
    }

    /// Gives the public queues that have been fused into others.
    pub fn fused_queues(&self) -> Vec<Port> {
        self.0.index().fused().to_vec()
    }

    /// Tells where the processes of a submission wait, in the order of the source.
    pub fn places(&self, account: &Arc<Account>) -> Vec<(Arc<Sources>, Stuck)> {
        if account.is_ended() { Vec::new() } else { self.0.index().places_of(account) }
    }

    /// Gives the queries at these places of a queue, where the front is 0.
    pub fn page(&self, port: &Port, wanted: Range<usize>) -> Vec<WaitingQuery> {
        // Withdrawn queries are dropped first, or each view would pass the same ones again.
        port.0.drop_withdrawn_front();
        let mut seen = Vec::new();
        port.0.inspect_page(wanted, self.depth(port).total(), |entry| {
            seen.extend(entry.owner.peek(|waiter| {
                let (binders, places) = origins(waiter, entry.query.case);
                let (is_replicated, is_merged) = (is_unused_copy(waiter), waiter.members(None).count() > 1);
                WaitingQuery { query: entry.query.query.clone(), binders, places, is_replicated, is_merged }
            }));
        });
        seen
    }
}

impl Journal {
    pub fn survey(self: &Arc<Self>) -> Survey {
        Survey(self.clone())
    }
}
