//! What `check`, `equiv`, `refines` and `lts` share: threads, bounds, progress, and the ways of saying "unknown".

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressState, ProgressStyle};
use quaq_verification::render::{Renderer, Vocabulary, Word};
use quaq_verification::{Bounds, Remark, Unknown, default_max_memory};

use crate::arguments::{Common, Search};
use crate::{Exit, Refusal, output};

pub const FLAGS: Vocabulary = Vocabulary {
    max_states: "--max-states",
    max_memory: "--max-memory",
    max_rewrites: "--max-rewrites",
    inputs: "--inputs N",
    secret: "--secret",
    strong: "--by strong",
    all_steps: Some("--json"),
    all_labels: Some("`quaq lts`"),
};

impl From<Word> for Exit {
    fn from(verdict: Word) -> Self {
        match verdict {
            Word::Ok | Word::Yes => Self::Yes,
            Word::Deadlock | Word::Fault | Word::Violated | Word::No => Self::No,
            Word::Unknown => Self::Unknown,
        }
    }
}

pub struct Verifier<'a> {
    pub bounds: Bounds<'a>,
    spinner: &'a ProgressBar,
}

/// Runs a command on the threads that were asked for.
pub fn verify(
    common: &Common,
    search: &Search,
    command: impl FnOnce(&Verifier) -> Result<Exit, Refusal> + Send,
) -> Result<Exit, Refusal> {
    let threads = rayon::ThreadPoolBuilder::new()
        .num_threads(common.execution.threads().get())
        .build()
        .map_err(Refusal::no_thread)?;
    static COUNTS: [AtomicU64; 2] = [const { AtomicU64::new(0) }; 2];
    let counts = |_: &ProgressState, out: &mut dyn std::fmt::Write| {
        let [states, depth] = COUNTS.each_ref().map(|count| HumanCount(count.load(Ordering::Relaxed)));
        _ = write!(out, "{states} states, depth {depth}");
    };
    let style = ProgressStyle::with_template("{spinner} {counts}, {elapsed}")
        .unwrap_or_else(|_| ProgressStyle::default_spinner());
    // It is hidden unless standard error is a terminal.
    let spinner = ProgressBar::new_spinner().with_style(style.with_key("counts", counts));
    let progress =
        |states, depth| COUNTS.iter().zip([states, depth]).for_each(|(count, now)| count.store(now, Ordering::Relaxed));
    let bounds = Bounds {
        max_states: search.max_states.unwrap_or(u64::MAX),
        max_memory: search.max_memory.unwrap_or_else(default_max_memory),
        max_rewrites: common.execution.max_rewrites,
        deadline: None,
        inputs: search.inputs,
        progress: &progress,
    };
    threads.install(|| command(&Verifier { bounds, spinner: &spinner }))
}

impl Verifier<'_> {
    /// Shows progress for as long as `search` runs.
    pub fn searching<T>(&self, search: impl FnOnce() -> T) -> T {
        if !self.spinner.is_hidden() {
            self.spinner.reset();
            self.spinner.enable_steady_tick(Duration::from_millis(100));
        }
        let found = search();
        self.spinner.finish_and_clear();
        found
    }

    /// Tells results, in the styling of standard output.
    pub fn renderer(&self) -> Renderer<'_> {
        Renderer { vocabulary: &FLAGS, bounds: self.bounds, styling: output::stdout_styling() }
    }

    pub fn explain(&self, unknown: &Unknown) {
        match unknown {
            Unknown::Step(remark) => say(remark),
            _ => output::message(self.renderer().unknown(unknown)),
        }
    }
}

pub fn say(remark: &Remark) {
    output::diagnose(&remark.diagnostic, remark.program.sources());
}
