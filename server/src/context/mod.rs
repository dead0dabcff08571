//! What every part of a tenant may use: the kernel, the ledger, the outbox, the notifier and the quota.

mod notifier;
mod outbox;
mod quota;
mod timers;

use std::sync::Arc;
use std::task::Waker;

use quaq_calculus::code::Charge;
use quaq_kernel::journal::Journal;
use quaq_kernel::{Call, Host, Survey, Unread};
use quaq_script::Setting;
use quaq_store::Ledger;

pub use self::notifier::{Notifications, Notifier};
pub use self::outbox::{Outbox, PendingAnswer, Reply, Undo};
use self::quota::Quota;
pub use self::timers::Timers;
use crate::config::TenantConfig;
use crate::problem::Answer;

pub struct Context {
    /// The setting holds the kernel's host, the tenant's space, and the limits for what clients submit.
    pub setting: Setting,
    pub config: Arc<TenantConfig>,
    pub ledger: Ledger,
    pub outbox: Outbox,
    pub notifier: Notifier,
    pub quota: Quota,
    /// The survey's counts are true only just after a cut.
    pub survey: Survey,
    is_recheck_wanted: bool,
}

impl Context {
    /// `on_notified` is woken when a part has a notification.
    pub fn new(config: Arc<TenantConfig>, host: &Host, journal: &Arc<Journal>, on_notified: Waker) -> Self {
        let setting = Setting::new(host, config.allowance.strict());
        // A space counts code only once its meter exists, and restored programs must count too.
        setting.space.code_meter();
        let notifier = Notifier::new(on_notified);
        Self {
            setting,
            ledger: Ledger::new(journal.clone()),
            outbox: Outbox::default(),
            quota: Quota::new(config.allowance, notifier.clone()),
            notifier,
            survey: journal.survey(),
            config,
            is_recheck_wanted: false,
        }
    }

    pub fn host(&self) -> &Host {
        &self.setting.host
    }

    /// Puts values that were taken back at the front of their queue.
    pub fn give_back(&mut self, Unread { port, values }: Unread) {
        for consumed in values {
            self.host().give_back(&port, consumed);
            self.want_recheck();
        }
    }

    /// Withdraws a call and gives back what it has taken, also if it has only partly merged.
    pub fn abandon_call(&mut self, call: Call) {
        call.abandon();
        self.want_recheck();
    }

    /// Asks that notifications be handled once more before the cut. A value that a part has put into the paused kernel may
    /// have gone straight to a waiting client, and is then in no record yet.
    pub fn want_recheck(&mut self) {
        self.is_recheck_wanted = true;
    }

    pub fn take_recheck(&mut self) -> bool {
        std::mem::take(&mut self.is_recheck_wanted)
    }

    pub fn code_bytes(&self) -> u64 {
        self.setting.space.code_meter().bytes()
    }

    /// Counts code that the kernel does not, for as long as the charge lives.
    pub fn charge_code(&self, bytes: u64) -> Charge {
        self.setting.space.code_meter().charge(bytes)
    }

    /// Refuses whatever would add to a state that is too large.
    pub fn require_capacity(&mut self) -> Answer<()> {
        self.quota.admit(self.ledger.bytes() + self.code_bytes())
    }

    /// Refuses a program whose code and constants would take this many bytes, if that is too many.
    pub fn require_capacity_for_code(&mut self, bytes: u64) -> Answer<()> {
        self.quota.admit_code(self.ledger.bytes() + self.code_bytes(), bytes)
    }
}
