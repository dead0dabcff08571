//! The `exit`s that processes have come to, in a run whose steps are drawn or picked. Other steps may come first.

use std::sync::Arc;

use crate::account::Account;

pub struct Exit {
    pub account: Arc<Account>,
    /// `FILE:LINE:COLUMN`.
    pub place: String,
    /// Its place among the run's queries and timers.
    pub age: u32,
}

#[derive(Default)]
pub struct Exits(Vec<Exit>);

impl Exits {
    /// All the exits of one submission do the same, so only its first is kept.
    pub fn add(&mut self, account: &Arc<Account>, exit: impl FnOnce() -> Exit) {
        if !self.0.iter().any(|own| Arc::ptr_eq(&own.account, account)) {
            self.0.push(exit());
        }
    }

    /// Those that can still be taken, oldest first.
    pub fn open(&mut self) -> &[Exit] {
        self.0.retain(|exit| !exit.account.is_ended());
        &self.0
    }

    pub fn remove(&mut self, age: u32) -> Option<Exit> {
        self.0.iter().position(|exit| exit.age == age).map(|at| self.0.remove(at))
    }
}
