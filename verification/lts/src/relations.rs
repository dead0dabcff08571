//! The relations that callers ask for, each put together from minimisation and a search.

use crate::bisimulation::{Bisimilarity, Quotient, distinguish, minimise, minimise_weakly, saturate};
use crate::inclusion::{Model, excess};
use crate::lts::Pair;
use crate::simulation::unsimulated;
use crate::subsets::{Taus, determinise};
use crate::witness::formula::Steps;
use crate::{Budget, Lts, Side, TooLarge, Witness};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Equivalence {
    /// Strong bisimilarity.
    Strong,
    /// Branching bisimilarity, not rooted.
    Branching,
    /// Branching bisimilarity that preserves divergence.
    DivBranching,
    /// Weak bisimilarity, not rooted and blind to divergence.
    Weak,
    /// The same traces, internal steps included.
    Trace,
    /// The same traces of visible steps.
    WeakTrace,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Refinement {
    /// The specification simulates the implementation, internal steps included.
    Simulation,
    /// Every trace of visible steps is allowed.
    Traces,
    /// Every such trace and every stable failure is allowed.
    Failures,
    /// Every failure and divergence is allowed. Once the specification can diverge, it allows anything.
    FailuresDivergences,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Verdict {
    Yes,
    No(Witness),
    Unknown(TooLarge),
}

type Decision = Result<Option<Witness>, TooLarge>;

const BOTH: &[Side] = &[Side::Left, Side::Right];

/// An equivalent system with the fewest states; under the trace equivalences, the smallest deterministic one.
///
/// States are numbered by their distance from the initial one, which is 0.
pub fn reduce(lts: &Lts, by: Equivalence, budget: Budget) -> Result<Lts, TooLarge> {
    let Quotient { graph, class_of } = match by {
        Equivalence::Weak => minimise_weakly(&lts.graph, budget)?,
        _ => minimise(&lts.graph, by.finer_bisimilarity()),
    };
    let mut reduced = (graph, class_of[lts.initial as usize]);
    if let Equivalence::Trace | Equivalence::WeakTrace = by {
        let minimal = minimise(&determinise(&reduced.0, reduced.1, by.taus(), budget)?, Bisimilarity::Strong);
        reduced = (minimal.graph, minimal.class_of[0]);
    }
    let (graph, initial) = reduced;
    Ok(Lts { graph: graph.restricted_to(&graph.breadth_first(initial)), initial: 0, labels: lts.labels.clone() })
}

pub fn equivalent(left: &Lts, right: &Lts, by: Equivalence, budget: Budget) -> Verdict {
    let finer = by.finer_bisimilarity();
    let Some(pair) = unless_bisimilar(Pair::new(left, right), finer) else { return Verdict::Yes };
    if let Equivalence::Trace | Equivalence::WeakTrace = by {
        return verdict(excess(&pair, BOTH, Model::Traces(by.taus()), budget));
    }
    if let Some(trace) = plain_trace(&pair, BOTH, by.taus(), budget) {
        return Verdict::No(trace);
    }
    let outcome = match by {
        Equivalence::Weak => weak_formula(&pair, budget),
        Equivalence::Strong => formula(&pair, finer, Steps::Single, budget),
        // A weak formula reads better, and what is not weakly bisimilar is not branching bisimilar either.
        _ => match weak_formula(&pair, linear_room(&pair, budget)) {
            Ok(None) | Err(_) => formula(&pair, finer, Steps::Single, budget),
            found => found,
        },
    };
    // With no room for a formula, a trace is worth the whole budget.
    verdict(outcome.or_else(|limit| excess(&pair, BOTH, Model::Traces(by.taus()), budget)?.map(Some).ok_or(limit)))
}

/// In the witness, the implementation is the left side.
pub fn refines(implementation: &Lts, specification: &Lts, by: Refinement, budget: Budget) -> Verdict {
    let (finer, model) = match by {
        Refinement::Simulation => (Bisimilarity::Strong, None),
        Refinement::Traces => (Bisimilarity::Branching, Some(Model::Traces(Taus::Hidden))),
        Refinement::Failures => (Bisimilarity::DivBranching, Some(Model::Failures)),
        Refinement::FailuresDivergences => (Bisimilarity::DivBranching, Some(Model::FailuresDivergences)),
    };
    let Some(pair) = unless_bisimilar(Pair::new(implementation, specification), finer) else { return Verdict::Yes };
    verdict(match model {
        Some(model) => excess(&pair, &[Side::Left], model, budget),
        None => match unsimulated(&pair, budget) {
            Ok(None) => Ok(None),
            other => plain_trace(&pair, &[Side::Left], Taus::Counted, budget).map_or(other, |trace| Ok(Some(trace))),
        },
    })
}

impl Equivalence {
    /// The coarsest bisimilarity that is cheap to compute and implies this equivalence.
    fn finer_bisimilarity(self) -> Bisimilarity {
        match self {
            Self::Strong | Self::Trace => Bisimilarity::Strong,
            Self::Branching | Self::Weak | Self::WeakTrace => Bisimilarity::Branching,
            Self::DivBranching => Bisimilarity::DivBranching,
        }
    }

    fn taus(self) -> Taus {
        if self.finer_bisimilarity() == Bisimilarity::Strong { Taus::Counted } else { Taus::Hidden }
    }
}

/// The pair, minimised, if its sides stay apart.
fn unless_bisimilar(pair: Pair, by: Bisimilarity) -> Option<Pair> {
    let Quotient { graph, class_of } = minimise(&pair.graph, by);
    let (left, right) = (class_of[pair.left as usize], class_of[pair.right as usize]);
    (left != right).then_some(Pair { graph, left, right, names: pair.names })
}

/// The sides must not be bisimilar.
fn formula(pair: &Pair, by: Bisimilarity, steps: Steps, budget: Budget) -> Decision {
    let (formulas, formula) = distinguish(&pair.graph, by, (pair.left, pair.right), budget)?;
    Ok(Some(formulas.witness(formula, steps, &pair.names)))
}

fn weak_formula(pair: &Pair, budget: Budget) -> Decision {
    let saturated = Pair { graph: saturate(&pair.graph, budget)?, names: pair.names.clone(), ..*pair };
    let apart = unless_bisimilar(saturated, Bisimilarity::Strong);
    apart.map_or(Ok(None), |pair| formula(&pair, Bisimilarity::Strong, Steps::Saturated, budget))
}

/// People read a trace more easily than a formula.
fn plain_trace(pair: &Pair, sides: &[Side], taus: Taus, budget: Budget) -> Option<Witness> {
    excess(pair, sides, Model::Traces(taus), linear_room(pair, budget)).ok().flatten()
}

/// The budget of a search that can only improve a witness, and so must not cost much more than the verdict.
fn linear_room(pair: &Pair, budget: Budget) -> Budget {
    let room = (16 << 20) + 1024 * u64::from(pair.graph.states());
    Budget { max_bytes: budget.max_bytes.min(room), ..budget }
}

fn verdict(outcome: Decision) -> Verdict {
    match outcome {
        Ok(None) => Verdict::Yes,
        Ok(Some(witness)) => Verdict::No(witness),
        Err(limit) => Verdict::Unknown(limit),
    }
}
