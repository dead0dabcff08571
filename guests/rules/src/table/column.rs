//! How a column is read, and whether it holds codes that a reading as numbers changes.

use foldhash::HashSet;
use quaq_calculus::source::{Diagnostic, Severity, Span};
use quaq_calculus::value::{Kind, Prefixes, Printer, abridge};
use quaq_kernel::Value;

use super::cell::{is_code, key_of, unpadded};

/// A heading that ends in one of these words suggests codes.
const CODES: &[&str] = &[
    "version",
    "release",
    "revision",
    "code",
    "id",
    "sku",
    "section",
    "chapter",
    "clause",
    "paragraph",
    "zip",
    "postcode",
    "phone",
];

/// A heading that has one of these words suggests amounts, whose zeros after the point mean nothing.
const AMOUNTS: &[&str] =
    &["price", "amount", "cost", "fee", "total", "tax", "rate", "percent", "discount", "quantity", "weight", "size"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Key,
    Result,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Reading {
    /// Each cell is what it spells.
    Spelt,
    /// Likewise, and the heading says that numerals are meant as numbers.
    Numbers,
    Text,
}

/// Why a column looks like codes.
enum Evidence {
    Cell(String),
    Heading,
    /// Rows are seldom looked up by an amount, so a key such as `1.10` is likely to be a code.
    Key,
}

/// The first cell of a column of codes that is not spelt as its number is.
struct Change {
    cell: String,
    number: String,
    row: Span,
}

pub struct Column {
    heading: String,
    pub role: Role,
    reading: Reading,
    evidence: Option<Evidence>,
    change: Option<Change>,
    /// The numbers that the keys of a text column spell with zeros at the end.
    padded: HashSet<String>,
}

impl Column {
    pub fn new(heading: &str, role: Role) -> Self {
        let reading = match heading.rsplit_once(':').map(|(_, suffix)| suffix.trim().to_lowercase()).as_deref() {
            Some("text") => Reading::Text,
            Some("number") => Reading::Numbers,
            _ => Reading::Spelt,
        };
        let words = words(heading);
        let is_among = |list: &[&str], word: &String| list.contains(&word.strip_suffix('s').unwrap_or(word));
        let evidence = match role {
            _ if reading != Reading::Spelt => None,
            _ if words.last().is_some_and(|word| is_among(CODES, word)) => Some(Evidence::Heading),
            Role::Key if !words.iter().any(|word| is_among(AMOUNTS, word)) => Some(Evidence::Key),
            Role::Key | Role::Result => None,
        };
        Self { heading: heading.into(), role, reading, evidence, change: None, padded: HashSet::default() }
    }

    pub fn heading(&self) -> &str {
        &self.heading
    }

    pub fn is_text(&self) -> bool {
        self.reading == Reading::Text
    }

    pub fn is_doubtful_key(&self) -> bool {
        self.role == Role::Key && self.change.is_some()
    }

    pub fn keep_text(&mut self) {
        self.reading = Reading::Text;
    }

    /// Is given every cell before any is read.
    pub fn observe(&mut self, cell: &str) {
        if self.reading == Reading::Spelt && !matches!(self.evidence, Some(Evidence::Cell(_))) && is_code(cell) {
            self.evidence = Some(Evidence::Cell(abridge(cell.into())));
        }
    }

    /// Is given every cell with what it has been read as.
    pub fn record(&mut self, cell: &str, value: &Value, row: Span) {
        if self.is_text() && self.role == Role::Key {
            self.padded.extend(unpadded(cell).map(String::from));
        }
        if self.change.is_some() || value.kind() != Kind::Number || cell.bytes().all(|byte| byte.is_ascii_digit()) {
            return;
        }
        let is_changed = match self.evidence {
            Some(Evidence::Cell(_) | Evidence::Heading) => printed(value) != cell,
            Some(Evidence::Key) => unpadded(cell).is_some(),
            None => false,
        };
        self.change = is_changed.then(|| Change { cell: abridge(cell.into()), number: value.brief(), row });
    }

    /// The cell that an argument asks for, or why it cannot ask for one.
    pub fn key(&self, argument: &Value) -> Result<Value, String> {
        if !self.is_text() {
            return Ok(key_of(argument));
        }
        if !matches!(argument.kind(), Kind::Number | Kind::Bool) {
            return Ok(argument.clone());
        }
        let text = printed(argument);
        if !self.padded.contains(&text) {
            return Ok(Value::text(&text));
        }
        Err(format!(
            "the column `{}` is text, and the number {} does not tell how many zeros it ends in; give a string, in quotes \
             in a rule or with -D NAME:text=VALUE",
            abridge(self.heading.clone()),
            argument.brief()
        ))
    }

    pub fn how_to_keep_text(&self) -> String {
        format!("write the heading as `{}:text`", abridge(self.heading.clone()))
    }

    pub fn warning(&self) -> Option<Diagnostic> {
        let (Change { cell, number, row }, heading) = (self.change.as_ref()?, abridge(self.heading.clone()));
        let warning = |title: String| Diagnostic::new(Severity::Warning, *row, title);
        if self.is_text() {
            let title = format!("the column `{heading}` is read as text, so `{cell}` is not the number {number}");
            let help = format!("{} if these are codes, and else remove one of the rows", self.how_to_keep_text());
            return Some(warning(title).note("as numbers, two rows would have one key").help(help));
        }
        let why = match self.evidence.as_ref()? {
            Evidence::Cell(code) => format!("it also has `{code}`"),
            Evidence::Heading => "its heading suggests them".into(),
            Evidence::Key => "rows are looked up by it".into(),
        };
        Some(
            warning(format!("`{cell}` in the column `{heading}` is read as the number {number}"))
                .note(format!("the column looks like codes, since {why}"))
                .help(format!(
                    "{} to keep the text, or as `{heading}:number` if it is meant so",
                    self.how_to_keep_text()
                )),
        )
    }
}

/// The words of `Unit price`, `unit_price` or `unitPrice`, in lower case.
fn words(heading: &str) -> Vec<String> {
    let (mut spaced, mut previous) = (String::new(), ' ');
    for character in heading.chars() {
        if previous.is_lowercase() && character.is_uppercase() {
            spaced.push(' ');
        }
        spaced.push(if character.is_alphabetic() { character } else { ' ' });
        previous = character;
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

fn printed(value: &Value) -> String {
    let mut text = String::new();
    Printer::new(&mut text, Prefixes::Original, &|_, _| {}).value(value);
    text
}
