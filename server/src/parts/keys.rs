//! The idempotency keys that have been seen. The oldest are forgotten at `--max-remembered`.

use std::collections::VecDeque;

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_store::record::{Id, Record};
use quaq_store::{Loaded, Loader};

use crate::context::Context;
use crate::ids::ProcessId;
use crate::part::Part;

#[derive(Default)]
pub struct Keys {
    seen: HashMap<Key, FirstUse>,
    /// The oldest key stands first, and each has its record.
    order: VecDeque<(Key, Id)>,
}

/// A client's key together with its scope, as it is stored.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Key(ArcStr);

/// What the first request with a key has done.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum FirstUse {
    Posted,
    Started(ProcessId),
}

impl Key {
    /// A header holds no line break, so the keys of different scopes cannot collide.
    pub fn of_post(key: &str, queue: &str) -> Self {
        Self(arcstr::format!("{key}\n{queue}"))
    }

    pub fn of_submission(key: &str) -> Self {
        Self(key.into())
    }
}

impl Keys {
    pub fn find(&self, key: &Key) -> Option<&FirstUse> {
        self.seen.get(key)
    }

    pub fn remember(&mut self, cx: &mut Context, key: Key, first_use: FirstUse) {
        let process = match &first_use {
            FirstUse::Posted => None,
            FirstUse::Started(id) => Some(id.0.clone()),
        };
        let record = cx.ledger.add(|_| Record::Key { key: key.0.clone(), process });
        self.insert(record, key, first_use);
        let most = cx.config.allowance.max_remembered();
        while let Some((key, record)) = self.order.pop_front_if(|_| self.seen.len() as u64 > most) {
            self.seen.remove(&key);
            cx.ledger.remove(record);
        }
    }

    fn insert(&mut self, record: Id, key: Key, first_use: FirstUse) {
        self.seen.insert(key.clone(), first_use);
        self.order.push_back((key, record));
    }
}

impl Part<Context> for Keys {
    fn new(_: &Context) -> Self {
        Self::default()
    }

    fn restore(&mut self, _: &mut Context, _: &mut Loader, id: Id, record: Record) -> Loaded<Option<Record>> {
        let Record::Key { key, process } = record else { return Ok(Some(record)) };
        self.insert(id, Key(key), process.map(ProcessId).map_or(FirstUse::Posted, FirstUse::Started));
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing;

    #[test]
    fn a_key_holds_only_in_its_scope() {
        let ((_kernel, mut cx), mut keys) = (testing::context(""), Keys::default());
        keys.remember(&mut cx, Key::of_post("k", "orders"), FirstUse::Posted);
        assert_eq!(keys.find(&Key::of_post("k", "orders")), Some(&FirstUse::Posted));
        assert_eq!(keys.find(&Key::of_post("k", "bills")), None);
        assert_eq!(keys.find(&Key::of_submission("k")), None);
    }

    #[test]
    fn the_oldest_key_goes_with_its_record() {
        let ((_kernel, mut cx), mut keys) = (testing::context("max-remembered = 2"), Keys::default());
        let [a, b, c] = ["a", "b", "c"].map(|key| Key::of_post(key, "q"));
        keys.remember(&mut cx, a.clone(), FirstUse::Posted);
        keys.remember(&mut cx, b.clone(), FirstUse::Posted);
        let bytes_of_two = cx.ledger.bytes();
        keys.remember(&mut cx, c.clone(), FirstUse::Posted);
        assert_eq!([a, b, c].map(|key| keys.find(&key).is_some()), [false, true, true]);
        assert_eq!(cx.ledger.bytes(), bytes_of_two);
    }

    #[test]
    fn a_restored_key_knows_its_process() {
        let ((_kernel, mut cx), mut keys) = (testing::context(""), Keys::default());
        assert!(testing::restore(&mut keys, &mut cx, Record::Key { key: "k".into(), process: Some("p".into()) }));
        assert_eq!(keys.find(&Key::of_submission("k")), Some(&FirstUse::Started(ProcessId("p".into()))));
        assert!(!testing::restore(&mut keys, &mut cx, Record::Spec { name: "s".into(), source: String::new() }));
    }
}
