//! `!P`: a fresh copy is kept waiting at its first queries, and is replaced as soon as it has taken a step.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use quaq_calculus::code::StartId;
use quaq_calculus::halt::Limit;
use quaq_calculus::query::Query;

use super::Worker;
use super::reactions::Part;
use crate::governor::DEFAULT_DEPTH;
use crate::process::{Context, Process, Replica, Replicator};
use crate::{Port, Value};

/// Copies may lie within each other for a million levels, or for a tenth of the limit on depth if that is more. So an
/// endless chain of them ends at about 100 MB, while ten million would take a gigabyte.
const DEPTH_PER_LEVEL: u64 = 10;

impl Worker<'_> {
    pub(super) fn replicate(
        &mut self,
        parent: &Process,
        start: StartId,
        arguments: Box<[Value]>,
        home: &Arc<Context>,
    ) -> Result<(), Limit> {
        let replicator = Replicator { context: home.clone(), start, arguments, has_twin: AtomicBool::new(false) };
        let copy = Replica::new(Arc::new(replicator), parent.copy.clone(), true);
        if u64::from(copy.level) > home.account.limits.depth.max(DEFAULT_DEPTH) / DEPTH_PER_LEVEL {
            return Err(Limit::Depth);
        }
        self.meter.note_allocation(copy.bytes() as u64);
        self.usage.deposits += i64::from(copy.is_nested());
        let first = self.start_copy(copy);
        self.ready.push_urgent(first);
        Ok(())
    }

    fn start_copy(&mut self, copy: Arc<Replica>) -> Box<Process> {
        let Replicator { context, start, arguments, .. } = &*copy.replicator;
        let start = context.image.program().start(*start);
        let mut process =
            self.on_behalf_of(&context.account, |worker| worker.new_process(start, arguments.iter().cloned(), context));
        process.copy = Some(copy);
        process
    }

    /// Replaces a copy that has taken its first step, and each copy that it lies within.
    #[inline(never)]
    pub(super) fn renew(&mut self, copy: Arc<Replica>, part: Part) {
        for used in std::iter::successors(Some(&copy), |copy| copy.outer.as_ref()).take_while(|copy| copy.use_up()) {
            self.shared.touch(&**used);
            let fresh = self.start_copy(Replica::new(used.replicator.clone(), None, false));
            match part {
                // It is back at its queue before the client can ask again.
                Part::Partner => self.ready.push_urgent(fresh),
                // It is working through a backlog, which is then served in order.
                Part::Newcomer => self.ready.wake(fresh),
            }
        }
    }

    /// Cases of one `select`, and head terms of one query, never meet each other, but those of two copies do.
    #[inline(never)]
    pub(super) fn add_twin_if_needed<'a>(
        &mut self,
        copy: &Arc<Replica>,
        cases: impl Iterator<Item = &'a Query<Port>> + Clone,
    ) {
        let max_rewrites = self.meter.max_rewrites;
        let meets_a_twin =
            |own: &Query<Port>| cases.clone().any(|twin| !matches!(own.fit(twin, max_rewrites), Ok(None)));
        // The flag guards no data, so a relaxed swap is enough.
        if copy.is_first && cases.clone().any(meets_a_twin) && !copy.replicator.has_twin.swap(true, Ordering::Relaxed) {
            self.shared.touch(&*copy.replicator);
            let twin = self.start_copy(Replica::new(copy.replicator.clone(), copy.outer.clone(), false));
            self.ready.wake(twin);
        }
    }
}
