//! Queries: the reduction rules, and what happens when two meet.
//!
//! [`reduce`] is the definition. [`Query`] sorts canonical queries into the common kinds, whose meetings have short
//! cuts, and `keys` tells an index where to look. All three learn from `align` which part of an offer a demand's part meets.
//! Property tests hold the short cuts and the keys to the reducer.

mod align;
mod build;
mod canonical;
mod condition;
mod conjunction;
mod element_rule;
mod keys;
mod map_rule;
mod misfit;
mod pattern;
mod print;
pub mod reduce;
mod template;

pub use canonical::{Canonical, Lift};
pub use condition::fits;
pub(crate) use condition::is_true;
pub use conjunction::pattern_of_pair;
pub use keys::{Key, Probe, Sides};
pub use template::{ElementTemplate, MapTemplate, QueryTemplate, Template};

use crate::halt::Limit;
pub use crate::value::{Binder, Branch, Branches, Content, Link, Parts, Polarity, Shape, Side, Term, Wire};
use crate::value::{Closure, Value, Visitor};

/// A submitted query, in canonical form.
#[derive(Debug, Clone)]
pub enum Query<P> {
    /// One value.
    Give(Value<P>),
    /// `x^`.
    Bind,
    /// `_`.
    Discard,
    /// One demand with no offer or wire in it.
    Take(Box<Term<P>>),
    General(Box<Canonical<P>>),
    /// A query that failed by itself, and never reacts.
    Failed,
}

/// Evidence that two queries react.
#[derive(Debug)]
pub enum Fit<P> {
    /// One is a value and the other takes it; see [`Query::deliver`].
    Delivery,
    /// The merged query, in which the first query's binders and head terms come before the second's, and which head term
    /// of each has met the other.
    Merge(Box<Canonical<P>>, [u32; 2]),
}

impl<P: Clone> Query<P> {
    /// Sorts a query with one head term and no constraints or wires.
    #[inline(always)]
    pub fn of_term(term: Term<P>, binders: u32) -> Self {
        match term {
            Term::Value(value) => Self::Give(value),
            Term::Binder(_) => Self::Bind,
            Term::Discard => Self::Discard,
            _ if term.is_pattern() => Self::Take(Box::new(term)),
            _ => Self::General(Box::new(Canonical::of_term(term, binders))),
        }
    }

    pub fn of_canonical(mut query: Canonical<P>) -> Self {
        let is_one_term =
            query.head.len() == 1 && query.bound.is_empty() && query.fusions.is_empty() && query.wires == 0;
        match query.head.pop_if(|_| is_one_term) {
            Some(term) => Self::of_term(term, query.binders),
            None => Self::General(Box::new(query)),
        }
    }

    /// The same query in the form that the reducer takes.
    pub fn to_canonical(&self) -> Option<std::borrow::Cow<'_, Canonical<P>>> {
        let (term, binders) = match self {
            Self::Give(value) => (Term::Value(value.clone()), 0),
            Self::Bind => (Term::Binder(Binder(0)), 1),
            Self::Discard => (Term::Discard, 0),
            Self::Take(term) => ((**term).clone(), term.count_binders()),
            Self::General(query) => return Some(std::borrow::Cow::Borrowed(query)),
            Self::Failed => return None,
        };
        Some(std::borrow::Cow::Owned(Canonical::of_term(term, binders)))
    }

    /// One query with the head terms of both, in which this one's binders come first.
    pub fn beside(&self, other: &Self, max_rewrites: u64) -> Result<Self, Limit> {
        let (Some(first), Some(second)) = (self.to_canonical(), other.to_canonical()) else { return Ok(Self::Failed) };
        let mut reducer = reduce::Reducer::new(max_rewrites);
        let mut head = reducer.load(&first);
        head.append(&mut reducer.load(&second));
        Ok(reducer.settle(head)?.map_or(Self::Failed, Self::of_canonical))
    }

    /// If this query only takes values: a query that fits the same, and whose last binders are those values, one for each head term.
    pub fn keeping_wholes(&self) -> Option<(Self, usize)> {
        if matches!(self, Self::Bind | Self::Discard) {
            return Some((Self::Bind, 1));
        }
        let mut query = self.only_takes().then(|| self.to_canonical())??.into_owned();
        let (wholes, binders) = (query.head.len(), (query.binders..).map(Binder));
        let keep = |(term, binder)| match term {
            // A `where` stays at the top. Its condition passes over a binder that comes after its own.
            Term::Node(shape @ Shape::Where(_), inner) => {
                Term::node(shape, vec![Term::link(Link::Copy, Term::Binder(binder), inner[0].clone())])
            }
            term => Term::link(Link::Copy, Term::Binder(binder), term),
        };
        query.head = query.head.into_iter().zip(binders).map(keep).collect();
        query.binders += wholes as u32;
        Some((Self::of_canonical(query), wholes))
    }

    /// The query of a `choose` for this item, which lifts alone and binds it.
    pub fn of_choice(item: Value<P>) -> Self {
        let bound = vec![(Binder(0), Term::Value(item))];
        Self::General(Box::new(Canonical { head: Vec::new(), bound, fusions: Vec::new(), wires: 0, binders: 1 }))
    }

    /// Takes `T where e` apart.
    #[inline]
    pub(crate) fn without_condition(self) -> (Self, Option<triomphe::Arc<Closure<P>>>) {
        let term = match &self {
            Self::Take(demand) => Some(&**demand),
            Self::General(query) => query.head.first(),
            Self::Give(_) | Self::Bind | Self::Discard | Self::Failed => None,
        };
        match term {
            Some(Term::Node(Shape::Where(condition), inner)) => {
                (Self::of_term(inner[0].clone(), self.binders() as u32), Some(condition.clone()))
            }
            _ => (self, None),
        }
    }

    /// One way in which the two react, if there is any.
    #[inline(always)]
    pub fn fit(&self, other: &Self, max_rewrites: u64) -> Result<Option<Fit<P>>, Limit> {
        match self.delivers(other, max_rewrites)? {
            Some(delivers) => Ok(delivers.then_some(Fit::Delivery)),
            None => self.first_merge(other, max_rewrites),
        }
    }

    /// Every way in which the two react: one for each pair of head terms that fit.
    pub fn fits(&self, other: &Self, max_rewrites: u64) -> Result<Vec<Fit<P>>, Limit> {
        if let Some(delivers) = self.delivers(other, max_rewrites)? {
            return Ok(delivers.then_some(Fit::Delivery).into_iter().collect());
        }
        let (Some(first), Some(second)) = (self.to_canonical(), other.to_canonical()) else { return Ok(Vec::new()) };
        first.merges(&second, max_rewrites).map(|merge| merge.map(|(merged, met)| Fit::Merge(merged, met))).collect()
    }

    /// The merged query for each way in which the two react, by the general reducer.
    pub fn merges(&self, other: &Self, max_rewrites: u64) -> Result<Vec<Canonical<P>>, Limit> {
        let (Some(first), Some(second)) = (self.to_canonical(), other.to_canonical()) else { return Ok(Vec::new()) };
        first.merges(&second, max_rewrites).map(|merge| merge.map(|(merged, _)| *merged)).collect()
    }

    #[inline(never)]
    fn first_merge(&self, other: &Self, max_rewrites: u64) -> Result<Option<Fit<P>>, Limit> {
        let (Some(first), Some(second)) = (self.to_canonical(), other.to_canonical()) else { return Ok(None) };
        Ok(first.merges(&second, max_rewrites).next().transpose()?.map(|(merged, met)| Fit::Merge(merged, met)))
    }

    /// Whether one is a value that the other takes. `None` if only the reducer can tell what happens.
    #[inline(always)]
    fn delivers(&self, other: &Self, max_rewrites: u64) -> Result<Option<bool>, Limit> {
        Ok(match (self, other) {
            (Self::Give(_), Self::Bind | Self::Discard) | (Self::Bind | Self::Discard, Self::Give(_)) => Some(true),
            (Self::Give(value), Self::Take(demand)) | (Self::Take(demand), Self::Give(value)) => {
                Some(match demand.as_where() {
                    None => pattern::matches(demand, value, &mut |_, _| {}),
                    Some(own) => condition::evaluate(own, value, max_rewrites).map_or(Ok(false), is_true)?,
                })
            }
            (Self::General(_), _)
            | (_, Self::General(_))
            | (Self::Give(Value::Port(_)), Self::Give(Value::Port(_))) => None,
            _ => Some(false),
        })
    }

    /// Gives this query's binders their parts of `value`, which it has been found to take.
    #[inline(always)]
    pub fn deliver(&self, value: Value<P>, mut bind: impl FnMut(Binder, Value<P>)) {
        match self {
            Self::Bind => bind(Binder(0), value),
            Self::Take(demand) => _ = pattern::matches(demand, &value, &mut |binder, part| bind(binder, part.clone())),
            _ => {}
        }
    }

    /// What [`Self::deliver`] gives, in the order of the binders.
    pub fn parts_of(&self, value: Value<P>) -> Vec<Value<P>> {
        let mut parts = vec![Value::Top; self.binders()];
        self.deliver(value, |binder, part| parts[binder.0 as usize] = part);
        parts
    }

    /// A copy with other ports, which `port` is asked for in a fixed order.
    pub fn map_ports(&self, port: &mut impl FnMut(&P) -> P) -> Self {
        match self {
            Self::Give(value) => Self::Give(value.map_ports(port)),
            Self::General(query) => {
                let mut map = |term: &Term<P>| term.map_values(&mut |value| value.map_ports(port));
                let head = query.head.iter().map(&mut map).collect();
                let bound = query.bound.iter().map(|(binder, offer)| (*binder, map(offer))).collect();
                let fusions = query.fusions.iter().map(|pair| pair.each_ref().map(&mut *port)).collect();
                Self::General(Box::new(Canonical { head, bound, fusions, wires: query.wires, binders: query.binders }))
            }
            Self::Take(demand) if demand.as_where().is_some() => {
                Self::Take(Box::new(demand.map_values(&mut |value| value.map_ports(port))))
            }
            portless => portless.clone(),
        }
    }

    /// Whether the head is empty, so that the query lifts with no partner.
    #[inline]
    pub fn lifts_alone(&self) -> bool {
        matches!(self, Self::General(query) if query.head.is_empty())
    }
}

impl<P> Query<P> {
    pub fn binders(&self) -> usize {
        match self {
            Self::Bind => 1,
            Self::Take(demand) => demand.count_binders() as usize,
            Self::General(query) => query.binders as usize,
            Self::Give(_) | Self::Discard | Self::Failed => 0,
        }
    }

    /// Whether this query takes values and gives nothing, so that no partner learns anything from it.
    pub fn only_takes(&self) -> bool {
        match self {
            Self::Bind | Self::Discard | Self::Take(_) => true,
            Self::General(query) => {
                query.bound.is_empty() && query.fusions.is_empty() && query.head.iter().all(Term::is_pattern)
            }
            Self::Give(_) | Self::Failed => false,
        }
    }

    pub fn head_terms(&self) -> usize {
        if let Self::General(query) = self { query.head.len() } else { 1 }
    }

    /// The head term with this index, if it is a value.
    pub fn head_value(&self, index: usize) -> Option<&Value<P>> {
        match self {
            Self::Give(value) => (index == 0).then_some(value),
            Self::General(query) => match query.head.get(index)? {
                Term::Value(value) => Some(value),
                _ => None,
            },
            Self::Bind | Self::Discard | Self::Take(_) | Self::Failed => None,
        }
    }

    /// The value, if the head is one value.
    pub fn value(&self) -> Option<&Value<P>> {
        self.head_value(0).filter(|_| self.head_terms() == 1)
    }

    pub fn visit(&self, visitor: &mut impl Visitor<P>) {
        match self {
            Self::Give(value) => value.visit(visitor),
            Self::Take(demand) => demand.visit(visitor),
            Self::General(query) => query.visit(visitor),
            Self::Bind | Self::Discard | Self::Failed => {}
        }
    }
}
