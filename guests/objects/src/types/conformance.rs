//! Whether one type conforms to another.
//!
//! A pair of types conforms unless some pair that it depends on fails on its face. So the search goes over pairs, each
//! once, which ends on recursive types; and it goes breadth first, so that the failure it finds has the shortest path.

use foldhash::HashSet;
use quaq_calculus::source::counted;

use super::{Operation, Shape, Symbol, TypeId, Types};

/// The most steps that are spent on one program, or on one question.
pub const MAX_WORK: usize = 20_000_000;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Conformance {
    Yes,
    No(Mismatch),
    /// The limit on work was reached.
    Unknown(String),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Mismatch {
    /// The shortest path of operations, arguments, terminations and results that leads to the difference.
    pub path: Vec<String>,
    pub reason: String,
}

impl std::fmt::Display for Mismatch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if !self.path.is_empty() {
            write!(f, "In {}: ", self.path.join(", then "))?;
        }
        f.write_str(&self.reason)
    }
}

/// Remembers what it has proved, so that types which share parts are compared once.
#[derive(Default)]
pub struct Prover {
    /// The pairs that have been proved, and during a search those that it has met.
    assumed: HashSet<(TypeId, TypeId)>,
    goals: Vec<Goal>,
    pub work: usize,
}

#[derive(Clone, Copy)]
struct Goal {
    offered: TypeId,
    required: TypeId,
    /// The goal that depends on it, and how.
    origin: Option<(usize, Descent)>,
}

#[derive(Clone, Copy)]
enum Descent {
    Argument { operation: Symbol, rank: usize },
    Result { operation: Symbol, termination: Symbol, rank: usize },
    Branch,
}

impl Prover {
    pub fn decide(&mut self, types: &Types, offered: TypeId, required: TypeId) -> Conformance {
        self.goals.clear();
        self.require(offered, required, None);
        let mut next = 0;
        while next < self.goals.len() {
            let refusal = match self.expand(types, next) {
                Err(mismatch) => Conformance::No(self.with_whole_path(types, next, mismatch)),
                Ok(()) if self.work > MAX_WORK => {
                    Conformance::Unknown(format!("comparing the types passes the fixed limit of {MAX_WORK} steps"))
                }
                Ok(()) => {
                    next += 1;
                    continue;
                }
            };
            self.goals.iter().for_each(|goal| _ = self.assumed.remove(&(goal.offered, goal.required)));
            return refusal;
        }
        Conformance::Yes
    }

    fn require(&mut self, offered: TypeId, required: TypeId, origin: Option<(usize, Descent)>) {
        self.work += 1;
        if offered != required && self.assumed.insert((offered, required)) {
            // A new pair takes memory too.
            self.work += 4;
            self.goals.push(Goal { offered, required, origin });
        }
    }

    fn expand(&mut self, types: &Types, goal: usize) -> Result<(), Mismatch> {
        let Goal { offered, required, .. } = self.goals[goal];
        let fail = |reason| Err(Mismatch { path: Vec::new(), reason });
        match (types.shape(offered), types.shape(required)) {
            (Shape::Never, _) => {}
            (Shape::Either(a, b), _) => {
                self.require(*a, required, Some((goal, Descent::Branch)));
                self.require(*b, required, Some((goal, Descent::Branch)));
            }
            (_, Shape::Operations(wanted)) if !required.is_sealed() => {
                for (&name, wanted) in wanted {
                    let Some(operation) = types.operation(offered, name) else {
                        let [offered, required] = [offered, required].map(|id| types.describe(id));
                        let reason =
                            format!("{offered} has no operation `{}`, which {required} has", types.spelling(name));
                        return Err(Mismatch { path: vec![operation_phrase(types, name)], reason });
                    };
                    self.expand_operation(types, goal, name, operation, wanted)?;
                }
            }
            _ => {
                let [offered, required] = [offered, required].map(|id| types.describe(id));
                return fail(format!("{offered} is not {required}, to which only built-in values conform"));
            }
        }
        Ok(())
    }

    fn expand_operation(
        &mut self,
        types: &Types,
        goal: usize,
        operation: Symbol,
        offered: &Operation,
        required: &Operation,
    ) -> Result<(), Mismatch> {
        self.work += 1 + offered.terminations.len();
        let name = types.spelling(operation);
        let fail = |termination: Option<Symbol>, reason| {
            let last = termination.map(|termination| termination_phrase(types, termination));
            Err(Mismatch { path: std::iter::once(operation_phrase(types, operation)).chain(last).collect(), reason })
        };
        if offered.arguments.len() != required.arguments.len() {
            let (takes, given) = (counted(offered.arguments.len(), "argument"), required.arguments.len());
            return fail(None, format!("`{name}` takes {takes}, but would be given {given}"));
        }
        for (rank, (&taken, &given)) in offered.arguments.iter().zip(&required.arguments).enumerate() {
            self.require(given, taken, Some((goal, Descent::Argument { operation, rank })));
        }
        for (&termination, results) in &offered.terminations {
            let ending = || format!("`{name}` may end in {}", types.describe_termination(termination));
            let Some(expected) = required.terminations.get(&termination) else {
                return fail(Some(termination), format!("{}, which its caller does not expect", ending()));
            };
            if results.len() != expected.len() {
                let (gives, expects) = (counted(results.len(), "result"), expected.len());
                return fail(Some(termination), format!("{} with {gives}, but its caller expects {expects}", ending()));
            }
            for (rank, (&result, &expected)) in results.iter().zip(expected).enumerate() {
                self.require(result, expected, Some((goal, Descent::Result { operation, termination, rank })));
            }
        }
        Ok(())
    }

    fn with_whole_path(&self, types: &Types, goal: usize, Mismatch { mut path, reason }: Mismatch) -> Mismatch {
        path.reverse();
        for (_, step) in std::iter::successors(self.goals[goal].origin, |&(goal, _)| self.goals[goal].origin) {
            match step {
                Descent::Argument { operation, rank } => {
                    path.extend([format!("argument {}", rank + 1), operation_phrase(types, operation)]);
                }
                Descent::Result { operation, termination, rank } => path.extend([
                    format!("result {}", rank + 1),
                    termination_phrase(types, termination),
                    operation_phrase(types, operation),
                ]),
                Descent::Branch => {}
            }
        }
        path.reverse();
        Mismatch { path, reason }
    }
}

fn operation_phrase(types: &Types, name: Symbol) -> String {
    format!("operation {}", types.spelling(name))
}

fn termination_phrase(types: &Types, name: Symbol) -> String {
    match name {
        Symbol::ANONYMOUS => "anonymous termination".into(),
        _ => format!("termination {}", types.spelling(name)),
    }
}
