//! The built-in functions of expressions.

use std::ops::RangeInclusive;

use arcstr::ArcStr;

use super::{Arithmetic, Element, Kind, Pair, Prefixes, Printer, Value};
use crate::halt::{DataUse, Evaluated, Fault};
use crate::meter::Meter;
use crate::stack::deep;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Function {
    Text,
    Num,
    Len,
    Div,
    Tag,
    Attr,
    Children,
}

impl Function {
    pub const ALL: [Self; 7] = [Self::Text, Self::Num, Self::Len, Self::Div, Self::Tag, Self::Attr, Self::Children];

    pub fn name(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Num => "num",
            Self::Len => "len",
            Self::Div => "div",
            Self::Tag => "tag",
            Self::Attr => "attr",
            Self::Children => "children",
        }
    }

    pub fn arity(self) -> RangeInclusive<usize> {
        match self {
            Self::Text | Self::Num | Self::Len | Self::Tag => 1..=1,
            Self::Div | Self::Attr => 2..=2,
            Self::Children => 1..=2,
        }
    }

    pub fn apply<P: Clone>(
        self,
        first: &Value<P>,
        second: Option<&Value<P>>,
        meter: &mut Meter,
    ) -> Evaluated<Value<P>> {
        let required = second.unwrap_or(&Value::Top);
        match self {
            Self::Text => first.to_text(meter).map(Value::Text),
            Self::Num => number(first, meter),
            Self::Len => length(first, meter),
            Self::Div => Arithmetic::Quotient.apply(first, required, meter),
            Self::Tag => Ok(Value::Text(element(first)?.name().local.clone())),
            Self::Attr => Ok(attribute(element(first)?, string(required)?)?.clone()),
            Self::Children => children(element(first)?, second.map(string).transpose()?, meter),
        }
    }
}

fn element<P>(value: &Value<P>) -> Result<&Element<P>, Fault> {
    value.as_element().ok_or_else(|| value.is_not(Kind::Element))
}

fn string<P>(value: &Value<P>) -> Result<&str, Fault> {
    value.as_text().map(ArcStr::as_str).ok_or_else(|| value.is_not(Kind::Text))
}

fn number<P: Clone>(value: &Value<P>, meter: &mut Meter) -> Evaluated<Value<P>> {
    if value.kind() == Kind::Number {
        return Ok(value.clone());
    }
    let text = value.to_text(meter)?;
    meter.walk(text.len() as u64)?;
    Value::parse_number(text.trim())?.ok_or_else(|| Fault::NotANumber(Value::<P>::Text(text).brief()).into())
}

fn length<P>(value: &Value<P>, meter: &mut Meter) -> Evaluated<Value<P>> {
    let length = match value.as_text() {
        Some(text) => text.chars().count(),
        None => value.items().ok_or(Fault::NoLength(value.kind()))?.count(),
    };
    meter.burn(length as u64 / 16);
    Ok(Value::Int(length as i64))
}

fn attribute<'a, P>(element: &'a Element<P>, local: &str) -> Result<&'a Value<P>, Fault> {
    let found = element.attributes().find(|(name, _)| name.local == local);
    found.map(|(_, value)| value).ok_or_else(|| Fault::MissingAttribute {
        element: element.name().local.to_string(),
        attribute: crate::source::abridge(local.into()),
    })
}

fn children<P: Clone>(parent: &Element<P>, local: Option<&str>, meter: &mut Meter) -> Evaluated<Value<P>> {
    meter.burn(parent.content().len() as u64);
    let is_wanted = |child: &Element<P>| local.is_none_or(|local| child.name().local == local);
    let wanted = parent.content().iter().filter(|item| item.as_element().is_some_and(is_wanted));
    Ok(Value::list(wanted.cloned().inspect(|_| meter.note_allocation(size_of::<Pair<P>>() as u64))))
}

impl<P> Value<P> {
    /// `text(v)`: a string itself, an element's text all the way down, or else the printed form.
    pub fn to_text(&self, meter: &mut Meter) -> Evaluated<ArcStr> {
        if let Self::Text(text) = self {
            return Ok(text.clone());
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

    fn append_text(&self, text: &mut String) {
        if let Self::Text(own) = self {
            text.push_str(own);
        } else if let Self::Element(element) = self {
            deep(|| element.content().iter().for_each(|item| item.append_text(text)));
        } else {
            Printer::new(text, Prefixes::Fixed, &|_, _| {}).value(self);
        }
    }
}
