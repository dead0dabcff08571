//! What waits at a queue, for a host that shows it to people.

use arcstr::ArcStr;
use quaq_calculus::query::Query;

use crate::port::Waiter;
use crate::report::{is_unused_copy, origins};
use crate::{Host, Port};

/// One waiting query.
pub struct Sighting {
    pub query: Query<Port>,
    pub binders: Vec<ArcStr>,
    /// Where those who wait on it submitted it.
    pub places: Vec<String>,
    pub is_replicated: bool,
    pub is_merged: bool,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Depth {
    /// Queries whose head is one value, replicated ones aside.
    pub values: usize,
    pub others: usize,
}

impl Host {
    pub fn depth(&self, port: &Port) -> Depth {
        let mut depth = Depth::default();
        self.0.inspect(port, |entry| {
            let is_value = entry.query.query.value().is_some() && entry.owner.peek(is_unused_copy) == Some(false);
            *(if is_value { &mut depth.values } else { &mut depth.others }) += 1;
        });
        depth
    }

    /// Those at these places of the queue, where the front is 0. The kernel should be still if their queues are to be used.
    pub fn survey(&self, port: &Port, wanted: std::ops::Range<usize>) -> Vec<Sighting> {
        let (mut place, mut seen) = (0, Vec::new());
        self.0.inspect(port, |entry| {
            let sight = |waiter: &Waiter| {
                let (binders, places) = origins(waiter, entry.query.case);
                let (is_replicated, is_merged) = (is_unused_copy(waiter), waiter.members(None).count() > 1);
                Sighting { query: entry.query.query.clone(), binders, places, is_replicated, is_merged }
            };
            seen.extend(wanted.contains(&place).then(|| entry.owner.peek(sight)).flatten());
            place += 1;
        });
        seen
    }
}
