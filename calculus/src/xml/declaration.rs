//! The XML declaration (XML 1.0, section 2.8), and the encoding that it names.

use super::cursor::{Cursor, Expected};
use super::{IllFormed, Located, is_space};
use crate::source::{Charset, Form, Report, decode};

const OPENING: &str = "<?xml";

pub struct Declaration<'a> {
    encoding: Option<&'a str>,
    /// Whether it says that nothing outside the document affects it.
    pub is_standalone: bool,
}

impl<'a> Declaration<'a> {
    /// Reads the declaration with which `text` ends. Only white space may stand before it.
    pub fn read(text: &'a str) -> Result<Self, Located> {
        let mut cursor = Cursor(text);
        Self::parse(&mut cursor).map_err(|Expected(what)| (cursor.place(text.len()), IllFormed::BadDeclaration(what)))
    }

    fn parse(cursor: &mut Cursor<'a>) -> Result<Self, Expected> {
        cursor.expect_after_space(OPENING, "`<?xml`")?;
        if !field(cursor, "version")? {
            cursor.skip_space();
            return Err(Expected("version=\"1.0\""));
        }
        cursor.quoted_if(is_version, "the version \"1.0\"")?;
        let encoding = field(cursor, "encoding")?.then(|| cursor.quoted_if(is_label, "the name of an encoding"));
        let encoding = encoding.transpose()?;
        let is_standalone = field(cursor, "standalone")?
            && cursor.quoted_if(|value| matches!(value, "yes" | "no"), "\"yes\" or \"no\"")? == "yes";
        cursor.expect_after_space("?>", "`?>`")?;
        Ok(Self { encoding, is_standalone })
    }
}

/// Passes over `name=` if it comes next.
fn field(cursor: &mut Cursor, name: &str) -> Result<bool, Expected> {
    if !cursor.0.trim_start_matches(is_space).starts_with(name) {
        return Ok(false);
    }
    cursor.space()?;
    cursor.eat(name);
    cursor.expect_after_space("=", "`=`")?;
    cursor.skip_space();
    Ok(true)
}

fn is_version(value: &str) -> bool {
    value.strip_prefix("1.").is_some_and(|minor| !minor.is_empty() && minor.bytes().all(|byte| byte.is_ascii_digit()))
}

fn is_label(value: &str) -> bool {
    value.starts_with(|c: char| c.is_ascii_alphabetic())
        && value.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '.' | '_' | '-'))
}

/// The encoding that the document `name` declares, unless its first bytes show one.
pub fn declared_charset(name: &str, bytes: &[u8]) -> Result<Option<Charset>, Report> {
    let has_declaration = Form::of(bytes) == (Form::Bytes, 0)
        && matches!(bytes.trim_ascii_start().strip_prefix(OPENING.as_bytes()), Some(&[next, ..]) if is_space(next.into()));
    let Some(end) = has_declaration.then(|| memchr::memmem::find(bytes, b"?>")).flatten() else { return Ok(None) };
    let head = decode(bytes[..end + 2].into()).map_err(|undecodable| undecodable.report(name))?;
    let charset = |label: &str| {
        let at = label.as_ptr().addr() - head.as_ptr().addr();
        let unknown = || (at..at + label.len(), IllFormed::UnknownEncoding(crate::source::abridge(label.into())));
        Charset::named(label).ok_or_else(unknown)
    };
    let declared = Declaration::read(&head).and_then(|declaration| declaration.encoding.map(charset).transpose());
    declared.map_err(|located| super::report(name, head, located))
}
