//! Finds a circular definition, in linear time and without recursion.

use std::collections::VecDeque;

/// A shortest cycle through the first vertex that is on one and may not be. It starts with that vertex.
pub fn forbidden_cycle(edges: &[Vec<usize>], may_recur: impl Fn(usize) -> bool) -> Option<Vec<usize>> {
    let component = components(edges);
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

/// The leader of each vertex's strongly connected component, by Kosaraju's algorithm.
fn components(edges: &[Vec<usize>]) -> Vec<Option<usize>> {
    let mut reversed = vec![Vec::new(); edges.len()];
    for (from, targets) in edges.iter().enumerate() {
        targets.iter().for_each(|&to| reversed[to].push(from));
    }
    let mut leaders = vec![None; edges.len()];
    for leader in finishing_order(edges).into_iter().rev() {
        let mut pending = vec![leader];
        while let Some(vertex) = pending.pop() {
            if leaders[vertex].is_none() {
                leaders[vertex] = Some(leader);
                pending.extend(&reversed[vertex]);
            }
        }
    }
    leaders
}

fn finishing_order(edges: &[Vec<usize>]) -> Vec<usize> {
    let (mut order, mut is_seen, mut path) = (Vec::new(), vec![false; edges.len()], Vec::new());
    let mut enter =
        |vertex: usize| (!std::mem::replace(&mut is_seen[vertex], true)).then(|| (vertex, edges[vertex].iter()));
    for root in 0..edges.len() {
        path.extend(enter(root));
        while let Some((vertex, targets)) = path.last_mut() {
            match targets.next() {
                Some(&next) => path.extend(enter(next)),
                None => {
                    order.push(*vertex);
                    path.pop();
                }
            }
        }
    }
    order
}
