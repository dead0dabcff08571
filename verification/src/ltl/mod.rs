//! Linear temporal logic over the labels of steps.

mod parser;
mod product;
mod tableau;

pub use product::violation;

/// The most operators and labels in a formula.
const MAX_PARTS: usize = 250;

/// A formula, kept as its negation in negation normal form, since a counterexample is what is searched for.
#[derive(Debug)]
pub struct Formula {
    nodes: Vec<Node>,
    negation: NodeId,
    patterns: Vec<Pattern>,
}

type NodeId = usize;

#[derive(Debug, Clone, Copy)]
enum Node {
    Constant(bool),
    /// Whether the step's label fits this pattern.
    Label(usize, bool),
    And(NodeId, NodeId),
    Or(NodeId, NodeId),
    Next(NodeId),
    Until(NodeId, NodeId),
    Release(NodeId, NodeId),
}

/// A quoted label.
#[derive(Debug)]
struct Pattern {
    written: String,
    /// The texts between its wildcards.
    pieces: Vec<String>,
}

impl Pattern {
    fn fits(&self, label: &str) -> bool {
        match &self.pieces[..] {
            [first, middle @ .., last] => {
                let between = label.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
                between
                    .and_then(|between| {
                        middle.iter().try_fold(between, |rest, piece| Some(rest.split_once(piece.as_str())?.1))
                    })
                    .is_some()
            }
            whole => whole == [label],
        }
    }
}

impl Formula {
    /// The quoted labels that none of these fits. A formula about them may hold only because they are misspelt.
    pub fn unmatched<'a>(&'a self, labels: &'a [String]) -> impl Iterator<Item = &'a str> {
        self.patterns
            .iter()
            .filter(|pattern| !labels.iter().any(|label| pattern.fits(label)))
            .map(|pattern| pattern.written.as_str())
    }
}
