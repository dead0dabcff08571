//! The table of the relations by which two subjects can be compared.
//!
//! A variant's name in kebab case is the value of `--by` and of the routes' `by`, and its comment is the flag's help.

use std::fmt;

use quaq_lts::{Equivalence, Refinement};
use serde::{Deserialize, Serialize};

/// A relation of `quaq equiv`, or from `sim` on one of `quaq refines`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema), schema(as = By))]
#[serde(rename_all = "kebab-case")]
pub enum Relation {
    /// The same program, up to the laws of the notation
    Structural,
    /// Every step is matched, silent ones too
    Strong,
    /// Silent steps are ignored, but not the choices that they make
    Branching,
    /// Like branching, and endless silent stepping is seen
    Divbranching,
    /// Like branching, but blind to the states between silent steps
    Weak,
    /// The same sequences of steps, silent ones too
    Trace,
    /// The same sequences of visible steps
    WeakTrace,
    /// The specification can match every step, silent ones too
    Sim,
    /// It does nothing that the specification cannot
    Traces,
    /// Nor does it refuse anything that the specification cannot
    Failures,
    /// Nor does it step silently for ever where the specification cannot
    Fd,
}

/// A relation between transition systems.
#[derive(Clone, Copy)]
pub(crate) enum Behavioural {
    Equivalence(Equivalence),
    Refinement(Refinement),
}

impl Relation {
    /// Gives `None` for the relation that compares the programs' texts.
    pub(crate) fn behavioural(self) -> Option<Behavioural> {
        Some(match self {
            Self::Structural => return None,
            Self::Strong => Behavioural::Equivalence(Equivalence::Strong),
            Self::Branching => Behavioural::Equivalence(Equivalence::Branching),
            Self::Divbranching => Behavioural::Equivalence(Equivalence::DivBranching),
            Self::Weak => Behavioural::Equivalence(Equivalence::Weak),
            Self::Trace => Behavioural::Equivalence(Equivalence::Trace),
            Self::WeakTrace => Behavioural::Equivalence(Equivalence::WeakTrace),
            Self::Sim => Behavioural::Refinement(Refinement::Simulation),
            Self::Traces => Behavioural::Refinement(Refinement::Traces),
            Self::Failures => Behavioural::Refinement(Refinement::Failures),
            Self::Fd => Behavioural::Refinement(Refinement::FailuresDivergences),
        })
    }

    pub fn is_refinement(self) -> bool {
        matches!(self.behavioural(), Some(Behavioural::Refinement(_)))
    }

    /// Gives the equivalence that this is, if a transition system can be minimised by it.
    pub fn reduction(self) -> Option<Equivalence> {
        match self.behavioural()? {
            Behavioural::Equivalence(equivalence) => Some(equivalence),
            Behavioural::Refinement(_) => None,
        }
    }

    /// Gives a flag's parser, which takes and lists only the relations of which `is_offered` holds.
    #[cfg(feature = "clap")]
    pub fn parser(is_offered: fn(Self) -> bool) -> impl clap::builder::TypedValueParser<Value = Self> {
        use clap::ValueEnum;
        use clap::builder::{PossibleValuesParser, TypedValueParser};

        let offered = Self::value_variants().iter().filter(|&&relation| is_offered(relation));
        PossibleValuesParser::new(offered.filter_map(Self::to_possible_value))
            .try_map(|name| Self::from_str(&name, false))
    }
}

impl fmt::Display for Relation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}
