//! The places that a Rust value is read from, and what each is when seen as an option, a sequence or a map.

use quaq_calculus::value::{Element, Value};
use quaq_calculus::xml::is_blank;

use crate::error::{Cause, Error, Result};
use crate::names::{ITEM, local};

pub enum Place<'a, P> {
    /// Outside any element.
    TopLevel(&'a Value<P>),
    /// A top-level list without so many of its first items. At least one is left.
    Tail(&'a Value<P>, usize),
    /// The inside of an element whose name is accounted for.
    Content(&'a Element<P>),
    /// The children that bear a field's name.
    Children(Vec<&'a Element<P>>),
    /// The content that is left for `$value`.
    Rest(Vec<&'a Value<P>>),
    /// One item of content, whose name is yet to be read.
    Item(&'a Value<P>),
    Attribute(&'a Value<P>),
    /// Text that counts as absent when it is empty.
    Text(String),
}

/// A map's key and value.
pub type Entry<'a, P> = (Place<'a, P>, Place<'a, P>);

impl<'a, P: Clone> Place<'a, P> {
    /// Narrows a field to its one occurrence. Of several items, only elements named in `known` count, if there are any.
    pub fn single(self, known: &[&str]) -> Result<Self> {
        match self {
            Self::Children(children) => only(&children).map(Self::Content),
            Self::Rest(mut items) => {
                let is_known = |item: &&Value<P>| known.iter().any(|name| is_named(name, item));
                if items.iter().any(is_known) {
                    items.retain(is_known);
                }
                only(&items).map(Self::Item)
            }
            other => Ok(other),
        }
    }

    /// All that is here as one value. No content is `""`, as in the language, and several items are a list.
    pub fn whole(self) -> Result<Value<P>> {
        Ok(match self {
            Self::TopLevel(value) | Self::Item(value) | Self::Attribute(value) => value.clone(),
            Self::Tail(list, skipped) => Value::list(list.spine().0.skip(skipped).cloned()),
            Self::Content(element) => as_one(element.content().iter()),
            Self::Children(children) => as_one(only(&children)?.content().iter()),
            Self::Rest(items) => as_one(items.into_iter()),
            Self::Text(text) => Value::text(&text),
        })
    }

    /// The name that an option or a sequence here adds to a path.
    pub fn member_name(&self) -> Option<&'static str> {
        matches!(self, Self::Content(_)).then_some(ITEM)
    }

    pub fn optional(self) -> Result<Option<Self>> {
        Ok(match self {
            Self::TopLevel(Value::Top) => None,
            Self::Children(children) if children.is_empty() => None,
            Self::Rest(items) if items.is_empty() => None,
            Self::Text(text) if text.is_empty() => None,
            Self::Content(element) => match &wrapped_members(element)?[..] {
                [] => None,
                members => Some(Self::Content(only(members)?)),
            },
            present => Some(present),
        })
    }

    pub fn sequence(self) -> Result<Vec<Self>> {
        Ok(match self {
            Self::TopLevel(value) => list(value)?.map(Self::TopLevel).collect(),
            Self::Tail(list, skipped) => list.spine().0.skip(skipped).map(Self::TopLevel).collect(),
            Self::Content(element) => wrapped_members(element)?.into_iter().map(Self::Content).collect(),
            Self::Children(children) => children.into_iter().map(Self::Content).collect(),
            Self::Rest(items) => items.into_iter().map(Self::Item).collect(),
            other => return Err(Error::mismatch("a sequence", &other.whole()?)),
        })
    }

    pub fn is_top_level(&self) -> bool {
        matches!(self, Self::TopLevel(_) | Self::Tail(..))
    }

    /// The two sides of a top-level tuple.
    fn sides(&self) -> Option<(Self, Self)> {
        let (list, skipped) = match *self {
            Self::TopLevel(Value::Pair(pair)) => {
                return Some((Self::TopLevel(pair.left()), Self::TopLevel(pair.right())));
            }
            Self::TopLevel(list) => (list, 0),
            Self::Tail(list, skipped) => (list, skipped),
            _ => return None,
        };
        let rest = list.item(skipped + 1).map_or(Self::TopLevel(&Value::Top), |_| Self::Tail(list, skipped + 1));
        Some((Self::TopLevel(list.item(skipped)?), rest))
    }

    pub fn tuple(self, length: usize) -> Result<Vec<Self>> {
        if !self.is_top_level() || length == 0 {
            let members = self.sequence()?;
            let found = members.len();
            return if found == length { Ok(members) } else { Err(Cause::Count { wanted: length, found }.into()) };
        }
        let (mut members, mut rest) = (Vec::new(), None);
        for _ in 1..length {
            let Some((left, right)) = rest.as_ref().unwrap_or(&self).sides() else {
                return Err(Error::mismatch(format!("a tuple of {length}"), &self.whole()?));
            };
            members.push(left);
            rest = Some(right);
        }
        members.push(rest.unwrap_or(self));
        Ok(members)
    }

    pub fn entries(self) -> Result<Vec<Entry<'a, P>>> {
        match self.single(&[])? {
            list if list.is_top_level() => {
                let entry = |item: Self| match item.sides() {
                    Some(entry) => Ok(entry),
                    None => Err(Error::mismatch("`key * value`", &item.whole()?)),
                };
                list.sequence()?.into_iter().map(entry).collect()
            }
            Self::Content(element) => {
                let entry = |child: &'a Element<P>| (Self::Text(child.name().local.to_string()), Self::Content(child));
                Ok(only_children(element)?.into_iter().map(entry).collect())
            }
            other => Err(Error::mismatch("a map", &other.whole()?)),
        }
    }
}

pub fn is_named<P>(name: &str, value: &Value<P>) -> bool {
    value.as_element().is_some_and(|element| element.name().local == local(name))
}

pub fn element_named<'a, P>(name: &str, value: &'a Value<P>) -> Result<&'a Element<P>> {
    value.as_element().filter(|_| is_named(name, value)).ok_or_else(|| Error::mismatch(format!("<{name}>"), value))
}

fn only<T: Copy>(occurrences: &[T]) -> Result<T> {
    match occurrences {
        [] => Err(Cause::Absent.into()),
        [only] => Ok(*only),
        _ => Err(Cause::Count { wanted: 1, found: occurrences.len() }.into()),
    }
}

fn as_one<'a, P: Clone + 'a>(mut items: impl DoubleEndedIterator<Item = &'a Value<P>> + ExactSizeIterator) -> Value<P> {
    if items.len() > 1 { Value::list(items.cloned()) } else { items.next().cloned().unwrap_or_else(|| Value::text("")) }
}

fn list<P>(value: &Value<P>) -> Result<impl Iterator<Item = &Value<P>>> {
    value.items().ok_or_else(|| Error::mismatch("a list", value))
}

fn wrapped_members<P>(element: &Element<P>) -> Result<Vec<&Element<P>>> {
    let mut children = only_children(element)?;
    children.retain(|child| child.name().local == ITEM);
    Ok(children)
}

/// Text where a collection is expected is a mistake, and must not pass for an empty one.
fn only_children<P>(element: &Element<P>) -> Result<Vec<&Element<P>>> {
    let items = element.content().iter().filter(|item| !item.as_text().is_some_and(|text| is_blank(text)));
    items.map(|item| item.as_element().ok_or_else(|| Error::mismatch("an element", item))).collect()
}
