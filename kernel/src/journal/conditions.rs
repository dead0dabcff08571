//! Bounds the work of `where` in a kernel with a journal.
//!
//! Such a kernel serves many submissions, and its commits wait for each search of a queue. So a condition that runs too
//! long ends its own query, and not that of whoever has brought the value. And one search has a limit as a whole.

use quaq_calculus::halt::Limit;
use quaq_calculus::meter::DEFAULT_REWRITES;
use quaq_calculus::query::{Fit, Query};

use crate::state::Port;

/// A search may take as much as this many evaluations at the limit.
const EVALUATIONS_PER_SEARCH: u64 = 10;

#[derive(Default)]
pub struct Conditions {
    /// The address of the condition that searches, and what it has spent.
    search: (usize, u64),
    overruns: Overruns,
}

/// The queries whose conditions have reached a limit. Holding them keeps the addresses of those unique.
#[derive(Default)]
pub struct Overruns(Vec<(Query<Port>, Limit)>);

fn address(query: &Query<Port>) -> Option<usize> {
    query.condition().map(|condition| std::ptr::from_ref(condition).addr())
}

impl Conditions {
    /// Like [`Query::fit`], but a query with a condition that reaches a limit is noted, and fits nothing from then on.
    pub fn fit(
        &mut self,
        [newcomer, resting]: [&Query<Port>; 2],
        max_rewrites: u64,
    ) -> Result<Option<Fit<Port>>, Limit> {
        let Some(demand) = [newcomer, resting].into_iter().find(|query| query.condition().is_some()) else {
            return newcomer.fit(resting, max_rewrites);
        };
        if self.overruns.limit_of(demand).is_some() {
            return Ok(None);
        }
        let outcome = match address(newcomer) {
            Some(condition) => self.search(condition, [newcomer, resting], max_rewrites),
            // The newcomer's limit may be lower than that of the condition's own submission.
            None => newcomer.fit(resting, max_rewrites.max(DEFAULT_REWRITES)),
        };
        Ok(outcome.unwrap_or_else(|limit| {
            self.overruns.0.push((demand.clone(), limit));
            None
        }))
    }

    fn search(
        &mut self,
        condition: usize,
        [demand, offer]: [&Query<Port>; 2],
        max_rewrites: u64,
    ) -> Result<Option<Fit<Port>>, Limit> {
        let spent = if self.search.0 == condition { self.search.1 } else { 0 };
        if spent / EVALUATIONS_PER_SEARCH > max_rewrites {
            return Err(Limit::Condition);
        }
        let mut left = max_rewrites;
        let fit = demand.fit_out_of(offer, &mut left);
        self.search = (condition, spent.saturating_add(max_rewrites - left));
        fit
    }

    /// Ends a search, and gives the queries that are to be ended, if there are any.
    #[inline]
    pub fn finish(&mut self) -> Option<Overruns> {
        self.search = (0, 0);
        (!self.overruns.0.is_empty()).then(|| std::mem::take(&mut self.overruns))
    }
}

impl Overruns {
    pub fn limit_of(&self, query: &Query<Port>) -> Option<Limit> {
        let condition = Some(address(query)?);
        self.0.iter().find(|(own, _)| address(own) == condition).map(|&(_, limit)| limit)
    }
}
