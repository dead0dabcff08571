//! Source texts, places in them, and messages about those places.

mod amount;
mod charset;
mod complaint;
mod decode;
mod diagnostic;
mod wording;

use std::sync::OnceLock;

pub use amount::amount;
pub use charset::{Charset, KNOWN_CHARSETS};
pub use complaint::{Complaint, require_declared};
pub use decode::{Form, MAX_FILE_BYTES, Undecodable, decode, decode_as};
pub use diagnostic::{Diagnostic, Report, Severity, Styling};
pub(crate) use wording::BRIEF_BYTES;
pub use wording::{abridge, abridge_to, counted, did_you_mean};

/// One file of a [`Sources`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Default)]
pub struct FileId(pub u32);

/// A range of bytes in a decoded file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Default)]
pub struct Span {
    pub file: FileId,
    start: u32,
    end: u32,
}

impl Span {
    pub fn new(file: FileId, range: std::ops::Range<usize>) -> Self {
        // Decoding refuses a file whose offsets would not fit.
        let offset = |at: usize| u32::try_from(at).unwrap_or(u32::MAX);
        Self { file, start: offset(range.start), end: offset(range.end.max(range.start)) }
    }

    pub fn start(self) -> usize {
        self.start as usize
    }

    pub fn end(self) -> usize {
        self.end as usize
    }

    /// The empty span at its start.
    pub fn first_place(self) -> Self {
        Self { end: self.start, ..self }
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Self {
        Self { end: last.end.max(self.start), ..self }
    }
}

/// A place as people name it. Both numbers count from 1, and the column counts characters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Place<'a> {
    pub file: &'a str,
    pub line: usize,
    pub column: usize,
}

impl std::fmt::Display for Place<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

#[derive(Debug, Clone)]
struct File {
    name: String,
    text: std::sync::Arc<String>,
    line_starts: OnceLock<Vec<usize>>,
}

/// The decoded files that spans point into.
#[derive(Debug, Clone, Default)]
pub struct Sources {
    files: Vec<File>,
}

impl AsRef<Self> for Sources {
    fn as_ref(&self) -> &Self {
        self
    }
}

impl Sources {
    pub fn add(&mut self, name: impl Into<String>, text: String) -> FileId {
        let id = FileId(u32::try_from(self.files.len()).unwrap_or(u32::MAX));
        self.files.push(File { name: name.into(), text: text.into(), line_starts: OnceLock::new() });
        id
    }

    /// Each file's name and text, in the order of their ids.
    pub fn files(&self) -> impl Iterator<Item = (&str, &str)> {
        self.files.iter().map(|file| (file.name.as_str(), file.text.as_str()))
    }

    pub fn name(&self, file: FileId) -> &str {
        &self.files[file.0 as usize].name
    }

    pub fn text(&self, file: FileId) -> &std::sync::Arc<String> {
        &self.files[file.0 as usize].text
    }

    pub fn slice(&self, span: Span) -> &str {
        self.text(span.file).get(span.start()..span.end()).unwrap_or_default()
    }

    pub fn place(&self, span: Span) -> Place<'_> {
        let (line, range) = self.line_of(span);
        let text = self.text(span.file);
        let column = text[range.start..text.floor_char_boundary(span.start())].chars().count() + 1;
        Place { file: self.name(span.file), line, column }
    }

    /// The number and the bytes of the line on which `span` starts.
    fn line_of(&self, span: Span) -> (usize, std::ops::Range<usize>) {
        let file = &self.files[span.file.0 as usize];
        let starts = file.line_starts.get_or_init(|| {
            std::iter::once(0).chain(memchr::memchr_iter(b'\n', file.text.as_bytes()).map(|at| at + 1)).collect()
        });
        let line = starts.partition_point(|&start| start <= span.start());
        (line, starts[line - 1]..starts.get(line).map_or(file.text.len(), |next| next - 1))
    }
}
