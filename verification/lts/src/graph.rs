//! Labelled steps between numbered states, in compressed rows. Every algorithm here works on this.

use crate::Label;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Edge {
    pub label: Label,
    pub to: u32,
}

/// Each state's steps are sorted and distinct, so the internal ones come first.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Graph {
    starts: Vec<u32>,
    steps: Vec<Edge>,
}

impl Graph {
    pub fn with_capacity(states: usize, steps: usize) -> Self {
        let mut starts = Vec::with_capacity(states + 1);
        starts.push(0);
        Self { starts, steps: Vec::with_capacity(steps) }
    }

    /// Sorts steps, given with their sources, into rows.
    pub fn gather(states: u32, steps: impl Iterator<Item = (u32, Edge)> + Clone) -> Self {
        let Rows { mut starts, mut items } = Rows::gather(states, steps, Edge { label: Label::TAU, to: 0 });
        let mut kept = 0;
        for state in 0..states as usize {
            let row = starts[state] as usize..starts[state + 1] as usize;
            starts[state] = index(kept);
            let distinct = sort_distinct(&mut items[row.clone()]);
            if kept != row.start {
                items.copy_within(row.start..row.start + distinct, kept);
            }
            kept += distinct;
        }
        starts[states as usize] = index(kept);
        items.truncate(kept);
        Self { starts, steps: items }
    }

    /// Adds the next state.
    pub fn push(&mut self, steps: impl IntoIterator<Item = Edge>) {
        let start = self.steps.len();
        self.steps.extend(steps);
        let distinct = sort_distinct(&mut self.steps[start..]);
        self.steps.truncate(start + distinct);
        self.starts.push(index(self.steps.len()));
    }

    pub fn states(&self) -> u32 {
        index(self.starts.len() - 1)
    }

    pub fn transitions(&self) -> usize {
        self.steps.len()
    }

    #[inline]
    pub fn steps(&self, state: u32) -> &[Edge] {
        &self.steps[self.starts[state as usize] as usize..self.starts[state as usize + 1] as usize]
    }

    pub fn all_steps(&self) -> impl Iterator<Item = (u32, Edge)> + Clone {
        (0..self.states()).flat_map(|from| self.steps(from).iter().map(move |&step| (from, step)))
    }

    pub fn after(&self, state: u32, label: Label) -> impl ExactSizeIterator<Item = u32> + Clone {
        let steps = self.steps(state);
        let steps = &steps[steps.partition_point(|step| step.label < label)..];
        steps[..steps.partition_point(|step| step.label == label)].iter().map(|step| step.to)
    }

    pub fn after_tau(&self, state: u32) -> impl Iterator<Item = u32> + Clone {
        self.steps(state).iter().take_while(|step| step.label == Label::TAU).map(|step| step.to)
    }

    /// The states that `initial` reaches, nearest first.
    pub fn breadth_first(&self, initial: u32) -> Vec<u32> {
        let mut seen = vec![false; self.states() as usize];
        seen[initial as usize] = true;
        let mut order = vec![initial];
        let mut next = 0;
        while let Some(&state) = order.get(next) {
            next += 1;
            let targets = self.steps(state).iter().map(|step| step.to);
            order.extend(targets.filter(|&to| !std::mem::replace(&mut seen[to as usize], true)));
        }
        order
    }

    /// Keeps the states of `order`, numbered by their places in it. No step may lead out of them.
    pub fn restricted_to(&self, order: &[u32]) -> Self {
        let mut number = vec![0; self.states() as usize];
        for (place, &state) in (0..).zip(order) {
            number[state as usize] = place;
        }
        let mut restricted = Self::with_capacity(order.len(), 0);
        for &state in order {
            restricted.push(self.steps(state).iter().map(|&step| Edge { to: number[step.to as usize], ..step }));
        }
        restricted
    }
}

/// A list of items for each of the numbers from 0.
pub(crate) struct Rows<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy> Rows<T> {
    /// A stable counting sort. `filler` is overwritten everywhere.
    pub fn gather(rows: u32, items: impl Iterator<Item = (u32, T)> + Clone, filler: T) -> Self {
        // Shifted by one place, so that filling a row leaves its cursor at the start of the next.
        let mut starts = vec![0u32; rows as usize + 2];
        items.clone().for_each(|(row, _)| starts[row as usize + 2] += 1);
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        let mut sorted = vec![filler; total as usize];
        items.for_each(|(row, item)| {
            let cursor = &mut starts[row as usize + 1];
            sorted[*cursor as usize] = item;
            *cursor += 1;
        });
        starts.pop();
        Self { starts, items: sorted }
    }

    pub fn row(&self, row: u32) -> &[T] {
        &self.items[self.starts[row as usize] as usize..self.starts[row as usize + 1] as usize]
    }
}

/// Closes sets of states under internal steps, in time that depends only on the result.
pub(crate) struct TauClosure {
    /// All false between calls.
    seen: Vec<bool>,
}

impl TauClosure {
    pub fn new(graph: &Graph) -> Self {
        Self { seen: vec![false; graph.states() as usize] }
    }

    /// `states` must be distinct.
    pub fn close(&mut self, graph: &Graph, states: &mut Vec<u32>) {
        states.iter().for_each(|&state| self.seen[state as usize] = true);
        let mut next = 0;
        while let Some(&state) = states.get(next) {
            next += 1;
            states.extend(graph.after_tau(state).filter(|&to| !std::mem::replace(&mut self.seen[to as usize], true)));
        }
        states.iter().for_each(|&state| self.seen[state as usize] = false);
    }
}

/// Sorts `items`, moves the distinct ones to the front and counts them.
pub(crate) fn sort_distinct<T: Ord + Copy>(items: &mut [T]) -> usize {
    if items.is_sorted_by(|a, b| a < b) {
        return items.len();
    }
    items.sort_unstable();
    let mut kept = 1;
    for next in 1..items.len() {
        if items[next] != items[kept - 1] {
            items[kept] = items[next];
            kept += 1;
        }
    }
    kept
}

/// A count as a 32-bit number. [`crate::Lts::new`] and [`crate::Budget`] keep every count in range.
pub(crate) fn index(count: usize) -> u32 {
    u32::try_from(count).expect("fewer than 2^32 states and transitions")
}
