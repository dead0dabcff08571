//! Entering and leaving accounts. A worker counts in plain integers, and settles when it moves on to another account.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use quaq_calculus::halt::Limit;

use super::{SLICE, Worker};
use crate::Ending;
use crate::account::Account;
use crate::governor::{Live, Spent, Standing};

/// The foreground credits that a worker draws at a time.
const CREDITS: u64 = 1 << 20;

/// What has happened since the account was last settled, besides what the meter counts.
#[derive(Default)]
pub struct Usage {
    pub steps: u64,
    /// Processes started, less those ended.
    pub processes: i64,
    /// Each counts as a process until a census finds that it has gone.
    pub deposits: i64,
}

impl Worker<'_> {
    /// Sets the meter to the account's limits. Gives whether its processes may run, and then the worker is inside.
    pub(super) fn enter(&mut self, account: &Arc<Account>) -> bool {
        let Some(standing) = account.enter() else { return false };
        self.inside = Arc::as_ptr(account).addr();
        (self.meter.max_bytes, self.meter.max_rewrites) = (account.limits.bytes, account.limits.rewrites);
        if let Standing::Good(fuel) = standing {
            self.meter.fuel = self.meter.fuel.min(fuel.min(SLICE) as i64);
        }
        true
    }

    pub(super) fn leave(&mut self, account: &Account) {
        if std::mem::take(&mut self.has_printed) && account.console.flush().is_err() {
            self.end_account(account, Ending::OutputClosed);
        }
        match account.charge(self.take_spent()) {
            Standing::Good(_) => {}
            Standing::NeedsCensus => self.shared.wants_collection.store(true, Ordering::Relaxed),
            Standing::Over(limit) => self.exceed(account, limit),
        }
        self.inside = 0;
        self.shared.touch(account);
        self.wakers.extend(account.leave(std::mem::take(&mut self.credits)));
    }

    fn take_spent(&mut self) -> Spent {
        let [calls, refs, bytes] =
            [&mut self.meter.calls, &mut self.meter.refs, &mut self.meter.bytes].map(std::mem::take);
        let Usage { steps, processes, deposits } = std::mem::take(&mut self.usage);
        (self.statistics.steps, self.statistics.calls) = (self.statistics.steps + steps, self.statistics.calls + calls);
        Spent {
            calls,
            steps,
            running: processes,
            grown: Live { processes: processes + deposits, deposits: 0, refs, bytes },
        }
    }

    /// Does something at the cost of `account`, whichever the worker is inside. It is judged when it next runs.
    #[inline(always)]
    pub(super) fn on_behalf_of<T>(&mut self, account: &Arc<Account>, act: impl FnOnce(&mut Self) -> T) -> T {
        if self.inside == Arc::as_ptr(account).addr() {
            return act(self);
        }
        let (usage, meter) = (std::mem::take(&mut self.usage), self.meter.clone());
        (self.meter.calls, self.meter.refs, self.meter.bytes) = (0, 0, 0);
        let done = act(self);
        account.charge(self.take_spent());
        (self.usage, self.meter) = (usage, meter);
        done
    }

    #[inline(always)]
    pub(super) fn count_foreground(&mut self, account: &Account) {
        if self.credits == 0 {
            account.draw_credits(CREDITS);
            self.credits = CREDITS;
        }
        self.credits -= 1;
    }

    pub(super) fn exceed(&mut self, account: &Account, limit: Limit) {
        self.end_account(account, Ending::Exceeded(limit));
    }

    pub fn end_account(&mut self, account: &Account, ending: Ending) {
        self.wakers.extend(self.shared.end(account, ending));
        self.meter.fuel = 0;
    }
}
