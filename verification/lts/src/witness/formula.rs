//! Modal formulas, with equal parts shared, and their text.

use foldhash::HashMap;

use crate::graph::index;
use crate::{Label, Side, Witness};

/// A shared part of at most this many operators is easier to read in place than under a name.
const SMALL: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Formula(u32);

impl Formula {
    pub const TRUE: Formula = Formula(0);
}

/// [`Witness::Formula`] gives the meanings.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    All(Vec<Formula>),
    Not(Formula),
    Step(Label, Formula),
    Taus(Formula),
    OptionalTau(Formula),
    Diverges(Formula),
}

impl Node {
    fn parts(&self) -> &[Formula] {
        match self {
            Node::All(parts) => parts,
            Node::Not(part)
            | Node::Step(_, part)
            | Node::Taus(part)
            | Node::OptionalTau(part)
            | Node::Diverges(part) => std::slice::from_ref(part),
        }
    }
}

/// What a step of the graph that a formula was found on means in the user's system.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Steps {
    Single,
    Saturated,
}

/// Parts come before the formulas that hold them.
pub(crate) struct Formulas {
    nodes: Vec<Node>,
    known: HashMap<Node, Formula>,
}

enum Piece {
    Text(&'static str),
    Part(Formula),
}

impl Formulas {
    pub fn new() -> Self {
        let mut formulas = Self { nodes: Vec::new(), known: HashMap::default() };
        formulas.add(Node::All(Vec::new()));
        formulas
    }

    pub fn node(&self, formula: Formula) -> &Node {
        &self.nodes[formula.0 as usize]
    }

    pub fn add(&mut self, node: Node) -> Formula {
        *self.known.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            Formula(index(self.nodes.len() - 1))
        })
    }

    /// `<tau*>then`, which says nothing new if `then` starts with internal steps itself.
    pub fn after_taus(&mut self, then: Formula) -> Formula {
        if let Node::Taus(_) | Node::Diverges(_) = self.node(then) { then } else { self.add(Node::Taus(then)) }
    }

    pub fn all(&mut self, mut parts: Vec<Formula>) -> Formula {
        parts.retain(|&part| part != Formula::TRUE);
        parts.sort_unstable();
        parts.dedup();
        if let [only] = parts[..] { only } else { self.add(Node::All(parts)) }
    }

    /// The witness for a formula that only the left side satisfies.
    pub fn witness(&self, formula: Formula, steps: Steps, labels: &[String]) -> Witness {
        let (side, formula) = match *self.node(formula) {
            Node::Not(inner) => (Side::Right, inner),
            _ => (Side::Left, formula),
        };
        let shared = self.worth_naming(formula);
        let names: HashMap<Formula, usize> = shared.iter().copied().zip(1..).collect();
        let mut text = self.text(formula, &names, steps, labels);
        for (part, number) in shared.into_iter().zip(1..) {
            text += if number == 1 { " where " } else { "; " };
            text += &format!("F{number} = {}", self.text(part, &names, steps, labels));
        }
        Witness::Formula { side, formula: text }
    }

    /// The parts that are used twice and are not small, outermost first. Naming them keeps the text linear.
    fn worth_naming(&self, whole: Formula) -> Vec<Formula> {
        let mut sizes: Vec<usize> = Vec::new();
        for node in &self.nodes {
            sizes.push(node.parts().iter().fold(1, |size, part| sizes[part.0 as usize].saturating_add(size)));
        }
        let mut uses = vec![0; self.nodes.len()];
        uses[whole.0 as usize] = 1;
        let mut shared = Vec::new();
        for formula in (0..=whole.0).rev().map(Formula) {
            let place = formula.0 as usize;
            if uses[place] > 0 {
                self.node(formula).parts().iter().for_each(|part| uses[part.0 as usize] += 1);
            }
            if uses[place] > 1 && sizes[place] > SMALL {
                shared.push(formula);
            }
        }
        shared
    }

    fn text(&self, whole: Formula, names: &HashMap<Formula, usize>, steps: Steps, labels: &[String]) -> String {
        let mut text = String::new();
        let mut pending = vec![Piece::Part(whole)];
        while let Some(piece) = pending.pop() {
            let formula = match piece {
                Piece::Text(piece) => {
                    text += piece;
                    continue;
                }
                Piece::Part(formula) => formula,
            };
            if let Some(number) = names.get(&formula).filter(|_| formula != whole) {
                text += &format!("F{number}");
                continue;
            }
            let node = self.node(formula);
            match (node, steps) {
                (Node::All(parts), _) if parts.is_empty() => text += "true",
                (Node::All(_), _) => text += "(",
                (Node::Not(_), _) => text += "!",
                (Node::Step(Label::TAU, _), Steps::Single) => text += "<tau>",
                (Node::Step(Label::TAU, _), Steps::Saturated) | (Node::Taus(_), _) => text += "<tau*>",
                (Node::Step(label, _), Steps::Single) => text += &format!("<{}>", quoted(&labels[label.0 as usize])),
                (Node::Step(label, _), Steps::Saturated) => {
                    text += &format!("<<{}>>", quoted(&labels[label.0 as usize]))
                }
                (Node::OptionalTau(_), _) => text += "<tau?>",
                (Node::Diverges(_), _) => text += "<tau forever>",
            }
            if node.parts().len() > 1 {
                pending.push(Piece::Text(")"));
            }
            for (place, &part) in node.parts().iter().enumerate().rev() {
                pending.push(Piece::Part(part));
                pending.extend((place > 0).then_some(Piece::Text(" && ")));
            }
        }
        text
    }
}

/// In single quotes, as in temporal formulas, since labels often hold double ones.
fn quoted(label: &str) -> String {
    format!("'{}'", label.replace('\\', "\\\\").replace('\'', "\\'"))
}
