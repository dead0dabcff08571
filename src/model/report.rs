//! What a search came to.

use std::fmt::{self, Write};

use super::execution::Resumption;
use crate::verify::Verdict;
use quaq_calculus::source::counted;

/// A model's verdict with its reason. `Display` tells it, with the steps that went wrong, in words that may change.
///
/// ```
/// let report = quaq::model::Model::default().run(async |world| Ok(world.queue("q").offer(1).await?));
/// assert!(report.to_string().starts_with("deadlock"));
/// ```
#[derive(Clone)]
#[must_use = "a report says nothing until it is asserted or read"]
pub struct Report {
    verdict: Verdict,
    runs: u64,
    schedule: Option<String>,
    text: String,
}

/// Which of the possible steps is taken, one after another.
pub(super) struct Schedule {
    pub resumption: Resumption,
    pub choices: Vec<usize>,
}

impl Schedule {
    pub fn parse(written: &str) -> Option<Self> {
        let mut parts = written.trim().split('.');
        let resumption = match parts.next()? {
            "p" => Resumption::Prompt,
            "s" => Resumption::Separate,
            _ => return None,
        };
        Some(Self { resumption, choices: parts.map(|choice| choice.parse().ok()).collect::<Option<_>>()? })
    }
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char(if self.resumption == Resumption::Prompt { 'p' } else { 's' })?;
        self.choices.iter().try_for_each(|choice| write!(f, ".{choice}"))
    }
}

fn numbered(steps: &[String]) -> String {
    (1..).zip(steps).map(|(number, step)| format!("\n{number:>4}. {step}")).collect()
}

impl Report {
    pub(super) fn yes(runs: u64) -> Self {
        let text = format!("ok: no deadlock, no failure ({})", counted(runs, "run"));
        Self { verdict: Verdict::Yes, runs, schedule: None, text }
    }

    pub(super) fn no(runs: u64, headline: &str, steps: &[String], finale: &str, schedule: &Schedule) -> Self {
        let steps = if steps.is_empty() { "\n      before any step".into() } else { numbered(steps) };
        let text = format!(
            "{headline} (run {runs})\n{steps}\n\n{finale}\n\nTo run only this schedule: `.replay(\"{schedule}\")`"
        );
        Self { verdict: Verdict::No, runs, schedule: Some(schedule.to_string()), text }
    }

    pub(super) fn unknown(runs: u64, why: &str, steps: &[String]) -> Self {
        let text =
            format!("unknown: the search is not complete ({})\n{why}\n{}", counted(runs, "run"), numbered(steps));
        Self { verdict: Verdict::Unknown, runs, schedule: None, text: text.trim_end().into() }
    }

    pub(super) fn bad_input(cause: String) -> Self {
        Self { verdict: Verdict::BadInput, runs: 0, schedule: None, text: format!("error: {cause}") }
    }

    /// Yes only if every order was covered. Unknown if a bound was reached or the code was not deterministic.
    ///
    /// ```
    /// assert_eq!(quaq::model::Model::default().run(async |_| Ok(())).verdict(), quaq::verify::Verdict::Yes);
    /// ```
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// How many orders were run to their end.
    ///
    /// ```
    /// assert_eq!(quaq::model::Model::default().run(async |_| Ok(())).runs(), 1);
    /// ```
    pub fn runs(&self) -> u64 {
        self.runs
    }

    /// The order that went wrong, for [`Model::replay`](super::Model::replay) on the same code and version.
    ///
    /// ```
    /// assert!(quaq::model::Model::default().run(async |_| Err("always".into())).schedule().is_some());
    /// ```
    pub fn schedule(&self) -> Option<&str> {
        self.schedule.as_deref()
    }

    /// Panics with the report unless the verdict is yes.
    ///
    /// ```should_panic
    /// quaq::model::Model::default().run(async |_| Err("always".into())).assert();
    /// ```
    #[track_caller]
    pub fn assert(&self) {
        assert!(self.verdict == Verdict::Yes, "{self}");
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
