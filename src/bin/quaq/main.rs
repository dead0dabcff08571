//! The `quaq` command.

mod arguments;
mod backup;
mod check;
mod client;
mod compare;
mod completions;
mod computing;
mod conformance;
mod endings;
mod fmt;
mod input;
mod loaded;
mod node;
mod output;
mod prompt;
mod repl;
mod replace;
mod replay;
mod run;
mod serve;
mod systems;
mod terminal;
mod usage;
mod verifying;

use std::process::ExitCode;

use quaq_calculus::source::{Complaint, Report};
use quaq_verification::Remark;

use crate::arguments::Command;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The exit statuses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Exit {
    Yes = 0,
    No = 1,
    BadInput = 2,
    Unknown = 3,
}

/// Why a command could not do its job.
#[derive(Debug)]
enum Refusal {
    Reports(Vec<Report>),
    Remark(Remark),
    Complaint(Complaint),
}

impl Refusal {
    fn new(cause: impl Into<String>) -> Self {
        Complaint::new(cause).into()
    }

    fn no_thread(error: impl std::fmt::Display) -> Self {
        Self::with_help(format!("cannot start a thread: {error}"), "lower --threads")
    }

    fn with_help(cause: impl Into<String>, help: impl Into<String>) -> Self {
        Complaint::new(cause).help(help).into()
    }
}

impl From<Report> for Refusal {
    fn from(report: Report) -> Self {
        Self::Reports(vec![report])
    }
}

impl From<Complaint> for Refusal {
    fn from(complaint: Complaint) -> Self {
        Self::Complaint(complaint)
    }
}

impl From<Remark> for Refusal {
    fn from(remark: Remark) -> Self {
        Self::Remark(remark)
    }
}

fn main() -> ExitCode {
    let done = match &usage::parse().command {
        Command::Run(run) => run.replay.as_ref().map_or_else(|| run::run(run), |trace| replay::replay(run, trace)),
        Command::Repl(arguments) => repl::repl(arguments),
        Command::Check(arguments) => check::check(arguments),
        Command::Equiv(arguments) => compare::equiv(arguments),
        Command::Refines(arguments) if conformance::applies(arguments) => conformance::refines(arguments),
        Command::Refines(arguments) => compare::refines(arguments),
        Command::Lts(arguments) => systems::generate(arguments),
        Command::Serve(arguments) => serve::serve(arguments),
        Command::Backup(arguments) => backup::backup(arguments),
        Command::Client(command) => client::run(command),
        Command::Fmt(fmt) => Ok(fmt::fmt(fmt)),
        Command::Completions { shell } => completions::print(*shell),
    };
    let exit = done.unwrap_or_else(|refusal| {
        output::refuse(&refusal);
        Exit::BadInput
    });
    ExitCode::from(exit as u8)
}
