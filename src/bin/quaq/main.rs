//! The `quaq` command.

mod arguments;
mod input;
mod output;
mod run;

use std::process::ExitCode;

use clap::Parser;
use quaq_calculus::source::Report;

use crate::arguments::{Arguments, Command};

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
    Message { cause: String, help: Option<String> },
}

impl Refusal {
    fn new(cause: impl Into<String>) -> Self {
        Self::Message { cause: cause.into(), help: None }
    }

    fn with_help(cause: impl Into<String>, help: impl Into<String>) -> Self {
        Self::Message { cause: cause.into(), help: Some(help.into()) }
    }
}

impl From<Report> for Refusal {
    fn from(report: Report) -> Self {
        Self::Reports(vec![report])
    }
}

fn main() -> ExitCode {
    let done = match Arguments::parse().command {
        Command::Run(arguments) => run::run(&arguments),
    };
    let exit = done.unwrap_or_else(|refusal| {
        output::refuse(&refusal);
        Exit::BadInput
    });
    ExitCode::from(exit as u8)
}
