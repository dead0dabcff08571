//! What `check`, `equiv`, `refines` and `lts` share: threads, bounds, progress, and the printing of answers.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressState, ProgressStyle};
use quaq_verification::render::{self, Renderer};
use quaq_verification::{
    Answer, Bounds, Rejection, Remark, Request, Response, Unknown, Vocabulary, Warning, Word, default_max_memory,
    verify,
};
use rayon::ThreadPool;

use crate::arguments::{Common, Search};
use crate::{Exit, Refusal, output};

pub const FLAGS: Vocabulary = Vocabulary {
    max_states: "--max-states",
    max_memory: "--max-memory",
    max_rewrites: "--max-rewrites",
    inputs: "--inputs N",
    secret: "--secret",
    formula: "--ltl",
    strong: "--by strong",
    all_steps: Some("--json"),
    all_labels: Some("`quaq lts`"),
};

/// The search writes its progress to these, and the spinner reads it.
static STATES: AtomicU64 = AtomicU64::new(0);
static DEPTH: AtomicU64 = AtomicU64::new(0);

impl From<Word> for Exit {
    fn from(verdict: Word) -> Self {
        match verdict {
            Word::Ok | Word::Yes => Self::Yes,
            Word::Deadlock | Word::Fault | Word::Violated | Word::No => Self::No,
            Word::Unknown => Self::Unknown,
        }
    }
}

impl From<Rejection> for Refusal {
    fn from(rejection: Rejection) -> Self {
        match rejection {
            Rejection::Remark(remark) => remark.into(),
            Rejection::Report(report) => report.into(),
            Rejection::Complaint(complaint) => complaint.into(),
        }
    }
}

/// The verifier, as the command line has set it up.
pub struct Verifier {
    threads: ThreadPool,
    bounds: Bounds<'static>,
    prints_json: bool,
}

impl Verifier {
    pub fn new(common: &Common, search: &Search) -> Result<Self, Refusal> {
        let threads = rayon::ThreadPoolBuilder::new().num_threads(common.execution.threads().get()).build();
        let bounds = Bounds {
            max_states: search.max_states.unwrap_or(u64::MAX),
            max_memory: search.max_memory.unwrap_or_else(default_max_memory),
            max_rewrites: common.execution.max_rewrites,
            deadline: None,
            inputs: search.inputs,
            progress: &|states, depth| {
                STATES.store(states, Ordering::Relaxed);
                DEPTH.store(depth, Ordering::Relaxed);
            },
        };
        Ok(Self { threads: threads.map_err(Refusal::no_thread)?, bounds, prints_json: common.json })
    }

    /// Runs parallel work on the threads that were asked for.
    pub fn on_threads<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.threads.install(work)
    }

    /// Shows progress while the request is answered. Then prints its warnings, and the reason for an unknown verdict.
    pub fn ask(&self, request: Request) -> Result<Answer, Refusal> {
        let spinner = spinner();
        let Response { warnings, answer } = self.on_threads(|| verify(request, &FLAGS, self.bounds));
        spinner.finish_and_clear();
        for warning in &warnings {
            match warning {
                Warning::Remark(remark) => say(remark),
                _ => output::message(self.renderer().warning(warning)),
            }
        }
        let answer = answer?;
        match answer.unknown() {
            Some(Unknown::Step(remark)) => say(remark),
            Some(unknown) => output::message(self.renderer().unknown(unknown)),
            None => {}
        }
        Ok(answer)
    }

    /// Prints an answer on standard output, in words or as JSON.
    pub fn print(&self, answer: &Answer) -> Result<Exit, Refusal> {
        if self.prints_json {
            output::json(&render::json(answer, self.bounds.inputs))?;
            if let Some(counterexample) = answer.counterexample() {
                output::finale(&counterexample.finale, output::stderr_styling()).into_iter().for_each(output::message);
            }
        } else {
            output::result(|out| writeln!(out, "{}", self.renderer().answer(answer)))?;
        }
        Ok(answer.verdict().into())
    }

    /// Gives a renderer with the styling of standard output.
    pub fn renderer(&self) -> Renderer<'_> {
        Renderer { vocabulary: &FLAGS, bounds: self.bounds, styling: output::stdout_styling() }
    }
}

/// Starts a spinner, which is hidden unless standard error is a terminal.
fn spinner() -> ProgressBar {
    let counts = |_: &ProgressState, out: &mut dyn std::fmt::Write| {
        let [states, depth] = [&STATES, &DEPTH].map(|count| HumanCount(count.load(Ordering::Relaxed)));
        _ = write!(out, "{states} states, depth {depth}");
    };
    let style = ProgressStyle::with_template("{spinner} {counts}, {elapsed}")
        .unwrap_or_else(|_| ProgressStyle::default_spinner());
    let spinner = ProgressBar::new_spinner().with_style(style.with_key("counts", counts));
    if !spinner.is_hidden() {
        spinner.enable_steady_tick(Duration::from_millis(100));
    }
    spinner
}

fn say(remark: &Remark) {
    output::diagnose(&remark.diagnostic, remark.program.sources());
}
