//! The relations by which two subjects can be compared.

use quaq_verification::Relation;

/// What it takes for two subjects to count as the same.
///
/// ```
/// use quaq::verify::{Equivalence, Verdict, equivalent};
///
/// let question = equivalent("examples/order-spec.qq:Service", "examples/order-spec.qq:Spec");
/// assert_eq!(question.by(Equivalence::Strong).run().verdict(), Verdict::No);
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Equivalence {
    /// The same program, up to the laws of the notation. No state is explored, so the limits do not apply.
    Structural,
    /// Every step is matched, silent ones too.
    Strong,
    /// Silent steps are ignored, but not the choices that they make.
    #[default]
    Branching,
    /// Like `Branching`, and endless silent stepping is seen.
    DivBranching,
    /// Like `Branching`, but blind to the states between silent steps.
    Weak,
    /// The same sequences of steps, silent ones too.
    Trace,
    /// The same sequences of visible steps.
    WeakTrace,
}

/// What it takes for an implementation to do only what its specification allows.
///
/// ```
/// use quaq::verify::{Refinement, refines};
///
/// refines("examples/order-spec.qq:Service", "examples/order-spec.qq:Spec").by(Refinement::FailuresDivergences).assert();
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Refinement {
    /// The specification can match every step, silent ones too.
    Simulation,
    /// It does nothing that the specification cannot.
    Traces,
    /// Nor does it refuse anything that the specification cannot.
    #[default]
    Failures,
    /// Nor does it step silently for ever where the specification cannot.
    FailuresDivergences,
}

/// A relation of either kind.
#[derive(Debug, Clone, Copy)]
pub(super) enum By {
    Equivalence(Equivalence),
    Refinement(Refinement),
}

impl By {
    pub(super) fn relation(self) -> Relation {
        match self {
            Self::Equivalence(Equivalence::Structural) => Relation::Structural,
            Self::Equivalence(Equivalence::Strong) => Relation::Strong,
            Self::Equivalence(Equivalence::Branching) => Relation::Branching,
            Self::Equivalence(Equivalence::DivBranching) => Relation::Divbranching,
            Self::Equivalence(Equivalence::Weak) => Relation::Weak,
            Self::Equivalence(Equivalence::Trace) => Relation::Trace,
            Self::Equivalence(Equivalence::WeakTrace) => Relation::WeakTrace,
            Self::Refinement(Refinement::Simulation) => Relation::Sim,
            Self::Refinement(Refinement::Traces) => Relation::Traces,
            Self::Refinement(Refinement::Failures) => Relation::Failures,
            Self::Refinement(Refinement::FailuresDivergences) => Relation::Fd,
        }
    }

    /// Gives the words with which an answer names the relation.
    pub(super) fn name(self) -> String {
        match self {
            Self::Equivalence(relation) => format!("by Equivalence::{relation:?}"),
            Self::Refinement(relation) => format!("by Refinement::{relation:?}"),
        }
    }
}
