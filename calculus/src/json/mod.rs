//! JSON in and out, with exact numbers.
//!
//! The reader is our own, since serde_json neither refuses a key that occurs twice nor keeps a number's digits without a
//! feature that changes it for every other crate in a build.

mod read;
mod write;

pub use self::read::{Broken, MAX_JSON_DEPTH, read};
pub use self::write::write;
use crate::source::{Diagnostic, Report, Sources, Span, decode};
use crate::value::Value;

/// Reads a file as people save it: also with a byte-order mark, or in UTF-16.
pub fn read_document<P>(name: &str, bytes: Vec<u8>) -> Result<Value<P>, Report> {
    let text = decode(bytes).map_err(|undecodable| undecodable.report(name))?;
    read(&text).map_err(|Broken { at, cause }| {
        let (mut sources, end) = (Sources::default(), text.ceil_char_boundary(at + 1));
        let span = Span::new(sources.add(name, text), at..end);
        Report::of(sources, Diagnostic::error(span, format!("this is not JSON: {cause}")))
    })
}
