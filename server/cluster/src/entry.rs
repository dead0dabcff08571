//! What a node appends to the log, as JSON. `docs/cluster.md` describes it.
//!
//! Every later release must read what this one writes. So add, but never rename, remove or reinterpret.

use arcstr::ArcStr;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

/// Each entry has the lowest format that holds its values, so nodes of an earlier release go on for as long as they can.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Format(pub u32);

impl Format {
    pub const FIRST: Self = Self(1);
    /// Its values may hold null, sets, maps, and programs with the forms that came with those.
    pub const SECOND: Self = Self(2);
    const LATEST: Self = Self::SECOND;
}

/// An entry, or a piece of a summary, weighs at most this much more than its content.
pub const ENVELOPE_BYTES: usize = 512;

/// A value, in a form that only nodes understand.
pub type Packet = Box<RawValue>;

/// Its place at its queue: lower is nearer the front. The replicated state gives it, and never twice.
pub type ValueId = i64;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Sender {
    pub node: ArcStr,
    /// Tells its store from others under the same name.
    pub life: ArcStr,
    /// The number of this life's first entry, and the life whose place that takes.
    pub first: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replaces: Option<ArcStr>,
    /// How many deliveries its store has, which the replicated state can therefore forget.
    pub received: u64,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct LogEntry<'l> {
    pub(crate) format: Format,
    pub from: Sender,
    /// An entry counts only as the very next of its sender. So one can be sent any number of times.
    pub number: u64,
    /// A list of [`Item`]s.
    #[serde(borrow)]
    pub items: &'l RawValue,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Item {
    Put {
        queue: ArcStr,
        values: Vec<Packet>,
    },
    /// Values that had been taken go back, each to the very front.
    Return {
        queue: ArcStr,
        values: Vec<Packet>,
    },
    /// Those values that are still there become deliveries to the sender.
    Claim {
        queue: ArcStr,
        ids: Vec<ValueId>,
    },
    /// It also opens a private queue to the demands of all nodes.
    Fuse([ArcStr; 2]),
    /// Undoes the opening of a private queue, unless that has values or has been fused.
    Close(ArcStr),
}

#[derive(Debug, thiserror::Error)]
pub enum Unreadable {
    #[error("the stream has been written by a newer release, in format {0}")]
    Newer(u32),
    #[error("{0}")]
    Garbled(#[from] serde_json::Error),
}

/// Reads an entry or a summary.
pub(crate) fn read<'b, T: Deserialize<'b>>(bytes: &'b [u8], format: fn(&T) -> Format) -> Result<T, Unreadable> {
    #[derive(Deserialize)]
    struct Head {
        format: Format,
    }
    let read = serde_json::from_slice::<T>(bytes);
    match read.as_ref().map(format).or_else(|_| serde_json::from_slice::<Head>(bytes).map(|head| head.format)) {
        Ok(newer) if newer > Format::LATEST => Err(Unreadable::Newer(newer.0)),
        _ => Ok(read?),
    }
}

impl<'l> LogEntry<'l> {
    pub fn new(format: Format, from: Sender, number: u64, items: &'l RawValue) -> Self {
        Self { format, from, number, items }
    }

    pub fn read(bytes: &'l [u8]) -> Result<Self, Unreadable> {
        read(bytes, |entry: &Self| entry.format)
    }

    pub fn digest(items: &RawValue) -> u64 {
        xxhash_rust::xxh3::xxh3_64(items.get().as_bytes())
    }
}

/// The items of the entries to come. Neighbours of one kind and queue become one item.
#[derive(Default)]
pub struct Draft {
    entries: Vec<(Format, Vec<Item>)>,
    /// Of the last entry, and of all. Neither is ever too low.
    last_bytes: usize,
    bytes: usize,
}

impl Item {
    /// At least what it weighs in an entry.
    pub fn weight(&self) -> usize {
        self.bytes()[0]
    }

    /// At least what it weighs in an entry, and what it would add to a neighbour.
    fn bytes(&self) -> [usize; 2] {
        // Each byte of a name may need an escape.
        let head = |queue: &ArcStr| 40 + queue.bytes().map(|c| if c < 35 || c == b'\\' { 6 } else { 1 }).sum::<usize>();
        let (head, body) = match self {
            Self::Put { queue, values } | Self::Return { queue, values } => {
                (head(queue), values.iter().map(|value| value.get().len() + 1).sum())
            }
            Self::Claim { queue, ids } => (head(queue), 21 * ids.len()),
            Self::Fuse([a, b]) => (head(a), head(b)),
            Self::Close(queue) => (head(queue), 0),
        };
        [head + body, body]
    }

    /// Gives `next` back if it cannot be joined on.
    fn join(&mut self, next: Self) -> Option<Self> {
        match (self, next) {
            (Self::Put { queue, values }, Self::Put { queue: same, values: more })
            | (Self::Return { queue, values }, Self::Return { queue: same, values: more })
                if *queue == same =>
            {
                values.extend(more);
            }
            (Self::Claim { queue, ids }, Self::Claim { queue: same, ids: more }) if *queue == same => ids.extend(more),
            (_, next) => return Some(next),
        }
        None
    }
}

impl Draft {
    /// Adds an item that has no values. Refuses one for which even an empty entry has no room, and gives its weight.
    pub fn add(&mut self, item: Item, room: usize) -> Result<(), usize> {
        self.add_in(Format::FIRST, item, room)
    }

    /// Like [`Self::add`], for an item whose values need this format.
    pub fn add_in(&mut self, needed: Format, item: Item, room: usize) -> Result<(), usize> {
        let [whole, joined] = item.bytes();
        if whole > room {
            return Err(whole);
        }
        if self.entries.is_empty() || self.last_bytes + whole > room {
            self.entries.push((Format::FIRST, Vec::new()));
            self.last_bytes = 0;
        }
        let Some((format, items)) = self.entries.last_mut() else { return Ok(()) };
        *format = needed.max(*format);
        let apart = match items.last_mut() {
            Some(last) => last.join(item),
            None => Some(item),
        };
        let added = if apart.is_some() { whole } else { joined };
        items.extend(apart);
        (self.last_bytes, self.bytes) = (self.last_bytes + added, self.bytes + added);
        Ok(())
    }

    /// Makes sure of an entry, even an empty one.
    pub fn begin(&mut self) {
        self.entries.resize_with(self.entries.len().max(1), || (Format::FIRST, Vec::new()));
    }

    pub fn entries(&self) -> usize {
        self.entries.len()
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The format and the items of each entry.
    pub fn seal(self) -> serde_json::Result<Vec<(Format, Box<RawValue>)>> {
        self.entries.iter().map(|(format, items)| Ok((*format, serde_json::value::to_raw_value(items)?))).collect()
    }
}
