//! Canonical labelling of coloured graphs: refinement, then search among ties.
//!
//! The search and its pruning by automorphisms follow McKay and Piperno, "Practical graph isomorphism, II". Parts that
//! only settled vertices hold together are labelled apart, as in Junttila and Kaski, "Conflict propagation and component
//! recursion for canonical labeling".

mod partition;

use quaq_calculus::stack::deep;

use crate::disjoint_sets::DisjointSets;
use crate::{Decided, Undecided};
use partition::Partition;

/// Vertices and edge ends that one budget may refine, each counted once for every refinement.
pub const MAX_STEPS: usize = 200_000_000;

#[derive(Default)]
pub struct Budget {
    steps: usize,
}

/// An undirected graph.
pub struct Graph {
    /// Where each vertex's neighbours start, and then where the last one's end.
    starts: Vec<usize>,
    neighbours: Vec<usize>,
}

impl Graph {
    pub fn new(size: usize, edges: &[(usize, usize)]) -> Self {
        let ends = || edges.iter().flat_map(|&(a, b)| [(a, b), (b, a)]);
        let mut starts = vec![0; size + 1];
        ends().for_each(|(from, _)| starts[from] += 1);
        (1..=size).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
        let mut neighbours = vec![0; 2 * edges.len()];
        for (from, to) in ends() {
            starts[from] -= 1;
            neighbours[starts[from]] = to;
        }
        Self { starts, neighbours }
    }

    fn neighbours(&self, vertex: usize) -> &[usize] {
        &self.neighbours[self.starts[vertex]..self.starts[vertex + 1]]
    }

    /// The graph on these vertices, which are in rising order.
    fn restricted(&self, vertices: &[usize]) -> Self {
        let (mut starts, mut neighbours) = (vec![0], Vec::new());
        for &vertex in vertices {
            neighbours.extend(self.neighbours(vertex).iter().filter_map(|other| vertices.binary_search(other).ok()));
            starts.push(neighbours.len());
        }
        Self { starts, neighbours }
    }
}

/// The vertices in an order in which isomorphic graphs are equal.
pub fn canonical_order(graph: &Graph, colours: &[usize], budget: &mut Budget) -> Decided<Vec<usize>> {
    budget.order(graph, colours, Ties::Search)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Ties {
    Search,
    /// The order is then not canonical, but it is a cheap way to come upon automorphisms.
    TakeFirst,
}

/// An order of the vertices, and the graph written out in that order.
struct Labelled {
    order: Vec<usize>,
    certificate: Vec<usize>,
}

impl Budget {
    fn order(&mut self, graph: &Graph, colours: &[usize], ties: Ties) -> Decided<Vec<usize>> {
        self.steps += colours.len() + graph.neighbours.len();
        if self.steps > MAX_STEPS {
            return Err(Undecided::Search);
        }
        let partition = Partition::equitable(graph, colours);
        let tied = || (0..colours.len()).filter(|&vertex| !partition.is_alone(vertex));
        let mut connected = DisjointSets::new(colours.len());
        for vertex in tied() {
            let others = graph.neighbours(vertex).iter().filter(|&&other| !partition.is_alone(other));
            others.for_each(|&other| connected.unite(vertex, other));
        }
        match &connected.group(tied())[..] {
            [] => Ok(partition.order),
            [whole] if whole.len() == colours.len() => self.break_tie(graph, &partition, ties),
            components => self.order_apart(graph, partition, components, ties),
        }
    }

    fn label(&mut self, graph: &Graph, colours: &[usize], ties: Ties) -> Decided<Labelled> {
        let order = deep(|| self.order(graph, colours, ties))?;
        let mut ranks = vec![0; order.len()];
        order.iter().enumerate().for_each(|(rank, &vertex)| ranks[vertex] = rank);
        let mut certificate = Vec::with_capacity(2 * order.len() + graph.neighbours.len());
        for &vertex in &order {
            certificate.extend([colours[vertex], graph.neighbours(vertex).len()]);
            let from = certificate.len();
            certificate.extend(graph.neighbours(vertex).iter().map(|&other| ranks[other]));
            certificate[from..].sort_unstable();
        }
        Ok(Labelled { order, certificate })
    }

    /// A vertex's cell tells which settled vertices it touches, so the components can do without those.
    fn order_apart(
        &mut self,
        graph: &Graph,
        Partition { mut order, cell_of, .. }: Partition,
        components: &[Vec<usize>],
        ties: Ties,
    ) -> Decided<Vec<usize>> {
        let mut labelled = Vec::new();
        for vertices in components {
            let colours: Vec<_> = vertices.iter().map(|&vertex| cell_of[vertex]).collect();
            labelled.push((self.label(&graph.restricted(vertices), &colours, ties)?, vertices));
        }
        labelled.sort_by(|a, b| a.0.certificate.cmp(&b.0.certificate));
        let mut filled = vec![0; order.len()];
        for vertex in labelled.iter().flat_map(|(own, vertices)| own.order.iter().map(|&at| vertices[at])) {
            let cell = cell_of[vertex];
            order[cell + filled[cell]] = vertex;
            filled[cell] += 1;
        }
        Ok(order)
    }

    /// Singles out each vertex of a smallest cell in turn, but only one of each orbit, and keeps the least result.
    fn break_tie(&mut self, graph: &Graph, partition: &Partition, ties: Ties) -> Decided<Vec<usize>> {
        let cells = partition.order.iter().map(|&vertex| partition.members(partition.cell_of[vertex]));
        let mut candidates = cells.min_by_key(|members| members.len()).unwrap_or_default().to_vec();
        candidates.sort_unstable();
        let mut single_out = |vertex: usize, ties| {
            let mut colours = partition.cell_of.clone();
            colours[vertex] = colours.len();
            self.label(graph, &colours, ties)
        };
        if ties == Ties::TakeFirst {
            return Ok(single_out(candidates[0], ties)?.order);
        }
        let mut orbits = DisjointSets::new(partition.order.len());
        let (mut first_probe, mut best): (Option<Labelled>, Option<Labelled>) = (None, None);
        for vertex in candidates {
            // The least vertex of an orbit stands for it, and has had its turn.
            if orbits.find(vertex) != vertex {
                continue;
            }
            let probe = single_out(vertex, Ties::TakeFirst)?;
            if first_probe.as_ref().is_some_and(|first| first.maps_onto(&probe, &mut orbits)) {
                continue;
            }
            first_probe.get_or_insert(probe);
            let found = single_out(vertex, Ties::Search)?;
            if best
                .as_ref()
                .is_none_or(|best| !best.maps_onto(&found, &mut orbits) && found.certificate < best.certificate)
            {
                best = Some(found);
            }
        }
        Ok(best.map(|best| best.order).unwrap_or_default())
    }
}

impl Labelled {
    /// Whether the two orders differ by an automorphism. If so, it is added to the orbits.
    fn maps_onto(&self, other: &Self, orbits: &mut DisjointSets) -> bool {
        let is_automorphism = self.certificate == other.certificate;
        if is_automorphism {
            self.order.iter().zip(&other.order).for_each(|(&a, &b)| orbits.unite(a, b));
        }
        is_automorphism
    }
}
