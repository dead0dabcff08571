//! Finds small parts in which two inequivalent programs differ.

use std::hash::Hash;

use foldhash::HashMap;
use quaq_calculus::source::Span;
use quaq_calculus::value::abridge;

use crate::form::{self, FreeNames};
use crate::labelling::Budget;
use crate::normal::Normal;
use crate::tree::{Label, NodeId};

/// How many parts of one side are shown.
const SHOWN: usize = 3;

/// What each program has where the other has something else: source text after its `FILE:LINE:COLUMN`, or `0`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Difference {
    pub left: String,
    pub right: String,
}

type Sides<T> = [T; 2];

pub fn find(left: &Normal, right: &Normal) -> Difference {
    let sides = [left, right];
    let same_shape = left.tree[left.root].shape == right.tree[right.root].shape;
    let parts = if same_shape { by_names(sides) } else { by_shape(sides) };
    let [left, right] = [0, 1].map(|at| {
        let side = sides[at];
        let span = |&part: &NodeId| if same_shape { extent(side, part) } else { side.tree[part].span };
        describe(side, parts[at].iter().filter_map(span).collect())
    });
    Difference { left, right }
}

/// A part's text and that of the statements that follow it.
fn extent(side: &Normal, part: NodeId) -> Option<Span> {
    let last = side.tree.descendants(part).filter_map(|node| node.span).max_by_key(|span| span.end())?;
    Some(side.tree[part].span?.to(last))
}

/// Descends for as long as one part on each side is to blame.
fn by_shape(sides @ [left, right]: Sides<&Normal>) -> Sides<Vec<NodeId>> {
    let mut pair = [left.root, right.root];
    let mut blamed = pair.map(|root| vec![root]);
    loop {
        let (a, b) = (&left.tree[pair[0]], &right.tree[pair[1]]);
        if a.span.is_some() && b.span.is_some() {
            blamed = pair.map(|node| vec![node]);
        }
        if a.label != b.label {
            return blamed;
        }
        if a.label.is_bag() {
            let rest = unmatched(sides, [&a.children, &b.children], |side, node| side.tree[node].shape);
            if a.label == Label::Parallel {
                blamed = rest.clone();
            }
            let ([own], [theirs]) = (&rest[0][..], &rest[1][..]) else { return blamed };
            pair = [*own, *theirs];
        } else {
            let mut pairs = a.children.iter().zip(&b.children);
            let differing = pairs.find(|&(&own, &theirs)| left.tree[own].shape != right.tree[theirs].shape);
            let Some((&own, &theirs)) = differing.filter(|_| a.children.len() == b.children.len()) else {
                return blamed;
            };
            pair = [own, theirs];
        }
    }
}

/// For programs that differ only in which name stands where: the components and schedules that differ in themselves,
/// or else all that use a private name.
fn by_names(sides: Sides<&Normal>) -> Sides<Vec<NodeId>> {
    let parts = sides.map(|Normal { tree, root, .. }| -> Vec<_> {
        let all = tree[*root].children.iter().flat_map(|&bag| &tree[bag].children).copied();
        all.filter(|&part| tree.occurrences(part).next().is_some()).collect()
    });
    let mut budget = Budget::default();
    let text = |side: &Normal, node| form::write(&side.tree, node, FreeNames::Alike, &mut budget).ok();
    let rest = unmatched(sides, [&parts[0], &parts[1]], text);
    if rest.iter().all(Vec::is_empty) { parts } else { rest }
}

/// What is left of each side once parts with equal keys have cancelled out.
fn unmatched<K: Eq + Hash>(
    sides: Sides<&Normal>,
    parts: Sides<&[NodeId]>,
    mut key: impl FnMut(&Normal, NodeId) -> K,
) -> Sides<Vec<NodeId>> {
    let mut alike: HashMap<K, Sides<Vec<NodeId>>> = HashMap::default();
    for side in 0..2 {
        parts[side].iter().for_each(|&part| alike.entry(key(sides[side], part)).or_default()[side].push(part));
    }
    [0, 1].map(|side| alike.values().flat_map(|both| both[side].iter().skip(both[1 - side].len())).copied().collect())
}

fn describe(side: &Normal, mut spans: Vec<Span>) -> String {
    let sources = &side.module.sources;
    spans.sort_unstable();
    let shown = spans.iter().take(SHOWN).map(|&span| {
        let words: Vec<_> = sources.slice(span).split_whitespace().collect();
        format!("{}: {}", sources.place(span), abridge(words.join(" ")))
    });
    let more = (spans.len() > SHOWN).then(|| format!("{} more", spans.len() - SHOWN));
    if spans.is_empty() { "0".into() } else { shown.chain(more).collect::<Vec<_>>().join(" | ") }
}
