//! The edges of an explored space, with its states numbered densely, and searches on them.

use std::collections::VecDeque;

use quaq_calculus::components::Components;

/// A graph whose edges are grouped by their source. `E` is what an edge carries.
pub struct Graph<E> {
    starts: Vec<usize>,
    edges: Vec<(E, u32)>,
}

/// A path has each step's edge, and the state that the step leads to.
pub type Path<E> = Vec<(E, u32)>;

impl<E: Copy> Graph<E> {
    pub fn new(states: usize, edges: impl Iterator<Item = (u32, E, u32)> + Clone) -> Self {
        let mut starts = vec![0; states + 2];
        edges.clone().for_each(|(from, ..)| starts[from as usize + 2] += 1);
        (2..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut sorted: Vec<_> = edges.clone().map(|(_, edge, to)| (edge, to)).collect();
        for (from, edge, to) in edges {
            sorted[starts[from as usize + 1]] = (edge, to);
            starts[from as usize + 1] += 1;
        }
        starts.pop();
        Self { starts, edges: sorted }
    }

    pub fn states(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn from(&self, state: u32) -> &[(E, u32)] {
        &self.edges[self.starts[state as usize]..self.starts[state as usize + 1]]
    }

    /// Finds a shortest path that stays among the states of which `is_allowed` holds, and ends with an edge of which `is_goal` does.
    pub fn path(
        &self,
        start: u32,
        is_allowed: impl Fn(u32) -> bool,
        is_goal: impl Fn(E, u32) -> bool,
    ) -> Option<Path<E>> {
        let mut reached_by = foldhash::HashMap::<u32, (u32, E)>::default();
        let mut unvisited = VecDeque::from([start]);
        while let Some(state) = unvisited.pop_front() {
            for &(edge, to) in self.from(state).iter().filter(|&&(_, to)| is_allowed(to)) {
                if is_goal(edge, to) {
                    let (mut path, mut at) = (vec![(edge, to)], state);
                    while let Some(&(before, edge)) = reached_by.get(&at) {
                        path.push((edge, std::mem::replace(&mut at, before)));
                    }
                    path.reverse();
                    return Some(path);
                }
                if to != start && !reached_by.contains_key(&to) {
                    reached_by.insert(to, (state, edge));
                    unvisited.push_back(to);
                }
            }
        }
        None
    }

    /// Finds a shortest path, perhaps empty, to a state of which `is_goal` holds.
    pub fn path_to(&self, start: u32, is_goal: impl Fn(u32) -> bool) -> Option<Path<E>> {
        if is_goal(start) { Some(Vec::new()) } else { self.path(start, |_| true, |_, to| is_goal(to)) }
    }

    /// Gives each state a number that it shares with exactly those in its strongly connected component.
    pub fn components(&self) -> Vec<u32> {
        Components::of(self.states() as u32, |state, n| self.from(state).get(n).map(|&(_, to)| to)).numbers
    }
}
