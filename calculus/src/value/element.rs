//! XML elements as values.

use arcstr::ArcStr;
use triomphe::{Arc, ThinArc};

use super::{Measure, Value};
use crate::stack::deep;
use crate::xml::{Name, Node, Tag};

/// An element in canonical form, in one allocation.
///
/// Its parts are the attributes' values, in the order of its tag, and then its content. In the content no string is
/// empty and no two are neighbours.
#[derive(Debug)]
pub struct Element<P>(ThinArc<Header, Value<P>>);

impl<P> Clone for Element<P> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

#[derive(Debug)]
struct Header {
    tag: Arc<Tag>,
    measure: Measure,
}

impl<P> Element<P> {
    /// Takes its parts from the end of `parts`, from the index `from` on.
    pub fn new(tag: Arc<Tag>, parts: &mut Vec<Value<P>>, from: usize) -> Self {
        let measure = tag.measure() + Measure::of_all(&parts[from..]);
        Self(ThinArc::from_header_and_iter(Header { tag, measure }, parts.drain(from..)))
    }

    pub fn tag(&self) -> &Arc<Tag> {
        &self.0.header.header.tag
    }

    pub fn name(&self) -> &Name {
        &self.tag().name
    }

    pub fn measure(&self) -> Measure {
        self.0.header.header.measure
    }

    pub fn parts(&self) -> &[Value<P>] {
        &self.0.slice
    }

    pub fn attributes(&self) -> impl Iterator<Item = (&Name, &Value<P>)> {
        self.tag().attributes.iter().zip(self.parts())
    }

    pub fn content(&self) -> &[Value<P>] {
        &self.parts()[self.tag().attributes.len()..]
    }

    /// The address is the same for all clones of one element.
    pub fn address(&self) -> usize {
        self.0.heap_ptr().addr()
    }

    pub fn is_shared(&self) -> bool {
        ThinArc::strong_count(&self.0) > 1
    }
}

impl<P> Node for Value<P> {
    #[inline]
    fn of_text(text: ArcStr) -> Self {
        Self::Text(text)
    }

    #[inline]
    fn of_element(tag: Arc<Tag>, parts: &mut Vec<Self>, from: usize) -> Self {
        Self::Element(Element::new(tag, parts, from))
    }
}

impl<P> Drop for Element<P> {
    #[inline]
    fn drop(&mut self) {
        if self.measure().is_shallow() {
            return;
        }
        deep(|| {
            self.0.with_arc_mut(|element| {
                if let Some(sole) = Arc::get_mut(element) {
                    sole.slice_mut().fill_with(Value::default);
                }
            });
        });
    }
}
