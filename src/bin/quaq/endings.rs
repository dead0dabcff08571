//! How a run has ended, told on standard error.

use std::sync::Arc;

use quaq_calculus::halt::Halt;
use quaq_kernel::{Account, Ending, Host, Progress};
use serde::Serialize;

use crate::{Exit, output};

/// In the order of their gravity.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Done,
    Needs,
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
            Self::Needs | Self::Deadlock | Self::Fault => Exit::No,
            Self::Limit => Exit::Unknown,
        }
    }
}

/// Explains how each file ended, and gives the gravest status. `whole` is what cut the whole run short.
pub fn conclude(host: &Host, accounts: &[Arc<Account>], whole: Option<&Ending>) -> Status {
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

/// Says on standard error what went wrong, if anything did.
pub fn explain(ending: &Ending) -> Status {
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
