//! Cuts the text into tokens.

use quaq_calculus::source::{Diagnostic, FileId, Span};
use quaq_kernel::Value;

use super::Checked;
use super::tree::{Brackets, Order};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Token {
    Identifier,
    Number,
    String,
    Open(Brackets),
    Close(Brackets),
    Operator(Order),
    Less,
    Greater,
    Question,
    Dot,
    Colon,
    Equals,
    Becomes,
    Arrow,
    End,
}

const PUNCTUATION: [(&str, Token); 16] = [
    ("||", Token::Operator(Order::Concurrent)),
    (":=", Token::Becomes),
    ("->", Token::Arrow),
    ("(", Token::Open(Brackets::Round)),
    (")", Token::Close(Brackets::Round)),
    ("[", Token::Open(Brackets::Square)),
    ("]", Token::Close(Brackets::Square)),
    (";", Token::Operator(Order::Sequential)),
    (",", Token::Operator(Order::Exclusive)),
    ("|", Token::Operator(Order::Unconstrained)),
    ("<", Token::Less),
    (">", Token::Greater),
    ("?", Token::Question),
    (".", Token::Dot),
    (":", Token::Colon),
    ("=", Token::Equals),
];

/// The tokens up to the first mistake, and then `End`. The mistake waits until the parser gets there, since an embedded
/// block, which may hold anything, has a better message.
pub fn tokens(file: FileId, text: &str) -> (Vec<(Token, Span)>, Option<Box<Diagnostic>>) {
    let (mut tokens, mut at) = (Vec::new(), 0);
    let mut mistake = None;
    while at < text.len() && mistake.is_none() {
        match scan(&text[at..], Span::new(file, at..at + 1)) {
            Ok((token, length)) => {
                tokens.extend(token.map(|token| (token, Span::new(file, at..at + length))));
                at += length;
            }
            Err(error) => mistake = Some(error),
        }
    }
    let end = tokens.last().map_or(0, |(_, span)| span.end());
    tokens.push((Token::End, Span::new(file, end..end)));
    (tokens, mistake)
}

/// The token or separator with which `rest` starts, and its length.
fn scan(rest: &str, here: Span) -> Checked<(Option<Token>, usize)> {
    let bytes = rest.as_bytes();
    let run = |goes_on: fn(&u8) -> bool| 1 + bytes[1..].iter().take_while(|byte| goes_on(byte)).count();
    let refuse = |title: &str, help: &str| Box::new(Diagnostic::error(here, title).help(help));
    Ok(match bytes {
        [b' ' | b'\t'..=b'\r', ..] => (None, 1),
        // A no-break space, as in text that is pasted from a page.
        [0xC2, 0xA0, ..] => (None, 2),
        [b'%', ..] => (None, run(|&byte| byte != b'\n')),
        [b'{', ..] => {
            let mut open = 0_i64;
            let close = bytes.iter().position(|&byte| {
                open += i64::from(byte == b'{') - i64::from(byte == b'}');
                open == 0
            });
            (None, 1 + close.ok_or_else(|| refuse("this comment is never closed", "each `{` needs its own `}`"))?)
        }
        [b'"', ..] => {
            let mut is_escaped = false;
            let close = bytes[1..].iter().take_while(|&&byte| byte != b'\n').position(|&byte| {
                let closes = byte == b'"' && !is_escaped;
                is_escaped = byte == b'\\' && !is_escaped;
                closes
            });
            let help = "end it with `\"` on the same line; strings that stand side by side are joined";
            (Some(Token::String), 2 + close.ok_or_else(|| refuse("this string is never closed", help))?)
        }
        [b'0'..=b'9', ..] | [b'-', b'0'..=b'9', ..] => (Some(Token::Number), run(u8::is_ascii_digit)),
        [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => {
            (Some(Token::Identifier), run(|&byte| byte.is_ascii_alphanumeric() || byte == b'_'))
        }
        [b'!', b'=', ..] => return Err(refuse("there is no `!=`", "assignment is written `:=`")),
        _ => match PUNCTUATION.iter().find(|(text, _)| rest.starts_with(text)) {
            Some(&(text, token)) => (Some(token), text.len()),
            None => {
                let title = format!("unexpected character {:?}", rest.chars().next().unwrap_or_default());
                return Err(refuse(&title, "arithmetic is written `a.add(b)`, and a comment `% …` or `{ … }`"));
            }
        },
    })
}

pub fn number(written: &str, span: Span) -> Checked<Value> {
    let number = Value::parse_number(written).map_err(|limit| Diagnostic::error(span, limit.to_string()))?;
    Ok(number.unwrap_or(Value::Int(0)))
}

/// Adds what a string token, with its quotes, stands for.
pub fn unescape(written: &str, span: Span, out: &mut String) -> Checked<()> {
    let mut rest = written[1..written.len() - 1].chars().peekable();
    while let Some(character) = rest.next() {
        if character != '\\' {
            out.push(character);
            continue;
        }
        out.push(match rest.next().unwrap_or('\\') {
            'a' => '\x07',
            'b' => '\x08',
            'f' => '\x0c',
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'v' => '\x0b',
            same @ ('\\' | '"') => same,
            first @ '0'..='7' => {
                let more = std::iter::from_fn(|| rest.next_if(|next| next.is_digit(8))).take(2);
                let digits = std::iter::once(first).chain(more).filter_map(|digit| digit.to_digit(8));
                char::from_u32(digits.fold(0, |code, digit| code * 8 + digit)).unwrap_or_default()
            }
            other => {
                let error = Diagnostic::error(span, format!("there is no escape `\\{}`", other.escape_debug()));
                return Err(error.help(r#"use \a \b \f \n \r \t \v \\ \" or up to three octal digits"#).into());
            }
        });
    }
    Ok(())
}
