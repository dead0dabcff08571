//! The link to the broker, which a node shares with its sends in the outbox.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;
use quaq_cluster::{Event, Link, Stamp};

use crate::context::Outbox;

/// Only the commit loop takes the lock, and never for longer than one call.
pub struct BrokerLink(Arc<Mutex<Link>>);

impl BrokerLink {
    pub fn new(link: Link) -> Self {
        Self(Arc::new(Mutex::new(link)))
    }

    fn lock(&self) -> MutexGuard<'_, Link> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Entries reach the broker only this way, so none can be sent before it is stored.
    pub fn send_after_commit(&self, outbox: &mut Outbox, entries: Vec<(u64, Bytes)>) {
        let link = Self(self.0.clone());
        outbox.send(move || link.lock().send(entries));
    }

    pub fn next_event(&self) -> Option<Event> {
        self.lock().next_event()
    }

    pub fn has_events(&self) -> bool {
        self.lock().has_events()
    }

    pub fn catch_up(&self) -> Stamp {
        self.lock().catch_up()
    }

    pub fn summarise(&self, position: u64, summary: Vec<u8>) {
        self.lock().summarise(position, summary);
    }

    pub fn close(&self) {
        self.lock().close();
    }
}
