//! The relations, as the command line names them.

use clap::ValueEnum;
use quaq_lts::{Equivalence, Refinement};

#[derive(Clone, Copy, ValueEnum)]
pub enum Behavioural {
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
}

#[derive(Clone, Copy)]
pub enum Relation {
    Structural,
    Behavioural(Behavioural),
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Preorder {
    /// The specification can match every step, silent ones too
    Sim,
    /// It does nothing that the specification cannot
    Traces,
    /// Nor does it refuse anything that the specification cannot
    Failures,
    /// Nor does it step silently for ever where the specification cannot
    Fd,
}

impl Relation {
    pub fn behavioural(self) -> Option<Behavioural> {
        match self {
            Self::Structural => None,
            Self::Behavioural(relation) => Some(relation),
        }
    }
}

impl ValueEnum for Relation {
    fn value_variants<'a>() -> &'a [Self] {
        use Behavioural::{Branching, Divbranching, Strong, Trace, Weak, WeakTrace};
        use Relation::{Behavioural as By, Structural};
        &[Structural, By(Strong), By(Branching), By(Divbranching), By(Weak), By(Trace), By(WeakTrace)]
    }

    fn to_possible_value(&self) -> Option<clap::builder::PossibleValue> {
        match self {
            Self::Structural => Some(
                clap::builder::PossibleValue::new("structural")
                    .help("The same program, up to the laws of the notation"),
            ),
            Self::Behavioural(relation) => relation.to_possible_value(),
        }
    }
}

impl From<Behavioural> for Equivalence {
    fn from(relation: Behavioural) -> Self {
        match relation {
            Behavioural::Strong => Self::Strong,
            Behavioural::Branching => Self::Branching,
            Behavioural::Divbranching => Self::DivBranching,
            Behavioural::Weak => Self::Weak,
            Behavioural::Trace => Self::Trace,
            Behavioural::WeakTrace => Self::WeakTrace,
        }
    }
}

impl From<Preorder> for Refinement {
    fn from(preorder: Preorder) -> Self {
        match preorder {
            Preorder::Sim => Self::Simulation,
            Preorder::Traces => Self::Traces,
            Preorder::Failures => Self::Failures,
            Preorder::Fd => Self::FailuresDivergences,
        }
    }
}
