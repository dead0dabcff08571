//! Long strings that `++` has made. They are joined when something first reads them, so that a loop which adds to a
//! string does not copy all of it in each round.

use std::sync::{Mutex, OnceLock, PoisonError};

use arcstr::ArcStr;
use triomphe::Arc;

use super::Value;
use crate::halt::Limit;
use crate::meter::Meter;

/// A string up to this length is copied, which is as quick as a node is made.
const SHORT: usize = 192;

const OUTERMOST_PIECES: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Edge {
    Start,
    End,
}

impl Edge {
    /// The `count` bytes at this edge, and the others.
    fn split(self, bytes: &[u8], count: usize) -> (&[u8], &[u8]) {
        match self {
            Self::Start => bytes.split_at(count),
            Self::End => (&bytes[bytes.len() - count..], &bytes[..bytes.len() - count]),
        }
    }
}

#[derive(Debug)]
pub struct Rope {
    bytes: usize,
    /// Counted when they are first asked for, unless the pieces knew theirs.
    characters: OnceLock<usize>,
    joined: OnceLock<ArcStr>,
    /// Given up once `joined` is set, so that the strings along a chain do not all stay alive.
    pieces: Mutex<Option<[Piece; 2]>>,
}

#[derive(Debug, Clone)]
enum Piece {
    Flat(ArcStr),
    Rope(Arc<Rope>),
}

impl Piece {
    fn of<P>(text: &Value<P>) -> Self {
        match text {
            Value::Rope(rope) if rope.joined.get().is_none() => Self::Rope(rope.clone()),
            _ => Self::Flat(text.as_text().cloned().unwrap_or_default()),
        }
    }

    fn pieces(&self) -> Option<[Self; 2]> {
        if let Self::Rope(rope) = self { rope.pieces() } else { None }
    }

    /// The two as one flat piece, if that is short.
    fn short_with(&self, later: &Self) -> Option<Self> {
        let (Self::Flat(a), Self::Flat(b)) = (self, later) else { return None };
        (a.len() + b.len() <= SHORT).then(|| Self::Flat(joined(a, b)))
    }
}

fn joined(a: &str, b: &str) -> ArcStr {
    let fill = |bytes: &mut [u8]| {
        let (first, second) = bytes.split_at_mut(a.len());
        first.copy_from_slice(a.as_bytes());
        second.copy_from_slice(b.as_bytes());
    };
    ArcStr::init_with(a.len() + b.len(), fill).unwrap_or_default()
}

impl Rope {
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    fn pieces(&self) -> Option<[Piece; 2]> {
        self.pieces.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    #[inline(never)]
    pub fn text(&self) -> &ArcStr {
        if let Some(text) = self.joined.get() {
            return text;
        }
        let text = self.joined.get_or_init(|| self.join());
        let pieces = self.pieces.lock().unwrap_or_else(PoisonError::into_inner).take();
        drop(pieces);
        text
    }

    /// Whether the string has this part at its start or end. `None` if the few outermost pieces cannot tell.
    fn has_at(&self, mut part: &[u8], edge: Edge) -> Option<bool> {
        let in_order =
            |[first, second]: [Piece; 2]| if edge == Edge::Start { [second, first] } else { [first, second] };
        let mut pending = Vec::from(in_order(self.pieces()?));
        for _ in 0..OUTERMOST_PIECES {
            let flat = match pending.pop()? {
                Piece::Flat(flat) => flat,
                Piece::Rope(rope) => match rope.pieces() {
                    Some(pieces) => {
                        pending.extend(in_order(pieces));
                        continue;
                    }
                    None => rope.text().clone(),
                },
            };
            let count = flat.len().min(part.len());
            let (outer, rest) = edge.split(part, count);
            if outer != edge.split(flat.as_bytes(), count).0 || rest.is_empty() {
                return Some(outer == edge.split(flat.as_bytes(), count).0);
            }
            part = rest;
        }
        None
    }

    fn join(&self) -> ArcStr {
        let mut text = String::with_capacity(self.bytes);
        let mut pending: Vec<_> = self.pieces().into_iter().flatten().rev().collect();
        while let Some(piece) = pending.pop() {
            match (piece.pieces(), &piece) {
                (Some([first, second]), _) => pending.extend([second, first]),
                (None, Piece::Flat(flat)) => text.push_str(flat),
                (None, Piece::Rope(rope)) => text.push_str(rope.text()),
            }
        }
        text.into()
    }
}

impl Drop for Rope {
    /// Drops a long chain in a loop, where plain recursion would overflow the stack.
    fn drop(&mut self) {
        let take = |rope: &mut Self| rope.pieces.get_mut().unwrap_or_else(PoisonError::into_inner).take();
        let (mut next, mut pending) = (take(self), Vec::new());
        while let Some(pieces) = next.or_else(|| pending.pop()) {
            for piece in pieces {
                if let Piece::Rope(rope) = piece {
                    pending.extend(Arc::into_unique(rope).and_then(|mut sole| take(&mut sole)));
                }
            }
            next = None;
        }
    }
}

impl<P> Value<P> {
    /// The length in bytes, if this is a string.
    #[inline]
    pub fn text_bytes(&self) -> Option<usize> {
        if let Self::Rope(rope) = self { Some(rope.bytes) } else { self.as_text().map(|text| text.len()) }
    }

    /// Pays for what reading this value as a string would have to join.
    #[inline]
    pub(crate) fn pay_for_joining(&self, meter: &mut Meter) -> Result<(), Limit> {
        match self {
            Self::Rope(rope) if rope.joined.get().is_none() => meter.walk(rope.bytes as u64),
            _ => Ok(()),
        }
    }

    /// Whether this string has `part` at that edge. A loop may ask that of a string that it keeps adding to.
    pub(crate) fn has_at(&self, part: &str, edge: Edge, meter: &mut Meter) -> Result<bool, Limit> {
        meter.walk(part.len() as u64)?;
        if let Self::Rope(rope) = self
            && let Some(answer) = rope.has_at(part.as_bytes(), edge)
        {
            return Ok(answer);
        }
        self.pay_for_joining(meter)?;
        let text = self.as_text().map_or("", ArcStr::as_str);
        Ok(if edge == Edge::Start { text.starts_with(part) } else { text.ends_with(part) })
    }

    /// The length in characters if this is a string, and how many bytes had to be read for that.
    pub(crate) fn count_characters(&self) -> Option<(usize, usize)> {
        let Self::Rope(rope) = self else { return self.as_text().map(|text| (text.chars().count(), text.len())) };
        let read = if rope.characters.get().is_some() { 0 } else { rope.bytes };
        Some((*rope.characters.get_or_init(|| rope.text().chars().count()), read))
    }

    /// The length in characters, if that is quickly told.
    fn known_characters(&self) -> Option<usize> {
        if let Self::Rope(rope) = self {
            return rope.characters.get().copied();
        }
        self.as_text().filter(|text| text.len() <= 16 * SHORT).map(|text| text.chars().count())
    }

    /// One string and then another.
    pub(super) fn concatenated(&self, later: &Self) -> Self
    where
        P: Clone,
    {
        let [own, theirs] = [self, later].map(|text| text.text_bytes().unwrap_or(0));
        if own == 0 || theirs == 0 {
            return if own == 0 { later.clone() } else { self.clone() };
        }
        if let (Self::Text(a), Self::Text(b), ..=SHORT) = (self, later, own + theirs) {
            return Self::Text(joined(a, b));
        }
        let (first, second) = (Piece::of(self), Piece::of(later));
        // Short pieces at the seam become one, or a string would take a node for each character.
        let appended = first.pieces().and_then(|[start, end]| Some([start, end.short_with(&second)?]));
        let pieces = appended
            .or_else(|| second.pieces().and_then(|[start, end]| Some([first.short_with(&start)?, end])))
            .unwrap_or([first, second]);
        let characters = self.known_characters().zip(later.known_characters());
        Self::Rope(Arc::new(Rope {
            bytes: own + theirs,
            characters: characters.map_or_else(OnceLock::new, |(own, theirs)| (own + theirs).into()),
            joined: OnceLock::new(),
            pieces: Mutex::new(Some(pieces)),
        }))
    }
}
