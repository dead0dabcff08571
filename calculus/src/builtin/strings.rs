//! The functions of strings. They count in characters, not bytes.

use arcstr::ArcStr;

use super::Call;
use super::collections::members;
use crate::halt::Evaluated;
use crate::value::{Edge, Kind, Value};

impl<P: Clone> Call<'_, P> {
    pub(super) fn text(&mut self) -> Evaluated<Value<P>> {
        if self.arguments[0].kind() == Kind::Text {
            return Ok(self.take(0));
        }
        self.require_data(0)?;
        self.arguments[0].to_text(self.meter).map(Value::Text)
    }

    pub(super) fn convert(&mut self, convert: impl FnOnce(&str) -> ArcStr) -> Evaluated<Value<P>> {
        let text = self.string(0)?;
        self.meter.allocate(text.len() as u64)?;
        Ok(Value::Text(convert(&text)))
    }

    pub(super) fn has_at(&mut self, edge: Edge) -> Evaluated<Value<P>> {
        if self.arguments[0].kind() != Kind::Text {
            return Err(self.refuse("a string", &self.arguments[0]));
        }
        let part = self.string(1)?;
        Ok(Value::Bool(self.arguments[0].has_at(&part, edge, self.meter)?))
    }

    pub(super) fn substring(&mut self) -> Evaluated<Value<P>> {
        let text = self.string(0)?;
        let (from, to) = (self.bound(1, text.len())?, self.bound(2, text.len())?);
        self.meter.burn(to as u64 / 256);
        let offset = |text: &str, characters: usize| match text.get(..characters) {
            Some(start) if start.is_ascii() => characters,
            _ => text.char_indices().nth(characters).map_or(text.len(), |(at, _)| at),
        };
        let rest = &text[offset(&text, from)..];
        let part = &rest[..offset(rest, to.saturating_sub(from).min(rest.len()))];
        self.meter.allocate(part.len() as u64)?;
        Ok(Value::text(part))
    }

    /// The first argument, and how often the second occurs in it.
    fn occurrences(&mut self) -> Evaluated<(ArcStr, ArcStr, usize)> {
        let (text, part) = (self.string(0)?, self.string(1)?);
        if part.is_empty() {
            return Err(self.refuse("a string to look for that is not empty", &self.arguments[1]));
        }
        self.meter.walk(text.len() as u64)?;
        let count = text.matches(part.as_str()).count();
        Ok((text, part, count))
    }

    pub(super) fn split(&mut self) -> Evaluated<Value<P>> {
        let (text, separator, count) = self.occurrences()?;
        self.meter.allocate_items(count + 1)?;
        self.meter.allocate(text.len() as u64 + 16 * count as u64)?;
        self.meter.refs += count as u64;
        Ok(Value::list(text.split(separator.as_str()).map(Value::text)))
    }

    pub(super) fn replace(&mut self) -> Evaluated<Value<P>> {
        let ((text, old, count), new) = (self.occurrences()?, self.string(2)?);
        self.meter
            .allocate(((text.len() - count * old.len()) as u64).saturating_add(count as u64 * new.len() as u64))?;
        Ok(Value::Text(text.replace(old.as_str(), &new).into()))
    }

    pub(super) fn join(&mut self) -> Evaluated<Value<P>> {
        let (count, separator) = (self.visit_collection()?, self.string(1)?);
        let items = members(&self.arguments[0]).into_iter().flatten();
        if let Some(item) = items.clone().find(|item| !item.measure().is_data()) {
            return Err(self.refuse("items that are data, with no queue, process, menu or recording in them", item));
        }
        let texts: u64 = items.clone().map(|item| item.measure().weight()).sum();
        self.meter.allocate(texts + count.saturating_sub(1) as u64 * separator.len() as u64)?;
        let mut text = String::new();
        for (at, item) in items.enumerate() {
            text.push_str(if at > 0 { &separator } else { "" });
            item.append_text(&mut text);
        }
        Ok(Value::Text(text.into()))
    }
}
