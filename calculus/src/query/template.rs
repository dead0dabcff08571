//! Terms as a program writes them, with leaves `L` that are still to be evaluated.

use arcstr::ArcStr;
use triomphe::Arc;

use super::{Binder, Link, Polarity, Side, Wire};
use crate::stack::deep;
use crate::xml::{Space, Tag};

#[derive(Debug, Clone)]
pub enum Template<L> {
    /// `{e}` or `~{e}`.
    Leaf(Polarity, L),
    /// `process { … }`, which has no dual.
    Process(L),
    Wire(Wire),
    Binder(Binder),
    Discard,
    /// `a * b # c`, grouped to the right. It is flat, since it may be a million long.
    Chain(Vec<(Self, Link)>, Box<Self>),
    Choose(Side, Box<Self>),
    Read(Box<Self>),
    Element(Box<ElementTemplate<L>>),
    Map(Box<MapTemplate<L>>),
    /// `T where e`. The leaf gives the code of `e`.
    Where(Box<Self>, L),
    /// The outer list, and a recording's one branch or a menu's two.
    Sealed(Vec<Self>, Vec<QueryTemplate<L>>),
}

#[derive(Debug, Clone)]
pub struct ElementTemplate<L> {
    pub polarity: Polarity,
    pub tag: Arc<Tag>,
    pub space: Space,
    /// The attributes' values in the tag's order, and then the content.
    pub parts: Vec<Template<L>>,
}

#[derive(Debug, Clone)]
pub struct MapTemplate<L> {
    pub polarity: Polarity,
    /// Each key with its field, as they were written.
    pub entries: Vec<(L, Template<L>)>,
}

#[derive(Debug, Clone)]
pub struct QueryTemplate<L> {
    pub head: Vec<Template<L>>,
    pub constraints: Vec<[Template<L>; 2]>,
    pub wires: Arc<[ArcStr]>,
    pub binders: u32,
}

impl<L> Template<L> {
    /// Makes it `~T`.
    pub fn dualise(&mut self) {
        match self {
            Self::Leaf(polarity, _) => *polarity = polarity.flipped(),
            Self::Chain(links, last) => deep(|| {
                for (term, link) in links {
                    term.dualise();
                    *link = match link {
                        Link::Tensor => Link::Par,
                        Link::Par => Link::Tensor,
                        Link::Copy => Link::Copy,
                    };
                }
                last.dualise();
            }),
            Self::Element(element) => {
                element.polarity = element.polarity.flipped();
                deep(|| element.parts.iter_mut().for_each(Self::dualise));
            }
            Self::Map(map) => {
                map.polarity = map.polarity.flipped();
                deep(|| map.entries.iter_mut().for_each(|(_, field)| field.dualise()));
            }
            Self::Where(inner, _) => inner.dualise(),
            Self::Process(_) | Self::Wire(_) | Self::Binder(_) | Self::Discard => {}
            Self::Choose(..) | Self::Read(_) | Self::Sealed(..) => {}
        }
    }

    /// Whether it builds an offer, perhaps with holes.
    pub fn is_offer(&self) -> bool {
        match self {
            Self::Leaf(polarity, _) => *polarity == Polarity::Offer,
            Self::Element(element) => element.polarity == Polarity::Offer,
            Self::Map(map) => map.polarity == Polarity::Offer,
            Self::Chain(links, _) => links.first().is_some_and(|(_, link)| *link == Link::Tensor),
            Self::Process(_) | Self::Sealed(..) => true,
            Self::Wire(_) | Self::Binder(_) | Self::Discard | Self::Choose(..) | Self::Read(_) | Self::Where(..) => {
                false
            }
        }
    }

    /// Whether it builds a value, whatever its leaves are.
    pub fn is_value(&self) -> bool {
        deep(|| match self {
            Self::Leaf(Polarity::Offer, _) | Self::Process(_) => true,
            Self::Chain(links, last) => {
                links.iter().all(|(term, link)| *link == Link::Tensor && term.is_value()) && last.is_value()
            }
            Self::Element(element) => element.polarity == Polarity::Offer && element.parts.iter().all(Self::is_value),
            Self::Map(map) => map.polarity == Polarity::Offer && map.entries.iter().all(|(_, field)| field.is_value()),
            Self::Sealed(outer, _) => outer.iter().all(Self::is_value),
            _ => false,
        })
    }

    /// Whether it builds a term that only takes a value apart, whatever its leaves are.
    pub fn is_pattern(&self) -> bool {
        deep(|| match self {
            Self::Leaf(Polarity::Demand, _) | Self::Binder(_) | Self::Discard => true,
            Self::Chain(links, last) => {
                links.iter().all(|(term, link)| *link != Link::Tensor && term.is_pattern()) && last.is_pattern()
            }
            Self::Element(element) => {
                element.polarity == Polarity::Demand && element.parts.iter().all(Self::is_pattern)
            }
            Self::Map(map) => {
                map.polarity == Polarity::Demand && map.entries.iter().all(|(_, field)| field.is_pattern())
            }
            Self::Where(inner, _) => inner.is_pattern(),
            _ => false,
        })
    }

    pub fn map<'a, M>(&'a self, leaf: &mut dyn FnMut(&'a L) -> M) -> Template<M> {
        deep(|| match self {
            Self::Leaf(polarity, own) => Template::Leaf(*polarity, leaf(own)),
            Self::Process(own) => Template::Process(leaf(own)),
            Self::Wire(wire) => Template::Wire(*wire),
            Self::Binder(binder) => Template::Binder(*binder),
            Self::Discard => Template::Discard,
            Self::Chain(links, last) => Template::Chain(
                links.iter().map(|(term, link)| (term.map(leaf), *link)).collect(),
                Box::new(last.map(leaf)),
            ),
            Self::Choose(side, inner) => Template::Choose(*side, Box::new(inner.map(leaf))),
            Self::Read(inner) => Template::Read(Box::new(inner.map(leaf))),
            Self::Element(element) => Template::Element(Box::new(ElementTemplate {
                parts: element.parts.iter().map(|part| part.map(leaf)).collect(),
                polarity: element.polarity,
                tag: element.tag.clone(),
                space: element.space,
            })),
            Self::Map(map) => Template::Map(Box::new(MapTemplate {
                entries: map.entries.iter().map(|(key, field)| (leaf(key), field.map(leaf))).collect(),
                polarity: map.polarity,
            })),
            Self::Where(inner, condition) => Template::Where(Box::new(inner.map(leaf)), leaf(condition)),
            Self::Sealed(outer, branches) => Template::Sealed(
                outer.iter().map(|term| term.map(leaf)).collect(),
                branches.iter().map(|branch| branch.map(leaf)).collect(),
            ),
        })
    }
}

impl<L> QueryTemplate<L> {
    pub fn of_term(term: Template<L>) -> Self {
        Self { head: vec![term], constraints: Vec::new(), wires: Vec::new().into(), binders: 0 }
    }

    /// Its one term, if it has no other, no constraint and no wire.
    #[inline]
    pub fn lone_term(&self) -> Option<&Template<L>> {
        match &self.head[..] {
            [term] if self.constraints.is_empty() && self.wires.is_empty() => Some(term),
            _ => None,
        }
    }

    pub fn map<'a, M>(&'a self, leaf: &mut dyn FnMut(&'a L) -> M) -> QueryTemplate<M> {
        QueryTemplate {
            head: self.head.iter().map(|term| term.map(leaf)).collect(),
            constraints: self.constraints.iter().map(|sides| sides.each_ref().map(|term| term.map(leaf))).collect(),
            wires: self.wires.clone(),
            binders: self.binders,
        }
    }
}
