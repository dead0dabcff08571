//! Bytes that are equal exactly when two bodies are the same but for their queues. Shapes are interned by them.

use std::hash::{Hash, Hasher};
use std::mem::discriminant;

use quaq_calculus::query::{Branches, Shape, Term, Wire};
use quaq_calculus::stack::deep;
use quaq_calculus::value::{Head, Level};
use quaq_calculus::xml::Tag;

use super::large::{LargeValues, Sighting, is_large};
use super::{Body, Image, Marker, Member, Name, Over, Query, Value};

/// The most bytes in one agent. Sharing could make a small value's encoding endless, so encoding stops here.
pub const MAX_AGENT_BYTES: usize = 16 << 20;

/// It stands before the number of a large value, where any other has the discriminant of its head.
const LARGE: u8 = 0x7F;

#[derive(Default)]
pub struct Encoder<'t> {
    bytes: Vec<u8>,
    /// The wires of the query being encoded, in the order in which they were met.
    wires: Vec<Wire>,
    /// Without it, large values are written out.
    large_values: Option<&'t LargeValues>,
    /// The bytes that would have been written for large values.
    spared: usize,
    sightings: Vec<Sighting>,
}

pub struct Encoded {
    pub key: Box<[u8]>,
    /// It is the same in every run.
    pub hash: u64,
    /// The bytes that the key would have with its large values written out.
    pub size: usize,
    pub sightings: Vec<Sighting>,
}

/// `Hash` writes each type without ambiguity, so collecting what it writes is an exact encoding.
impl Hasher for Encoder<'_> {
    fn write(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    fn write_usize(&mut self, mut number: usize) {
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.bytes.push(number as u8);
    }

    fn write_isize(&mut self, number: isize) {
        self.write_usize(number as usize);
    }

    fn finish(&self) -> u64 {
        self.bytes.chunks(8).fold(self.bytes.len() as u64, |hash, chunk| {
            super::mix(hash, chunk.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)))
        })
    }
}

impl<'t> Encoder<'t> {
    pub fn of(encode: impl FnOnce(&mut Self)) -> Vec<u8> {
        let mut encoder = Self::default();
        encode(&mut encoder);
        encoder.bytes
    }

    /// `None` if the body is too large.
    pub fn shape(body: &Body, large_values: &'t LargeValues) -> Option<Encoded> {
        let mut encoder = Self { large_values: Some(large_values), ..Self::default() };
        encoder.body(body);
        let (hash, size) = (encoder.finish(), encoder.size());
        encoder.has_room().then(|| Encoded { key: encoder.bytes.into(), hash, size, sightings: encoder.sightings })
    }

    fn size(&self) -> usize {
        self.bytes.len() + self.spared
    }

    fn has_room(&self) -> bool {
        self.size() < MAX_AGENT_BYTES
    }

    fn all<T>(&mut self, items: &[T], encode: impl Fn(&mut Self, &T)) {
        items.len().hash(self);
        deep(|| items.iter().for_each(|item| encode(self, item)));
    }

    fn image(&mut self, image: &Image) {
        image.number().hash(self);
    }

    fn body(&mut self, body: &Body) {
        discriminant(body).hash(self);
        match body {
            Body::Waiting(waiting) => {
                waiting.select.hash(self);
                self.all(&waiting.members, Self::member);
                self.all(&waiting.offers, |encoder, offer| {
                    offer.case.hash(encoder);
                    encoder.query(&offer.query);
                });
            }
            Body::Replicator { image, start, arguments } => {
                self.image(image);
                start.hash(self);
                self.all(arguments, Self::value);
            }
            Body::Marker(marker, _) => {
                discriminant(marker).hash(self);
                match marker {
                    Marker::Given(count) | Marker::Inputs(count) => count.hash(self),
                    Marker::Over(over @ (Over::Fault(remark) | Over::Unsettled(remark))) => {
                        (discriminant(over), remark.diagnostic.span, &remark.diagnostic.title).hash(self);
                        // The same fault in another call is told differently.
                        remark.diagnostic.related_spans().collect::<Vec<_>>().hash(self);
                    }
                    Marker::Over(over) => discriminant(over).hash(self),
                    Marker::Exiting(image, span) => (image.number(), span).hash(self),
                    Marker::Fused | Marker::Secret => {}
                }
            }
        }
    }

    pub fn member(&mut self, member: &Member) {
        discriminant(member).hash(self);
        match member {
            Member::Observer { binders } => binders.hash(self),
            Member::Process(process, case) => {
                self.image(&process.image);
                (case, process.is_foreground).hash(self);
                self.all(&process.kept, |encoder, (register, value)| {
                    register.hash(encoder);
                    encoder.value(value);
                });
            }
        }
    }

    fn query(&mut self, query: &Query) {
        discriminant(query).hash(self);
        self.wires.clear();
        match query {
            Query::Give(value) => self.value(value),
            Query::Take(demand) => self.term(demand),
            Query::General(query) => {
                self.all(&query.head, Self::term);
                self.all(&query.bound, |encoder, (binder, offer)| {
                    binder.hash(encoder);
                    encoder.term(offer);
                });
                query.fusions.len().hash(self);
            }
            Query::Bind | Query::Discard | Query::Failed => {}
        }
    }

    pub fn term(&mut self, term: &Term<Name>) {
        discriminant(term).hash(self);
        match term {
            Term::Value(value) | Term::Exactly(value) => self.value(value),
            Term::Wire(wire) => {
                let rank = self.wires.iter().position(|met| met == wire);
                self.wires.extend(rank.is_none().then_some(*wire));
                rank.hash(self);
            }
            Term::Binder(binder) => binder.hash(self),
            Term::Discard => {}
            Term::Node(shape, parts) => {
                discriminant(shape).hash(self);
                match shape {
                    Shape::Link(link) => link.hash(self),
                    Shape::Choose(side) => side.hash(self),
                    Shape::Read => {}
                    Shape::Element(tag) => self.tag(tag),
                    Shape::Wanted(tag, content) => {
                        content.hash(self);
                        self.tag(tag);
                    }
                    Shape::Sealed(branches) => self.branches(branches),
                    Shape::Map(polarity, keys) => {
                        polarity.hash(self);
                        self.value(&Value::Set(keys.clone()));
                    }
                    Shape::Where(condition) => self.value(&Value::Process(condition.clone())),
                }
                self.all(parts, Self::term);
            }
        }
    }

    fn branches(&mut self, branches: &Branches<Name>) {
        self.all(branches.each(), |encoder, branch| {
            let outer = std::mem::take(&mut encoder.wires);
            encoder.all(&branch.head, Self::term);
            encoder.all(branch.constraints.as_flattened(), Self::term);
            encoder.wires = outer;
        });
    }

    fn tag(&mut self, tag: &Tag) {
        tag.name.sort_key().hash(self);
        self.all(&tag.attributes, |encoder, name| name.sort_key().hash(encoder));
    }

    fn value(&mut self, value: &Value) {
        match self.large_values {
            _ if !self.has_room() => {}
            Some(table) if is_large(value) => self.large_value(value, table),
            _ => self.outline(value),
        }
    }

    fn large_value(&mut self, value: &Value, table: &LargeValues) {
        let interned = match table.at_address_of(value) {
            Some(interned) => interned,
            None => {
                let (before, spared) = (self.size(), self.spared);
                let outer = std::mem::take(&mut self.bytes);
                self.spared = before;
                self.outline(value);
                if !self.has_room() {
                    return;
                }
                let (hash, size, bytes) = (self.finish(), self.size() - before, self.bytes.len());
                let interned = table.intern(std::mem::replace(&mut self.bytes, outer), hash, size);
                self.spared = spared;
                self.sightings.push(Sighting { value: value.clone(), interned, bytes });
                interned
            }
        };
        (LARGE, interned.hash, interned.rank).hash(self);
        self.spared += interned.size;
    }

    /// Writes what [`Value::outline`] shows, which is the same for equal values. Each part may be large by itself.
    fn outline(&mut self, value: &Value) {
        if value.is_tuple() {
            let (items, end) = value.spine();
            for item in items {
                if !self.has_room() {
                    return;
                }
                self.head(Head::Pair, 2);
                self.part(item);
            }
            self.part(end);
        } else if let Some(tree) = value.as_tree() {
            self.head(Head::Collection(tree.collection(), Level::Items), tree.len());
            tree.slots().for_each(|part| self.part(part));
        } else {
            self.head(value.head(), value.parts().len());
            value.parts().for_each(|part| self.part(part));
        }
    }

    fn part(&mut self, part: &Value) {
        if part.measure().is_shallow() { self.value(part) } else { deep(|| self.value(part)) }
    }

    /// Ports are left out, since an agent lists its names beside its shape.
    fn head(&mut self, head: Head<Name>, parts: usize) {
        discriminant(&head).hash(self);
        match head {
            Head::Port(_) | Head::Pair => return,
            Head::Atom(atom) => return atom.hash(self),
            Head::Collection(collection, _) => collection.hash(self),
            Head::Element(tag) => self.tag(tag),
            Head::Process(closure) => {
                self.image(&closure.image());
                closure.start.hash(self);
            }
            Head::Sealed(branches) => self.branches(branches),
        }
        parts.hash(self);
    }
}
