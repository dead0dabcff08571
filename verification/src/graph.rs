//! The edges of an explored space, with its states numbered densely, and searches on them.

use std::collections::VecDeque;

use quaq_lts::Label;

use crate::search::{Explored, StateId};

/// Edges by their source. `E` is what an edge carries.
pub struct Graph<E> {
    starts: Vec<usize>,
    edges: Vec<(E, u32)>,
}

/// Each step's edge, and the state that it leads to.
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

    /// A shortest path that stays among the states of which `is_allowed` holds, and ends with an edge of which `is_goal` does.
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

    /// A shortest path, perhaps empty, to a state of which `is_goal` holds.
    pub fn path_to(&self, start: u32, is_goal: impl Fn(u32) -> bool) -> Option<Path<E>> {
        if is_goal(start) { Some(Vec::new()) } else { self.path(start, |_| true, |_, to| is_goal(to)) }
    }

    /// For each state, a number that it shares with exactly those in its strongly connected component (Tarjan, 1972).
    pub fn components(&self) -> Vec<u32> {
        const NONE: u32 = u32::MAX;
        let (mut component, mut order, mut low) =
            (vec![NONE; self.states()], vec![NONE; self.states()], vec![0; self.states()]);
        let (mut open, mut calls, mut visited) = (Vec::new(), Vec::new(), 0);
        for root in 0..self.states() {
            calls.extend((order[root] == NONE).then_some((root, 0)));
            while let Some((state, next)) = calls.pop() {
                if next == 0 {
                    (order[state], low[state], visited) = (visited, visited, visited + 1);
                    open.push(state);
                }
                let edges = self.from(state as u32);
                if let Some(&(_, to)) = edges.get(next) {
                    calls.push((state, next + 1));
                    calls.extend((order[to as usize] == NONE).then_some((to as usize, 0)));
                    continue;
                }
                let still_open = edges.iter().map(|&(_, to)| to as usize).filter(|&to| component[to] == NONE);
                low[state] = still_open.map(|to| low[to]).fold(low[state], u32::min);
                while low[state] == order[state]
                    && component[state] == NONE
                    && let Some(member) = open.pop()
                {
                    component[member] = order[state];
                }
            }
        }
        component
    }
}

/// Numbers the states of a store from 0, shard after shard.
pub struct Dense {
    firsts: Vec<u32>,
    pub ids: Vec<StateId>,
}

impl Dense {
    pub fn new(explored: &Explored) -> Self {
        let sizes = explored.store.shards.iter().map(|shard| shard.len() as u32);
        let firsts = sizes.scan(0, |next, size| Some(std::mem::replace(next, *next + size))).collect();
        Self { firsts, ids: explored.store.ids().collect() }
    }

    pub fn of(&self, id: StateId) -> u32 {
        self.firsts[id.shard()] + id.rank() as u32
    }

    pub fn edges<'a>(&'a self, explored: &'a Explored) -> impl Iterator<Item = (u32, Label, u32)> + Clone + 'a {
        explored.edges.iter().flatten().map(|edge| (self.of(edge.from), edge.label, self.of(edge.to)))
    }
}

/// A path from the first state, whose last `cycle` steps can be repeated for ever. With none, the run ends there.
pub struct Lasso {
    pub steps: Vec<(Label, StateId)>,
    pub cycle: usize,
}
