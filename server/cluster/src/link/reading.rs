//! Turns the stream's messages into events, and notices when they are not the sequel of those before.

use bytes::Bytes;

use super::Event;
use crate::summary::{Found, Search};

#[derive(Clone, Copy)]
pub enum Kind {
    LogEntry,
    Piece,
}

#[derive(Default)]
pub struct Reading {
    /// The place and digest of the last message.
    last: Option<(u64, u64)>,
    search: Option<Search>,
    has_started: bool,
}

/// The log has been purged past this reader, or is not the one that it was.
pub struct Broken;

impl Reading {
    pub fn position(&self) -> u64 {
        self.last.map_or(0, |(position, _)| position)
    }

    /// Whether the start has been purged, and no summary has been found yet.
    pub fn is_searching(&self) -> bool {
        self.search.is_some()
    }

    /// For a stream that has never had a message.
    pub fn start_empty(&mut self) -> Option<Event> {
        (!std::mem::replace(&mut self.has_started, true)).then_some(Event::Start(None))
    }

    /// Each session is given the last message again, which shows that it reads the same log.
    pub fn add(&mut self, position: u64, kind: Kind, bytes: Bytes) -> Result<Vec<Event>, Broken> {
        let (seen, mut events) = ((position, xxhash_rust::xxh3::xxh3_64(&bytes)), Vec::new());
        match self.last.replace(seen) {
            Some(last) if last == seen => return Ok(events),
            Some((last, _)) if position == last + 1 => {}
            Some(_) => return Err(Broken),
            None if position == 1 => events.extend(self.start_empty()),
            None => self.search = Some(Search::new(position)),
        }
        match (&mut self.search, kind) {
            (None, Kind::LogEntry) => events.push(Event::Entry { position, bytes }),
            (None, Kind::Piece) => events.push(Event::Summary),
            (Some(search), Kind::LogEntry) => search.add_entry(position, bytes),
            (Some(search), Kind::Piece) => {
                if let Some(Found { summary, entries }) = search.add_piece(bytes) {
                    (self.search, self.has_started) = (None, true);
                    events.push(Event::Start(Some(summary)));
                    events.extend(entries.into_iter().map(|(position, bytes)| Event::Entry { position, bytes }));
                }
            }
        }
        Ok(events)
    }
}
