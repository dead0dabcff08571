//! Builds terms from templates. This is where an element gets its canonical form.

use arcstr::ArcStr;
use triomphe::Arc;

use super::reduce::Reducer;
use super::{
    Branch, Branches, Content, ElementTemplate, MapTemplate, Polarity, Query, QueryTemplate, Shape, Template, Term,
};
use crate::halt::{DataUse, Evaluated, Fault};
use crate::meter::Meter;
use crate::stack::deep;
use crate::value::{Collection, Kind, Pair, Tree, Value};
use crate::xml::{Space, is_blank};

impl<L> QueryTemplate<L> {
    /// The canonical query, where `fetch` gives the leaves' values.
    #[inline]
    pub fn build<P: Clone>(&self, fetch: &impl Fn(&L) -> Value<P>, meter: &mut Meter) -> Evaluated<Query<P>> {
        match self.lone_term() {
            Some(term) => Ok(Query::of_term(term.build(fetch, meter)?, self.binders)),
            None => self.build_and_reduce(fetch, meter),
        }
    }

    fn build_and_reduce<P: Clone>(&self, fetch: &impl Fn(&L) -> Value<P>, meter: &mut Meter) -> Evaluated<Query<P>> {
        let mut written = self.as_written(fetch, meter)?;
        let mut reducer = Reducer::new(meter.max_rewrites);
        reducer.reserve(self.wires.len() as u32, self.binders);
        for [a, b] in written.constraints.drain(..) {
            reducer.constrain(a, b);
        }
        Ok(reducer.settle(std::mem::take(&mut written.head))?.map_or(Query::Failed, Query::of_canonical))
    }

    /// The query with its leaves filled in, and not reduced.
    pub fn as_written<P: Clone>(&self, fetch: &impl Fn(&L) -> Value<P>, meter: &mut Meter) -> Evaluated<Branch<P>> {
        let head = build_all(&self.head, fetch, meter)?;
        let constraints = self.constraints.iter().map(|[a, b]| Ok([a.build(fetch, meter)?, b.build(fetch, meter)?]));
        Ok(Branch { head, constraints: constraints.collect::<Evaluated<_>>()?, wires: self.wires.clone() })
    }
}

fn build_all<L, P: Clone>(
    templates: &[Template<L>],
    fetch: &impl Fn(&L) -> Value<P>,
    meter: &mut Meter,
) -> Evaluated<Vec<Term<P>>> {
    templates.iter().map(|template| template.build(fetch, meter)).collect()
}

impl<L> Template<L> {
    #[inline(always)]
    pub fn build<P: Clone>(&self, fetch: &impl Fn(&L) -> Value<P>, meter: &mut Meter) -> Evaluated<Term<P>> {
        match self {
            Self::Leaf(polarity, leaf) => leaf_term(*polarity, fetch(leaf), meter),
            Self::Process(leaf) => Ok(Term::Value(fetch(leaf))),
            Self::Wire(wire) => Ok(Term::Wire(*wire)),
            Self::Binder(binder) => Ok(Term::Binder(*binder)),
            Self::Discard => Ok(Term::Discard),
            _ => self.build_node(fetch, meter),
        }
    }

    #[inline(never)]
    fn build_node<P: Clone>(&self, fetch: &impl Fn(&L) -> Value<P>, meter: &mut Meter) -> Evaluated<Term<P>> {
        deep(|| match self {
            Self::Chain(links, last) => links.iter().try_rfold(last.build(fetch, meter)?, |right, (left, link)| {
                meter.note_allocation(size_of::<Pair<P>>() as u64);
                Ok(Term::link(*link, left.build(fetch, meter)?, right))
            }),
            Self::Choose(side, inner) => Ok(Term::node(Shape::Choose(*side), vec![inner.build(fetch, meter)?])),
            Self::Read(inner) => Ok(Term::node(Shape::Read, vec![inner.build(fetch, meter)?])),
            Self::Element(element) => element.build(fetch, meter),
            Self::Map(map) => map.build(fetch, meter),
            Self::Where(inner, condition) => match fetch(condition) {
                Value::Process(code) => Ok(Term::node(Shape::Where(code), vec![inner.build(fetch, meter)?])),
                other => Err(other.is_not(Kind::Process).into()),
            },
            Self::Sealed(outer, branches) => {
                let branches = match &branches[..] {
                    [left, right] => Branches::Menu([left.as_written(fetch, meter)?, right.as_written(fetch, meter)?]),
                    _ => Branches::Recording(branches[0].as_written(fetch, meter)?),
                };
                meter.note_allocation(size_of::<Branches<P>>() as u64);
                Ok(Term::node(Shape::Sealed(Arc::new(branches)), build_all(outer, fetch, meter)?))
            }
            _ => self.build(fetch, meter),
        })
    }
}

#[inline(always)]
fn leaf_term<P>(polarity: Polarity, value: Value<P>, meter: &mut Meter) -> Evaluated<Term<P>> {
    if polarity == Polarity::Offer {
        return Ok(Term::Value(value));
    }
    let measure = value.measure();
    if !measure.is_data() {
        return Err(Fault::NotData(DataUse::Demand).into());
    }
    meter.walk(measure.weight())?;
    Ok(Term::Exactly(value))
}

impl<L> MapTemplate<L> {
    fn build<P: Clone>(&self, fetch: &impl Fn(&L) -> Value<P>, meter: &mut Meter) -> Evaluated<Term<P>> {
        meter.allocate_items(2 * self.entries.len())?;
        let mut entries = smallvec::SmallVec::<[_; 8]>::with_capacity(self.entries.len());
        for (key, field) in &self.entries {
            let key = fetch(key);
            key.require_key(meter)?;
            entries.push((key, field.build(fetch, meter)?));
        }
        entries.sort_by(|(a, _), (b, _)| a.order(b));
        let (mut keys, mut fields) = (smallvec::SmallVec::<[Value<P>; 8]>::new(), Vec::with_capacity(entries.len()));
        for (key, field) in entries {
            // Of equal keys the last wins.
            if keys.last().is_none_or(|last| last.order(&key).is_ne()) {
                keys.push(key);
            } else if fields.pop().is_some_and(|lost: Term<P>| lost.count_binders() > 0) {
                return Err(Fault::KeyTwice(key.brief()).into());
            }
            fields.push(field);
        }
        Ok(Term::node(Shape::Map(self.polarity, Tree::of_ordered(Collection::Set, &mut keys)), fields))
    }
}

/// What a value is inside an element: numbers and booleans become text.
fn in_element<P>(value: Value<P>, meter: &mut Meter) -> Evaluated<Value<P>> {
    if matches!(value.kind(), Kind::Number | Kind::Bool | Kind::Text) {
        value.to_text(meter).map(Value::Text)
    } else {
        Ok(value)
    }
}

impl<L> ElementTemplate<L> {
    fn build<P: Clone>(&self, fetch: &impl Fn(&L) -> Value<P>, meter: &mut Meter) -> Evaluated<Term<P>> {
        let first_item = self.tag.attributes.len();
        let mut builder =
            ContentBuilder { parts: Vec::with_capacity(self.parts.len()), text: None, joined: String::new() };
        for (at, part) in self.parts.iter().enumerate() {
            let term = match part {
                Template::Leaf(polarity, leaf) if at < first_item => {
                    leaf_term(*polarity, in_element(fetch(leaf), meter)?, meter)?
                }
                Template::Leaf(polarity, leaf) => {
                    builder.add(*polarity, fetch(leaf), meter)?;
                    continue;
                }
                other => other.build(fetch, meter)?,
            };
            builder.push(term);
        }
        builder.end_text();
        let mut parts = builder.parts;
        meter.allocate((size_of::<Value<P>>() * (parts.len() + 2)) as u64)?;
        self.drop_idle_text(&mut parts);
        if self.polarity == Polarity::Offer {
            return Ok(Term::node(Shape::Element(self.tag.clone()), parts));
        }
        let is_only_elements = parts[first_item..].iter().all(|item| item.wanted_name().is_some());
        let content = if is_only_elements { Content::Children } else { Content::Items };
        Ok(Term::node(Shape::Wanted(self.tag.clone(), content), parts))
    }

    /// Drops empty text, and white space between children. A demand for nothing but the empty text stays: it is no wildcard.
    fn drop_idle_text<P>(&self, parts: &mut Vec<Term<P>>) {
        let first_item = self.tag.attributes.len();
        let items = &parts[first_item..];
        if let [only] = items
            && !matches!((self.polarity, only), (Polarity::Offer, Term::Value(_)))
        {
            return;
        }
        let has_children = items.iter().any(|item| item.offered_name().or(item.wanted_name()).is_some());
        let drops_blanks =
            has_children && self.space == Space::Default && items.iter().filter_map(text_of).all(is_blank);
        let mut at = 0;
        parts.retain(|part| {
            at += 1;
            at <= first_item || !text_of(part).is_some_and(|text| drops_blanks || text.is_empty())
        });
    }
}

fn text_of<P>(term: &Term<P>) -> Option<&str> {
    match term {
        Term::Value(value) | Term::Exactly(value) => value.as_text().map(ArcStr::as_str),
        _ => None,
    }
}

/// Splices lists into an element's content, and joins neighbouring texts.
struct ContentBuilder<P> {
    parts: Vec<Term<P>>,
    /// The first of the texts since the last other item. It is used as it is unless a second comes.
    text: Option<(Polarity, ArcStr)>,
    /// The texts after it.
    joined: String,
}

impl<P: Clone> ContentBuilder<P> {
    fn add(&mut self, polarity: Polarity, value: Value<P>, meter: &mut Meter) -> Evaluated<()> {
        if let Some(items) = value.items() {
            meter.walk(value.measure().weight())?;
            self.add_text(polarity, ArcStr::new(), meter)?;
            return deep(|| items.cloned().try_for_each(|item| self.add(polarity, item, meter)));
        }
        let item = in_element(value, meter)?;
        if let Some(text) = item.as_text() {
            return self.add_text(polarity, text.clone(), meter);
        }
        self.push(leaf_term(polarity, item, meter)?);
        Ok(())
    }

    fn add_text(&mut self, polarity: Polarity, text: ArcStr, meter: &mut Meter) -> Evaluated<()> {
        match &self.text {
            Some((own, first)) if *own == polarity => {
                meter.allocate(text.len() as u64)?;
                meter.check((first.len() + self.joined.len() + text.len()) as u64)?;
                self.joined.push_str(&text);
            }
            _ => {
                self.end_text();
                self.text = Some((polarity, text));
            }
        }
        Ok(())
    }

    fn push(&mut self, item: Term<P>) {
        self.end_text();
        self.parts.push(item);
    }

    fn end_text(&mut self) {
        let Some((polarity, mut text)) = self.text.take() else { return };
        if !self.joined.is_empty() {
            text = [text.as_str(), &self.joined].concat().into();
            self.joined.clear();
        }
        self.parts.push(match polarity {
            Polarity::Offer => Term::Value(Value::Text(text)),
            Polarity::Demand => Term::Exactly(Value::Text(text)),
        });
    }
}
