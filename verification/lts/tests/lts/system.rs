//! Small systems in a form that the references can read.

use std::collections::BTreeSet;

use fastrand::Rng;
use quaq_lts::{Label, Lts, Transition, read_aut, write_aut};

pub const LABELS: [&str; 4] = ["tau", "a", "b", "c"];
pub const TAU: usize = 0;

pub type States = BTreeSet<usize>;

#[derive(Debug, Clone)]
pub struct System {
    pub states: usize,
    pub initial: usize,
    /// Source, place in [`LABELS`], target.
    pub steps: Vec<(usize, usize, usize)>,
}

pub fn label(text: &str) -> usize {
    LABELS.iter().position(|&label| label == text).unwrap()
}

pub fn read(text: &str) -> Lts {
    let (lts, warning) = read_aut("test.aut", text.into(), &["tau".to_owned(), "i".to_owned()]).unwrap();
    assert!(warning.is_none());
    lts
}

pub fn written(lts: &Lts) -> String {
    let mut bytes = Vec::new();
    write_aut(lts, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

impl System {
    pub fn random(rng: &mut Rng, most_states: usize) -> Self {
        let (states, labels, reach) = (rng.usize(1..=most_states), rng.usize(2..=4), rng.usize(2..6));
        // Mostly forward steps give long internal paths that are no cycles, and many rounds of refinement.
        let backwards = rng.f64().powi(3);
        let mut steps = Vec::new();
        for from in 0..states {
            for _ in 0..rng.usize(1..=3) {
                let to = if rng.f64() < backwards { rng.usize(..states) } else { from + rng.usize(1..reach) };
                steps.extend((to < states).then(|| (from, rng.usize(..labels), to)));
            }
        }
        Self { states, initial: 0, steps }
    }

    /// A near relative, so that every relation both holds and fails often.
    pub fn mutated(&self, rng: &mut Rng) -> Self {
        let mut other = self.clone();
        for _ in 0..rng.usize(1..=3) {
            let Some(place) = rng.choice(0..other.steps.len()) else { break };
            let ((from, label, to), fresh) = (other.steps[place], other.states);
            match rng.usize(..6) {
                0 => drop(other.steps.remove(place)),
                1 => other.steps.push((from, rng.usize(..2), rng.usize(..fresh))),
                2 => other.steps.push((to, TAU, to)),
                3 => other.steps.extend(rng.choice(other.after(to, TAU)).map(|beyond| (from, label, beyond))),
                4 => {
                    other.steps[place].2 = fresh;
                    other.steps.push((fresh, TAU, to));
                    other.states += 1;
                }
                _ => {
                    let copied: Vec<_> =
                        other.from(to).filter(|_| rng.f64() < 0.7).map(|(a, t)| (fresh, a, t)).collect();
                    other.steps.extend(copied.into_iter().chain([(from, label, fresh)]));
                    other.states += 1;
                }
            }
        }
        other
    }

    pub fn of(lts: &Lts) -> Self {
        let text = written(lts);
        let mut lines = text.lines().map(|line| line.split(['(', ',', ')']).collect::<Vec<_>>());
        let initial = lines.next().unwrap()[1].parse().unwrap();
        let step =
            |line: Vec<&str>| (line[1].parse().unwrap(), label(line[2].trim_matches('"')), line[3].parse().unwrap());
        Self { states: lts.states(), initial, steps: lines.map(step).collect() }
    }

    pub fn lts(&self) -> Lts {
        let transition =
            |&(from, label, to)| Transition { from: from as u32, label: Label(label as u32), to: to as u32 };
        let (labels, transitions) = (LABELS.map(String::from).to_vec(), self.steps.iter().map(transition).collect());
        Lts::new(self.states as u32, self.initial as u32, labels, transitions)
    }

    /// Both side by side, and the other's initial state there.
    pub fn beside(&self, other: &Self) -> (Self, usize) {
        let moved = other.steps.iter().map(|&(from, label, to)| (from + self.states, label, to + self.states));
        let steps = self.steps.iter().copied().chain(moved).collect();
        (Self { states: self.states + other.states, initial: self.initial, steps }, other.initial + self.states)
    }

    pub fn from(&self, state: usize) -> impl Iterator<Item = (usize, usize)> {
        self.steps.iter().filter(move |step| step.0 == state).map(|step| (step.1, step.2))
    }

    pub fn after(&self, state: usize, label: usize) -> States {
        self.from(state).filter(|step| step.0 == label).map(|step| step.1).collect()
    }

    pub fn closure(&self, mut states: States) -> States {
        loop {
            let size = states.len();
            self.steps.iter().for_each(|&(from, label, to)| {
                states.extend((label == TAU && states.contains(&from)).then_some(to));
            });
            if states.len() == size {
                return states;
            }
        }
    }

    /// The states of `within` that can take internal steps for ever without leaving it.
    pub fn divergent(&self, mut within: States) -> States {
        while let Some(&stuck) = within.iter().find(|&&state| self.after(state, TAU).is_disjoint(&within)) {
            within.remove(&stuck);
        }
        within
    }

    /// The labels of each stable state among `states`.
    pub fn offers(&self, states: &States) -> Vec<BTreeSet<usize>> {
        let labels = |&state: &usize| self.from(state).map(|step| step.0).collect::<BTreeSet<_>>();
        states.iter().map(labels).filter(|labels| !labels.contains(&TAU)).collect()
    }
}
