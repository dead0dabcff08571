//! The relations, as requests name them.

use quaq_lts::{Equivalence, Refinement};
use quaq_verification::Relation;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// A relation of `quaq equiv`, or from `sim` on one of `quaq refines`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum By {
    Structural,
    Strong,
    Branching,
    Divbranching,
    Weak,
    Trace,
    WeakTrace,
    Sim,
    Traces,
    Failures,
    Fd,
}

impl By {
    /// `None` if it is about structure, and not behaviour.
    pub fn relation(self) -> Option<Relation> {
        Some(match self {
            Self::Structural => return None,
            Self::Strong => Relation::Equivalence(Equivalence::Strong),
            Self::Branching => Relation::Equivalence(Equivalence::Branching),
            Self::Divbranching => Relation::Equivalence(Equivalence::DivBranching),
            Self::Weak => Relation::Equivalence(Equivalence::Weak),
            Self::Trace => Relation::Equivalence(Equivalence::Trace),
            Self::WeakTrace => Relation::Equivalence(Equivalence::WeakTrace),
            Self::Sim => Relation::Refinement(Refinement::Simulation),
            Self::Traces => Relation::Refinement(Refinement::Traces),
            Self::Failures => Relation::Refinement(Refinement::Failures),
            Self::Fd => Relation::Refinement(Refinement::FailuresDivergences),
        })
    }

    pub fn name(self) -> String {
        serde_json::to_value(self).ok().and_then(|name| name.as_str().map(String::from)).unwrap_or_default()
    }
}
