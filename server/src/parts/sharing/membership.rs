//! Who a node is to its cluster, and whether its store agrees with the log.

use arcstr::ArcStr;
use quaq_cluster::{Format, LogEntry, Member, NodeName, Sender};
use quaq_kernel::{Hold, Port, Value};
use quaq_store::record::{Id, Letter, Node, Record};
use quaq_store::{Ledger, Loaded, Loader};

use super::outgoing::{Outgoing, StoredEntry};
use crate::context::Context;
use crate::ids::random_name;
use crate::problem::{Answer, Kind};

/// Why a node shares nothing although its broker is there.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mismatch {
    StreamLost,
    NameTaken,
    StoreBehind,
    Unreadable,
}

impl Mismatch {
    pub fn explanation(self) -> &'static str {
        match self {
            Self::StreamLost => {
                "the stream lacks what this node has already seen there, so it is that of another broker or \
                 --nats-domain, or has lost data; --rejoin goes on from the stream as it is"
            }
            Self::NameTaken => {
                "another store has this node's name; give another --node, or take its place with --rejoin"
            }
            Self::StoreBehind => {
                "the stream has entries under this node's name that its store lacks, so that is an old copy or runs \
                 twice; --rejoin goes on from both as they are"
            }
            Self::Unreadable => "its stream has been written by a newer release of Quaq, or is damaged",
        }
    }
}

/// A node's records, as they have been read from the store.
#[derive(Default)]
pub struct Stored {
    membership: Option<Membership>,
    entries: Vec<StoredEntry>,
}

pub struct Membership {
    record: Id,
    name: ArcStr,
    life: ArcStr,
    first: u64,
    replaces: Option<ArcStr>,
    pub confirmed: u64,
    pub received: u64,
    /// Values on their way to the broker wait at these two queues: before they are in an entry, and until that is confirmed.
    pub queues: [Port; 2],
    hold: Option<Hold>,
}

fn hold(host: &quaq_kernel::Host, queues: &[Port; 2]) -> Option<Hold> {
    host.hold(&Value::list(queues.iter().cloned().map(Value::Port)))
}

impl Stored {
    pub fn read_node(&mut self, loader: &mut Loader, record: Id, node: Node) -> Loaded<()> {
        let Node { name, life, first, replaces, confirmed, received, outbox, transit } = node;
        let queues = [loader.queue(outbox)?, loader.queue(transit)?];
        let hold = hold(loader.host, &queues);
        self.membership = Some(Membership { record, name, life, first, replaces, confirmed, received, queues, hold });
        Ok(())
    }

    pub fn read_entry(&mut self, record: Id, Letter { number, items, format }: Letter) {
        self.entries.push(StoredEntry { record, number, format: format.map_or(Format::FIRST, Format), items });
    }

    /// Without a broker, what was on its way there must wait for a later start.
    pub fn hold_unsent(self, tenant: &str) -> Option<Hold> {
        let Membership { name, hold, .. } = self.membership?;
        tracing::warn!(tenant, node = %name, "this store is a node's, and without --nats its queues are shared with nobody");
        hold
    }
}

impl Membership {
    pub fn open(cx: &Context, name: &NodeName, stored: Stored) -> Answer<(Self, Vec<StoredEntry>)> {
        let membership = match stored.membership {
            Some(known) if known.name != **name && known.confirmed > 0 => {
                return Err(Kind::BadInput.because(format!("this store is that of the node `{}` (--node)", known.name)));
            }
            Some(known) => Self { name: ArcStr::clone(name), ..known },
            None => {
                let queues = ["outbox#1", "outbox#2"].map(|name| cx.host().restore_queue(name));
                let (record, life, hold) = (cx.ledger.new_id(), random_name("", 8)?, hold(cx.host(), &queues));
                let name = ArcStr::clone(name);
                Self { record, name, life, first: 1, replaces: None, confirmed: 0, received: 0, queues, hold }
            }
        };
        Ok((membership, stored.entries))
    }

    pub fn store(&self, ledger: &mut Ledger) {
        let Sender { node: name, life, first, replaces, received } = self.sender();
        ledger.put(self.record, |ledger| {
            let ([outbox, transit], confirmed) =
                (self.queues.each_ref().map(|port| ledger.queue(port)), self.confirmed);
            Record::Node(Box::new(Node { name, life, first, replaces, confirmed, received, outbox, transit }))
        });
    }

    pub fn sender(&self) -> Sender {
        let (node, life, replaces) = (self.name.clone(), self.life.clone(), self.replaces.clone());
        Sender { node, life, first: self.first, replaces, received: self.received }
    }

    /// Whether the log has had an entry of this life.
    pub fn is(&self, member: &Member) -> bool {
        member.life == self.life
    }

    /// Gives why this store cannot be the one that the log knows as `member`, if it cannot.
    pub fn mismatch(&self, member: Option<&Member>, outgoing: &Outgoing) -> Option<Mismatch> {
        let is_unheard = self.confirmed + 1 == self.first;
        let Some(member) = member else { return (!is_unheard || self.received > 0).then_some(Mismatch::StreamLost) };
        if !self.is(member) {
            return (!is_unheard || self.replaces.as_ref() != Some(&member.life)).then_some(Mismatch::NameTaken);
        }
        let is_foreign = outgoing.items_of(member.entries).is_some_and(|own| LogEntry::digest(own) != member.digest);
        if member.entries > outgoing.last() || member.received > self.received || is_foreign {
            return Some(Mismatch::StoreBehind);
        }
        (member.entries < self.confirmed || member.delivered() < self.received).then_some(Mismatch::StreamLost)
    }

    /// Begins a life that takes the place of `member`. The entries that the log lacks are sent in it.
    pub fn rejoin(&mut self, member: Option<&Member>, last_entry: u64) -> Answer<()> {
        self.received = match member {
            Some(member) if self.is(member) => {
                self.confirmed = member.entries.max(self.confirmed).min(last_entry);
                self.received.clamp(member.received, member.delivered())
            }
            other => other.map_or(0, |member| member.received),
        };
        (self.life, self.first) = (random_name("", 8)?, self.confirmed + 1);
        self.replaces = member.map(|member| member.life.clone());
        Ok(())
    }
}
