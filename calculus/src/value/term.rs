//! Terms, as the reduction rules see them. They are defined beside values, since a menu is a value that holds terms.

use arcstr::ArcStr;
use triomphe::Arc;

use super::{Closure, Collection, Element, Head, Measure, Tree, Value, Visitor};
use crate::stack::deep;
use crate::xml::{Name, Tag};

/// A wire of one query, or of one branch of a menu or recording.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Wire(pub u32);

/// A query's binders are numbered in the order of the source.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Binder(pub u32);

#[derive(Debug, Clone)]
pub enum Term<P> {
    /// An offer with no hole or wire in it. [`Term::node`] makes each such offer one of these.
    Value(Value<P>),
    /// `~v`, where `v` is data.
    Exactly(Value<P>),
    Wire(Wire),
    Binder(Binder),
    Discard,
    Node(Shape<P>, Parts<P>),
}

#[derive(Debug, Clone)]
pub enum Shape<P> {
    Link(Link),
    /// `inl(T)` or `inr(T)`.
    Choose(Side),
    /// `?T`.
    Read,
    /// `<n …>`. The parts are the attributes' values and then the content.
    Element(Arc<Tag>),
    /// `~<n …>`.
    Wanted(Arc<Tag>, Content),
    /// `{k: T, …}` or `~{k: T, …}`, with the set of its keys. The parts are the fields, in the order of the keys.
    Map(Polarity, Tree<P>),
    /// `T where e`, with the code of `e`. The one part is `T`. It only ever stands at the top of a head term.
    Where(Arc<Closure<P>>),
    /// A menu or recording. The parts are its outer list.
    Sealed(Arc<Branches<P>>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Link {
    /// `*`
    Tensor,
    /// `#`
    Par,
    /// `@`
    Copy,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Side {
    Left,
    Right,
}

/// Whether a term gives or asks. `~` flips it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Polarity {
    Offer,
    Demand,
}

impl Polarity {
    pub fn flipped(self) -> Self {
        match self {
            Self::Offer => Self::Demand,
            Self::Demand => Self::Offer,
        }
    }
}

/// How the content of a demanded element meets the offer's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Content {
    /// Each child meets the offer's child of the same name and rank.
    Children,
    /// Item by item.
    Items,
}

#[derive(Debug, Clone)]
pub enum Branches<P> {
    Menu([Branch<P>; 2]),
    Recording(Branch<P>),
}

/// A query inside a menu or recording. It is not reduced until it is chosen or replayed.
#[derive(Debug, Clone)]
pub struct Branch<P> {
    pub head: Vec<Term<P>>,
    pub constraints: Vec<[Term<P>; 2]>,
    pub wires: Arc<[ArcStr]>,
}

/// The terms inside a node. They are cloned and dropped with room for any depth.
#[derive(Debug)]
pub struct Parts<P>(Box<[Term<P>]>);

impl<P> Parts<P> {
    pub fn into_vec(mut self) -> Vec<Term<P>> {
        std::mem::take(&mut self.0).into_vec()
    }
}

impl<P> std::ops::Deref for Parts<P> {
    type Target = [Term<P>];

    fn deref(&self) -> &[Term<P>] {
        &self.0
    }
}

impl<P: Clone> Clone for Parts<P> {
    fn clone(&self) -> Self {
        Self(deep(|| self.0.clone()))
    }
}

impl<P> Drop for Parts<P> {
    fn drop(&mut self) {
        if self.0.iter().any(|part| matches!(part, Term::Node(..))) {
            deep(|| self.0 = Box::default());
        }
    }
}

impl<P> Drop for Branch<P> {
    fn drop(&mut self) {
        deep(|| (self.head, self.constraints) = (Vec::new(), Vec::new()));
    }
}

impl<P> Term<P> {
    pub fn into_value(self) -> Option<Value<P>> {
        match self {
            Self::Value(value) => Some(value),
            _ => None,
        }
    }

    pub fn is_offer(&self) -> bool {
        matches!(self, Self::Value(_)) || matches!(self, Self::Node(shape, _) if shape.is_offer())
    }

    pub fn is_demand(&self) -> bool {
        !self.is_offer() && !matches!(self, Self::Wire(_))
    }

    /// Whether `test` holds of this term and of every term inside it, branches aside.
    pub fn all(&self, test: &mut impl FnMut(&Self) -> bool) -> bool {
        test(self)
            && match self {
                Self::Node(_, parts) => parts
                    .iter()
                    .all(|part| if let Self::Node(..) = part { deep(|| part.all(test)) } else { test(part) }),
                _ => true,
            }
    }

    /// Whether it only takes a value apart: it offers nothing, has no wire, and neither chooses nor replays.
    pub fn is_pattern(&self) -> bool {
        self.all(&mut |term| term.is_demand() && !matches!(term, Self::Node(Shape::Choose(_) | Shape::Read, _)))
    }

    pub fn count_binders(&self) -> u32 {
        let mut count = 0;
        self.all(&mut |term| {
            count += u32::from(matches!(term, Self::Binder(_)));
            true
        });
        count
    }

    /// Whether it is written without `~` or with it. `None` if `~` leaves it as it is.
    pub fn polarity(&self) -> Option<Polarity> {
        match self {
            Self::Value(_) | Self::Node(Shape::Element(_) | Shape::Link(Link::Tensor), _) => Some(Polarity::Offer),
            Self::Exactly(_) | Self::Node(Shape::Wanted(..) | Shape::Link(Link::Par), _) => Some(Polarity::Demand),
            Self::Node(Shape::Map(polarity, _), _) => Some(*polarity),
            Self::Node(Shape::Link(Link::Copy) | Shape::Choose(_) | Shape::Read, _) => None,
            Self::Node(Shape::Where(_) | Shape::Sealed(_), _) | Self::Wire(_) | Self::Binder(_) | Self::Discard => None,
        }
    }

    /// The term and the condition, if this is `T where e`.
    #[inline]
    pub fn as_where(&self) -> Option<(&Self, &Closure<P>)> {
        if let Self::Node(Shape::Where(condition), inner) = self { Some((inner.first()?, condition)) } else { None }
    }

    /// The name of the element that this offers.
    pub fn offered_name(&self) -> Option<&Name> {
        match self {
            Self::Value(Value::Element(element)) => Some(element.name()),
            Self::Node(Shape::Element(tag), _) => Some(&tag.name),
            _ => None,
        }
    }

    /// The name of the element that this demands.
    pub fn wanted_name(&self) -> Option<&Name> {
        match self {
            Self::Exactly(Value::Element(element)) => Some(element.name()),
            Self::Node(Shape::Wanted(tag, _), _) => Some(&tag.name),
            Self::Node(Shape::Link(Link::Copy), sides) => deep(|| sides.iter().find_map(Self::wanted_name)),
            _ => None,
        }
    }

    pub fn visit(&self, visitor: &mut impl Visitor<P>) {
        self.all(&mut |term| {
            match term {
                Self::Value(value) | Self::Exactly(value) => value.visit(visitor),
                Self::Node(shape, parts) => {
                    visitor.object(None, size_of_val(&**parts));
                    match shape {
                        Shape::Sealed(branches) => branches.visit(visitor),
                        Shape::Map(_, keys) => Value::Set(keys.clone()).visit(visitor),
                        Shape::Where(condition) => Value::Process(condition.clone()).visit(visitor),
                        Shape::Link(_) | Shape::Choose(_) | Shape::Read | Shape::Element(_) | Shape::Wanted(..) => {}
                    }
                }
                _ => {}
            }
            true
        });
    }

    /// A copy in which `replace` has changed each value, those in branches too.
    pub fn map_values<Q>(&self, replace: &mut dyn FnMut(&Value<P>) -> Value<Q>) -> Term<Q> {
        match self {
            Self::Value(value) => Term::Value(replace(value)),
            Self::Exactly(value) => Term::Exactly(replace(value)),
            Self::Wire(wire) => Term::Wire(*wire),
            Self::Binder(binder) => Term::Binder(*binder),
            Self::Discard => Term::Discard,
            Self::Node(shape, parts) => deep(|| {
                let shape = match shape {
                    Shape::Link(link) => Shape::Link(*link),
                    Shape::Choose(side) => Shape::Choose(*side),
                    Shape::Read => Shape::Read,
                    Shape::Element(tag) => Shape::Element(tag.clone()),
                    Shape::Wanted(tag, content) => Shape::Wanted(tag.clone(), *content),
                    Shape::Sealed(branches) => Shape::Sealed(Arc::new(branches.map_values(replace))),
                    Shape::Map(polarity, keys) => {
                        let keys = replace(&Value::Set(keys.clone())).into_tree();
                        Shape::Map(*polarity, keys.unwrap_or_else(|| Tree::empty(Collection::Set)))
                    }
                    Shape::Where(condition) => match replace(&Value::Process(condition.clone())) {
                        Value::Process(condition) => Shape::Where(condition),
                        _ => return Term::Discard,
                    },
                };
                Term::Node(shape, Parts(parts.iter().map(|part| part.map_values(replace)).collect()))
            }),
        }
    }
}

impl<P: Clone> Term<P> {
    #[inline]
    pub fn link(link: Link, left: Self, right: Self) -> Self {
        match (link, left, right) {
            (Link::Tensor, Self::Value(left), Self::Value(right)) => Self::Value(Value::pair(left, right)),
            (_, left, right) => Self::Node(Shape::Link(link), Parts(Box::new([left, right]))),
        }
    }

    /// A node, or the value that it is.
    pub fn node(shape: Shape<P>, parts: Vec<Self>) -> Self {
        if !shape.is_offer() || !parts.iter().all(|part| matches!(part, Self::Value(_))) {
            return Self::Node(shape, Parts(parts.into()));
        }
        let mut values: Vec<_> = parts.into_iter().filter_map(Self::into_value).collect();
        Self::Value(match shape {
            Shape::Element(tag) => {
                // A wire may have brought the empty string as the whole content.
                let has_content = values.len() > tag.attributes.len();
                values.pop_if(|last| has_content && last.text_bytes() == Some(0));
                Value::Element(Element::new(tag, &mut values, 0))
            }
            Shape::Sealed(branches) => Value::sealed(branches, values.into()),
            Shape::Map(_, keys) => {
                let mut slots: Vec<_> = keys.keys().cloned().zip(values).flat_map(<[_; 2]>::from).collect();
                Value::Map(Tree::of_ordered(Collection::Map, &mut slots))
            }
            Shape::Link(_) | Shape::Choose(_) | Shape::Read | Shape::Wanted(..) | Shape::Where(_) => {
                values.into_iter().rev().reduce(|right, left| Value::pair(left, right)).unwrap_or_default()
            }
        })
    }

    /// An offered value, or a tuple that is asked for exactly, as a node whose parts are terms. Anything else stays as it is.
    pub fn unfolded(self) -> Self {
        let (Self::Value(value) | Self::Exactly(value)) = &self else { return self };
        let is_offer = matches!(self, Self::Value(_));
        if let Some((left, right)) = value.sides() {
            let (link, wrap): (_, fn(Value<P>) -> Self) =
                if is_offer { (Link::Tensor, Self::Value) } else { (Link::Par, Self::Exactly) };
            return Self::Node(Shape::Link(link), Parts(Box::new([wrap(left.clone()), wrap(right.into_owned())])));
        }
        if let (Some(map), true) = (value.as_map(), is_offer) {
            let fields = map.pairs().map(|(_, field)| Self::Value(field.clone()));
            return Self::Node(Shape::Map(Polarity::Offer, map.key_set()), Parts(fields.collect()));
        }
        let shape = match value.head() {
            Head::Element(tag) if is_offer => Shape::Element(tag.clone()),
            Head::Sealed(branches) if is_offer => Shape::Sealed(branches.clone()),
            Head::Element(_) | Head::Sealed(_) | Head::Pair | Head::Collection(..) => return self,
            Head::Atom(_) | Head::Port(_) | Head::Process(_) => return self,
        };
        Self::Node(shape, Parts(value.parts().cloned().map(Self::Value).collect()))
    }

    /// A copy in which `replace` has changed each term that is no node, branches aside.
    pub fn map_leaves(&self, replace: &mut impl FnMut(&Self) -> Self) -> Self {
        let Self::Node(shape, parts) = self else { return replace(self) };
        Self::Node(shape.clone(), Parts(deep(|| parts.iter().map(|part| part.map_leaves(replace)).collect())))
    }

    /// A copy whose wires and binders are numbered from these on. `size` counts its leaves.
    pub(crate) fn shifted(&self, wires: u32, binders: u32, size: &mut u64) -> Self {
        self.map_leaves(&mut |leaf| {
            *size += 1;
            match leaf {
                Self::Wire(wire) => Self::Wire(Wire(wire.0 + wires)),
                Self::Binder(binder) => Self::Binder(Binder(binder.0 + binders)),
                other => other.clone(),
            }
        })
    }
}

impl<P> Shape<P> {
    pub fn is_offer(&self) -> bool {
        matches!(self, Self::Link(Link::Tensor) | Self::Element(_) | Self::Map(Polarity::Offer, _) | Self::Sealed(_))
    }
}

impl<P> Branch<P> {
    pub fn terms(&self) -> impl Iterator<Item = &Term<P>> {
        self.head.iter().chain(self.constraints.as_flattened())
    }
}

impl<P> Branches<P> {
    pub fn each(&self) -> &[Branch<P>] {
        match self {
            Self::Menu(both) => both,
            Self::Recording(only) => std::slice::from_ref(only),
        }
    }

    pub fn measure(&self) -> Measure {
        let mut sum = Measure::NOTHING;
        for term in self.each().iter().flat_map(Branch::terms) {
            term.all(&mut |term| {
                sum = sum
                    + match term {
                        Term::Value(value) | Term::Exactly(value) => value.measure(),
                        Term::Node(Shape::Sealed(inner), _) => deep(|| inner.measure()),
                        Term::Node(Shape::Map(_, keys), _) => keys.measure(),
                        _ => Measure::NODE,
                    };
                true
            });
        }
        sum
    }

    pub fn visit(&self, visitor: &mut impl Visitor<P>) {
        deep(|| self.each().iter().flat_map(Branch::terms).for_each(|term| term.visit(visitor)));
    }

    pub fn map_values<Q>(&self, replace: &mut dyn FnMut(&Value<P>) -> Value<Q>) -> Branches<Q> {
        let mut map = |branch: &Branch<P>| Branch {
            head: branch.head.iter().map(|term| term.map_values(replace)).collect(),
            constraints: branch
                .constraints
                .iter()
                .map(|sides| sides.each_ref().map(|term| term.map_values(replace)))
                .collect(),
            wires: branch.wires.clone(),
        };
        deep(|| match self {
            Self::Menu(both) => Branches::Menu(both.each_ref().map(map)),
            Self::Recording(only) => Branches::Recording(map(only)),
        })
    }
}
