//! The steps that could be taken next, in a kernel whose steps are drawn at random or picked by its host.
//!
//! In such a kernel a submitted query does not go to its queue, and an `exit` does not end the run. Both are *pending*
//! until they are chosen, so that any other step can come first.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};

use crate::state::{Account, Entry, Port};
use crate::sync::unpoisoned;

/// An age names a waiting query, timer or `exit`. Runs that have taken the same steps number them alike.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Age(pub u32);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Move {
    /// Two queries meet, in the way that has this index among those in which they fit.
    Meet([Age; 2], usize),
    Lift(Age),
    Timeout(Age),
    Exit(Age),
}

pub struct Exit {
    pub account: Arc<Account>,
    /// The place reads `FILE:LINE:COLUMN`.
    pub place: String,
    pub age: Age,
}

#[derive(Default)]
pub struct Agenda {
    queries: Mutex<Vec<(Port, Entry)>>,
    exits: Mutex<Vec<Exit>>,
    last_age: AtomicU32,
}

impl Agenda {
    pub fn next_age(&self) -> Age {
        Age(self.last_age.fetch_add(1, Ordering::Relaxed).wrapping_add(1))
    }

    pub fn queries(&self) -> MutexGuard<'_, Vec<(Port, Entry)>> {
        unpoisoned(self.queries.lock())
    }

    pub fn take_query(&self, Age(age): Age) -> Option<(Port, Entry)> {
        let mut queries = self.queries();
        let at = queries.iter().position(|(_, entry)| entry.query.age == age)?;
        Some(queries.remove(at))
    }

    /// All the exits of one submission do the same, so only its first is kept.
    pub fn add_exit(&self, account: &Arc<Account>, place: impl FnOnce() -> String) {
        let mut exits = unpoisoned(self.exits.lock());
        if !exits.iter().any(|exit| Arc::ptr_eq(&exit.account, account)) {
            exits.push(Exit { account: account.clone(), place: place(), age: self.next_age() });
        }
    }

    /// Gives the exits that can still be taken, oldest first.
    pub fn open_exits(&self) -> MutexGuard<'_, Vec<Exit>> {
        let mut exits = unpoisoned(self.exits.lock());
        exits.retain(|exit| !exit.account.is_ended());
        exits
    }

    pub fn take_exit(&self, age: Age) -> Option<Exit> {
        let mut exits = unpoisoned(self.exits.lock());
        let at = exits.iter().position(|exit| exit.age == age)?;
        Some(exits.remove(at))
    }
}
