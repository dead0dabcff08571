//! The idempotency keys that have been seen.

use std::collections::VecDeque;

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_store::record::{Id, Record};

use super::Desk;

#[derive(Default)]
pub struct Keys {
    /// Each with the process that it has started, if it has.
    seen: HashMap<ArcStr, Option<ArcStr>>,
    /// Oldest first.
    order: VecDeque<(ArcStr, Id)>,
}

impl Keys {
    /// A key holds for one queue, or for submissions if there is none. Keys hold no line break.
    pub fn scoped(key: &str, queue: Option<&str>) -> ArcStr {
        queue.map_or_else(|| key.into(), |queue| arcstr::format!("{key}\n{queue}"))
    }

    pub fn find(&self, key: &str) -> Option<&Option<ArcStr>> {
        self.seen.get(key)
    }

    pub fn keep(&mut self, record: Id, key: ArcStr, process: Option<ArcStr>) {
        self.seen.insert(key.clone(), process);
        self.order.push_back((key, record));
    }
}

impl Desk {
    pub(super) fn remember(&mut self, key: Option<ArcStr>, process: Option<ArcStr>) {
        let Some(key) = key else { return };
        let record = self.ledger.add(|_| Record::Key { key: key.clone(), process: process.clone() });
        self.keys.keep(record, key, process);
        let Keys { seen, order } = &mut self.keys;
        while let Some((key, record)) =
            order.pop_front_if(|_| seen.len() as u64 > self.terms.allowance.max_remembered())
        {
            seen.remove(&key);
            self.ledger.remove(record);
        }
    }
}
