//! A replicated state, written to the log in pieces, so that the entries before it can be purged.
//!
//! The log is only purged up to a summary that is whole, and a summary comes after the place that it sums up. So the one that
//! the last purge was for is always there, with all that has followed.

use bytes::{Buf, BufMut, Bytes};
use foldhash::HashMap;

/// A piece starts with four numbers: the last message that the summary covers, the length of the whole, its own offset, and
/// the digest of the whole.
const HEAD_BYTES: usize = 32;

pub fn pieces(position: u64, summary: &[u8], room: usize) -> impl Iterator<Item = Bytes> {
    let digest = xxhash_rust::xxh3::xxh3_64(summary);
    summary.chunks(room).zip((0..).step_by(room)).map(move |(chunk, offset)| {
        let mut piece = Vec::with_capacity(HEAD_BYTES + chunk.len());
        [position, summary.len() as u64, offset, digest].into_iter().for_each(|number| piece.put_u64(number));
        piece.extend_from_slice(chunk);
        piece.into()
    })
}

/// Gathers what is left of a log whose start has been purged, until it has a summary to go on from.
pub struct Search {
    /// The number of the first message that is left.
    first: u64,
    begun: HashMap<[u64; 2], Vec<u8>>,
    entries: Vec<(u64, Bytes)>,
}

pub struct Found {
    pub summary: Vec<u8>,
    /// Those that it does not cover, with their places.
    pub entries: Vec<(u64, Bytes)>,
}

impl Search {
    pub fn new(first: u64) -> Self {
        Self { first, begun: HashMap::default(), entries: Vec::new() }
    }

    pub fn add_entry(&mut self, position: u64, entry: Bytes) {
        self.entries.push((position, entry));
    }

    pub fn add_piece(&mut self, mut piece: Bytes) -> Option<Found> {
        let [position, length, offset, digest] = [(); 4].map(|()| piece.try_get_u64().ok());
        let (position, digest) = (position.filter(|position| position.saturating_add(1) >= self.first)?, digest?);
        let so_far = self.begun.entry([position, digest]).or_default();
        if offset? == so_far.len() as u64 {
            so_far.extend_from_slice(&piece);
        }
        if length? != so_far.len() as u64 || xxhash_rust::xxh3::xxh3_64(so_far) != digest {
            return None;
        }
        self.entries.retain(|&(own, _)| own > position);
        Some(Found { summary: std::mem::take(so_far), entries: std::mem::take(&mut self.entries) })
    }
}

#[cfg(test)]
mod tests {
    use super::{Search, pieces};

    #[test]
    fn only_a_whole_summary_of_all_that_was_purged_is_used() {
        let mut search = Search::new(11);
        [11, 12, 13].into_iter().for_each(|position| search.add_entry(position, "letter".into()));
        let (old, unfinished) = (pieces(9, b"too old", 3), pieces(11, b"cut short", 3).take(2));
        assert!(old.chain(unfinished).chain(["odd".into()]).all(|piece| search.add_piece(piece).is_none()));
        let mut twice = pieces(12, b"the summary", 3).flat_map(|piece| [piece.clone(), piece]);
        let found = twice.find_map(|piece| search.add_piece(piece)).unwrap();
        assert_eq!((&found.summary[..], found.entries), (&b"the summary"[..], vec![(13, "letter".into())]));
    }
}
