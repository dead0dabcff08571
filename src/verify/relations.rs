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
    /// `None` if it is structure that is compared.
    pub(super) fn behavioural(self) -> Option<Relation> {
        use quaq_lts::{Equivalence as Same, Refinement as Within};
        Some(match self {
            Self::Equivalence(Equivalence::Structural) => return None,
            Self::Equivalence(Equivalence::Strong) => Relation::Equivalence(Same::Strong),
            Self::Equivalence(Equivalence::Branching) => Relation::Equivalence(Same::Branching),
            Self::Equivalence(Equivalence::DivBranching) => Relation::Equivalence(Same::DivBranching),
            Self::Equivalence(Equivalence::Weak) => Relation::Equivalence(Same::Weak),
            Self::Equivalence(Equivalence::Trace) => Relation::Equivalence(Same::Trace),
            Self::Equivalence(Equivalence::WeakTrace) => Relation::Equivalence(Same::WeakTrace),
            Self::Refinement(Refinement::Simulation) => Relation::Refinement(Within::Simulation),
            Self::Refinement(Refinement::Traces) => Relation::Refinement(Within::Traces),
            Self::Refinement(Refinement::Failures) => Relation::Refinement(Within::Failures),
            Self::Refinement(Refinement::FailuresDivergences) => Relation::Refinement(Within::FailuresDivergences),
        })
    }
}
