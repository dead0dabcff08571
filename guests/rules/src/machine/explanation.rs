//! The record of how values came about: a tree, kept as its lines.

use quaq_calculus::source::Sources;
use quaq_calculus::value::abridge;
use quaq_kernel::Value;

use crate::code::Name;

/// Deeper lines give their depth as a number, so that a long chain does not take quadratic space.
const MOST_INDENTS: usize = 20;

/// Printing a longer number would hold a worker.
const MOST_DIGITS: u64 = 2000;

#[derive(Default)]
pub struct Explanation {
    lines: Vec<String>,
    /// The lines that wait for their value.
    open: Vec<usize>,
    bytes: u64,
}

impl Explanation {
    fn indented(&mut self, text: &str) -> String {
        let depth = self.open.len();
        let number = if depth > MOST_INDENTS { format!("[{depth}] ") } else { String::new() };
        let line = format!("{}{number}{text}", "  ".repeat(depth.min(MOST_INDENTS)));
        self.bytes += line.len() as u64;
        line
    }

    pub fn leaf(&mut self, text: &str) {
        self.open();
        self.close(text);
    }

    /// Keeps a line free, above those of its reasons.
    pub fn open(&mut self) {
        self.open.push(self.lines.len());
        self.lines.push(String::new());
        self.bytes += size_of::<String>() as u64;
    }

    pub fn close(&mut self, text: &str) {
        if let Some(line) = self.open.pop() {
            self.lines[line] = self.indented(text);
        }
    }

    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    pub fn into_lines(self) -> Vec<String> {
        self.lines
    }
}

pub fn show(value: &Value) -> String {
    match value {
        Value::Decimal(number) if value.measure().weight() > MOST_DIGITS => {
            format!("a number of about {} digits", number.length())
        }
        _ => value.brief(),
    }
}

/// An argument that was not needed is `None`.
pub fn show_call<'a>(name: &str, arguments: impl Iterator<Item = Option<&'a Value>>) -> String {
    let arguments: Vec<_> = arguments.map(|argument| argument.map_or("_".into(), show)).collect();
    format!("{}({})", abridge(name.into()), arguments.join(", "))
}

/// `value` is `None` if the request has ended before it was found.
pub fn line(subject: &str, value: Option<&Value>, origin: &str) -> String {
    format!("{} = {}  ({origin})", abridge(subject.into()), value.map_or("?".into(), show))
}

pub fn place(name: &Name, sources: &Sources) -> String {
    format!("{}:{}", sources.name(name.span.file), name.line)
}
