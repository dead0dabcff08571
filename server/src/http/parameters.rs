//! What stands after the `?` of several routes.

use std::ops::Range;
use std::time::Duration;

use serde::Deserialize;
use utoipa::IntoParams;

use crate::problem::{Answer, Kind};

pub const LONGEST_WAIT: Duration = Duration::from_secs(24 * 3600);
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
