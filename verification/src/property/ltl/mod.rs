//! The property that every run satisfies a formula of linear temporal logic over the labels of its steps.
//!
//! A formula can count silent steps, so no order of them may be left out, and partial-order reduction is off.

mod parser;
mod product;
mod tableau;

use quaq_calculus::code::Program;
use quaq_calculus::source::Report;

use super::{Lasso, Needs, Properties, Property, Runs, Wording};
use crate::search::{Breadth, Record};
use crate::space::{Universe, View};
use crate::{Bounds, CheckOptions, Rejection, Unknown, Vocabulary, Warning};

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

pub fn requested(options: &CheckOptions, _: &Program, vocabulary: &Vocabulary) -> Result<Properties, Rejection> {
    let texts: Vec<_> = options.ltl.iter().chain(&options.further_ltl).map(String::as_str).collect();
    Ok(match conjunction(vocabulary.formula, &texts)? {
        Some(formula) => vec![Box::new(formula)],
        None => Vec::new(),
    })
}

/// Reads formulas as one that says that all of them hold.
fn conjunction(name: &str, texts: &[&str]) -> Result<Option<Formula>, Report> {
    // Each is read alone first, so that a mistake is shown as it was written and no bracket pairs with another's.
    let mut parsed = texts.iter().map(|text| Formula::parse(name, text)).collect::<Result<Vec<_>, _>>()?;
    if parsed.len() > 1 {
        return Formula::parse(name, &format!("({})", texts.join(") && ("))).map(Some);
    }
    Ok(parsed.pop())
}

impl Property for Formula {
    fn wording(&self) -> Wording {
        Wording { held: "the formula holds".into(), broken: "a run breaks the formula".into() }
    }

    fn needs(&self) -> Needs {
        Needs { view: View::Labelled, record: Record::Graph, breadth: Breadth::Full }
    }

    fn broken_run(&self, runs: &Runs, bounds: &Bounds) -> Result<Option<Lasso>, Unknown> {
        product::violation(runs, self, bounds)
    }

    /// A formula may hold only because a label in it is misspelt.
    fn warnings(&self, universe: &Universe) -> Vec<Warning> {
        let labels = universe.actions.labels();
        let unmatched = self.patterns.iter().filter(|pattern| !labels.iter().any(|label| pattern.fits(label)));
        unmatched.map(|pattern| Warning::UnmatchedLabel(pattern.written.clone())).collect()
    }
}
