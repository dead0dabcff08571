//! `quaq run`.

use std::collections::BTreeMap;
use std::io::{BufWriter, Stdout, Write};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use quaq_calculus::code::Program;
use quaq_calculus::halt::{Halt, Limit};
use quaq_calculus::narration::Step;
use quaq_calculus::value::{MAX_WEIGHT, Prefixes, Printer};
use quaq_calculus::xml::read_document;
use quaq_kernel::{
    Account, Console, Ending, Host, Kernel, OutputClosed, Port, Progress, Scheduling, Space, Statistics, Tracer, Value,
};
use serde::Serialize;

use crate::arguments::Run;
use crate::{Exit, Refusal, input, output};

/// In the order of their gravity.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Done,
    Deadlock,
    Limit,
    Fault,
}

impl Status {
    pub fn of(halt: &Halt) -> Self {
        match halt {
            Halt::Fault(_) => Self::Fault,
            Halt::Limit(_) => Self::Limit,
        }
    }

    pub fn exit(self) -> Exit {
        match self {
            Self::Done => Exit::Yes,
            Self::Deadlock | Self::Fault => Exit::No,
            Self::Limit => Exit::Unknown,
        }
    }
}

#[derive(Serialize)]
pub struct Answer {
    pub status: Status,
    pub printed: Vec<String>,
    pub queues: BTreeMap<String, Vec<String>>,
}

pub fn run(arguments: &Run) -> Result<Exit, Refusal> {
    let scheduling = arguments.seed.map_or(Scheduling::Threads(arguments.common.threads()), Scheduling::Seeded);
    let terminal = Arc::new(Terminal::new(arguments));
    let (programs, documents) = read(arguments)?;
    let mut kernel = Kernel::for_run(scheduling, arguments.trace.then(|| terminal.clone() as _));
    let (host, space) = (kernel.host().clone(), Arc::new(Space::default()));
    for (queue, document) in documents {
        _ = host.post(&host.public_queue(&space, queue), document);
    }
    let submit = |program| host.submit(&space, program, arguments.limits(), terminal.clone());
    let accounts: Vec<_> = programs.into_iter().map(submit).collect();
    let (ending, statistics) = kernel.run().map_err(Refusal::no_thread)?;
    let printed = terminal.finish()?;
    let mut status = conclude(&host, &accounts, ending.as_ref());
    let mut left = if matches!(ending, Some(Ending::Exited)) { Vec::new() } else { host.values_left(&space) };
    if arguments.common.json {
        if left.iter().flat_map(|(_, values)| values).any(|value| value.measure().weight() > MAX_WEIGHT) {
            status = explain(&Ending::Exceeded(Limit::Size));
            left.clear();
        }
        let queues = left.iter().map(|(queue, values)| (queue.to_string(), values.iter().map(printed_form).collect()));
        output::json(&Answer { status, printed, queues: queues.collect() })?;
    } else if status == Status::Done && ending.is_none() {
        left.iter().for_each(|(queue, values)| note_values_left(queue, values));
    }
    if arguments.stats {
        report_statistics(&statistics);
    }
    // The process is about to end, which frees a large heap far sooner than taking it apart would.
    std::mem::forget((left, kernel, space, accounts));
    Ok(status.exit())
}

/// Each with the queue that it is posted to.
type Documents<'a> = Vec<(&'a str, Value)>;

fn read(arguments: &Run) -> Result<(Vec<Arc<Program>>, Documents<'_>), Refusal> {
    let programs = input::programs(&arguments.files, &arguments.common.settings)?;
    let queues: Vec<_> =
        programs.iter().flat_map(|program| &program.module().queues).map(|name| name.as_str()).collect();
    let mut documents = Vec::new();
    for (queue, path) in &arguments.post {
        input::require_declared(queue, &queues, "--post", "public queue", &format!("queue {queue};"))?;
        let (name, bytes) = input::read(path)?;
        documents.push((queue.as_str(), read_document(&name.display().to_string(), bytes)?));
    }
    Ok((programs, documents))
}

/// Explains how each file ended, and gives the gravest status. `whole` is what cut the whole run short.
fn conclude(host: &Host, accounts: &[Arc<Account>], whole: Option<&Ending>) -> Status {
    let (mut status, mut waiting) = (whole.map_or(Status::Done, explain), Vec::new());
    for account in accounts {
        match account.progress() {
            Progress::Ended(ending) => status = status.max(explain(&ending)),
            Progress::Running if whole.is_none() => waiting.push(account.clone()),
            Progress::Running | Progress::Done => {}
        }
    }
    if waiting.is_empty() {
        return status;
    }
    let stuck = host.stuck(&waiting);
    output::deadlock(&stuck, output::stderr_styling()).into_iter().for_each(|text| output::message(text + "\n"));
    status.max(Status::Deadlock)
}

fn printed_form(value: &Value) -> String {
    let mut text = String::new();
    Printer::new(&mut text, Prefixes::Original, &Port::write_name).value(value);
    text
}

/// Says on standard error what went wrong, if anything did.
fn explain(ending: &Ending) -> Status {
    match ending {
        Ending::Exited | Ending::OutputClosed | Ending::Cancelled | Ending::Stopped => Status::Done,
        Ending::Halted(halt, report) => {
            output::message(report.render(output::stderr_styling()) + "\n");
            Status::of(halt)
        }
        Ending::Exceeded(limit) => {
            output::message(format_args!("limit: {limit}"));
            Status::Limit
        }
    }
}

fn note_values_left(queue: &str, values: &[Value]) {
    let first = values.first().map(Value::brief).unwrap_or_default();
    output::message(match values.len() {
        1 => format!("note: a value is left at `{queue}`: {first}"),
        count => format!("note: {count} values are left at `{queue}` (--json lists them); the oldest is {first}"),
    });
}

fn report_statistics(&Statistics { steps, calls, processes, queues, steals, collections, elapsed }: &Statistics) {
    let rate = steps as f64 / elapsed.as_secs_f64().max(1e-9);
    output::message(format_args!(
        "steps        {steps}\ncalls        {calls}\nprocesses    {processes}\nqueues       {queues}\nsteals       {steals}\n\
         collections  {collections}\ntime         {:.3} s\nsteps/s      {rate:.0}",
        elapsed.as_secs_f64()
    ));
}

/// Standard output, or the list of lines that `--json` reports.
struct Terminal {
    lines: Mutex<Lines>,
    /// The steps traced so far.
    traced: AtomicU64,
}

enum Lines {
    Kept(Vec<String>),
    Written(BufWriter<Stdout>),
    Failed(std::io::Error),
}

impl Terminal {
    fn new(arguments: &Run) -> Self {
        let lines = if arguments.common.json {
            Lines::Kept(Vec::new())
        } else {
            Lines::Written(BufWriter::with_capacity(1 << 16, std::io::stdout()))
        };
        Self { lines: Mutex::new(lines), traced: AtomicU64::default() }
    }

    fn lines(&self) -> MutexGuard<'_, Lines> {
        self.lines.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The lines that were kept.
    fn finish(&self) -> Result<Vec<String>, Refusal> {
        _ = self.flush();
        match std::mem::replace(&mut *self.lines(), Lines::Kept(Vec::new())) {
            Lines::Kept(lines) => Ok(lines),
            Lines::Written(_) => Ok(Vec::new()),
            Lines::Failed(error) => output::written(Err(error)).map(|()| Vec::new()),
        }
    }
}

impl Lines {
    fn write(&mut self, write: impl FnOnce(&mut BufWriter<Stdout>) -> std::io::Result<()>) -> Result<(), OutputClosed> {
        if let Self::Written(out) = self
            && let Err(error) = write(out)
        {
            *self = Self::Failed(error);
        }
        if matches!(self, Self::Failed(_)) { Err(OutputClosed) } else { Ok(()) }
    }
}

impl Console for Terminal {
    fn print(&self, line: &str) -> Result<(), OutputClosed> {
        let mut lines = self.lines();
        if let Lines::Kept(kept) = &mut *lines {
            kept.push(line.into());
        }
        lines.write(|out| writeln!(out, "{line}"))
    }

    fn flush(&self) -> Result<(), OutputClosed> {
        self.lines().write(Write::flush)
    }
}

impl Tracer for Terminal {
    fn trace(&self, step: Step) -> Result<(), OutputClosed> {
        // Holding the lock keeps steps in the order of their numbers, and in order with printed lines.
        let mut lines = self.lines();
        lines.write(Write::flush)?;
        let number = self.traced.fetch_add(1, Ordering::Relaxed) + 1;
        std::io::stderr().write_all(format!("{number:>4}. {step}\n").as_bytes()).map_err(|_| OutputClosed)
    }
}
