//! Strongly connected components, without recursion (Tarjan, "Depth-first search and linear graph algorithms", 1972).

const NONE: u32 = u32::MAX;

/// They are numbered from 0, each after all that it reaches.
pub struct Components {
    pub count: u32,
    /// By vertex.
    pub numbers: Vec<u32>,
    /// All vertices, in the order of their components.
    pub members: Vec<u32>,
}

struct Visit {
    vertex: u32,
    next_edge: usize,
    /// The lowest place on the stack of open vertices that this one is known to reach.
    lowest: u32,
}

impl Components {
    /// `target` gives where the n-th edge of a vertex leads, and `None` after its last.
    pub fn of(vertices: u32, target: impl Fn(u32, usize) -> Option<u32>) -> Self {
        let size = vertices as usize;
        let (mut numbers, mut places, mut members) = (vec![NONE; size], vec![NONE; size], Vec::with_capacity(size));
        let (mut open, mut visits, mut count) = (Vec::new(), Vec::new(), 0);
        for root in 0..vertices {
            if places[root as usize] == NONE {
                visits.push(Visit { vertex: root, next_edge: 0, lowest: NONE });
            }
            while let Some(visit) = visits.last_mut() {
                let vertex = visit.vertex as usize;
                if visit.next_edge == 0 {
                    places[vertex] = open.len() as u32;
                    visit.lowest = places[vertex];
                    open.push(visit.vertex);
                }
                if let Some(to) = target(visit.vertex, visit.next_edge) {
                    visit.next_edge += 1;
                    if places[to as usize] == NONE {
                        visits.push(Visit { vertex: to, next_edge: 0, lowest: NONE });
                    } else if numbers[to as usize] == NONE {
                        visit.lowest = visit.lowest.min(places[to as usize]);
                    }
                    continue;
                }
                let lowest = visit.lowest;
                visits.pop();
                if lowest == places[vertex] {
                    for member in open.drain(lowest as usize..) {
                        numbers[member as usize] = count;
                        members.push(member);
                    }
                    count += 1;
                } else if let Some(parent) = visits.last_mut() {
                    parent.lowest = parent.lowest.min(lowest);
                }
            }
        }
        Self { count, numbers, members }
    }
}
