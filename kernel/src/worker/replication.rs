//! `!P`: a fresh copy is kept waiting at its first queries, and is replaced as soon as it has taken a step.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use quaq_calculus::code::StartId;
use quaq_calculus::halt::Limit;
use quaq_calculus::query::Query;

use super::Worker;
use crate::governor::DEFAULT_DEPTH;
use crate::ready::StepRole;
use crate::state::{Context, Port, Process, Replica, Replicator, Value};

/// Copies may lie within each other for a million levels, or for a tenth of the limit on depth if that is more. So an
/// endless chain of them ends at about 100 MB, while ten million would take a gigabyte.
const DEPTH_PER_LEVEL: u64 = 10;

impl Worker<'_> {
    pub(super) fn replicate(
        &mut self,
        parent: &Process,
        start: StartId,
        arguments: Box<[Value]>,
        context: &Arc<Context>,
    ) -> Result<(), Limit> {
        let replicator = Replicator { context: context.clone(), start, arguments, has_twin: AtomicBool::new(false) };
        let copy = Replica::new(Arc::new(replicator), parent.copy.clone(), true);
        if u64::from(copy.level) > context.account.limits.depth.max(DEFAULT_DEPTH) / DEPTH_PER_LEVEL {
            return Err(Limit::Depth);
        }
        self.ledger.meter().note_allocation(copy.bytes() as u64);
        if copy.is_nested() {
            self.ledger.count_deposit();
        }
        let first = self.start_copy(copy);
        self.ready.push_urgent(first);
        Ok(())
    }

    fn start_copy(&mut self, copy: Arc<Replica>) -> Box<Process> {
        let Replicator { context, start, arguments, .. } = &*copy.replicator;
        let start = context.image.program().start(*start);
        let mut process = self.ledger.on_behalf_of(&context.account, |ledger| {
            self.allocator.new_process(ledger, start, arguments.iter().cloned(), context)
        });
        process.copy = Some(copy);
        process
    }

    /// Replaces a copy that has taken its first step, and each copy that it lies within.
    #[inline(never)]
    pub(super) fn renew(&mut self, copy: Arc<Replica>, role: StepRole) {
        for used in std::iter::successors(Some(&copy), |copy| copy.outer.as_ref()).take_while(|copy| copy.use_up()) {
            self.shared.touch(&**used);
            let fresh = self.start_copy(Replica::new(used.replicator.clone(), None, false));
            match role {
                // The fresh copy is back at its queue before the client can ask again.
                StepRole::Partner => self.ready.push_urgent(fresh),
                // The replicated process is working through a backlog, which is then served in order.
                StepRole::Newcomer => self.ready.wake(fresh),
            }
        }
    }

    /// Cases of one `select`, and head terms of one query, never meet each other, but those of two copies do.
    #[inline(never)]
    pub(super) fn add_second_copy_if_needed<'a>(
        &mut self,
        copy: &Arc<Replica>,
        cases: impl Iterator<Item = &'a Query<Port>> + Clone,
    ) {
        let max_rewrites = self.ledger.max_rewrites();
        let meets_another_copy =
            |own: &Query<Port>| cases.clone().any(|other| !matches!(own.fit(other, max_rewrites), Ok(None)));
        // The flag guards no data, so a relaxed swap is enough.
        if copy.is_first
            && cases.clone().any(meets_another_copy)
            && !copy.replicator.has_twin.swap(true, Ordering::Relaxed)
        {
            self.shared.touch(&*copy.replicator);
            let second = self.start_copy(Replica::new(copy.replicator.clone(), copy.outer.clone(), false));
            self.ready.wake(second);
        }
    }
}
