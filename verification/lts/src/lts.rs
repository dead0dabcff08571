//! The labelled transition system that callers hold.

use foldhash::{HashMap, HashSet};

use crate::graph::{Edge, Graph, index};

/// A place in a system's list of labels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Label(pub u32);

impl Label {
    /// The internal step. Every other label is visible, even one spelt `tau`.
    pub const TAU: Label = Label(0);
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Transition {
    pub from: u32,
    pub label: Label,
    pub to: u32,
}

/// A labelled transition system in which every state is reachable and no transition is repeated.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Lts {
    pub(crate) graph: Graph,
    pub(crate) initial: u32,
    pub(crate) labels: Vec<String>,
}

impl Lts {
    /// Keeps the reachable states, in their order. `labels[0]` stands for [`Label::TAU`], whatever its text; other
    /// labels with equal texts become one. Memory depends on the transitions alone, however large `states` is.
    ///
    /// # Panics
    ///
    /// May panic if a state or a label is out of range, or there are 2^31 transitions or more.
    pub fn new(mut states: u32, mut initial: u32, labels: Vec<String>, mut transitions: Vec<Transition>) -> Self {
        if states as usize > 2 * transitions.len() + 1 {
            let mut used: Vec<u32> = transitions.iter().flat_map(|t| [t.from, t.to]).chain([initial]).collect();
            used.sort_unstable();
            used.dedup();
            let dense = |state| index(used.partition_point(|&other| other < state));
            transitions.iter_mut().for_each(|t| (t.from, t.to) = (dense(t.from), dense(t.to)));
            (states, initial) = (index(used.len()), dense(initial));
        }
        let mut alphabet = Alphabet::new();
        let merged = alphabet.add_all(&labels);
        let steps = transitions.iter().map(|t| (t.from, Edge { label: merged[t.label.0 as usize], to: t.to }));
        let mut graph = Graph::gather(states, steps);
        drop(transitions);
        let mut reachable = graph.breadth_first(initial);
        if reachable.len() < states as usize {
            reachable.sort_unstable();
            graph = graph.restricted_to(&reachable);
            initial = index(reachable.partition_point(|&state| state < initial));
        }
        Self { graph, initial, labels: alphabet.texts }
    }

    pub fn states(&self) -> usize {
        self.graph.states() as usize
    }

    /// Whether all its steps are internal.
    pub fn is_silent(&self) -> bool {
        (0..self.graph.states()).flat_map(|state| self.graph.steps(state)).all(|step| step.label == Label::TAU)
    }

    pub fn transitions(&self) -> usize {
        self.graph.transitions()
    }
}

/// Two systems as one graph, their labels matched by text.
pub(crate) struct Pair {
    pub graph: Graph,
    pub left: u32,
    pub right: u32,
    /// As shown to people: see [`distinct_names`].
    pub names: Vec<String>,
}

impl Pair {
    pub fn new(left: &Lts, right: &Lts) -> Self {
        let mut alphabet = Alphabet::new();
        let mut graph = Graph::with_capacity(left.states() + right.states(), left.transitions() + right.transitions());
        let [left, right] = [left, right].map(|lts| {
            let (merged, offset) = (alphabet.add_all(&lts.labels), graph.states());
            let moved = |step: &Edge| Edge { label: merged[step.label.0 as usize], to: step.to + offset };
            (0..lts.graph.states()).for_each(|state| graph.push(lts.graph.steps(state).iter().map(moved)));
            lts.initial + offset
        });
        Self { graph, left, right, names: distinct_names(&alphabet.texts, str::to_owned) }
    }
}

/// Numbers visible labels by their texts.
struct Alphabet<'a> {
    texts: Vec<String>,
    visible: HashMap<&'a str, Label>,
}

impl<'a> Alphabet<'a> {
    fn new() -> Self {
        Self { texts: vec!["tau".to_owned()], visible: HashMap::default() }
    }

    /// The new label for each place of `labels`.
    fn add_all(&mut self, labels: &'a [String]) -> Vec<Label> {
        let visible = labels.iter().skip(1).map(|text| {
            *self.visible.entry(text).or_insert_with(|| {
                self.texts.push(text.clone());
                Label(index(self.texts.len() - 1))
            })
        });
        std::iter::once(Label::TAU).chain(visible).collect()
    }
}

/// Spells each label, and adds primes where two would look alike: a visible `tau` becomes `tau'`.
pub(crate) fn distinct_names(labels: &[String], spell: impl Fn(&str) -> String) -> Vec<String> {
    let mut taken: HashSet<String> = labels.iter().cloned().collect();
    let mut clashes = HashMap::<String, usize>::default();
    let name = |(place, text): (usize, &String)| {
        let spelt = spell(text);
        if spelt == *text && (place == 0 || text != "tau") {
            return spelt;
        }
        let mut name = spelt.clone();
        while !taken.insert(name.clone()) {
            let count = clashes.entry(spelt.clone()).or_default();
            *count += 1;
            name = if *count == 1 { format!("{spelt}'") } else { format!("{spelt}'{count}") };
        }
        name
    };
    labels.iter().enumerate().map(name).collect()
}
