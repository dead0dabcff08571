//! The element rule: which parts of an offered element and of a demanded one meet.

use smallvec::SmallVec;
use triomphe::Arc;

use super::{Content, Shape, Term};
use crate::value::Value;
use crate::xml::{Name, Tag};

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
    let (wanted, content, mut wanted_parts) = match demand {
        Term::Node(Shape::Wanted(wanted, content), parts) if wanted.name == tag.name => {
            (wanted, content, parts.into_vec())
        }
        Term::Exactly(Value::Element(exact)) if exact.tag().same_names(&tag) => {
            (tag.clone(), Content::Items, exact.parts().iter().cloned().map(Term::Exactly).collect())
        }
        _ => return None,
    };
    let (first_item, first_wanted_item) = (tag.attributes.len(), wanted.attributes.len());
    let mut partners: Vec<usize> = wanted.attributes.iter().map(|name| tag.position(name)).collect::<Option<_>>()?;
    match content {
        Content::Children => {
            let mut children = Children::default();
            for child in &wanted_parts[first_wanted_item..] {
                partners
                    .push(first_item + children.next(child.wanted_name()?, &parts[first_item..], Term::offered_name)?);
            }
        }
        Content::Items => {
            if parts.len() == first_item {
                parts.push(Term::Value(Value::text("")));
            }
            if wanted_parts.len() == first_wanted_item {
                wanted_parts.push(Term::Exactly(Value::text("")));
            }
            if parts.len() - first_item != wanted_parts.len() - first_wanted_item {
                return None;
            }
            partners.extend(first_item..parts.len());
        }
    }
    // What the demand does not name is discarded.
    let mut facing = vec![Term::Discard; parts.len()];
    for (partner, wanted_part) in partners.into_iter().zip(wanted_parts) {
        facing[partner] = wanted_part;
    }
    Some(parts.into_iter().zip(facing).filter(|pair| !matches!(pair, (Term::Value(_), Term::Discard))).collect())
}

/// How many names get a pass of their own over the items.
const SCANNED_NAMES: usize = 8;

/// Finds the k-th child of each name, for k = 1, 2, …, without a pass for each.
#[derive(Default)]
pub struct Children<'a> {
    searched: SmallVec<[(&'a Name, usize); SCANNED_NAMES]>,
    /// For any further name: the fingerprint and index of each child, sorted, and how many of each have been given.
    sorted: Vec<(u64, usize, usize)>,
}

impl<'a> Children<'a> {
    /// The index of the first item called `name` that has not been given yet.
    pub fn next<T>(&mut self, name: &'a Name, items: &[T], name_of: impl Fn(&T) -> Option<&Name>) -> Option<usize> {
        let known = match self.searched.iter().position(|&(searched, _)| searched == name) {
            Some(known) => known,
            None if self.searched.len() == SCANNED_NAMES => return self.look_up(name, items, name_of),
            None => {
                self.searched.push((name, 0));
                self.searched.len() - 1
            }
        };
        let from = &mut self.searched[known].1;
        *from += items[*from..].iter().position(|item| name_of(item) == Some(name))? + 1;
        Some(*from - 1)
    }

    #[cold]
    fn look_up<T>(&mut self, name: &Name, items: &[T], name_of: impl Fn(&T) -> Option<&Name>) -> Option<usize> {
        if self.sorted.is_empty() {
            self.sorted
                .extend(items.iter().enumerate().filter_map(|(at, item)| Some((name_of(item)?.fingerprint(), at, 0))));
            self.sorted.sort_unstable();
        }
        let first = self.sorted.partition_point(|&(fingerprint, ..)| fingerprint < name.fingerprint());
        let given = &mut self.sorted.get_mut(first)?.2;
        *given += 1;
        let next = first + *given - 1;
        self.sorted.get(next).map(|&(_, at, _)| at).filter(|&at| name_of(&items[at]) == Some(name))
    }
}
