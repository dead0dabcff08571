//! Tokens. A word takes in every hyphen that could belong to it, and `hyphens` takes it apart again.

use quaq_calculus::source::{Diagnostic, FileId, Span};
use quaq_calculus::value::{Arithmetic, BinaryOp, Comparison};

use super::Parsed;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Word,
    Keyword(Keyword),
    Number,
    Text,
    Operator(BinaryOp),
    Open,
    Close,
    Comma,
    Semicolon,
    /// What the parser finds after the last token.
    Nothing,
}

pub const MINUS: Kind = Kind::Operator(BinaryOp::Arithmetic(Arithmetic::Subtract));
pub const EQUALS: Kind = Kind::Operator(BinaryOp::Compare(Comparison::Equal));

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Keyword {
    Select,
    When,
    Otherwise,
    End,
    Where,
    If,
    Then,
    Else,
}

#[derive(Debug, Clone, Copy)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
    pub line: u32,
}

pub fn kind_of_word(word: &str) -> Kind {
    use Keyword::*;
    let keywords = [
        ("select", Select),
        ("when", When),
        ("otherwise", Otherwise),
        ("end", End),
        ("where", Where),
        ("if", If),
        ("then", Then),
        ("else", Else),
    ];
    match keywords.into_iter().find(|(spelling, _)| spelling.eq_ignore_ascii_case(word)) {
        Some((_, keyword)) => Kind::Keyword(keyword),
        None if word.starts_with(|c: char| c.is_ascii_digit()) => Kind::Number,
        None => Kind::Word,
    }
}

pub fn lex(text: &str, file: FileId) -> Parsed<Vec<Token>> {
    let (mut tokens, mut at, mut line) = (Vec::new(), 0, 1);
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let error = |title: &str| Diagnostic::error(Span::new(file, at..at + first.len_utf8()), title);
        let (kind, length) = match first {
            _ if first.is_whitespace() => (None, first.len_utf8()),
            '/' if rest.starts_with("/*") => {
                (None, 4 + rest[2..].find("*/").ok_or_else(|| error("this comment has no `*/`"))?)
            }
            '\'' | '‘' => {
                let unclosed =
                    || error("this string has no closing quote").help("a quote inside is written twice: 'it''s'");
                (Some(Kind::Text), text_length(rest).ok_or_else(unclosed)?)
            }
            '0'..='9' => (Some(Kind::Number), number_length(rest)),
            _ if first == '_' || unicode_ident::is_xid_start(first) => {
                let length = word_length(rest);
                (Some(kind_of_word(&rest[..length])), length)
            }
            _ => match punctuation(rest) {
                Some((kind, length)) => (Some(kind), length),
                None => {
                    let shown =
                        if first.is_ascii_graphic() { first.to_string() } else { first.escape_debug().to_string() };
                    return Err(stray(error(&format!("`{shown}` has no meaning in a rule")), first));
                }
            },
        };
        tokens.extend(kind.map(|kind| Token { kind, span: Span::new(file, at..at + length), line }));
        line += rest[..length].bytes().filter(|&byte| byte == b'\n').count() as u32;
        at += length;
    }
    Ok(tokens)
}

fn stray(error: Diagnostic, character: char) -> Box<Diagnostic> {
    Box::new(match character {
        '"' | '“' => error.help("a string has single quotes: 'text'"),
        '!' | '&' | '|' => error.help("write `<>`, `not`, `and` or `or`"),
        '#' => error.help("a comment is written /* like this */"),
        '.' => error.help("a number has digits on both sides of its point"),
        _ => error,
    })
}

fn punctuation(rest: &str) -> Option<(Kind, usize)> {
    let arithmetic = |op| Kind::Operator(BinaryOp::Arithmetic(op));
    let comparison = |op| Kind::Operator(BinaryOp::Compare(op));
    Some(match rest.as_bytes() {
        [b'<', b'>', ..] => (comparison(Comparison::Unequal), 2),
        [b'<', b'=', ..] => (comparison(Comparison::AtMost), 2),
        [b'>', b'=', ..] => (comparison(Comparison::AtLeast), 2),
        [b'<', ..] => (comparison(Comparison::Less), 1),
        [b'>', ..] => (comparison(Comparison::Greater), 1),
        [b'=', ..] => (EQUALS, 1),
        [b'+', ..] => (arithmetic(Arithmetic::Add), 1),
        [b'-', ..] => (MINUS, 1),
        [b'*', ..] => (arithmetic(Arithmetic::Multiply), 1),
        [b'/', ..] => (arithmetic(Arithmetic::Divide), 1),
        [b'(', ..] => (Kind::Open, 1),
        [b')', ..] => (Kind::Close, 1),
        [b',', ..] => (Kind::Comma, 1),
        [b';', ..] => (Kind::Semicolon, 1),
        _ => return None,
    })
}

fn part_length(rest: &str) -> usize {
    rest.find(|c| !unicode_ident::is_xid_continue(c)).unwrap_or(rest.len())
}

fn starts_fraction(rest: &str) -> bool {
    matches!(rest.as_bytes(), [b'.', b'0'..=b'9', ..])
}

/// Letters that follow at once are taken in, so that `1e5` is refused as a number.
fn number_length(rest: &str) -> usize {
    let whole = part_length(rest);
    if starts_fraction(&rest[whole..]) { whole + 1 + part_length(&rest[whole + 1..]) } else { whole }
}

fn word_length(rest: &str) -> usize {
    let mut length = part_length(rest);
    while let Some(after) = rest[length..].strip_prefix('-') {
        let part = part_length(after);
        if part == 0 || starts_fraction(&after[part..]) {
            break;
        }
        length += 1 + part;
    }
    length
}

fn text_length(rest: &str) -> Option<usize> {
    if rest.starts_with('‘') {
        return Some(rest.find('’')? + '’'.len_utf8());
    }
    let mut length = 0;
    while rest[length..].starts_with('\'') {
        length += 2 + rest[length + 1..].find('\'')?;
    }
    Some(length)
}
