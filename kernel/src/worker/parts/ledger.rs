//! A worker's accounting. It counts in plain integers, and settles with an account only when it leaves that.

use std::sync::{Arc, Mutex};
use std::task::Waker;

use quaq_calculus::halt::Limit;
use quaq_calculus::meter::Meter;

use crate::console::OutputClosed;
use crate::governor::{Live, Spent, Standing};
use crate::state::{Account, Ground};
use crate::statistics::Statistics;
use crate::sync::unpoisoned;

/// A slice has fuel for about a tenth of a millisecond, beside which the work between slices does not show in a profile.
const SLICE: u64 = 4096;

/// A worker draws this many foreground credits at a time.
const CREDITS: u64 = 1 << 20;

#[derive(Default)]
pub struct Ledger {
    meter: Meter,
    usage: Usage,
    /// This is the address of the account that the worker is inside, or 0.
    inside: usize,
    /// The worker has drawn these foreground credits from that account, or earned them there.
    credits: u64,
    has_printed: bool,
    statistics: Statistics,
}

/// Usage is what has happened since the last settlement, besides what the meter counts.
#[derive(Default)]
struct Usage {
    steps: u64,
    /// Starts raise this count, and ends lower it.
    processes: i64,
    /// Each deposit counts as a process until a census finds that it has gone.
    deposits: i64,
}

impl Ledger {
    #[inline(always)]
    pub fn meter(&mut self) -> &mut Meter {
        &mut self.meter
    }

    #[inline(always)]
    pub fn max_rewrites(&self) -> u64 {
        self.meter.max_rewrites
    }

    pub fn begin_slice(&mut self) {
        self.meter.fuel = SLICE as i64;
    }

    pub fn end_slice(&mut self) {
        self.meter.fuel = 0;
    }

    #[inline(always)]
    pub fn has_fuel(&self) -> bool {
        self.meter.fuel > 0
    }

    /// Burns one unit of fuel, so that a slice of nothing but cheap work still ends.
    #[inline(always)]
    pub fn tick(&mut self) {
        self.meter.fuel -= 1;
    }

    #[inline(always)]
    pub fn count_step(&mut self) {
        self.usage.steps += 1;
        self.tick();
    }

    /// An `exit` is not held against the limit on steps, which is there to end a run that would go on.
    pub fn count_exit(&mut self) {
        self.statistics.steps += 1;
    }

    #[inline(always)]
    pub fn count_start(&mut self) {
        self.tick();
        self.usage.processes += 1;
        self.statistics.processes += 1;
    }

    /// The first process of a submission is in its account already, so only the statistics lack it.
    pub fn count_submission(&mut self) {
        self.statistics.processes += 1;
    }

    #[inline(always)]
    pub fn count_end(&mut self) {
        self.usage.processes -= 1;
    }

    #[inline(always)]
    pub fn count_deposit(&mut self) {
        self.usage.deposits += 1;
    }

    #[inline(always)]
    pub fn count_queue(&mut self) {
        self.statistics.queues += 1;
    }

    pub fn count_steal(&mut self) {
        self.statistics.steals += 1;
    }

    /// Spends a credit for a new process if that is in the foreground.
    #[inline(always)]
    pub fn spend_credit(&mut self, ground: Ground, account: &Account) {
        if ground == Ground::Foreground {
            if self.credits == 0 {
                account.draw_credits(CREDITS);
                self.credits = CREDITS;
            }
            self.credits -= 1;
        }
    }

    /// Earns a credit for an ended process if that was in the foreground.
    #[inline(always)]
    pub fn earn_credit(&mut self, ground: Ground) {
        self.credits += u64::from(ground == Ground::Foreground);
    }

    /// Pays for a line before it is printed.
    pub fn pay_for_line(&mut self, line: &str, account: &Account) -> Result<(), Limit> {
        account.log(line.len() as u64 + 1)?;
        self.has_printed = true;
        Ok(())
    }

    /// Flushes the account's console if a line has been paid for since the last flush.
    pub fn flush_output(&mut self, account: &Account) -> Result<(), OutputClosed> {
        if std::mem::take(&mut self.has_printed) { account.console.flush() } else { Ok(()) }
    }

    /// Sets the meter to the account's limits. Gives whether its processes may run, and then the worker is inside.
    pub fn enter(&mut self, account: &Arc<Account>) -> bool {
        let Some(standing) = account.enter() else { return false };
        self.inside = Arc::as_ptr(account).addr();
        (self.meter.max_bytes, self.meter.max_rewrites) = (account.limits.bytes, account.limits.rewrites);
        self.meter.max_depth = account.limits.depth;
        if let Standing::Good(fuel) = standing {
            self.meter.fuel = self.meter.fuel.min(fuel.min(SLICE) as i64);
        }
        true
    }

    #[inline(always)]
    pub fn is_inside(&self, account: &Arc<Account>) -> bool {
        self.inside == Arc::as_ptr(account).addr()
    }

    /// Charges the account with all that has been counted since the last settlement.
    pub fn settle(&mut self, account: &Account) -> Standing {
        let [calls, refs, bytes] =
            [&mut self.meter.calls, &mut self.meter.refs, &mut self.meter.bytes].map(std::mem::take);
        let Usage { steps, processes, deposits } = std::mem::take(&mut self.usage);
        self.statistics.steps += steps;
        self.statistics.calls += calls;
        let grown = Live { processes: processes + deposits, deposits: 0, refs, bytes };
        account.charge(Spent { calls, steps, running: processes, grown })
    }

    /// Returns the credits to the account, and gives who is to be woken.
    #[must_use]
    pub fn leave(&mut self, account: &Account) -> Option<Waker> {
        self.inside = 0;
        account.leave(std::mem::take(&mut self.credits))
    }

    /// Forgets what an ended submission has used, so that the next account is not charged with it.
    pub fn write_off(&mut self) {
        self.usage = Usage::default();
    }

    /// Does something at the cost of `account`, whichever the worker is inside. The account is judged when it next runs.
    #[inline(always)]
    pub fn on_behalf_of<T>(&mut self, account: &Arc<Account>, act: impl FnOnce(&mut Self) -> T) -> T {
        if self.is_inside(account) {
            return act(self);
        }
        let (usage, meter) = (std::mem::take(&mut self.usage), self.meter.clone());
        (self.meter.calls, self.meter.refs, self.meter.bytes) = (0, 0, 0);
        let done = act(self);
        self.settle(account);
        (self.usage, self.meter) = (usage, meter);
        done
    }

    pub fn has_started_processes(&self) -> bool {
        self.statistics.processes > 0
    }

    /// Adds the worker's statistics to the kernel's. A worker does so once, at its end.
    pub fn report(&self, total: &Mutex<Statistics>) {
        let mut total = unpoisoned(total.lock());
        total.steps += self.statistics.steps + self.usage.steps;
        total.calls += self.statistics.calls;
        total.processes += self.statistics.processes;
        total.queues += self.statistics.queues;
        total.steals += self.statistics.steals;
    }
}
