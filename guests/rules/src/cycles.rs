//! Finds a circular definition, in linear time and without recursion.

use std::collections::VecDeque;

use quaq_calculus::components::Components;

/// A shortest cycle through the first vertex that is on one and may not be. It starts with that vertex.
pub fn forbidden_cycle(edges: &[Vec<usize>], may_recur: impl Fn(usize) -> bool) -> Option<Vec<usize>> {
    let target = |vertex: u32, n| edges[vertex as usize].get(n).map(|&next: &usize| next as u32);
    let component = Components::of(edges.len() as u32, target).numbers;
    let is_on_cycle = |vertex: usize| edges[vertex].iter().any(|&next| component[next] == component[vertex]);
    let start = (0..edges.len()).find(|&vertex| !may_recur(vertex) && is_on_cycle(vertex))?;
    let (mut parents, mut frontier) = (vec![None; edges.len()], VecDeque::from([start]));
    while let Some(vertex) = frontier.pop_front() {
        for &next in &edges[vertex] {
            if next == start {
                let mut cycle: Vec<_> = std::iter::successors(Some(vertex), |&at| parents[at]).collect();
                cycle.reverse();
                return Some(cycle);
            }
            if parents[next].is_none() {
                parents[next] = Some(vertex);
                frontier.push_back(next);
            }
        }
    }
    None
}
