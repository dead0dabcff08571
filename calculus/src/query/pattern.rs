//! The short cut for a value that meets a pattern: one walk, with nothing copied.

use super::align::Opened;
use super::{Binder, Link, Shape, Term};
use crate::stack::deep;
use crate::value::Value;

/// Whether `value` fits, apart from the condition of a `where`. `bind` sees each binder's part on the way, even if a
/// later part does not fit.
#[inline]
pub fn matches<P: Clone>(pattern: &Term<P>, value: &Value<P>, bind: &mut impl FnMut(Binder, &Value<P>)) -> bool {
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

fn node_matches<P: Clone>(
    shape: &Shape<P>,
    parts: &[Term<P>],
    value: &Value<P>,
    bind: &mut impl FnMut(Binder, &Value<P>),
) -> bool {
    let is_leaf = |part: &Term<P>| !matches!(part, Term::Node(..));
    // Most patterns are one pair, which needs no more stack.
    if let (Shape::Link(Link::Par), [left, right], Value::Pair(pair)) = (shape, parts, value)
        && is_leaf(left)
        && is_leaf(right)
    {
        return matches(left, pair.left(), bind) && matches(right, pair.right(), bind);
    }
    deep(|| match (shape, parts) {
        (Shape::Link(Link::Copy) | Shape::Where(_), _) => parts.iter().all(|side| matches(side, value, bind)),
        // The rest of a list comes as pairs, so that a loop which walks down the list seldom has to cut its tree.
        (Shape::Link(Link::Par), [left, right]) => {
            value.sides().is_some_and(|(first, rest)| matches(left, first, bind) && matches(right, &rest, bind))
        }
        _ => Opened::of_value(value).is_some_and(|offer| {
            offer.align(shape, parts, |_, part, found| matches(part, &found.to_value(), bind)).is_ok()
        }),
    })
}
