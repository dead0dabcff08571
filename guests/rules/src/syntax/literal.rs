//! The values of literals.

use quaq_calculus::source::{Diagnostic, Span};
use quaq_calculus::value::abridge;
use quaq_kernel::Value;

use super::Parsed;

pub fn number(text: &str, span: Span) -> Parsed<Value> {
    let number = Value::parse_number(text).map_err(|limit| Diagnostic::error(span, limit.to_string()))?;
    number.ok_or_else(|| Diagnostic::error(span, format!("`{}` is not a number", abridge(text.into()))).into())
}

pub fn unquote(token: &str) -> String {
    let mut inside = token.chars();
    let (opening, _) = (inside.next(), inside.next_back());
    if opening == Some('\'') { inside.as_str().replace("''", "'") } else { inside.as_str().into() }
}

/// `None` unless the type is built in.
pub fn qualified(text: &str, type_name: &str, span: Span) -> Parsed<Option<Value>> {
    let refusal = |wanted: &str| Diagnostic::error(span, format!("'{}' is not {wanted}", abridge(text.into()))).into();
    Ok(Some(match type_name {
        "chars" => Value::text(text),
        "real" => number(text.trim(), span)?,
        "integer" if text.contains('.') => return Err(refusal("an INTEGER")),
        "integer" => number(text.trim(), span)?,
        "bool" => Value::Bool(text.trim().to_lowercase().parse().map_err(|_| refusal("a BOOL: write TRUE or FALSE"))?),
        _ => return Ok(None),
    }))
}
