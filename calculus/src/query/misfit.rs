//! Why two queries that look alike do not fit, for the report of a deadlock.

use super::align::{Found, Misfit, Opened, Selector};
use super::pattern::matches;
use super::{Query, Term, condition};
use crate::builtin::described;
use crate::meter::DEFAULT_REWRITES;
use crate::source::did_you_mean;
use crate::value::{Element, Kind, Tree, Value};
use crate::xml::Name;

impl<P: Clone> Query<P> {
    /// The likely slip, if there is one. Queries that plainly differ need no word.
    pub fn misfit(&self, other: &Self) -> Option<String> {
        match (self, other) {
            (Self::Give(value), Self::Take(demand)) | (Self::Take(demand), Self::Give(value)) => {
                let Some(own) = demand.as_where() else { return difference(demand, value) };
                Some(match condition::evaluate(own, value, DEFAULT_REWRITES) {
                    None => return difference(own.0, value),
                    Some(Ok(Value::Bool(_))) => format!("its `where` is false for {}", value.brief()),
                    Some(Ok(other)) => {
                        format!("its `where` is no boolean for {}, but {}", value.brief(), described(&other))
                    }
                    Some(Err(halt)) => format!("its `where` faults for {}: {halt}", value.brief()),
                })
            }
            _ if !(self.sides().demands || other.sides().demands)
                && (self.value().is_none() || other.value().is_none()) =>
            {
                Some("both offer: a pattern needs `~` before it, as in `~<a id={x^}/>` or `~{id: x^}`".into())
            }
            (Self::Give(own), Self::Give(theirs))
                if matches!(own.kind(), Kind::Text | Kind::Element | Kind::Map) && own.same_data(theirs) =>
            {
                Some(format!("both offer: `~{}` asks for that value, and `x^` takes any", own.brief()))
            }
            _ => None,
        }
    }

    /// The likely slip of a query that has met a partner and wants more.
    pub fn has_split_a_tuple(&self) -> Option<String> {
        let Self::General(query) = self else { return None };
        let has_tuple = query.bound.iter().any(|(_, offer)| matches!(offer, Term::Value(value) if value.is_tuple()));
        (has_tuple && query.head.iter().all(|term| matches!(term, Term::Binder(_))))
            .then(|| "after a `,` each term needs a partner of its own; `~(a^ * b^)` takes one tuple apart".into())
    }
}

/// The first part that does not fit.
fn difference<'a, P: Clone>(mut demand: &'a Term<P>, mut value: &'a Value<P>) -> Option<String> {
    let fails = |&(demand, value): &(&Term<P>, &Value<P>)| !matches(demand, value, &mut |_, _| {});
    // A slip is near the top, and each level costs a whole match.
    for _ in 0..8 {
        (demand, value) = match (demand, value) {
            (Term::Node(shape, parts), _) => {
                let mut facing = Vec::new();
                let aligned = Opened::of_value(value)?.align(shape, parts, |selector, part, found| {
                    // A difference in an element's text is plain to see.
                    if let (Found::Part(_, offered) | Found::Entry(offered), false) =
                        (found, matches!(selector, Selector::Item(_)))
                    {
                        facing.push((part, offered));
                    }
                    true
                });
                match (aligned, value.as_element()) {
                    (Err(Misfit::Missing(Selector::Field(key))), _) => return Some(no_field(value.as_map()?, key)),
                    (Err(Misfit::Name(name)), Some(element)) => return near_names(name, element.name()),
                    (Err(Misfit::Missing(Selector::Attribute(name))), Some(element)) => {
                        return Some(no_attribute(element, name));
                    }
                    (Err(Misfit::Missing(Selector::Child(name))), Some(element)) => {
                        return Some(no_child(element, name));
                    }
                    _ => facing.into_iter().find(fails)?,
                }
            }
            (Term::Exactly(wanted), _) => {
                return match (wanted.kind(), value.kind()) {
                    (Kind::Number, Kind::Text) | (Kind::Text, Kind::Number) => Some(format!(
                        "{} is not {}: `num` reads text, such as what comes out of an element, as a number",
                        wanted.brief(),
                        value.brief()
                    )),
                    (Kind::Map, Kind::Map) => Some(
                        "a computed map asks for exactly that map; write `~{key: …}` to name only some keys".into(),
                    ),
                    (Kind::Element, _) if wanted.as_element()?.name() == value.as_element()?.name() => Some(
                        "a computed element, or one in a map, asks for exactly that element; take it with `e^`, and then `match`".into(),
                    ),
                    _ => near_names(wanted.as_element()?.name(), value.as_element()?.name()),
                };
            }
            _ => return None,
        };
    }
    None
}

fn no_field<P>(map: &Tree<P>, key: &Value<P>) -> String {
    let names = map.keys().take(50).filter_map(|own| Some(own.as_text()?.as_str()));
    let guess = key.as_text().and_then(|name| did_you_mean(name, names)).map(|guess| format!("; {guess}"));
    format!("the offered map has no key {}{}", key.brief(), guess.unwrap_or_default())
}

fn near_names(wanted: &Name, offered: &Name) -> Option<String> {
    let (own, theirs) = (&wanted.local, &offered.local);
    if own != theirs {
        return own.eq_ignore_ascii_case(theirs).then(|| format!("<{own}> and <{theirs}> differ in letter case"));
    }
    (wanted != offered).then(|| {
        format!("the two <{own}> are in different namespaces: {:?} and {:?}", wanted.namespace, offered.namespace)
    })
}

fn child_names<P>(element: &Element<P>) -> impl Iterator<Item = &Name> {
    element.content().iter().filter_map(Value::as_element).map(Element::name)
}

fn no_attribute<P>(element: &Element<P>, name: &Name) -> String {
    let instead =
        if child_names(element).any(|own| own.local == name.local) { ", but a child of that name" } else { "" };
    format!("the offered <{}> has no attribute `{}`{instead}", element.name().local, name.local)
}

fn no_child<P>(element: &Element<P>, name: &Name) -> String {
    child_names(element).find_map(|own| near_names(name, own)).unwrap_or_else(|| {
        let is_attribute = element.attributes().any(|(own, _)| own.local == name.local);
        let instead = if is_attribute { ", but has an attribute of that name" } else { "" };
        format!("the offered <{}> lacks a child <{}>{instead}", element.name().local, name.local)
    })
}
