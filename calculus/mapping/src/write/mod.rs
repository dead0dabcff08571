//! From Rust to the calculus: the top level.

mod element;
mod hole;
mod node;

use quaq_calculus::stack::deep;
use quaq_calculus::value::Value;
use serde::Serialize;

use crate::error::{Cause, Error, Result};
use element::Writer;
use node::Node;

/// The value that stands for `value`, by the rules on the crate's front page.
pub fn to_value<P: Clone + 'static, T: Serialize + ?Sized>(value: &T) -> Result<Value<P>, Error> {
    top_level(&Node::of(value))
}

fn top_level<P: Clone>(node: &Node<P>) -> Result<Value<P>> {
    deep(|| match node {
        Node::Failed(error) => Err(error.clone()),
        Node::Scalar(value) | Node::Raw(value) => Ok(value.clone()),
        Node::Unit | Node::None => Ok(Value::Top),
        Node::Some(inner) => match top_level(inner)? {
            Value::Top => Err(Cause::EmptySome.into()),
            value => Ok(value),
        },
        Node::Sequence(members) => Ok(Value::list(each(members, top_level)?.into_iter())),
        Node::Tuple(members) => {
            let backwards = each(members, top_level)?.into_iter().rev();
            Ok(backwards.reduce(|right, left| Value::pair(left, right)).unwrap_or_default())
        }
        Node::Map(entries) => {
            let pairs = each(entries, |(key, value)| Ok(Value::pair(top_level(key)?, top_level(value)?)))?;
            Ok(Value::list(pairs.into_iter()))
        }
        Node::UnitStruct(_) | Node::Struct(..) | Node::UnitVariant(_) | Node::Variant(..) => {
            Writer::default().item(node)
        }
    })
}

/// Writes the members in order, and says in an error which one it was.
fn each<T, P>(members: &[T], mut write: impl FnMut(&T) -> Result<Value<P>>) -> Result<Vec<Value<P>>> {
    members.iter().enumerate().map(|(index, member)| write(member).map_err(|error| error.at_index(index))).collect()
}
