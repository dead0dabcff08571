//! A function given as a table, with an index on its arguments.

mod cell;
mod column;
mod layout;

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use quaq_calculus::source::{Charset, Diagnostic, FileId, Report, Sources, Span, Styling, counted, decode_as};
use quaq_calculus::value::{Kind, abridge};
use quaq_kernel::Value;

use self::cell::{Ambiguous, Notation, truth};
use self::column::{Column, Role};
use self::layout::{Layout, Row};
use crate::syntax::Parsed;

const FILE: FileId = FileId(0);
const MOST_WARNINGS: usize = 10;

#[derive(Default)]
pub struct Table {
    sources: Sources,
    /// Never empty. The last column is the result.
    columns: Vec<Column>,
    header_span: Span,
    /// Row by row.
    cells: Vec<Value>,
    spans: Vec<Span>,
    index: HashTable<usize>,
    hasher: RandomState,
}

/// What has to be known of all the rows before any can be read.
struct Survey {
    notation: Notation,
    /// Then `NO` is false. Among other results it may be Norway.
    results_are_truths: bool,
}

/// Spreadsheets still save in Windows-1252, so that is what bytes are taken for that are no UTF-8.
pub fn decode_table(name: &str, bytes: Vec<u8>) -> Result<String, Report> {
    let is_utf_8 = std::str::from_utf8(&bytes).is_ok();
    decode_as(bytes, (!is_utf_8).then_some(Charset::WINDOWS_1252)).map_err(|error| error.report(name))
}

impl Table {
    /// Reads a file with a header, in which the last column is the result and the others are the arguments.
    pub fn read(name: &str, bytes: Vec<u8>) -> Result<Self, Report> {
        let mut table = Self::default();
        table.sources.add(name, decode_table(name, bytes)?);
        table.load().map_err(|error| Report::of(table.sources.clone(), *error))?;
        Ok(table)
    }

    fn load(&mut self) -> Parsed<()> {
        let text = self.sources.text(FILE).clone();
        let refusal = |title, help| Diagnostic::error(Span::default(), title).help(help);
        if text.contains('\0') {
            return Err(refusal("the table is not a text file", "save the sheet as CSV").into());
        }
        let layout =
            Layout::of(&text).ok_or_else(|| refusal("the table is empty", "it starts with a header: article,price"))?;
        let last = layout.header.len() - 1;
        let role = |rank| if rank == last { Role::Result } else { Role::Key };
        self.columns =
            layout.header.iter().enumerate().map(|(rank, heading)| Column::new(heading, role(rank))).collect();
        self.header_span = Span::new(FILE, layout.place.clone());
        self.read_rows(&text, &layout)?;
        let indexed = self.build_index();
        if indexed.is_ok() || !self.columns.iter().any(Column::is_doubtful_key) {
            return indexed;
        }
        // Codes such as 1.1 and 1.10 are one number, and may be distinct as text.
        self.columns.iter_mut().filter(|column| column.is_doubtful_key()).for_each(Column::keep_text);
        self.read_rows(&text, &layout)?;
        self.build_index()
    }

    fn read_rows(&mut self, text: &str, layout: &Layout) -> Parsed<()> {
        let survey = self.survey(text, layout)?;
        (self.cells, self.spans) = (Vec::new(), Vec::new());
        let (mut rows, mut row) = (layout.rows(text), Row::default());
        while rows.read(&mut row) {
            let span = Span::new(FILE, row.place.clone());
            for (column, cell) in self.columns.iter_mut().zip(row.cells().skip(layout.columns.start)) {
                let value = survey.value(cell, column).map_err(|Ambiguous| ambiguous(cell, column, span))?;
                column.record(cell, &value, span);
                self.cells.push(value);
            }
            self.spans.push(span);
        }
        Ok(())
    }

    fn survey(&mut self, text: &str, layout: &Layout) -> Parsed<Survey> {
        let mut survey = Survey { notation: Notation::new(layout.separator), results_are_truths: true };
        let (mut rows, mut row, columns) = (layout.rows(text), Row::default(), &layout.columns);
        while rows.read(&mut row) {
            let (span, filled) = (Span::new(FILE, row.place.clone()), row.filled());
            let written = self.sources.slice(span).trim_end();
            if written.contains('\n') && written.matches('"').count() % 2 == 1 {
                return Err(Diagnostic::error(span, "a quote in this row is never closed").into());
            }
            if row.length() < columns.end || filled.start < columns.start || filled.end > columns.end {
                let title = format!(
                    "this row does not fit the header: it has {} for {}",
                    counted(filled.len(), "cell"),
                    counted(columns.len(), "column")
                );
                let help = "each row needs a cell in every column, and a cell that holds the separator needs quotes";
                return Err(Diagnostic::error(span, title).related(self.header_span, "the header").help(help).into());
            }
            for (column, cell) in self.columns.iter_mut().zip(row.cells().skip(columns.start)) {
                if !column.is_text() {
                    survey.notation.observe(cell);
                    column.observe(cell);
                }
            }
            let result = row.cells().nth(columns.end - 1).unwrap_or_default();
            survey.results_are_truths &= result.is_empty() || truth(result).is_some();
        }
        Ok(survey)
    }

    fn build_index(&mut self) -> Parsed<()> {
        let width = self.columns.len();
        let key = |row: usize| &self.cells[row * width..][..width - 1];
        self.index = HashTable::with_capacity(self.spans.len());
        for (row, &span) in self.spans.iter().enumerate() {
            if let Some(first) = self.find(key(row)) {
                let shown: Vec<_> = key(row).iter().map(Value::brief).collect();
                let error = Diagnostic::error(span, format!("two rows have the key ({})", abridge(shown.join(", "))));
                let or_text = if key(row).iter().all(|cell| cell.kind() == Kind::Text) {
                    ""
                } else {
                    "; if they are spelt differently and are codes, end the column's heading with `:text`"
                };
                let help = format!("remove one of them{or_text}");
                return Err(error.related(self.spans[first], "the first is here").help(help).into());
            }
            self.index.insert_unique(hash(&self.hasher, key(row)), row, |&row| hash(&self.hasher, key(row)));
        }
        Ok(())
    }

    /// One for each column that looks like codes, where reading a cell as a number changes it.
    pub fn warnings(&self, styling: Styling) -> impl Iterator<Item = String> {
        let warnings = self.columns.iter().filter_map(Column::warning).take(MOST_WARNINGS);
        warnings.map(move |warning| warning.render(&self.sources, styling))
    }

    fn row(&self, row: usize) -> &[Value] {
        &self.cells[row * self.columns.len()..][..self.columns.len()]
    }

    fn find(&self, key: &[Value]) -> Option<usize> {
        let is_match = |&row: &usize| self.row(row).iter().zip(key).all(|(cell, wanted)| cell.same_data(wanted));
        self.index.find(hash(&self.hasher, key), is_match).copied()
    }

    pub(crate) fn arity(&self) -> usize {
        self.columns.len() - 1
    }

    /// The result and where its row is, or else what may help to find it.
    pub(crate) fn look_up(&self, arguments: &[Value]) -> Result<(&Value, Span), String> {
        let key = self.columns.iter().zip(arguments).map(|(column, argument)| column.key(argument));
        let row = self.find(&key.collect::<Result<Vec<_>, _>>()?);
        let row = row.ok_or_else(|| format!("it takes {}", self.signature()))?;
        Ok((&self.row(row)[self.arity()], self.spans[row]))
    }

    pub(crate) fn name(&self) -> &str {
        self.sources.name(FILE)
    }

    pub(crate) fn place(&self, row: Span) -> String {
        format!("{}:{}", self.name(), self.sources.place(row).line)
    }

    pub(crate) fn signature(&self) -> String {
        let keys: Vec<_> = self.columns[..self.arity()].iter().map(Column::heading).collect();
        format!("({}), by the header at {}", abridge(keys.join(", ")), self.place(self.header_span))
    }
}

impl Survey {
    fn value(&self, cell: &str, column: &Column) -> Result<Value, Ambiguous> {
        if column.is_text() {
            return Ok(Value::text(cell));
        }
        let may_be_truth =
            || column.role == Role::Key || self.results_are_truths || cell.len() > 3 || matches!(cell, "yes" | "no");
        Ok(match truth(cell) {
            Some(truth) if may_be_truth() => Value::Bool(truth),
            _ => self.notation.number(cell)?.unwrap_or_else(|| Value::text(cell)),
        })
    }
}

fn hash(state: &RandomState, key: &[Value]) -> u64 {
    let mut hasher = state.build_hasher();
    key.iter().for_each(|value| value.hash_data(&mut hasher));
    hasher.finish()
}

fn ambiguous(cell: &str, column: &Column, row: Span) -> Diagnostic {
    let (whole, fraction) = (cell.replace(['.', ','], ""), format!("{cell}0"));
    Diagnostic::error(row, format!("`{cell}` is ambiguous: its mark may be a decimal one, or separate thousands")).help(
        format!(
            "write {fraction} for the fraction, or {whole} for the whole number; for codes, {}",
            column.how_to_keep_text()
        ),
    )
}

impl std::fmt::Debug for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Table").field("name", &self.name()).field("rows", &self.spans.len()).finish_non_exhaustive()
    }
}
