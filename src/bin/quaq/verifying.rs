//! What `check`, `equiv`, `refines` and `lts` share: threads, bounds, progress, and the ways of saying "unknown".

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressState, ProgressStyle};
use quaq_lts::{Budget, TooLarge};
use quaq_verification::{Bounds, Remark, Unknown};

use crate::arguments::{Common, Search};
use crate::{Exit, Refusal, machine, output};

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
    let threads =
        rayon::ThreadPoolBuilder::new().num_threads(common.threads().get()).build().map_err(Refusal::no_thread)?;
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
        max_memory: search.max_memory.unwrap_or_else(|| machine::free_memory() / 2),
        max_rewrites: common.max_rewrites,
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

    pub fn budget(&self) -> Budget {
        Budget { max_states: self.bounds.max_states, max_bytes: self.bounds.max_memory }
    }

    pub fn explain(&self, unknown: &Unknown) {
        let hint = "\n  = help: if the program has no end of states, bound its counters and buffers, or the observer's inputs with --inputs N";
        match unknown {
            Unknown::States => output::message(format_args!(
                "limit: there are more than {} states (--max-states){hint}",
                self.bounds.max_states
            )),
            Unknown::Memory => output::message(format_args!(
                "limit: the search needs more than {} bytes of memory (--max-memory){hint}",
                self.bounds.max_memory
            )),
            Unknown::Formula => {
                output::message("limit: one step can satisfy the formula in too many ways; check its parts one by one")
            }
            Unknown::Step(remark) => say(remark),
        }
    }

    /// What the bound on inputs adds to an answer.
    pub fn proviso(&self) -> String {
        self.bounds
            .inputs
            .map(|inputs| format!(", with at most {} from the observer", counted(inputs.into(), "input")))
            .unwrap_or_default()
    }
}

pub fn beyond(bound: TooLarge) -> Unknown {
    match bound {
        TooLarge::States => Unknown::States,
        TooLarge::Bytes => Unknown::Memory,
    }
}

pub fn say(remark: &Remark) {
    output::diagnose(&remark.diagnostic, remark.program.sources());
}

pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
