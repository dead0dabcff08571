//! The element rule: the constraints that replace one between an offered element and a demanded one.

use triomphe::Arc;

use super::align::{Found, Opened};
use super::{Content, Shape, Term};
use crate::value::Value;
use crate::xml::Tag;

/// An element on offer, taken apart.
pub struct Offered<P> {
    pub tag: Arc<Tag>,
    pub parts: Vec<Term<P>>,
}

impl<P> Offered<P> {
    pub fn awaits_content(&self) -> bool {
        matches!(self.parts[self.tag.attributes.len()..], [Term::Wire(_)])
    }
}

/// The constraints that replace `offered :=: demand`, or `None` if it fails.
pub fn apply<P: Clone>(Offered { tag, mut parts }: Offered<P>, demand: Term<P>) -> Option<Vec<(Term<P>, Term<P>)>> {
    let (shape, wanted) = match demand {
        Term::Node(shape, wanted) => (shape, wanted.into_vec()),
        Term::Exactly(Value::Element(exact)) if exact.tag().same_names(&tag) => {
            let empty_text = exact.content().is_empty().then(|| Value::text(""));
            let wanted = exact.parts().iter().cloned().chain(empty_text).map(Term::Exactly);
            (Shape::Wanted(tag.clone(), Content::Items), wanted.collect())
        }
        _ => return None,
    };
    let mut partners = Vec::with_capacity(wanted.len());
    let note_partner = |_, _, found| {
        partners.push(if let Found::Part(at, _) = found { at } else { parts.len() });
        true
    };
    Opened::Element(&tag, &parts).align(&shape, &wanted, note_partner).ok()?;
    if partners.last() == Some(&parts.len()) {
        parts.push(Term::Value(Value::text("")));
    }
    // What the demand does not name is discarded.
    let mut facing = vec![Term::Discard; parts.len()];
    for (partner, wanted_part) in partners.into_iter().zip(wanted) {
        facing[partner] = wanted_part;
    }
    Some(parts.into_iter().zip(facing).filter(|pair| !matches!(pair, (Term::Value(_), Term::Discard))).collect())
}
