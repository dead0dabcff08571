//! Reads a whole file, its pieces in parallel.

use std::io::Read;

use foldhash::HashMap;
use quaq_calculus::source::{Diagnostic, MAX_FILE_BYTES, Report, Severity, Sources, Span, decode};
use rayon::prelude::*;

use super::line::{self, Header, Malformed};
use crate::graph::index;
use crate::{Label, Lts, Transition};

const PIECE_BYTES: usize = 1 << 20;

/// State numbers from here on are replaced by this plus their place in a table.
const HUGE: u32 = 1 << 31;

/// Reads an Aldebaran file, which may be gzipped and may hold at most 1 GiB of text.
///
/// The labels in `internal` become [`Label::TAU`]. The report beside the system is a warning that the header's count of
/// transitions is wrong: that is common in files written by hand, but it is also the only sign of one cut short.
pub fn read_aut(name: &str, bytes: Vec<u8>, internal: &[String]) -> Result<(Lts, Option<Report>), Report> {
    let text = decode(unpack(name, bytes)?).map_err(|bad| bad.report(name))?;
    let located = |problem: Malformed| {
        let start = problem.at.as_ptr().addr() - text.as_ptr().addr();
        Located { range: start..start + problem.at.len(), cause: problem.cause, help: problem.help }
    };
    match parse(&text, internal).map(|(lts, warning)| (lts, warning.map(located))).map_err(located) {
        Ok((lts, warning)) => Ok((lts, warning.map(|warning| warning.report(Severity::Warning, name, text)))),
        Err(error) => Err(error.report(Severity::Error, name, text)),
    }
}

struct Located {
    range: std::ops::Range<usize>,
    cause: String,
    help: &'static str,
}

impl Located {
    fn report(self, severity: Severity, name: &str, mut text: String) -> Report {
        // A warning may be kept for long, and needs nothing after its line.
        text.truncate(text[self.range.end..].find('\n').map_or(text.len(), |end| self.range.end + end));
        text.shrink_to_fit();
        let mut sources = Sources::default();
        let span = Span::new(sources.add(name, text), self.range);
        Report::of(sources, Diagnostic::new(severity, span, self.cause).help(self.help))
    }
}

fn unpack(name: &str, bytes: Vec<u8>) -> Result<Vec<u8>, Report> {
    let refuse = |cause, help| Err(Located { range: 0..0, cause, help }.report(Severity::Error, name, String::new()));
    match bytes[..] {
        [0x1F, 0x8B, ..] => {}
        [0xFD, b'7', b'z', b'X', b'Z', ..]
        | [0x28, 0xB5, 0x2F, 0xFD, ..]
        | [b'B', b'Z', b'h', ..]
        | [b'P', b'K', 3, 4, ..] => {
            return refuse("the file is compressed, but not with gzip".to_owned(), "unpack it first");
        }
        _ => return Ok(bytes),
    }
    let mut unpacked = Vec::new();
    match flate2::read::MultiGzDecoder::new(&bytes[..]).take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut unpacked) {
        Ok(length) if length <= MAX_FILE_BYTES => Ok(unpacked),
        Ok(_) => refuse(format!("unpacked, the file passes the limit of {MAX_FILE_BYTES} bytes"), "reduce it first"),
        Err(error) => refuse(format!("the gzip data is damaged: {error}"), "the file may have been cut short"),
    }
}

fn parse<'a>(text: &'a str, internal: &[String]) -> Result<(Lts, Option<Malformed<'a>>), Malformed<'a>> {
    let text = text.trim_ascii_start();
    let (first, body) = text.split_at(text.find('\n').unwrap_or(text.len()));
    let header = line::header(first.trim_ascii_end())?;
    let pieces: Vec<_> = split(body).into_par_iter().map(|text| Piece::read(text, header.states)).collect();
    let count = pieces.iter().flatten().map(|piece| piece.transitions.len()).sum();
    let mut whole = Piece { transitions: Vec::with_capacity(count), ..Piece::default() };
    for piece in pieces {
        whole.append(piece?, internal);
    }
    let initial = whole.state(header.initial);
    let states = if whole.huge.items.is_empty() { header.states.min(HUGE.into()) as u32 } else { u32::MAX };
    let labels = ["tau"].iter().chain(&whole.labels.items).map(|&text| text.to_owned()).collect();
    Ok((Lts::new(states, initial, labels, whole.transitions), miscount(&header, count)))
}

fn miscount<'a>(header: &Header<'a>, count: usize) -> Option<Malformed<'a>> {
    let declared = header.transitions.value;
    (declared != count as u64).then(|| Malformed {
        at: header.transitions.text,
        cause: format!("the header gives the number of transitions as {declared}, but the file has {count}"),
        help: if declared > count as u64 {
            "the file may have been cut short; if it is complete, correct the header"
        } else {
            "all of them were read; correct the header"
        },
    })
}

/// Cuts at line ends.
fn split(mut text: &str) -> Vec<&str> {
    let mut pieces = Vec::new();
    while !text.is_empty() {
        let least = text.ceil_char_boundary(PIECE_BYTES);
        let (piece, rest) = text.split_at(text[least..].find('\n').map_or(text.len(), |end| least + end));
        pieces.push(piece);
        text = rest;
    }
    pieces
}

/// Some lines' transitions, with tables of their own for labels and huge state numbers.
#[derive(Default)]
struct Piece<'a> {
    transitions: Vec<Transition>,
    labels: Table<&'a str>,
    huge: Table<u64>,
}

impl<'a> Piece<'a> {
    fn read(text: &'a str, states: u64) -> Result<Self, Malformed<'a>> {
        let mut piece = Self::default();
        let mut start = 0;
        for end in memchr::memchr_iter(b'\n', text.as_bytes()).chain([text.len()]) {
            let line = text[start..end].trim_ascii();
            start = end + 1;
            if !line.is_empty() {
                let (from, label, to) = line::transition(line, states)?;
                let (from, label, to) = (piece.state(from), Label(piece.labels.place(label)), piece.state(to));
                piece.transitions.push(Transition { from, label, to });
            }
        }
        Ok(piece)
    }

    fn state(&mut self, number: u64) -> u32 {
        u32::try_from(number).ok().filter(|&state| state < HUGE).unwrap_or_else(|| HUGE + self.huge.place(number))
    }

    /// Adds a piece's transitions. Here label 0 is internal, and the table holds the labels after it.
    fn append(&mut self, piece: Self, internal: &[String]) {
        let label = |&text: &&'a str| {
            if internal.iter().any(|hidden| hidden == text) { Label::TAU } else { Label(1 + self.labels.place(text)) }
        };
        let labels: Vec<Label> = piece.labels.items.iter().map(label).collect();
        let huge: Vec<u32> = piece.huge.items.iter().map(|&number| self.state(number)).collect();
        let state = |state: u32| state.checked_sub(HUGE).map_or(state, |place| huge[place as usize]);
        self.transitions.extend(piece.transitions.iter().map(|each| Transition {
            from: state(each.from),
            label: labels[each.label.0 as usize],
            to: state(each.to),
        }));
    }
}

/// Distinct items in the order in which they were met.
#[derive(Default)]
struct Table<T> {
    items: Vec<T>,
    places: HashMap<T, u32>,
}

impl<T: Copy + Eq + std::hash::Hash> Table<T> {
    fn place(&mut self, item: T) -> u32 {
        *self.places.entry(item).or_insert_with(|| {
            self.items.push(item);
            index(self.items.len() - 1)
        })
    }
}
