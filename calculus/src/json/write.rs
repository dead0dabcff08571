//! Writes data as JSON text without spaces.

use foldhash::HashSet;

use crate::halt::{DataUse, Evaluated, Fault};
use crate::meter::Meter;
use crate::stack::deep;
use crate::value::{Kind, Prefixes, Printer, Tree, Value, write_string};

/// A set or tuple becomes an array, an element the string of its XML, and a key that is no string its text.
pub fn write<P>(value: &Value<P>, meter: &mut Meter) -> Evaluated<String> {
    if !value.measure().is_data() {
        return Err(Fault::NotData(DataUse::Text).into());
    }
    meter.allocate(value.measure().weight())?;
    let mut out = String::new();
    append(value, &mut out)?;
    Ok(out)
}

fn append<P>(value: &Value<P>, out: &mut String) -> Result<(), Fault> {
    match value.kind() {
        Kind::Null | Kind::Bool | Kind::Number => value.append_text(out),
        Kind::Text => write_string(value.as_text().map_or("", |text| text), out),
        Kind::Top | Kind::List => array(value.spine().0, out)?,
        Kind::Tuple => {
            let (items, end) = value.spine();
            array(items.chain([end]), out)?;
        }
        Kind::Set => array(value.as_tree().into_iter().flat_map(Tree::keys), out)?,
        Kind::Map => value.as_tree().map_or(Ok(()), |map| deep(|| object(map, out)))?,
        Kind::Element => {
            let mut xml = String::new();
            Printer::new(&mut xml, Prefixes::Fixed, &|_, _| {}).value(value);
            write_string(&xml, out);
        }
        Kind::Port | Kind::Process | Kind::Sealed => return Err(Fault::NotData(DataUse::Text)),
    }
    Ok(())
}

fn array<'v, P: 'v>(items: impl Iterator<Item = &'v Value<P>>, out: &mut String) -> Result<(), Fault> {
    out.push('[');
    for (at, item) in items.enumerate() {
        out.push_str(if at > 0 { "," } else { "" });
        if item.measure().is_shallow() { append(item, out)? } else { deep(|| append(item, out))? }
    }
    out.push(']');
    Ok(())
}

fn object<P>(map: &Tree<P>, out: &mut String) -> Result<(), Fault> {
    let mut converted = HashSet::default();
    out.push('{');
    for (at, (key, value)) in map.pairs().enumerate() {
        out.push_str(if at > 0 { "," } else { "" });
        if let Some(text) = key.as_text() {
            write_string(text, out);
        } else {
            let mut text = String::new();
            key.append_text(&mut text);
            write_string(&text, out);
            let as_string = Value::text(&text);
            if map.get(&as_string).is_some() || !converted.insert(text) {
                return Err(Fault::SameJsonKey(as_string.brief()));
            }
        }
        out.push(':');
        append(value, out)?;
    }
    out.push('}');
    Ok(())
}
