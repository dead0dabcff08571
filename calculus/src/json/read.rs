//! Reads JSON by the grammar of RFC 8259.

use arcstr::ArcStr;
use smallvec::SmallVec;

use crate::halt::Halt;
use crate::source::abridge;
use crate::stack::deep;
use crate::value::{Collection, Tree, Value};

/// How deeply arrays and objects may nest.
pub const MAX_JSON_DEPTH: usize = 10_000;

/// In a text that is longer, equal keys mostly share one string.
const LONG_TEXT: usize = 1024;
const REMEMBERED_KEYS: usize = 128;

/// Why a text is not JSON, and the byte at which that shows.
#[derive(Debug)]
pub struct Broken {
    pub at: usize,
    pub cause: Cause,
}

#[derive(Debug, thiserror::Error)]
pub enum Cause {
    #[error("expected {0}, but the text ends")]
    Ends(&'static str),
    #[error("expected {0}, found {1:?}")]
    Unexpected(&'static str, char),
    #[error("a string holds a control character, which must be written as an escape such as \\n")]
    Control,
    #[error("a string holds an escape that JSON does not have")]
    Escape,
    #[error("a \\u escape is half of a surrogate pair, and the other half is missing")]
    Surrogate,
    #[error("the key {0:?} occurs twice")]
    KeyTwice(String),
    #[error("arrays and objects nest past the limit of {MAX_JSON_DEPTH} levels")]
    TooDeep,
    #[error(transparent)]
    Number(Box<Halt>),
}

impl Broken {
    pub fn in_one_line(&self, text: &str) -> String {
        let before = &text[..self.at];
        let (line, start) = (before.matches('\n').count() + 1, before.rfind('\n').map_or(0, |at| at + 1));
        format!("{} at line {line}, column {}", self.cause, before[start..].chars().count() + 1)
    }
}

type Read<T> = Result<T, Box<Broken>>;

/// The value that the whole text spells. A byte-order mark may come first.
pub fn read<P>(text: &str) -> Result<Value<P>, Broken> {
    let at = text.len() - text.strip_prefix('\u{FEFF}').unwrap_or(text).len();
    let keys = if text.len() > LONG_TEXT { vec![ArcStr::new(); REMEMBERED_KEYS] } else { Vec::new() };
    let mut reader = Reader { text, at, keys };
    let value = reader.value(0).map_err(|broken| *broken)?;
    if reader.next().is_some() { Err(*reader.unexpected("the end")) } else { Ok(value) }
}

struct Reader<'t> {
    text: &'t str,
    at: usize,
    keys: Vec<ArcStr>,
}

impl Reader<'_> {
    #[cold]
    fn broken(&self, cause: Cause) -> Box<Broken> {
        Box::new(Broken { at: self.at, cause })
    }

    #[cold]
    fn unexpected(&self, wanted: &'static str) -> Box<Broken> {
        let found = self.text[self.at..].chars().next();
        self.broken(found.map_or(Cause::Ends(wanted), |found| Cause::Unexpected(wanted, found)))
    }

    #[inline]
    fn byte(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    /// Passes over white space, and gives the byte after it.
    #[inline]
    fn next(&mut self) -> Option<u8> {
        while let Some(b' ' | b'\n' | b'\r' | b'\t') = self.byte() {
            self.at += 1;
        }
        self.byte()
    }

    #[inline]
    fn eat(&mut self, wanted: u8) -> bool {
        let is_there = self.next() == Some(wanted);
        self.at += usize::from(is_there);
        is_there
    }

    fn value<P>(&mut self, depth: usize) -> Read<Value<P>> {
        match self.next() {
            Some(b'"') => self.string(|text| text.into()).map(Value::Text),
            Some(b'-' | b'0'..=b'9') => self.number(),
            Some(b'[' | b'{') if depth >= MAX_JSON_DEPTH => Err(self.broken(Cause::TooDeep)),
            Some(open @ (b'[' | b'{')) => {
                self.at += 1;
                let mut inside = || if open == b'[' { self.array(depth + 1) } else { self.object(depth + 1) };
                // A look at the stack costs as much as a small object does, and sixteen levels take little of it.
                if depth % 16 == 15 { deep(inside) } else { inside() }
            }
            _ => {
                let words = [("true", Value::Bool(true)), ("false", Value::Bool(false)), ("null", Value::Null)];
                let found = words.into_iter().find(|(word, _)| self.text[self.at..].starts_with(word));
                let (word, value) = found.ok_or_else(|| self.unexpected("a value"))?;
                self.at += word.len();
                Ok(value)
            }
        }
    }

    fn array<P>(&mut self, depth: usize) -> Read<Value<P>> {
        let mut items = SmallVec::<[_; 8]>::new();
        while !self.eat(b']') {
            if !items.is_empty() && !self.eat(b',') {
                return Err(self.unexpected("`,` or `]`"));
            }
            items.push(self.value(depth)?);
        }
        Ok(Tree::of_ordered(Collection::List, &mut items).into_value())
    }

    fn object<P>(&mut self, depth: usize) -> Read<Value<P>> {
        let mut entries = SmallVec::<[(ArcStr, Value<P>, usize); 8]>::new();
        while !self.eat(b'}') {
            if !entries.is_empty() && !self.eat(b',') {
                return Err(self.unexpected("`,` or `}`"));
            }
            if self.next() != Some(b'"') {
                return Err(self.unexpected("a key in double quotes"));
            }
            let (at, key) = (self.at, self.key()?);
            if !self.eat(b':') {
                return Err(self.unexpected("`:`"));
            }
            entries.push((key, self.value(depth)?, at));
        }
        entries.sort_by(|(a, ..), (b, ..)| a.cmp(b));
        if let Some([_, (key, _, at)]) = entries.array_windows().find(|[(a, ..), (b, ..)]| a == b) {
            return Err(Box::new(Broken { at: *at, cause: Cause::KeyTwice(abridge(key.to_string())) }));
        }
        let mut slots = SmallVec::<[_; 16]>::with_capacity(2 * entries.len());
        for (key, value, _) in entries {
            slots.push(Value::Text(key));
            slots.push(value);
        }
        Ok(Value::Map(Tree::of_ordered(Collection::Map, &mut slots)))
    }

    fn key(&mut self) -> Read<ArcStr> {
        let mut keys = std::mem::take(&mut self.keys);
        let key = self.string(|key| {
            let hash =
                key.bytes().take(16).fold(key.len(), |hash, byte| hash.wrapping_mul(31).wrapping_add(byte.into()));
            let Some(known) = keys.get_mut(hash % REMEMBERED_KEYS) else { return key.into() };
            if known.as_str() != key {
                *known = key.into();
            }
            known.clone()
        });
        self.keys = keys;
        key
    }

    /// Reads the string whose opening quote comes next, and lets `keep` make a lasting copy.
    #[inline]
    fn string(&mut self, keep: impl FnOnce(&str) -> ArcStr) -> Read<ArcStr> {
        let mut unescaped = String::new();
        self.at += 1;
        loop {
            let rest = &self.text[self.at..];
            let plain =
                &rest[..rest.bytes().position(|byte| matches!(byte, b'"' | b'\\' | ..0x20)).unwrap_or(rest.len())];
            self.at += plain.len();
            match self.byte() {
                Some(b'"') => {
                    self.at += 1;
                    return Ok(if unescaped.is_empty() { keep(plain) } else { keep(&(unescaped + plain)) });
                }
                Some(b'\\') => {
                    unescaped.push_str(plain);
                    unescaped.push(self.escape()?);
                }
                Some(_) => return Err(self.broken(Cause::Control)),
                None => return Err(self.unexpected("the `\"` that ends a string")),
            }
        }
    }

    fn escape(&mut self) -> Read<char> {
        let unit = |at: usize| {
            let digits = self.text.get(at..at + 6)?.strip_prefix("\\u")?;
            digits.chars().try_fold(0, |unit, digit| Some(16 * unit + digit.to_digit(16)? as u16))
        };
        let (character, length) = match self.text.as_bytes().get(self.at + 1) {
            Some(&own @ (b'"' | b'\\' | b'/')) => (own.into(), 2),
            Some(b'b') => ('\u{8}', 2),
            Some(b'f') => ('\u{C}', 2),
            Some(b'n') => ('\n', 2),
            Some(b'r') => ('\r', 2),
            Some(b't') => ('\t', 2),
            _ => {
                let first = unit(self.at).ok_or_else(|| self.broken(Cause::Escape))?;
                let decoded = char::decode_utf16([first].into_iter().chain(unit(self.at + 6))).next();
                let character = decoded.and_then(Result::ok).ok_or_else(|| self.broken(Cause::Surrogate))?;
                (character, 6 * character.len_utf16())
            }
        };
        self.at += length;
        Ok(character)
    }

    fn number<P>(&mut self) -> Read<Value<P>> {
        let start = self.at;
        self.at += usize::from(self.byte() == Some(b'-'));
        if self.byte() == Some(b'0') {
            self.at += 1
        } else {
            self.digits()?
        }
        if self.byte() == Some(b'.') {
            self.at += 1;
            self.digits()?;
        }
        if let Some(b'e' | b'E') = self.byte() {
            self.at += 1;
            self.at += usize::from(matches!(self.byte(), Some(b'+' | b'-')));
            self.digits()?;
        }
        let number = Value::parse_scientific(&self.text[start..self.at]);
        Ok(number.map_err(|halt| Broken { at: start, cause: Cause::Number(halt) })?.unwrap_or_default())
    }

    #[inline]
    fn digits(&mut self) -> Read<()> {
        let count = self.text.as_bytes()[self.at..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        self.at += count;
        if count == 0 { Err(self.unexpected("a digit")) } else { Ok(()) }
    }
}
