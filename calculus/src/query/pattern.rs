//! The short cut for a value that meets a pattern: one walk, with nothing copied.

use super::element_rule::Children;
use super::{Binder, Content, Link, Shape, Term};
use crate::stack::deep;
use crate::value::{Element, Value};
use crate::xml::Tag;

/// Whether `value` fits. `bind` sees each binder's part on the way, even if a later part does not fit.
#[inline]
pub fn matches<P>(pattern: &Term<P>, value: &Value<P>, bind: &mut impl FnMut(Binder, &Value<P>)) -> bool {
    match pattern {
        Term::Exactly(wanted) => value.same_data(wanted),
        Term::Binder(binder) => {
            bind(*binder, value);
            true
        }
        Term::Discard => true,
        Term::Node(shape, parts) => node_matches(shape, parts, value, bind),
        Term::Value(_) | Term::Wire(_) => false,
    }
}

fn node_matches<P>(
    shape: &Shape<P>,
    parts: &[Term<P>],
    value: &Value<P>,
    bind: &mut impl FnMut(Binder, &Value<P>),
) -> bool {
    let is_leaf = |part: &Term<P>| !matches!(part, Term::Node(..));
    match (shape, parts, value) {
        (Shape::Link(Link::Par), [left, right], Value::Pair(pair)) if is_leaf(left) && is_leaf(right) => {
            matches(left, &pair.left, bind) && matches(right, &pair.right, bind)
        }
        (Shape::Link(Link::Par), [left, right], Value::Pair(pair)) => {
            deep(|| matches(left, &pair.left, bind) && matches(right, &pair.right, bind))
        }
        (Shape::Link(Link::Copy), sides, _) => deep(|| sides.iter().all(|side| matches(side, value, bind))),
        (Shape::Wanted(tag, content), _, Value::Element(element)) => {
            deep(|| element_matches(tag, *content, parts, element, bind))
        }
        _ => false,
    }
}

fn element_matches<P>(
    tag: &Tag,
    content: Content,
    parts: &[Term<P>],
    element: &Element<P>,
    bind: &mut impl FnMut(Binder, &Value<P>),
) -> bool {
    let (attributes, wanted) = parts.split_at(tag.attributes.len());
    let attribute_matches =
        |(name, pattern)| element.tag().position(name).is_some_and(|at| matches(pattern, &element.parts()[at], bind));
    if tag.name != *element.name() || !tag.attributes.iter().zip(attributes).all(attribute_matches) {
        return false;
    }
    match (content, wanted, element.content()) {
        (Content::Children, _, items) => {
            let mut children = Children::default();
            wanted.iter().all(|child| {
                let found = child
                    .wanted_name()
                    .and_then(|name| children.next(name, items, |item| item.as_element().map(Element::name)));
                found.is_some_and(|at| matches(child, &items[at], bind))
            })
        }
        (Content::Items, [only], []) => matches(only, &Value::text(""), bind),
        (Content::Items, _, items) => {
            wanted.len() == items.len() && wanted.iter().zip(items).all(|(pattern, item)| matches(pattern, item, bind))
        }
    }
}
