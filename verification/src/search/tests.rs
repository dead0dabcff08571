//! The search, on a model that is written by hand and has nothing to do with programs.

use std::collections::BTreeSet;

use super::{ActionId, Breadth, End, Explored, Goal, Model, Opened, Plan, Record, State, explore};
use crate::{Bounds, Unknown};

type Counts = [u8; 2];

impl State for Counts {
    fn pack(&self, bytes: &mut Vec<u8>) {
        *bytes = self.to_vec();
    }

    fn unpack(&mut self, bytes: &[u8]) {
        self.copy_from_slice(bytes);
    }
}

/// Two counters step up to `top`, and a move's action is its counter's number. Reduction takes only the first move.
#[derive(Clone, Copy)]
struct Counters {
    top: u8,
    /// The first counter starts again after `top`, so it always has a move.
    wraps: bool,
    /// This function can put something else in the place of a state's moves.
    exception: fn(Counts) -> Option<Opened>,
    open: Counts,
}

impl Counters {
    fn up_to(top: u8) -> Self {
        Self { top, wraps: false, exception: |_| None, open: [0, 0] }
    }

    fn enabled(&self) -> Vec<usize> {
        (0..2).filter(|&counter| self.open[counter] < self.top || (self.wraps && counter == 0)).collect()
    }

    fn explore_on(self, threads: usize, plan: &Plan) -> Explored {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| explore(|| self, plan)).unwrap()
    }
}

impl Model for Counters {
    type State = Counts;

    fn initial(&mut self) -> Counts {
        [0, 0]
    }

    fn open(&mut self, state: &Counts, breadth: Breadth, _: &Bounds) -> Result<Opened, Unknown> {
        self.open = *state;
        Ok((self.exception)(*state).unwrap_or(match (self.enabled().len(), breadth) {
            (0, _) => Opened::End(End::Done),
            (2, Breadth::Reduced) => Opened::Moves { count: 1, breadth, end: None },
            (count, _) => Opened::Moves { count, breadth: Breadth::Full, end: None },
        }))
    }

    fn successor(&mut self, index: usize, next: &mut Counts) {
        let counter = self.enabled()[index];
        *next = self.open;
        next[counter] = (next[counter] + 1) % (self.top + 1);
    }

    fn action(&mut self, index: usize) -> ActionId {
        ActionId(self.enabled()[index] as u32)
    }

    fn stable_hash(&self, state: &Counts) -> u64 {
        u16::from_be_bytes(*state).into()
    }
}

fn plan(goal: Goal, breadth: Breadth) -> Plan<'static> {
    Plan { goal, record: Record::Graph, breadth, bounds: Bounds::default() }
}

fn flaw(explored: &Explored) -> Option<(Counts, End)> {
    explored.flaw.map(|(id, end)| (explored.store.state(id), end))
}

#[test]
fn every_state_and_edge_is_found_once_on_any_number_of_threads() {
    for threads in [1, 3] {
        // The widest levels are large enough to be shared among threads.
        let explored = Counters::up_to(149).explore_on(threads, &plan(Goal::AllStates, Breadth::Full));
        let mut edges = BTreeSet::new();
        for edge in explored.edges.iter().flatten() {
            let [from, mut to]: [Counts; 2] = [edge.from, edge.to].map(|id| explored.store.state(id));
            assert!(edges.insert((from, to)));
            to[edge.action.index()] -= 1;
            assert_eq!(from, to, "the action names the counter that moved");
        }
        assert_eq!((explored.states, edges.len(), explored.ends.len()), (150 * 150, 2 * 149 * 150, 1));
        assert!(explored.flaw.is_none() && explored.unknown.is_none());
    }
}

#[test]
fn the_gravest_flaw_of_the_first_flawed_level_is_reached_by_a_shortest_path() {
    let exception = |state: Counts| match state {
        [0, 3] => Some(Opened::End(End::Deadlock)),
        [2, 1] | [3, 0] => Some(Opened::Moves { count: 2, breadth: Breadth::Full, end: Some(End::Violation(7)) }),
        [2, 2] => Some(Opened::End(End::Fault)),
        _ => None,
    };
    let model = Counters { exception, ..Counters::up_to(9) };
    let [first, all] = [Goal::FirstFlaw, Goal::AllStates].map(|goal| model.explore_on(2, &plan(goal, Breadth::Full)));
    assert_eq!([flaw(&first), flaw(&all)], [Some(([2, 1], End::Violation(7))); 2]);
    assert_eq!(first.store.path(first.initial, first.flaw.unwrap().0).len(), 4);
    assert!(first.states < 15 && all.ends.iter().any(|&(_, end)| end == End::Fault));
}

#[test]
fn reduction_leaves_states_out_but_postpones_no_move_for_ever() {
    let reduced = plan(Goal::FirstFlaw, Breadth::Reduced);
    assert_eq!(Counters::up_to(9).explore_on(2, &reduced).states, 19);
    // Left to itself, this model would only ever turn its first counter.
    let exception = |state: Counts| (state[1] == 9).then_some(Opened::End(End::Fault));
    let explored = Counters { wraps: true, exception, ..Counters::up_to(9) }.explore_on(2, &reduced);
    assert_eq!(flaw(&explored), Some(([0, 9], End::Fault)));
}

#[test]
fn a_search_that_is_not_complete_says_so() {
    let limited = |bounds| Counters::up_to(9).explore_on(2, &Plan { bounds, ..plan(Goal::AllStates, Breadth::Full) });
    assert!(limited(Bounds { max_states: 100, ..Bounds::default() }).unknown.is_none());
    assert!(matches!(limited(Bounds { max_states: 99, ..Bounds::default() }).unknown, Some(Unknown::States)));
    assert!(matches!(limited(Bounds { max_memory: 99, ..Bounds::default() }).unknown, Some(Unknown::Memory)));
    let deadline = Some(std::time::Instant::now());
    assert!(matches!(limited(Bounds { deadline, ..Bounds::default() }).unknown, Some(Unknown::Time)));

    let exception = |state| (state == [4, 4]).then_some(Opened::Unsettled(Unknown::Formula));
    let explored = Counters { exception, ..Counters::up_to(9) }.explore_on(2, &plan(Goal::FirstFlaw, Breadth::Full));
    assert!(matches!(explored.unknown, Some(Unknown::Formula)) && explored.states == 100);
}

#[test]
fn an_edge_is_three_numbers() {
    assert_eq!(size_of::<super::Edge>(), 12);
}
