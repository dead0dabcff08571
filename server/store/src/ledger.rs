//! Which records a tenant has, and what has changed among them since the last batch.
//!
//! Whatever several records may share is a *part*, with a record of its own: a large value, a program, a private queue. It
//! is found by its address, which cannot be reused while the ledger keeps the thing, and goes with its last user. So a
//! process that carries a long list pays at each commit for the end that has changed.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Instant, SystemTime};

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_calculus::code::Image;
use quaq_calculus::stepper::Callers;
use quaq_calculus::syntax::Edition;
use quaq_calculus::xml::Scope;
use quaq_kernel::journal::{Journal, Serial};
use quaq_kernel::{Account, Port, Replica, Replicator, Value};

use crate::Error;
use crate::database::{Row, Totals};
use crate::record::{Id, Record};

pub struct Ledger {
    pub(crate) journal: Arc<Journal>,
    entries: HashMap<Id, Entry>,
    pub(crate) parts: HashMap<Id, Part>,
    pub(crate) ids: HashMap<Key, Id>,
    /// The scopes that have been met since the last batch, by their addresses.
    pub(crate) scopes: HashMap<usize, (Id, Scope)>,
    /// The parts that the records being made have referred to so far.
    pub(crate) using: Vec<Id>,
    /// Each has lost a user. They are counted down last, since a new record may have taken them up.
    released: Vec<Id>,
    pub(crate) changes: BTreeMap<Id, Option<Row>>,
    checksum: u64,
    bytes: u64,
    pub(crate) runnable: Option<Id>,
    /// One moment on both clocks.
    pub(crate) epoch: (Instant, SystemTime),
    pub(crate) failure: Option<Error>,
    /// While it packs a value for another node: the private queues, which get no records.
    pub(crate) private: Option<Vec<(Id, Port)>>,
    /// While it packs a value: how many more items of lists it writes as pairs, which every release reads.
    pub(crate) pairs_left: usize,
    /// The latest that any of the records which it has written needs.
    pub(crate) edition: Edition,
}

struct Entry {
    checksum: u64,
    bytes: usize,
    uses: Box<[Id]>,
}

pub(crate) struct Part {
    pub thing: Thing,
    key: Key,
    users: u64,
}

#[derive(Clone)]
pub(crate) enum Thing {
    Value(Value),
    Scope(Scope),
    Image(Arc<Image<Port>>),
    Queue(Port),
    Account(Arc<Account>),
    Replicator(Arc<Replicator>),
    Replica(Arc<Replica>),
    Callers(Arc<Image<Port>>, Callers<Port>),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Key {
    Address(usize),
    /// Documents that declare the same namespaces share their records.
    Scope(Option<Id>, (ArcStr, ArcStr)),
}

impl Thing {
    pub fn address(&self) -> usize {
        match self {
            Self::Value(value) => value.address(),
            Self::Scope(scope) => scope.address(),
            Self::Image(image) => Arc::as_ptr(image).addr(),
            Self::Queue(port) => port.address(),
            Self::Account(account) => Arc::as_ptr(account).addr(),
            Self::Replicator(replicator) => Arc::as_ptr(replicator).addr(),
            Self::Replica(copy) => Arc::as_ptr(copy).addr(),
            Self::Callers(_, callers) => callers.address(),
        }
    }
}

/// What one commit writes for one tenant.
pub struct Batch {
    pub(crate) changes: BTreeMap<Id, Option<Row>>,
    pub(crate) totals: Totals,
    pub(crate) edition: Edition,
}

impl Batch {
    pub fn len(&self) -> usize {
        self.changes.len()
    }

    pub fn is_empty(&self) -> bool {
        self.changes.is_empty()
    }
}

impl Ledger {
    pub fn new(journal: Arc<Journal>) -> Self {
        let epoch = (Instant::now(), SystemTime::now());
        Self {
            journal,
            entries: Default::default(),
            parts: Default::default(),
            ids: Default::default(),
            scopes: Default::default(),
            using: Default::default(),
            released: Default::default(),
            changes: Default::default(),
            checksum: Default::default(),
            bytes: Default::default(),
            runnable: Default::default(),
            epoch,
            failure: Default::default(),
            private: Default::default(),
            pairs_left: 0,
            edition: Default::default(),
        }
    }

    pub fn new_id(&self) -> Id {
        let Serial(id) = self.journal.next_serial();
        id
    }

    /// Says that a record of this batch holds a text or value of this edition, which raises the format if need be.
    pub fn require(&mut self, edition: Edition) {
        self.edition = self.edition.max(edition);
    }

    /// What all its records weigh, written out.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// How many records refer to a private queue.
    pub fn users_of(&self, port: &Port) -> u64 {
        self.ids.get(&Key::Address(port.address())).and_then(|id| self.parts.get(id)).map_or(0, |part| part.users)
    }

    /// Adds a record, and gives its id.
    pub fn add(&mut self, make: impl FnOnce(&mut Self) -> Record) -> Id {
        let id = self.new_id();
        self.put(id, make);
        id
    }

    /// Adds or replaces a record. What it reads of the kernel must not be later than the cut that ends the batch.
    pub fn put(&mut self, id: Id, make: impl FnOnce(&mut Self) -> Record) {
        let mark = self.using.len();
        let record = make(self);
        self.write(id, &record, mark);
    }

    /// The record uses the parts that have been referred to since `mark`.
    pub(crate) fn write(&mut self, id: Id, record: &Record, mark: usize) {
        let body = serde_json::to_string(record).unwrap_or_else(|error| {
            self.failure = Some(Error::Io(error.to_string()));
            String::new()
        });
        let row = Row::new(id, body);
        if self.enter(&row, mark) != Some(row.checksum) {
            self.changes.insert(id, Some(row));
        }
    }

    /// Notes a row as present, and gives the checksum of the one that it replaces.
    pub(crate) fn enter(&mut self, row: &Row, mark: usize) -> Option<u64> {
        let mut uses = self.using.split_off(mark);
        uses.sort_unstable();
        uses.dedup();
        uses.iter().for_each(|used| _ = self.parts.get_mut(used).map(|part| part.users += 1));
        let replaced = self.forget(row.id);
        (self.checksum, self.bytes) = (self.checksum.wrapping_add(row.checksum), self.bytes + row.body.len() as u64);
        self.entries.insert(row.id, Entry { checksum: row.checksum, bytes: row.body.len(), uses: uses.into() });
        replaced
    }

    fn forget(&mut self, id: Id) -> Option<u64> {
        let Entry { checksum, bytes, uses } = self.entries.remove(&id)?;
        (self.checksum, self.bytes) = (self.checksum.wrapping_sub(checksum), self.bytes - bytes as u64);
        self.released.extend(uses);
        Some(checksum)
    }

    /// Whether the record refers to no part.
    pub(crate) fn stands_alone(&self, id: Id) -> bool {
        self.entries.get(&id).is_some_and(|entry| entry.uses.is_empty())
    }

    pub fn remove(&mut self, id: Id) {
        if self.forget(id).is_some() {
            self.changes.insert(id, None);
        }
    }

    /// Refers to a part, if there is one under this key.
    pub(crate) fn find(&mut self, key: &Key) -> Option<Id> {
        self.ids.get(key).copied().inspect(|&id| self.using.push(id))
    }

    pub(crate) fn keep(&mut self, id: Id, key: Key, thing: Thing) {
        self.ids.insert(key.clone(), id);
        self.parts.insert(id, Part { thing, key, users: 0 });
    }

    /// Makes a part of a record that uses what has been referred to since `mark`, and refers to it.
    pub(crate) fn add_part(&mut self, key: Key, thing: Thing, record: &Record, mark: usize) -> Id {
        let id = self.new_id();
        self.write(id, record, mark);
        self.keep(id, key, thing);
        self.using.push(id);
        id
    }

    /// All that has changed since the last batch.
    pub fn finish(&mut self) -> Result<Batch, Error> {
        self.scopes = HashMap::default();
        while let Some(id) = self.released.pop() {
            let Some(part) = self.parts.get_mut(&id) else { continue };
            part.users -= 1;
            if part.users == 0 {
                self.parts.remove(&id).map(|part| self.ids.remove(&part.key));
                self.remove(id);
            }
        }
        let last_id = self.new_id();
        let totals =
            Totals { records: self.entries.len() as u64, checksum: self.checksum.wrapping_add(last_id), last_id };
        let batch = || Ok(Batch { changes: std::mem::take(&mut self.changes), totals, edition: self.edition });
        self.failure.take().map_or_else(batch, Err)
    }
}
