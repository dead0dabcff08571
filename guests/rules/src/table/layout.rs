//! Finds the table in a file as a spreadsheet saves it: the separator, the header, and the rows below that.

use std::ops::Range;

use csv::{Reader, ReaderBuilder, StringRecord};

use super::cell::Shape;

/// The rows that the separator and the header are judged by.
const SAMPLE: usize = 64;

pub struct Layout {
    pub separator: u8,
    /// The columns that the header names. Those round them are empty.
    pub columns: Range<usize>,
    pub header: Vec<String>,
    /// Where the header is in the text.
    pub place: Range<usize>,
}

/// Reads the rows that are not blank, one at a time.
pub struct Rows<'a> {
    text: &'a str,
    start: usize,
    reader: Reader<&'a [u8]>,
}

#[derive(Clone, Default)]
pub struct Row {
    record: StringRecord,
    pub place: Range<usize>,
}

impl<'a> Rows<'a> {
    fn new(text: &'a str, start: usize, separator: u8) -> Self {
        let mut builder = ReaderBuilder::new();
        builder.delimiter(separator).has_headers(false).flexible(true);
        Self { text, start, reader: builder.from_reader(&text.as_bytes()[start..]) }
    }

    pub fn read(&mut self, row: &mut Row) -> bool {
        let offset = |rows: &Self| rows.start + rows.reader.position().byte() as usize;
        loop {
            let start = offset(self);
            // Text in memory, with rows of any length, gives the reader nothing to fail on.
            if !self.reader.read_record(&mut row.record).unwrap_or(false) {
                return false;
            }
            if row.cells().any(|cell| !cell.is_empty()) {
                let end = offset(self);
                row.place = end - self.text[start..end].trim_start_matches('\n').len()..end;
                return true;
            }
        }
    }
}

impl Row {
    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.record.iter().map(|raw| {
            let cell = raw.trim();
            // The reader takes a quote after a space for a part of the cell.
            let quoted = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
            quoted.filter(|_| raw.starts_with(char::is_whitespace)).map_or(cell, str::trim)
        })
    }

    pub fn length(&self) -> usize {
        self.record.len()
    }

    /// From its first cell that is not empty to its last.
    pub fn filled(&self) -> Range<usize> {
        let mut filled = self.cells().enumerate().filter(|(_, cell)| !cell.is_empty()).map(|(at, _)| at);
        let first = filled.next().unwrap_or(0);
        first..filled.last().unwrap_or(first) + 1
    }

    fn has_number(&self) -> bool {
        self.cells().any(|cell| Shape::of(cell) != Shape::Other)
    }
}

impl Layout {
    /// `None` if all rows are blank.
    pub fn of(text: &str) -> Option<Self> {
        // The last wins a tie, since commas are the likeliest to be inside cells.
        let samples = [b'|', b',', b';', b'\t'].map(|separator| (separator, sample(text, separator)));
        let (separator, rows) = samples.iter().max_by_key(|(_, rows)| usual_width(rows).1)?;
        let header = &rows.get(header_rank(rows))?;
        let columns = header.filled();
        let names = header.cells().take(columns.end).skip(columns.start).map(String::from).collect();
        Some(Self { separator: *separator, columns, header: names, place: header.place.clone() })
    }

    pub fn rows<'a>(&self, text: &'a str) -> Rows<'a> {
        Rows::new(text, self.place.end, self.separator)
    }
}

fn sample(text: &str, separator: u8) -> Vec<Row> {
    let (mut rows, mut row) = (Rows::new(text, 0, separator), Row::default());
    std::iter::from_fn(|| rows.read(&mut row).then(|| row.clone())).take(SAMPLE).collect()
}

/// The commonest width of two cells or more, and how many rows have it.
fn usual_width(rows: &[Row]) -> (usize, usize) {
    let widths: Vec<_> = rows.iter().map(|row| row.filled().len()).filter(|&width| width > 1).collect();
    let counted = widths.iter().rev().map(|&width| (width, widths.iter().filter(|&&other| other == width).count()));
    counted.max_by_key(|&(_, count)| count).unwrap_or((1, 0))
}

/// Passes over titles: a row of one cell, or an unlikely header above a likely one.
fn header_rank(rows: &[Row]) -> usize {
    let (width, _) = usual_width(rows);
    let is_likely = |row: &Row| row.filled().len() == width && !row.has_number();
    let first = rows.iter().position(|row| row.filled().len() > 1).unwrap_or(0);
    let is_data = |rank: usize| rank > first && rows[rank].filled().len() == width && rows[rank].has_number();
    let mut candidates = (first..rows.len().saturating_sub(1)).take_while(|&rank| !is_data(rank));
    candidates.find(|&rank| is_likely(&rows[rank])).unwrap_or(first)
}
