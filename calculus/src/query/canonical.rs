//! Canonical queries, and the comm and lift rules.

use super::reduce::Reducer;
use super::{Binder, Link, Shape, Term};
use crate::halt::Limit;
use crate::value::{Value, Visitor};

/// A query to which no rule applies, and which has not failed.
#[derive(Debug, Clone)]
pub struct Canonical<P> {
    pub head: Vec<Term<P>>,
    /// The constraints `x^ :=: offer`, in the order of the binders.
    pub bound: Vec<(Binder, Term<P>)>,
    /// The constraints `port a :=: port b`.
    pub fusions: Vec<[P; 2]>,
    /// Wires are numbered from 0, in the order in which they first occur.
    pub wires: u32,
    pub binders: u32,
}

/// What a lifted query leaves behind.
#[derive(Debug)]
pub struct Lift<P> {
    /// One for each binder.
    pub values: Vec<Value<P>>,
    pub fusions: Vec<[P; 2]>,
}

impl<P> Canonical<P> {
    pub(super) fn of_term(term: Term<P>, binders: u32) -> Self {
        Self { head: vec![term], bound: Vec::new(), fusions: Vec::new(), wires: 0, binders }
    }

    /// Lifts a query whose head is empty.
    pub fn lift(self) -> Lift<P> {
        let values = self.bound.into_iter().filter_map(|(_, offer)| offer.into_value()).collect();
        Lift { values, fusions: self.fusions }
    }

    pub fn visit(&self, visitor: &mut impl Visitor<P>) {
        visitor.object(None, size_of::<Self>() + size_of_val(&*self.head) + size_of_val(&*self.bound));
        self.head.iter().chain(self.bound.iter().map(|(_, offer)| offer)).for_each(|term| term.visit(visitor));
        self.fusions.as_flattened().iter().for_each(|port| visitor.port(port));
    }
}

impl<P: Clone> Canonical<P> {
    /// The result of comm for each pair of head terms that fit, with their indexes.
    pub(super) fn merges(
        &self,
        other: &Self,
        max_rewrites: u64,
    ) -> impl Iterator<Item = Result<(Box<Self>, [u32; 2]), Limit>> {
        let pairs = (0..self.head.len()).flat_map(|own| (0..other.head.len()).map(move |theirs| (own, theirs)));
        pairs.filter(|&(own, theirs)| !clash(&self.head[own], &other.head[theirs])).filter_map(move |(own, theirs)| {
            let merged = self.comm(own, other, theirs, max_rewrites).transpose()?;
            Some(merged.map(|merged| (Box::new(merged), [own as u32, theirs as u32])))
        })
    }

    /// The comm rule: joins this query's head term `own` with the other's head term `theirs`.
    pub fn comm(&self, own: usize, other: &Self, theirs: usize, max_rewrites: u64) -> Result<Option<Self>, Limit> {
        // A wire would let a `where` meet something other than a head term.
        if let (Term::Wire(_), other) | (other, Term::Wire(_)) = (&self.head[own], &other.head[theirs])
            && other.as_where().is_some()
        {
            return Ok(None);
        }
        let mut reducer = Reducer::new(max_rewrites);
        let mut head = reducer.load(self);
        let mut other_head = reducer.load(other);
        reducer.constrain(head.remove(own), other_head.remove(theirs));
        head.append(&mut other_head);
        reducer.settle(head)
    }
}

/// Whether the two are sure to fail, by a look that costs far less than copying both queries for the reducer.
fn clash<P>(a: &Term<P>, b: &Term<P>) -> bool {
    match (a, b) {
        (Term::Wire(_), _) | (_, Term::Wire(_)) | (Term::Value(Value::Port(_)), Term::Value(Value::Port(_))) => false,
        _ if a.is_offer() == b.is_offer() => true,
        (Term::Value(value), demand) | (demand, Term::Value(value)) => match (value, demand) {
            (_, Term::Exactly(wanted)) => !value.same_data(wanted),
            (_, Term::Node(Shape::Link(Link::Par), sides)) => {
                value.item(0).is_none_or(|left| matches!(&sides[0], Term::Exactly(wanted) if !left.same_data(wanted)))
            }
            _ => false,
        },
        _ => false,
    }
}
