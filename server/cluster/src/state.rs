//! What the log amounts to: the values at each shared queue, and those that each node has won.
//!
//! It depends on the entries and their order alone, so every node has the same. A value is in exactly one place: at a queue,
//! or among the deliveries of one node, which stay until that node says that its store has them.

use std::collections::{BTreeMap, VecDeque};

use arcstr::ArcStr;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::{FarName, Format, Item, LogEntry, Packet, Unreadable, ValueId, entry};

/// What a value weighs beyond its text.
const VALUE_BYTES: usize = 24;

/// As JSON, it is the summary from which a node can go on. So add, but never rename, remove or reinterpret.
#[derive(Debug, Serialize, Deserialize)]
pub struct ReplicatedState {
    /// The latest of the entries that have counted.
    format: Format,
    members: BTreeMap<ArcStr, Member>,
    /// By the root of each class of fused queues.
    #[serde(rename = "shelves")]
    classes: HashMap<ArcStr, QueueClass>,
    /// For each name but the roots themselves.
    roots: HashMap<ArcStr, ArcStr>,
    /// The ids that have been given lie between these.
    front: ValueId,
    back: ValueId,
    bytes: usize,
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct QueueClass {
    /// The other names of its class.
    names: Vec<ArcStr>,
    values: BTreeMap<ValueId, Packet>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Member {
    pub life: ArcStr,
    /// The number of its last entry, and the digest of that.
    #[serde(rename = "letters")]
    pub entries: u64,
    pub digest: u64,
    /// How many deliveries there have been before those that are kept.
    pub received: u64,
    pub deliveries: VecDeque<Delivery>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Delivery {
    pub queue: ArcStr,
    pub route: Route,
    pub value: Packet,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Route {
    Claimed,
    /// To one of the node's private queues.
    Sent,
}

/// Queues are named by their roots.
#[derive(Debug, PartialEq, Eq)]
pub enum Change {
    Added(ArcStr, std::ops::Range<ValueId>),
    Claimed(Vec<ValueId>),
    /// Of a private queue.
    Opened(ArcStr),
    Closed(ArcStr),
    /// The first is the root of both now, and has the values that have been moved.
    Fused {
        roots: [ArcStr; 2],
        moved: Vec<ValueId>,
    },
}

impl Default for ReplicatedState {
    fn default() -> Self {
        Self {
            format: Format::FIRST,
            members: Default::default(),
            classes: Default::default(),
            roots: Default::default(),
            front: 0,
            back: 0,
            bytes: 0,
        }
    }
}

fn weight(value: &Packet) -> usize {
    value.get().len() + VALUE_BYTES
}

impl Member {
    /// How many deliveries there have been.
    pub fn delivered(&self) -> u64 {
        self.received.saturating_add(self.deliveries.len() as u64)
    }
}

impl ReplicatedState {
    pub fn read(summary: &[u8]) -> Result<Self, Unreadable> {
        entry::read(summary, |state: &Self| state.format)
    }

    pub fn member(&self, node: &str) -> Option<&Member> {
        self.members.get(node)
    }

    pub fn root<'b>(&'b self, queue: &'b ArcStr) -> &'b ArcStr {
        self.roots.get(queue).unwrap_or(queue)
    }

    /// Whether its values wait here. Those for a private queue otherwise go straight to its node.
    pub fn is_open(&self, queue: &ArcStr) -> bool {
        FarName::parse(queue).is_none() || self.classes.contains_key(self.root(queue))
    }

    /// Front first.
    pub fn values(&self, queue: &ArcStr) -> &BTreeMap<ValueId, Packet> {
        static NONE: BTreeMap<ValueId, Packet> = BTreeMap::new();
        self.classes.get(self.root(queue)).map_or(&NONE, |class| &class.values)
    }

    /// The names of the class with this root.
    pub fn class<'b>(&'b self, root: &'b ArcStr) -> impl Iterator<Item = &'b ArcStr> {
        std::iter::once(root).chain(self.classes.get(root).into_iter().flat_map(|class| &class.names))
    }

    pub fn roots(&self) -> impl Iterator<Item = &ArcStr> {
        self.classes.keys()
    }

    /// About what it weighs, written out.
    pub fn bytes(&self) -> usize {
        self.bytes + 128 * (self.classes.len() + self.roots.len())
    }

    /// An entry that is not its sender's next changes nothing.
    pub fn apply(&mut self, entry: &LogEntry, changes: &mut Vec<Change>) -> Result<(), Unreadable> {
        let LogEntry { format, from, number, items } = entry;
        let is_next = match self.members.get(&from.node) {
            Some(member) if member.life == from.life => member.entries.checked_add(1) == Some(*number),
            earlier => *number == from.first && earlier.is_none_or(|own| from.replaces.as_ref() == Some(&own.life)),
        };
        if !is_next {
            return Ok(());
        }
        let (digest, items) = (LogEntry::digest(items), serde_json::from_str::<Vec<Item>>(items.get())?);
        self.format = self.format.max(*format);
        let member = self.members.entry(from.node.clone()).or_default();
        (member.life, member.entries, member.digest) = (from.life.clone(), *number, digest);
        while let Some(stored) = member.deliveries.pop_front_if(|_| member.received < from.received) {
            (member.received, self.bytes) = (member.received + 1, self.bytes.saturating_sub(weight(&stored.value)));
        }
        for item in items {
            changes.extend(match item {
                Item::Put { queue, values } => self.add(queue, values, Self::ids_at_back),
                Item::Return { queue, values } => {
                    self.add(queue, values.into_iter().rev().collect(), Self::ids_at_front)
                }
                Item::Claim { queue, ids } => self.claim(&from.node, &queue, ids),
                Item::Fuse(queues) => self.fuse(queues),
                Item::Close(queue) => self.close(queue),
            });
        }
        Ok(())
    }

    fn ids_at_back(&mut self, count: ValueId) -> std::ops::Range<ValueId> {
        let start = self.back;
        self.back = start.saturating_add(count);
        start..self.back
    }

    fn ids_at_front(&mut self, count: ValueId) -> std::ops::Range<ValueId> {
        let end = self.front;
        self.front = end.saturating_sub(count);
        self.front..end
    }

    fn add(
        &mut self,
        queue: ArcStr,
        values: Vec<Packet>,
        ids: fn(&mut Self, ValueId) -> std::ops::Range<ValueId>,
    ) -> Option<Change> {
        self.bytes += values.iter().map(weight).sum::<usize>();
        let owner = FarName::parse(&queue).filter(|_| !self.is_open(&queue));
        if let Some(owner) = owner.and_then(|far| self.members.get_mut(far.node)) {
            let sent = |value| Delivery { queue: queue.clone(), route: Route::Sent, value };
            owner.deliveries.extend(values.into_iter().map(sent));
            return None;
        }
        let (root, ids) = (self.root(&queue).clone(), ids(self, values.len() as ValueId));
        self.classes.entry(root.clone()).or_default().values.extend(ids.clone().zip(values));
        Some(Change::Added(root, ids))
    }

    fn claim(&mut self, node: &str, queue: &ArcStr, mut ids: Vec<ValueId>) -> Option<Change> {
        let root = self.root(queue).clone();
        let (class, member) = (self.classes.get_mut(&root)?, self.members.get_mut(node)?);
        ids.retain(|id| {
            let won =
                class.values.remove(id).map(|value| Delivery { queue: queue.clone(), route: Route::Claimed, value });
            won.map(|won| member.deliveries.push_back(won)).is_some()
        });
        Some(Change::Claimed(ids))
    }

    fn close(&mut self, queue: ArcStr) -> Option<Change> {
        self.classes.get(&queue).filter(|class| class.names.is_empty() && class.values.is_empty())?;
        self.classes.remove(&queue).map(|_| Change::Closed(queue))
    }

    fn fuse(&mut self, queues: [ArcStr; 2]) -> Option<Change> {
        let was_open = self.is_open(&queues[0]);
        let mut roots = queues.each_ref().map(|queue| self.root(queue).clone());
        let [a, b] = roots.each_ref().map(|root| {
            let class = self.classes.entry(root.clone()).or_default();
            class.names.len() + class.values.len()
        });
        if roots[0] == roots[1] {
            return (!was_open).then(|| Change::Opened(roots[0].clone()));
        }
        if a < b {
            roots.reverse();
        }
        let (QueueClass { mut names, values }, kept) =
            (self.classes.remove(&roots[1])?, self.classes.get_mut(&roots[0])?);
        names.push(roots[1].clone());
        self.roots.extend(names.iter().map(|name| (name.clone(), roots[0].clone())));
        kept.names.append(&mut names);
        let moved = values.keys().copied().collect();
        kept.values.extend(values);
        Some(Change::Fused { roots, moved })
    }
}
