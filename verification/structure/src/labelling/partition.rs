//! Colour refinement, in O((n + m) log n) counting steps by never splitting with the largest fragment.
//!
//! See Berkholz, Bonsma and Grohe, "Tight lower and upper bounds for the complexity of canonical colour refinement".
//! Every choice depends on positions and counts alone, so the order of the cells does not depend on vertex numbers.

use std::collections::VecDeque;

use super::Graph;

/// An ordered partition of the vertices. A cell is named by the position at which it starts.
pub struct Partition {
    pub order: Vec<usize>,
    pub cell_of: Vec<usize>,
    positions: Vec<usize>,
    /// By cell.
    sizes: Vec<usize>,
    splitters: VecDeque<usize>,
    is_splitter: Vec<bool>,
}

impl Partition {
    /// The coarsest refinement of the colours in which the vertices of a cell have equally many neighbours in any cell.
    pub fn equitable(graph: &Graph, colours: &[usize]) -> Self {
        let mut partition = Self::by_colour(colours);
        let mut counts = vec![0; colours.len()];
        let mut touched = Vec::new();
        while let Some(splitter) = partition.splitters.pop_front() {
            partition.is_splitter[splitter] = false;
            for &neighbour in partition.members(splitter).iter().flat_map(|&vertex| graph.neighbours(vertex)) {
                if !partition.is_alone(neighbour) {
                    if counts[neighbour] == 0 {
                        touched.push((partition.cell_of[neighbour], 0, neighbour));
                    }
                    counts[neighbour] += 1;
                }
            }
            touched.iter_mut().for_each(|(_, count, vertex)| *count = std::mem::take(&mut counts[*vertex]));
            touched.sort_unstable();
            touched.chunk_by(|a, b| a.0 == b.0).for_each(|in_one_cell| partition.split(in_one_cell));
            touched.clear();
        }
        partition
    }

    fn by_colour(colours: &[usize]) -> Self {
        let size = colours.len();
        let mut order: Vec<_> = (0..size).collect();
        order.sort_by_key(|&vertex| colours[vertex]);
        let (mut cell_of, mut positions, mut sizes) = (vec![0; size], vec![0; size], vec![0; size]);
        let (mut splitters, mut is_splitter, mut cell) = (VecDeque::new(), vec![false; size], 0);
        for members in order.chunk_by(|&a, &b| colours[a] == colours[b]) {
            for (position, &vertex) in (cell..).zip(members) {
                (cell_of[vertex], positions[vertex]) = (cell, position);
            }
            (sizes[cell], is_splitter[cell]) = (members.len(), true);
            splitters.push_back(cell);
            cell += members.len();
        }
        Self { order, cell_of, positions, sizes, splitters, is_splitter }
    }

    pub fn members(&self, cell: usize) -> &[usize] {
        &self.order[cell..cell + self.sizes[cell]]
    }

    pub fn is_alone(&self, vertex: usize) -> bool {
        self.sizes[self.cell_of[vertex]] == 1
    }

    /// Splits a cell, given (cell, count, vertex) for those of its vertices that the splitter touches, in rising order.
    fn split(&mut self, touched: &[(usize, usize, usize)]) {
        let cell = touched[0].0;
        let untouched = self.sizes[cell] - touched.len();
        let mut fragments = Vec::from_iter((untouched > 0).then_some(cell));
        self.sizes[cell] = untouched;
        let mut fragment = cell + untouched;
        for alike in touched.chunk_by(|a, b| a.1 == b.1) {
            for (position, &(.., vertex)) in (fragment..).zip(alike) {
                let displaced = self.order[position];
                self.order.swap(position, self.positions[vertex]);
                self.positions.swap(displaced, vertex);
                self.cell_of[vertex] = fragment;
            }
            self.sizes[fragment] = alike.len();
            fragments.push(fragment);
            fragment += alike.len();
        }
        let largest = fragments.iter().copied().max_by_key(|&fragment| self.sizes[fragment]);
        let spared = if self.is_splitter[cell] { Some(cell) } else { largest };
        for fragment in fragments.into_iter().filter(|&fragment| Some(fragment) != spared) {
            self.is_splitter[fragment] = true;
            self.splitters.push_back(fragment);
        }
    }
}
