//! The functions of XML elements, and those that write and read documents.

use super::Call;
use crate::halt::{Evaluated, Fault};
use crate::source::{Charset, abridge};
use crate::value::{Element, Value};
use crate::{json, xml};

/// What a value may take in memory for each byte of the text that spells it, as a rule.
const BYTES_PER_CHARACTER: u64 = 4;

impl<P: Clone> Call<'_, P> {
    fn element(&self) -> Evaluated<Element<P>> {
        self.arguments[0].as_element().cloned().ok_or_else(|| self.refuse("an element", &self.arguments[0]))
    }

    /// What was found, or else the default in the third argument.
    fn or_default(&self, found: Option<&Value<P>>, missing: impl FnOnce() -> Fault) -> Evaluated<Value<P>> {
        Ok(found.or(self.arguments.get(2)).ok_or_else(missing)?.clone())
    }

    pub(super) fn tag(&mut self) -> Evaluated<Value<P>> {
        Ok(Value::Text(self.element()?.name().local.clone()))
    }

    pub(super) fn attr(&mut self) -> Evaluated<Value<P>> {
        let (element, local) = (self.element()?, self.string(1)?);
        let found = element.attributes().find(|(name, _)| name.local == local).map(|(_, value)| value);
        self.or_default(found, || Fault::MissingAttribute {
            element: element.name().local.to_string(),
            attribute: abridge(local.to_string()),
        })
    }

    pub(super) fn child(&mut self) -> Evaluated<Value<P>> {
        let (element, local) = (self.element()?, self.string(1)?);
        self.meter.burn(element.content().len() as u64 / 16);
        let is_wanted = |item: &&Value<P>| item.as_element().is_some_and(|child| child.name().local == local);
        self.or_default(element.content().iter().find(is_wanted), || Fault::MissingChild {
            element: element.name().local.to_string(),
            child: abridge(local.to_string()),
        })
    }

    pub(super) fn children(&mut self) -> Evaluated<Value<P>> {
        let (parent, local) = (self.element()?, (self.arguments.len() > 1).then(|| self.string(1)).transpose()?);
        self.meter.allocate_items(parent.content().len())?;
        let is_wanted = |child: &Element<P>| local.as_ref().is_none_or(|local| child.name().local == *local);
        Ok(Value::list(parent.content().iter().filter(|item| item.as_element().is_some_and(is_wanted)).cloned()))
    }

    pub(super) fn json(&mut self) -> Evaluated<Value<P>> {
        self.require_data(0)?;
        Ok(Value::Text(json::write(&self.arguments[0], self.meter)?.into()))
    }

    pub(super) fn parse_json(&mut self) -> Evaluated<Value<P>> {
        self.parse(|text| json::read(text).map_err(|broken| broken.in_one_line(text)))
    }

    pub(super) fn parse_xml(&mut self) -> Evaluated<Value<P>> {
        self.parse(|text| {
            xml::read_document_as("", text.into(), Some(Charset::Utf8)).map_err(|report| {
                let place =
                    report.first_error().map(|place| format!(" at line {}, column {}", place.line, place.column));
                format!("{}{}", report.first_title(), place.unwrap_or_default())
            })
        })
    }

    fn parse(&mut self, read: impl FnOnce(&str) -> Result<Value<P>, String>) -> Evaluated<Value<P>> {
        let text = self.string(0)?;
        self.meter.walk(text.len() as u64)?;
        let value = read(&text).map_err(|cause| Fault::Unreadable { function: self.function.name(), cause })?;
        let weight = value.measure().weight();
        self.meter.walk(weight)?;
        self.meter.note_allocation(weight * BYTES_PER_CHARACTER);
        self.meter.refs += weight / 16;
        Ok(value)
    }
}
