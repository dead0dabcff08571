//! The automaton of a formula's negation, built only as far as the labels that occur lead (Couvreur, "On-the-fly
//! verification of linear temporal logic", 1999).
//!
//! A state is a set of obligations. A run is accepted unless, from some point on, it puts the same `U` off at every step.

use foldhash::HashMap;
use quaq_lts::Label;

use super::{Formula, MAX_PARTS, Node, NodeId};
use crate::{Bounds, Unknown};

/// The most ways in which one step may satisfy a set of obligations.
const MAX_WAYS: usize = 2048;

const WORDS: usize = (2 * MAX_PARTS + 2).div_ceil(64);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct NodeSet([u64; WORDS]);

impl NodeSet {
    pub const ALL: Self = Self([u64::MAX; WORDS]);

    fn of(node: NodeId) -> Self {
        Self(std::array::from_fn(|word| u64::from(word == node / 64) << (node % 64)))
    }

    fn or(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }

    pub fn and(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }

    pub fn is_empty(self) -> bool {
        self == Self::default()
    }

    fn is_within(self, other: Self) -> bool {
        self.and(other) == self
    }
}

/// One way of taking a step: what is owed after it, and which `U` it puts off.
#[derive(Clone, Copy, Default)]
struct Way {
    owed: NodeSet,
    put_off: NodeSet,
}

/// A set of nodes, by its place in [`Tableau::sets`].
pub type SetId = u32;

pub struct Tableau<'a> {
    formula: &'a Formula,
    labels: &'a [String],
    bounds: Bounds<'a>,
    pub sets: Vec<NodeSet>,
    set_ids: HashMap<NodeSet, SetId>,
    steps: HashMap<(SetId, Option<Label>), Vec<[SetId; 2]>>,
}

impl<'a> Tableau<'a> {
    pub const START: SetId = 0;

    pub fn new(formula: &'a Formula, labels: &'a [String], bounds: Bounds<'a>) -> Self {
        let mut tableau =
            Self { formula, labels, bounds, sets: Vec::new(), set_ids: HashMap::default(), steps: HashMap::default() };
        tableau.intern(NodeSet::of(formula.negation));
        tableau
    }

    fn intern(&mut self, set: NodeSet) -> SetId {
        *self.set_ids.entry(set).or_insert_with(|| {
            self.sets.push(set);
            self.sets.len() as SetId - 1
        })
    }

    /// What may be owed after a step, each with what is put off. `None` is the empty step after the end of a run.
    pub fn step(&mut self, owed: SetId, label: Option<Label>) -> Result<&[[SetId; 2]], Unknown> {
        if !self.steps.contains_key(&(owed, label)) {
            let (set, text) = (self.sets[owed as usize], label.map(|label| self.labels[label.0 as usize].as_str()));
            let mut nodes = (0..self.formula.nodes.len()).filter(|&node| NodeSet::of(node).is_within(set));
            let ways = nodes.try_fold(vec![Way::default()], |ways, node| self.both(&ways, &self.ways(node, text)?))?;
            let ways = ways.into_iter().map(|way| [way.owed, way.put_off].map(|set| self.intern(set))).collect();
            self.steps.insert((owed, label), ways);
        }
        Ok(&self.steps[&(owed, label)])
    }

    fn ways(&self, node: NodeId, label: Option<&str>) -> Result<Vec<Way>, Unknown> {
        let of = |node| self.ways(node, label);
        let given = |holds: bool| Ok(Vec::from_iter(holds.then(Way::default)));
        let later = |node, put_off| vec![Way { owed: NodeSet::of(node), put_off }];
        match self.formula.nodes[node] {
            Node::Constant(truth) => given(truth),
            Node::Label(pattern, is) => {
                given(label.is_some_and(|label| self.formula.patterns[pattern].fits(label)) == is)
            }
            Node::And(a, b) => self.both(&of(a)?, &of(b)?),
            Node::Or(a, b) => self.least(of(a)?.into_iter().chain(of(b)?)),
            Node::Next(a) => Ok(later(a, NodeSet::default())),
            Node::Until(a, b) => {
                self.least(of(b)?.into_iter().chain(self.both(&of(a)?, &later(node, NodeSet::of(node)))?))
            }
            Node::Release(a, b) => {
                self.both(&of(b)?, &self.least(of(a)?.into_iter().chain(later(node, NodeSet::default())))?)
            }
        }
    }

    fn both(&self, these: &[Way], those: &[Way]) -> Result<Vec<Way>, Unknown> {
        self.least(
            these
                .iter()
                .flat_map(|a| those.iter().map(|b| Way { owed: a.owed.or(b.owed), put_off: a.put_off.or(b.put_off) })),
        )
    }

    /// Drops each way that owes and puts off more than another.
    fn least(&self, ways: impl Iterator<Item = Way>) -> Result<Vec<Way>, Unknown> {
        let is_easier = |a: &Way, b: &Way| a.owed.is_within(b.owed) && a.put_off.is_within(b.put_off);
        let mut kept: Vec<Way> = Vec::new();
        for way in ways {
            self.bounds.require_time()?;
            if !kept.iter().any(|other| is_easier(other, &way)) {
                kept.retain(|other| !is_easier(&way, other));
                kept.push(way);
            }
            if kept.len() > MAX_WAYS {
                return Err(Unknown::Formula);
            }
        }
        Ok(kept)
    }
}
