//! The tokens of the XML declaration and the DOCTYPE. White space is part of their grammar, so none is skipped unasked.

use super::characters::{is_name_part, split_name};
use super::{IllFormed, is_space, name_at};

/// What is still to be read. After an error it starts at the fault.
pub struct Cursor<'a>(pub &'a str);

/// Describes what should stand at the cursor.
pub struct Expected(pub &'static str);

impl From<Expected> for IllFormed {
    fn from(Expected(what): Expected) -> Self {
        Self::BadDoctype(what)
    }
}

impl<'a> Cursor<'a> {
    /// Says whether there was any.
    pub fn skip_space(&mut self) -> bool {
        !self.take_while(is_space).is_empty()
    }

    pub fn space(&mut self) -> Result<(), Expected> {
        if self.skip_space() { Ok(()) } else { Err(Expected("white space")) }
    }

    pub fn eat(&mut self, token: &str) -> bool {
        self.0.strip_prefix(token).map(|rest| self.0 = rest).is_some()
    }

    pub fn eat_after_space(&mut self, token: &str) -> bool {
        self.skip_space();
        self.eat(token)
    }

    pub fn expect(&mut self, token: &str, described: &'static str) -> Result<(), Expected> {
        if self.eat(token) { Ok(()) } else { Err(Expected(described)) }
    }

    pub fn expect_after_space(&mut self, token: &str, described: &'static str) -> Result<(), Expected> {
        self.skip_space();
        self.expect(token, described)
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.0) = self.0.split_at(length);
        taken
    }

    fn take_while(&mut self, is_wanted: fn(char) -> bool) -> &'a str {
        self.take(self.0.find(|c| !is_wanted(c)).unwrap_or(self.0.len()))
    }

    /// The name of an element or attribute, which may have a prefix.
    pub fn name(&mut self) -> Result<&'a str, Expected> {
        let name = name_at(self.0);
        split_name(name).map(|_| self.take(name.len())).map_err(|_| Expected("a name"))
    }

    /// The name of an entity or notation.
    pub fn plain_name(&mut self) -> Result<&'a str, Expected> {
        if name_at(self.0).contains(':') { Err(Expected("a name without a colon")) } else { self.name() }
    }

    /// Like a name, but it may start with any of a name's characters.
    pub fn token(&mut self) -> Result<&'a str, Expected> {
        Some(self.take_while(is_name_part)).filter(|token| !token.is_empty()).ok_or(Expected("a name or a number"))
    }

    /// Also passes over `end`.
    pub fn until(&mut self, end: &str, described: &'static str) -> Result<&'a str, Expected> {
        let (before, after) = self.0.split_once(end).ok_or(Expected(described))?;
        self.0 = after;
        Ok(before)
    }

    pub fn quoted(&mut self) -> Result<&'a str, Expected> {
        let quote = ["\"", "'"].into_iter().find(|quote| self.eat(quote)).ok_or(Expected("a quoted value"))?;
        self.until(quote, "a closing quote")
    }

    /// What `read` makes of a quoted value. If it refuses, the cursor stays at the value.
    pub fn literal<T, E: From<Expected>>(&mut self, read: impl FnOnce(&'a str) -> Result<T, E>) -> Result<T, E> {
        let start = self.0;
        read(self.quoted()?).inspect_err(|_| self.0 = start)
    }

    pub fn quoted_if(&mut self, is_good: fn(&str) -> bool, described: &'static str) -> Result<&'a str, Expected> {
        self.literal(|value| if is_good(value) { Ok(value) } else { Err(Expected(described)) })
    }

    /// Where the cursor is in a text that ends at the offset `end`.
    pub fn place(&self, end: usize) -> std::ops::Range<usize> {
        let at = end - self.0.len();
        at..at + self.0.chars().next().map_or(1, char::len_utf8)
    }
}
