//! A value as text.

use arcstr::ArcStr;

use super::{Prefixes, Printer, Value};
use crate::halt::{DataUse, Evaluated, Fault};
use crate::meter::Meter;
use crate::stack::deep;

impl<P> Value<P> {
    /// `text(v)`: a string itself, an element's text all the way down, or else the printed form.
    pub fn to_text(&self, meter: &mut Meter) -> Evaluated<ArcStr> {
        if let Self::Text(text) = self {
            return Ok(text.clone());
        }
        if let Self::Rope(rope) = self {
            meter.walk(rope.bytes() as u64)?;
            return Ok(rope.text().clone());
        }
        if !self.measure().is_data() {
            return Err(Fault::NotData(DataUse::Text).into());
        }
        meter.allocate(self.measure().weight())?;
        if let Self::Int(number) = self {
            return Ok(itoa::Buffer::new().format(*number).into());
        }
        let mut text = String::new();
        self.append_text(&mut text);
        Ok(text.into())
    }

    /// Writes what [`Self::to_text`] gives. The value must be data.
    pub(crate) fn append_text(&self, text: &mut String) {
        if let Some(own) = self.as_text() {
            text.push_str(own);
        } else if let Self::Element(element) = self {
            deep(|| element.content().iter().for_each(|item| item.append_text(text)));
        } else {
            Printer::new(text, Prefixes::Fixed, &|_, _| {}).value(self);
        }
    }
}
