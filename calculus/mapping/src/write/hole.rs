//! What a value becomes inside an element: the language's rules for holes, held to the characters that XML allows.

use quaq_calculus::value::{MAX_WEIGHT, Value};
use quaq_calculus::xml::{IllFormed, Space, first_forbidden, is_blank};

use crate::error::{Cause, Result};
use crate::scalar::spelling;

/// A value as one part of an element.
pub fn part<P: Clone>(value: &Value<P>) -> Result<Value<P>> {
    let Some(text) = value.as_text() else {
        return Ok(spelling(value).map_or_else(|| value.clone(), |text| Value::text(&text)));
    };
    match first_forbidden(text) {
        Some((_, forbidden)) => Err(IllFormed::BadCharacter(forbidden.into()).into()),
        None => Ok(Value::Text(text.clone())),
    }
}

/// A value as content: lists are spliced, texts are joined, and empty text is nothing.
pub fn content<P: Clone>(value: &Value<P>) -> Result<Vec<Value<P>>> {
    if value.items().is_none() {
        return Ok(unless_empty(part(value)?).into_iter().collect());
    }
    // Sharing lets a small heap describe a list that would never end.
    if value.measure().weight() > MAX_WEIGHT {
        return Err(Cause::TooLarge.into());
    }
    let (mut items, mut text, mut pending) = (Vec::new(), String::new(), vec![value]);
    while let Some(next) = pending.pop() {
        if let Some(members) = next.items() {
            let first = pending.len();
            pending.extend(members);
            pending[first..].reverse();
            continue;
        }
        match part(next)? {
            Value::Text(more) => text.push_str(&more),
            item => items.extend(unless_empty(Value::text(&std::mem::take(&mut text))).into_iter().chain([item])),
        }
    }
    items.extend(unless_empty(Value::text(&text)));
    Ok(items)
}

pub fn unless_empty<P>(item: Value<P>) -> Option<Value<P>> {
    (text_of(&item) != Some("")).then_some(item)
}

/// Whether this content has text that the canonical form drops: only white space, beside child elements.
pub fn has_idle_text<P>(content: &[Value<P>], space: Space) -> bool {
    let mut texts = content.iter().filter_map(text_of).peekable();
    space == Space::Default
        && texts.peek().is_some()
        && texts.all(is_blank)
        && content.iter().any(|item| item.as_element().is_some())
}

pub fn text_of<P>(item: &Value<P>) -> Option<&str> {
    item.as_text().map(|text| text.as_str())
}
