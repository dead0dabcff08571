//! Reads s-expressions. It keeps its own stack, so they may nest to any depth.

use std::ops::Range;

use quaq_calculus::source::{Diagnostic, FileId, Span};
use quaq_kernel::Value;

use super::{Checked, Datum, Shape};
use crate::machine::Word;

pub fn read(file: FileId, text: &str) -> Checked<Vec<Datum>> {
    Reader::new(file, text).read_all()
}

pub(super) fn is_double_quote(c: char) -> bool {
    matches!(c, '"' | '“' | '”')
}

pub(super) fn is_single_quote(c: char) -> bool {
    matches!(c, '\'' | '‘' | '’' | '′')
}

fn plain(c: char) -> char {
    if is_single_quote(c) { '\'' } else { c }
}

/// Pasting from a page, or joining files, leaves spaces of no width and byte order marks, which nobody can see to remove.
pub(super) fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200B}' | '\u{2060}' | '\u{FEFF}')
}

pub(super) fn ends_token(c: char) -> bool {
    is_blank(c) || c.is_control() || is_double_quote(c) || "()[]{};".contains(c)
}

struct Reader<'t> {
    file: FileId,
    text: &'t str,
    at: usize,
    open: Vec<Open>,
    data: Vec<Datum>,
}

enum Open {
    Quote(usize),
    List(List),
}

struct List {
    start: usize,
    items: Vec<Datum>,
    /// How many items there were at each `. (`. What follows one joins this list, which keeps a long chain linear.
    joins: Vec<usize>,
    tail: Tail,
}

enum Tail {
    Open,
    /// A dot has been read.
    Due,
    /// Only `)` may follow.
    Given(Option<Datum>),
}

impl<'t> Reader<'t> {
    fn new(file: FileId, text: &'t str) -> Self {
        Self { file, text, at: 0, open: Vec::new(), data: Vec::new() }
    }

    fn error(&self, range: Range<usize>, title: impl Into<String>) -> Diagnostic {
        Diagnostic::error(Span::new(self.file, range), title)
    }

    fn rest(&self) -> &'t str {
        &self.text[self.at..]
    }

    fn next(&mut self) -> Option<char> {
        self.rest().chars().next().inspect(|c| self.at += c.len_utf8())
    }

    fn skip_until(&mut self, is_end: impl Fn(char) -> bool) {
        self.at += self.rest().find(is_end).unwrap_or(self.rest().len());
    }

    fn read_all(&mut self) -> Checked<Vec<Datum>> {
        while let (start, Some(first)) = (self.at, self.next()) {
            match first {
                ';' => self.skip_until(|c| c == '\n'),
                '(' => self.open_list(start),
                ')' => self.close_list(start)?,
                '[' | ']' | '{' | '}' => {
                    let error = self.error(start..self.at, format!("`{first}` has no meaning in a script"));
                    return Err(error.help("lists are written in round brackets").into());
                }
                c if is_blank(c) => {}
                c if c.is_control() => {
                    let title = format!("the character U+{:04X} can only stand in a string", u32::from(c));
                    return Err(self.error(start..self.at, title).into());
                }
                c if is_single_quote(c) => self.open.push(Open::Quote(start)),
                c if is_double_quote(c) => {
                    let text = self.read_string(start, c)?;
                    self.add(start, Shape::Atom(Value::text(&text)))?;
                }
                _ => self.read_token(start)?,
            }
        }
        match self.open.last() {
            None => Ok(std::mem::take(&mut self.data)),
            Some(&Open::Quote(start)) => Err(self.idle_quote(start)),
            Some(&Open::List(List { start, .. })) => {
                Err(self.error(start..start + 1, "this `(` is never closed").help("add a `)` where it ends").into())
            }
        }
    }

    fn idle_quote(&self, start: usize) -> Box<Diagnostic> {
        self.error(start..start + 1, "nothing follows this quote")
            .help("a string is written in \"double quotes\"")
            .into()
    }

    fn open_list(&mut self, start: usize) {
        match self.open.last_mut() {
            Some(Open::List(list @ List { tail: Tail::Due, .. })) => {
                list.joins.push(list.items.len());
                list.tail = Tail::Open;
            }
            _ => self.open.push(Open::List(List { start, items: Vec::new(), joins: Vec::new(), tail: Tail::Open })),
        }
    }

    fn close_list(&mut self, at: usize) -> Checked<()> {
        let mut list = match self.open.pop() {
            Some(Open::List(list)) => list,
            Some(Open::Quote(start)) => return Err(self.idle_quote(start)),
            None => return Err(self.error(at..self.at, "this `)` closes nothing").help("remove it").into()),
        };
        let end = match std::mem::replace(&mut list.tail, Tail::Open) {
            Tail::Due => return Err(self.misplaced_dot(at)),
            Tail::Open => None,
            Tail::Given(end) => end,
        };
        if list.joins.pop().is_some() {
            self.open.push(Open::List(List { tail: Tail::Given(end), ..list }));
            return Ok(());
        }
        match end {
            None => self.add(list.start, Shape::List(list.items)),
            Some(end) => self.add(list.start, Shape::ending_in(list.items, end)),
        }
    }

    fn misplaced_dot(&self, start: usize) -> Box<Diagnostic> {
        self.error(start..self.at, "a dot stands before the last item of a list, as in `(a . b)`").into()
    }

    /// Takes the datum that has just ended.
    fn add(&mut self, mut start: usize, mut shape: Shape) -> Checked<()> {
        let datum = |shape, range| Datum { shape, span: Span::new(self.file, range) };
        while let Some(Open::Quote(quote)) = self.open.pop_if(|open| matches!(open, Open::Quote(_))) {
            let name = datum(Shape::Symbol(arcstr::literal!("quote")), quote..start);
            (shape, start) = (Shape::List(vec![name, datum(shape, start..self.at)]), quote);
        }
        let datum = datum(shape, start..self.at);
        match self.open.last_mut() {
            Some(Open::List(List { items, tail: Tail::Open, .. })) => items.push(datum),
            Some(Open::List(List { tail: tail @ Tail::Due, .. })) => *tail = Tail::Given(Some(datum)),
            Some(_) => return Err(self.misplaced_dot(start)),
            None => self.data.push(datum),
        }
        Ok(())
    }

    fn read_token(&mut self, start: usize) -> Checked<()> {
        self.skip_until(ends_token);
        let shape = match &self.text[start..self.at] {
            "." => return self.read_dot(start),
            "nil" => Shape::List(Vec::new()),
            "true" => Shape::Word(Word::TRUE),
            "false" => Shape::Word(Word::FALSE),
            token => match Value::parse_number(token).map_err(|limit| self.error(start..self.at, limit.to_string()))? {
                Some(number) => Word::immediate(&number).map_or(Shape::Atom(number), Shape::Word),
                None => Shape::Symbol(token.chars().map(plain).collect::<String>().into()),
            },
        };
        self.add(start, shape)
    }

    fn read_dot(&mut self, start: usize) -> Checked<()> {
        match self.open.last_mut() {
            Some(Open::List(List { items, joins, tail: tail @ Tail::Open, .. }))
                if items.len() > joins.last().copied().unwrap_or(0) =>
            {
                *tail = Tail::Due;
                Ok(())
            }
            _ => Err(self.misplaced_dot(start)),
        }
    }

    /// Only a plain string keeps typographic quotes as they are.
    fn read_string(&mut self, start: usize, opening: char) -> Checked<String> {
        let mut text = String::new();
        while let (at, Some(c)) = (self.at, self.next()) {
            match c {
                '"' => return Ok(text),
                '\\' if self.rest().is_empty() => {}
                '\\' => text.push(self.read_escape().ok_or_else(|| {
                    let help = r#"write \\ for a backslash; the others are \" \n \t \r \b \f and \uXXXX"#;
                    self.error(at..self.at, "this is no escape").help(help)
                })?),
                c if opening == '"' => text.push(c),
                c if is_double_quote(c) => return Ok(text),
                c => text.push(plain(c)),
            }
        }
        Err(self
            .error(start..start + opening.len_utf8(), "this string is never closed")
            .help("end it with `\"`")
            .into())
    }

    fn read_escape(&mut self) -> Option<char> {
        match self.next()? {
            c @ ('"' | '\\' | '/') => Some(c),
            'n' => Some('\n'),
            't' => Some('\t'),
            'r' => Some('\r'),
            'b' => Some('\u{8}'),
            'f' => Some('\u{c}'),
            'u' => {
                let first = self.read_code_unit()?;
                let has_second = (0xD800..0xDC00).contains(&first) && self.next()? == '\\' && self.next()? == 'u';
                let second = if has_second { Some(self.read_code_unit()?) } else { None };
                char::decode_utf16(std::iter::once(first).chain(second)).next()?.ok()
            }
            _ => None,
        }
    }

    fn read_code_unit(&mut self) -> Option<u16> {
        (0..4).try_fold(0, |unit, _| Some(unit << 4 | self.next()?.to_digit(16)? as u16))
    }
}
