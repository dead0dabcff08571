//! A node's log entries, from their draft until they have been read back.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use arcstr::ArcStr;
use bytes::Bytes;
use foldhash::HashMap;
use quaq_calculus::syntax::Edition;
use quaq_cluster::{Capacity, Draft, Format, LogEntry, Sender};
use quaq_kernel::Port;
use quaq_kernel::journal::Serial;
use quaq_kernel::remote::RemoteQueues;
use quaq_store::Ledger;
use quaq_store::record::{Id, Letter, Record};
use serde_json::value::RawValue;

use crate::context::Context;

/// A stray is a claimed value that no demand here has taken. It is kept from the other nodes for this long.
const STRAY_TIME: Duration = Duration::from_millis(100);

/// A node waits this long for another cause to write, before it only says what it has received.
const RECEIPT_TIME: Duration = Duration::from_millis(500);

pub struct StoredEntry {
    pub record: Id,
    pub number: u64,
    pub format: Format,
    pub items: Box<RawValue>,
}

#[derive(Default)]
pub struct Outgoing {
    /// The last entry has this number.
    last: u64,
    /// The entries up to this number are known to be stored.
    stored: u64,
    /// The entries up to this number have been encoded for the link.
    handed: u64,
    /// These entries have not been read back from the log.
    entries: VecDeque<StoredEntry>,
    bytes: usize,
    /// The link sends the entries in this form.
    sealed: VecDeque<(u64, Bytes)>,
    /// The link has not been given the present `sealed` yet.
    is_changed: bool,
    pub draft: Draft,
    pub fusions: Vec<[ArcStr; 2]>,
    pub closings: Vec<ArcStr>,
    strays: HashMap<ArcStr, Strays>,
    receipt_due: Option<Instant>,
}

/// The strays at one queue.
pub struct Strays {
    due: Instant,
    /// The values that have rested since before this mark are returned.
    pub mark: Serial,
    pub port: Port,
}

impl Outgoing {
    pub fn new(entries: Vec<StoredEntry>, confirmed: u64) -> Self {
        let last = entries.last().map_or(confirmed, |entry| entry.number);
        let bytes = entries.iter().map(|entry| entry.items.get().len()).sum();
        Self { last, stored: last, entries: entries.into(), bytes, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn last(&self) -> u64 {
        self.last
    }

    pub fn stored(&self) -> u64 {
        self.stored
    }

    pub fn note_stored(&mut self) {
        self.stored = self.last;
    }

    pub fn is_busy(&self) -> bool {
        !(self.entries.is_empty() && self.strays.is_empty())
    }

    pub fn weight(&self) -> usize {
        self.bytes + self.draft.bytes()
    }

    /// While the node is full, offers stay in the kernel, where they count against their sender's limits.
    pub fn is_full(&self, capacity: Capacity) -> bool {
        self.weight() >= capacity.unconfirmed()
    }

    pub fn items_of(&self, number: u64) -> Option<&RawValue> {
        let at = number.checked_sub(self.entries.front()?.number)?;
        self.entries.get(at.try_into().ok()?).map(|entry| &*entry.items)
    }

    pub fn note(&mut self, ledger: &Ledger, strays: HashMap<ArcStr, Port>, mut fusions: Vec<[ArcStr; 2]>) {
        for (name, port) in strays {
            self.strays.entry(name).or_insert_with(|| Strays {
                due: Instant::now() + STRAY_TIME,
                mark: Serial(ledger.new_id()),
                port,
            });
        }
        self.fusions.append(&mut fusions);
    }

    /// Takes out the strays whose time is up. A node that leaves takes out all.
    pub fn take_strays(&mut self, is_leaving: bool) -> Vec<Strays> {
        let now = Instant::now();
        self.strays.extract_if(|_, strays| is_leaving || strays.due <= now).map(|(_, strays)| strays).collect()
    }

    pub fn next_due(&self) -> Option<Instant> {
        self.strays.values().map(|strays| strays.due).chain(self.receipt_due).min()
    }

    /// Makes sure that the log gets an entry of this life, which shows at once whether the name is free.
    pub fn introduce(&mut self) {
        if self.entries.is_empty() {
            self.draft.begin();
        }
    }

    pub fn owe_receipt(&mut self) {
        self.receipt_due.get_or_insert_with(|| Instant::now() + RECEIPT_TIME);
    }

    pub fn send_receipt(&mut self, is_urgent: bool) {
        if self.receipt_due.take_if(|due| is_urgent || *due <= Instant::now()).is_some() {
            self.draft.begin();
        }
    }

    pub fn seal(&mut self, ledger: &mut Ledger) {
        for (format, items) in std::mem::take(&mut self.draft).seal().unwrap_or_default() {
            let number = self.last + 1;
            let later = (format != Format::FIRST).then_some(format.0);
            // An earlier release would send the entry under its own format.
            ledger.require(if later.is_some() { Edition::Second } else { Edition::First });
            let record = ledger.add(|_| Record::Letter(Letter { number, items: items.clone(), format: later }));
            (self.last, self.bytes, self.receipt_due) = (number, self.bytes + items.get().len(), None);
            self.entries.push_back(StoredEntry { record, number, format, items });
        }
    }

    pub fn confirm(&mut self, cx: &mut Context, remote: &RemoteQueues, confirmed: u64) {
        let before = self.entries.len();
        while let Some(entry) = self.entries.pop_front_if(|entry| entry.number <= confirmed) {
            self.bytes -= entry.items.get().len();
            cx.ledger.remove(entry.record);
        }
        while self.sealed.pop_front_if(|(number, _)| *number <= confirmed).is_some() {}
        if self.entries.len() < before {
            self.is_changed = true;
            cx.host().confirm(remote, confirmed.cast_signed());
        }
    }

    pub fn send_again(&mut self) {
        self.handed = 0;
        self.sealed.clear();
    }

    /// Gives all unconfirmed entries for the link, unless it has just those already.
    pub fn hand_over(&mut self, sender: Sender) -> Option<Vec<(u64, Bytes)>> {
        for StoredEntry { number, format, items, .. } in self.entries.iter().filter(|entry| entry.number > self.handed)
        {
            let bytes = serde_json::to_vec(&LogEntry::new(*format, sender.clone(), *number, items)).unwrap_or_default();
            self.sealed.push_back((*number, bytes.into()));
            self.is_changed = true;
        }
        self.handed = self.last;
        std::mem::take(&mut self.is_changed).then(|| self.sealed.iter().cloned().collect())
    }
}
