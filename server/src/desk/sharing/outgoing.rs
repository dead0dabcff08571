//! From the kernel to the log.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use arcstr::ArcStr;
use foldhash::HashMap;
use quaq_cluster::{Capacity, Draft, FarName, Item, Link, LogEntry, Packet, Sender};
use quaq_kernel::journal::Serial;
use quaq_kernel::remote::{Parcel, RemoteQueues};
use quaq_kernel::{Port, Value};
use quaq_store::record::{Id, Record};
use quaq_store::{Ledger, Packer};
use serde_json::value::RawValue;

use super::Sharing;
use crate::desk::Desk;
use crate::problem::{Answer, Kind, Problem};

/// A full replicated state still takes values at a queue that has fewer than this, and so many of those at a time.
const SHORT_QUEUE: usize = 16;
const MOST_PASSED: usize = 256;

/// How long a value that no demand here has taken is kept from the other nodes.
const STRAY_TIME: Duration = Duration::from_millis(100);

/// How long a node waits for another cause to write, before it only says what it has received.
const RECEIPT_TIME: Duration = Duration::from_millis(500);

pub struct StoredEntry {
    pub record: Id,
    pub number: u64,
    pub items: Box<RawValue>,
}

#[derive(Default)]
pub struct Outgoing {
    /// The number of the last entry, of the last that is stored, and of the last that the link has.
    pub last: u64,
    pub stored: u64,
    handed: u64,
    /// Those that have not been read back.
    entries: VecDeque<StoredEntry>,
    bytes: usize,
    /// The same, as they are sent.
    sealed: VecDeque<(u64, bytes::Bytes)>,
    is_changed: bool,
    draft: Draft,
    packer: Packer,
    pub fusions: Vec<[ArcStr; 2]>,
    pub closings: Vec<ArcStr>,
    /// When the values that have rested at each queue since before a mark are returned.
    strays: HashMap<ArcStr, (Instant, Serial, Port)>,
    receipt_due: Option<Instant>,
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

    pub fn is_busy(&self) -> bool {
        !(self.entries.is_empty() && self.strays.is_empty())
    }

    fn weight(&self) -> usize {
        self.bytes + self.draft.bytes()
    }

    /// Offers then stay in the outbox, where they count against their sender's limits.
    pub fn is_full(&self, capacity: Capacity) -> bool {
        self.weight() >= capacity.unconfirmed()
    }

    pub fn items_of(&self, number: u64) -> Option<&RawValue> {
        let at = number.checked_sub(self.entries.front()?.number)?;
        self.entries.get(at.try_into().ok()?).map(|entry| &*entry.items)
    }

    pub fn note(&mut self, desk: &Desk, strays: HashMap<ArcStr, Port>, mut fusions: Vec<[ArcStr; 2]>) {
        for (name, port) in strays {
            self.strays
                .entry(name)
                .or_insert_with(|| (Instant::now() + STRAY_TIME, Serial(desk.ledger.new_id()), port));
        }
        self.fusions.append(&mut fusions);
    }

    pub fn next_due(&self) -> Option<Instant> {
        self.strays.values().map(|&(due, ..)| due).chain(self.receipt_due).min()
    }

    /// The log is to have an entry of this life, which shows at once whether the name is free.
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
        for items in std::mem::take(&mut self.draft).seal().unwrap_or_default() {
            let number = self.last + 1;
            let record = ledger.add(|_| Record::Letter { number, items: items.clone() });
            (self.last, self.bytes, self.receipt_due) = (number, self.bytes + items.get().len(), None);
            self.entries.push_back(StoredEntry { record, number, items });
        }
    }

    pub fn confirm(&mut self, desk: &mut Desk, remote: &RemoteQueues, confirmed: u64) {
        let before = self.entries.len();
        while let Some(entry) = self.entries.pop_front_if(|entry| entry.number <= confirmed) {
            self.bytes -= entry.items.get().len();
            desk.ledger.remove(entry.record);
        }
        while self.sealed.pop_front_if(|(number, _)| *number <= confirmed).is_some() {}
        if self.entries.len() < before {
            self.is_changed = true;
            desk.kernel.host().confirm(remote, confirmed.cast_signed());
        }
    }

    pub fn send_again(&mut self) {
        (self.handed, self.sealed) = Default::default();
    }

    pub fn hand_over(&mut self, link: &Link, sender: Sender) {
        for StoredEntry { number, items, .. } in self.entries.iter().filter(|entry| entry.number > self.handed) {
            let bytes = serde_json::to_vec(&LogEntry::new(sender.clone(), *number, items)).unwrap_or_default();
            self.sealed.push_back((*number, bytes.into()));
            self.is_changed = true;
        }
        (self.stored, self.handed) = (self.last, self.last);
        if std::mem::take(&mut self.is_changed) {
            link.send(self.sealed.iter().cloned().collect());
        }
    }
}

impl From<serde_json::Error> for Problem {
    fn from(error: serde_json::Error) -> Self {
        Kind::BadInput.because(error.to_string())
    }
}

type Wrap = fn(ArcStr, Vec<Packet>) -> Item;

pub const PUT: Wrap = |queue, values| Item::Put { queue, values };
const RETURN: Wrap = |queue, values| Item::Return { queue, values };

impl Sharing {
    /// Adds a value to the next entry.
    pub(super) fn send(&mut self, desk: &mut Desk, queue: &ArcStr, value: &Value, wrap: Wrap) -> Answer<()> {
        let (room, node) = (self.room()?, self.cluster.node.as_str());
        let too_large = |bytes: u64| {
            let advice = "raise its max_payload, or send a reference to the data";
            Kind::TooLarge.because(format!("this value needs {bytes} bytes, and the broker takes {room}: {advice}"))
        };
        let name = |port: &Port| desk.handle(port).map(|handle| FarName { handle: &handle, node }.into());
        let packet = self.outgoing.packer.pack(value, name)?;
        self.outgoing.draft.add(wrap(queue.clone(), vec![packet]), room).map_err(|bytes| too_large(bytes as u64))
    }

    pub(super) fn send_fusions(&mut self, room: usize) {
        for [a, b] in std::mem::take(&mut self.outgoing.fusions) {
            if self.state.root(&a) != self.state.root(&b) || !self.state.is_open(&a) {
                _ = self.outgoing.draft.add(Item::Fuse([a, b]), room);
            }
        }
        for name in std::mem::take(&mut self.outgoing.closings) {
            _ = self.outgoing.draft.add(Item::Close(name), room);
        }
    }

    pub(super) fn send_parcels(&mut self, desk: &mut Desk) {
        let (host, now, is_leaving) = (desk.kernel.host().clone(), Instant::now(), self.is_leaving);
        let due: Vec<_> = self.outgoing.strays.extract_if(|_, (due, ..)| is_leaving || *due <= now).collect();
        for (_, (_, mark, port)) in due {
            host.strays(&self.remote, &port, mark).into_iter().rev().for_each(|parcel| self.send_parcel(desk, parcel));
        }
        while !self.outgoing.is_full(self.capacity)
            && self.has_space(desk)
            && let Some(parcel) = host.next_parcel(&self.remote)
        {
            self.send_parcel(desk, parcel);
        }
        if !self.has_space(desk) && self.outgoing.entries.is_empty() && self.outgoing.draft.entries() == 0 {
            self.send_to_short_queues(desk);
        }
    }

    fn has_space(&self, desk: &Desk) -> bool {
        self.bytes() + (self.outgoing.weight() as u64) < desk.terms.allowance.max_stored() && self.stream_has_space()
    }

    pub(super) fn stream_has_space(&self) -> bool {
        self.state.bytes() + self.outgoing.weight() < self.capacity.waiting()
    }

    /// Whoever would drain the long queues may first have to be rid of a result.
    fn send_to_short_queues(&mut self, desk: &mut Desk) {
        let (mut depths, mut passed) = (HashMap::default(), 0);
        // The values may be large, so a limited stream gets one at a time, and only while it has a reserve.
        let has_reserve = self.state.bytes() < self.capacity.waiting_with_reserve();
        let most = if self.capacity.is_limited() { has_reserve.into() } else { MOST_PASSED };
        let parcels = desk.kernel.host().parcels_for(&self.remote, |queue| {
            let depth = depths.entry(queue.clone()).or_insert_with(|| self.state.values(queue).len());
            let passes = *depth < SHORT_QUEUE && passed < most;
            (*depth, passed) = (*depth + 1, passed + usize::from(passes));
            passes
        });
        parcels.into_iter().for_each(|parcel| self.send_parcel(desk, parcel));
    }

    fn send_parcel(&mut self, desk: &mut Desk, parcel: Parcel) {
        let (wrap, host) = (if parcel.is_returned() { RETURN } else { PUT }, desk.setting.host.clone());
        match self.send(desk, &parcel.queue, &parcel.value, wrap) {
            Ok(()) => {
                let entry = self.outgoing.last + self.outgoing.draft.entries() as u64;
                host.dispatch(&self.remote, parcel, entry.cast_signed());
            }
            Err(Problem { detail: cause, .. }) => {
                tracing::warn!(tenant = desk.terms.name, queue = %parcel.queue, cause, "a value cannot be shared");
                host.refuse(parcel);
            }
        }
    }

    pub(super) fn send_claims(&mut self, desk: &mut Desk, room: usize) {
        let items = self.claims.items(&self.state, &mut |packet| desk.unpack(&mut self.unpacker, packet));
        items.into_iter().for_each(|item| _ = self.outgoing.draft.add(item, room));
    }
}
