//! The map rule: the constraints that replace one between an offered map and a demanded one.

use super::align::{Found, Opened};
use super::{Polarity, Shape, Term};
use crate::value::Value;

/// The constraints that replace `offer :=: demand`, or `None` if it fails.
pub fn apply<P: Clone>(offer: Term<P>, demand: Term<P>) -> Option<Vec<(Term<P>, Term<P>)>> {
    let (keys, fields) = match offer {
        Term::Node(Shape::Map(Polarity::Offer, keys), fields) => (keys, fields),
        Term::Value(map) => return take_apart(&map, demand),
        _ => return None,
    };
    // What the demand does not name is discarded.
    let mut facing = vec![Term::Discard; fields.len()];
    match demand {
        Term::Exactly(Value::Map(exact)) if Value::Set(keys.clone()).same_data(&exact.key_set().into_value()) => {
            facing = exact.pairs().map(|(_, field)| Term::Exactly(field.clone())).collect();
        }
        Term::Node(shape, wanted) => {
            let face = |_, part: &Term<P>, found| {
                if let Found::Part(at, _) = found {
                    facing[at] = part.clone();
                }
                true
            };
            Opened::Fields(&keys, &fields).align(&shape, &wanted, face).ok()?;
        }
        _ => return None,
    }
    Some(fields.into_vec().into_iter().zip(facing).collect())
}

/// A map that is a value may be large, so only the fields that the demand names are looked at.
fn take_apart<P: Clone>(map: &Value<P>, demand: Term<P>) -> Option<Vec<(Term<P>, Term<P>)>> {
    let Term::Node(shape, wanted) = demand else { return None };
    let mut constraints = Vec::with_capacity(wanted.len());
    let face = |_, part: &Term<P>, found: Found<Value<P>>| {
        constraints.push((Term::Value(found.to_value().into_owned()), part.clone()));
        true
    };
    Opened::of_value(map)?.align(&shape, &wanted, face).ok()?;
    Some(constraints)
}
