//! Writes a tree as text that does not depend on the order in its bags or on the choice of its bound names.

use std::fmt::Write;

use foldhash::HashMap;
use quaq_calculus::stack::deep;

use crate::Decided;
use crate::labelling::{self, Budget, Graph};
use crate::tree::{Name, Node, NodeId, Tree};

/// How the names that are bound outside a node are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FreeNames {
    /// By their numbers, so that texts from one tree can be compared.
    Distinct,
    Alike,
}

pub fn write(tree: &Tree, root: NodeId, free_names: FreeNames, budget: &mut Budget) -> Decided<String> {
    let layout = Layout::of(tree, root, free_names);
    let (graph, colours) = layout.graph();
    let mut ranks = vec![0; colours.len()];
    for (rank, vertex) in labelling::canonical_order(&graph, &colours, budget)?.into_iter().enumerate() {
        ranks[vertex] = rank;
    }
    let mut writer = Writer { layout: &layout, ranks, numbers: vec![0; colours.len()], bound: 0, out: String::new() };
    writer.node(0);
    Ok(writer.out)
}

/// A tree's nodes, breadth first. They are the first vertices of its graph, and its bound names are the rest.
struct Layout<'t> {
    places: Vec<Place<'t>>,
    /// For each bound name that occurs, its vertex.
    vertices: HashMap<Name, usize>,
    free_names: FreeNames,
}

struct Place<'t> {
    node: &'t Node,
    depth: usize,
    /// Its index among its parent's children, or 0 in a bag.
    position: usize,
    children: std::ops::Range<usize>,
}

impl<'t> Layout<'t> {
    fn of(tree: &'t Tree, root: NodeId, free_names: FreeNames) -> Self {
        let mut places = vec![Place { node: &tree[root], depth: 0, position: 0, children: 0..0 }];
        let mut at = 0;
        while let Some(&Place { node, depth, .. }) = places.get(at) {
            places[at].children = places.len()..places.len() + node.children.len();
            places.extend(node.children.iter().enumerate().map(|(index, &child)| {
                let position = if node.label.is_bag() { 0 } else { index };
                Place { node: &tree[child], depth: depth + 1, position, children: 0..0 }
            }));
            at += 1;
        }
        let used: foldhash::HashSet<Name> = places.iter().filter_map(|place| place.node.name).collect();
        let bound = places.iter().flat_map(|place| &place.node.binds).filter(|name| used.contains(name));
        Self { vertices: bound.copied().zip(places.len()..).collect(), places, free_names }
    }

    fn free_name(&self, node: &Node) -> Option<Name> {
        node.name.filter(|name| self.free_names == FreeNames::Distinct && !self.vertices.contains_key(name))
    }

    /// Edges need neither direction nor label: depth and position are part of each node's colour.
    fn graph(&self) -> (Graph, Vec<usize>) {
        let mut edges = Vec::new();
        for (at, place) in self.places.iter().enumerate() {
            let names = place.node.binds.iter().chain(&place.node.name).filter_map(|name| self.vertices.get(name));
            edges.extend(place.children.clone().chain(names.copied()).map(|other| (at, other)));
        }
        let key = |place: &Place<'t>| (place.depth, place.position, &place.node.label, self.free_name(place.node));
        let mut keys: Vec<_> = self.places.iter().map(key).zip(0..).collect();
        keys.sort_unstable();
        let mut colours = vec![0; self.places.len() + self.vertices.len()];
        for (alike, colour) in keys.chunk_by(|a, b| a.0 == b.0).zip(1..) {
            alike.iter().for_each(|&(_, at): &(_, usize)| colours[at] = colour);
        }
        (Graph::new(colours.len(), &edges), colours)
    }
}

struct Writer<'a> {
    layout: &'a Layout<'a>,
    /// Each vertex's place in the canonical order.
    ranks: Vec<usize>,
    /// Bound names are numbered as their binders are written.
    numbers: Vec<usize>,
    bound: usize,
    out: String,
}

impl Writer<'_> {
    fn node(&mut self, at: usize) {
        let Place { node, children, .. } = &self.layout.places[at];
        let vertex_of = |name: &Name| self.layout.vertices.get(name).copied();
        _ = match (node.name.as_ref().and_then(vertex_of), self.layout.free_name(node)) {
            (Some(vertex), _) => write!(self.out, "${}", self.numbers[vertex]),
            (_, Some(Name(number))) => write!(self.out, "%{number}"),
            _ => write!(self.out, "{:?}", node.label),
        };
        let mut names: Vec<_> = node.binds.iter().filter_map(vertex_of).collect();
        names.sort_unstable_by_key(|&vertex| self.ranks[vertex]);
        for vertex in names {
            self.bound += 1;
            self.numbers[vertex] = self.bound;
            _ = write!(self.out, "^{}", self.bound);
        }
        if children.is_empty() {
            return;
        }
        let mut children: Vec<_> = children.clone().collect();
        if node.label.is_bag() {
            children.sort_unstable_by_key(|&child| self.ranks[child]);
        }
        for (index, child) in children.into_iter().enumerate() {
            self.out.push(if index == 0 { '[' } else { ' ' });
            deep(|| self.node(child));
        }
        self.out.push(']');
    }
}
