//! What stands after the `?` of several routes.

use std::ops::Range;
use std::time::Duration;

use quaq_lts::{Equivalence, Refinement};
use quaq_verification::Relation;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::problem::{Answer, Kind};

pub const LONGEST_WAIT: Duration = Duration::from_secs(24 * 3600);
pub const LONGEST_LEASE: Duration = Duration::from_secs(30 * 24 * 3600);
const LONGEST_PAGE: usize = 1000;

pub fn duration(name: &str, milliseconds: u64, range: std::ops::RangeInclusive<Duration>) -> Answer<Duration> {
    let [least, most] = [range.start(), range.end()].map(Duration::as_millis);
    let refusal = || Kind::BadInput.because(format!("`{name}` must be from {least} to {most} milliseconds"));
    Some(Duration::from_millis(milliseconds)).filter(|given| range.contains(given)).ok_or_else(refusal)
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Wait {
    /// Milliseconds, up to a day. The default is 0 at a queue, and a minute for a script, where it is a limit on time.
    pub wait: Option<u64>,
}

impl Wait {
    pub fn or(&self, default: Duration) -> Answer<Duration> {
        self.wait.map_or(Ok(default), |wait| duration("wait", wait, Duration::ZERO..=LONGEST_WAIT))
    }
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Page {
    /// How many to pass over.
    offset: Option<usize>,
    /// How many to give: 100 unless this says otherwise, and never more than 1,000.
    limit: Option<usize>,
}

impl Page {
    pub fn range(&self) -> Range<usize> {
        let start = self.offset.unwrap_or(0);
        start..start.saturating_add(self.limit.unwrap_or(100).clamp(1, LONGEST_PAGE))
    }
}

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
