//! Finds out what processes have printed and how they have ended. All of this runs while the kernel is paused.

use std::collections::BTreeMap;
use std::task::Waker;
use std::time::{Duration, Instant};

use arcstr::ArcStr;
use quaq_calculus::halt::Halt;
use quaq_kernel::journal::Forfeit;
use quaq_kernel::{Ending, Progress, Unread};
use quaq_script::Promises;
use quaq_store::record::{Outcome, Status};

use super::env::Env;
use super::process::{Origin, Process, Work};
use super::table::Processes;
use crate::answers::Evaluated;
use crate::context::Context;
use crate::ids::ProcessId;
use crate::met::Met;
use crate::parts::handles::codec::Budget;
use crate::parts::sessions::Busy;
use crate::problem::Answer;

/// A session whose machine was busy on a side thread is tried again after this long.
const RETRY: Duration = Duration::from_millis(5);

impl Processes {
    /// Brings a process's lines, outcome and records up to date, and answers its caller if it has finished.
    pub(super) fn examine(&mut self, env: &mut Env, id: &ProcessId) {
        let waker = self.notifications.waker(id.clone());
        let Some(process) = self.get_mut(id) else { return };
        store_printed(env.cx, id, process);
        let polled = poll_outcome(env, process, &waker);
        if polled.is_err() {
            self.retries.set(Instant::now() + RETRY, id.clone());
        }
        self.update(env.cx, id, polled.unwrap_or(None));
    }

    fn update(&mut self, cx: &mut Context, id: &ProcessId, outcome: Option<Outcome>) {
        let Some(process) = self.get_mut(id) else { return };
        let changed = outcome.filter(|outcome| *outcome != process.outcome);
        let is_changed = changed.is_some();
        if let Some(outcome) = changed {
            process.outcome = outcome;
            report_status(cx, id, process);
        }
        if process.is_finished || process.outcome.status == Status::Running || process.can_step() {
            if is_changed {
                process.store(&mut cx.ledger, id);
            }
            return;
        }
        process.is_finished = true;
        let dead_code = process.code.take().map_or(0, |code| code.bytes);
        if let Some(reply) = process.caller.take() {
            cx.outbox.answer(reply, Ok(Evaluated::Now(Box::new(process.view(id, Vec::new())))));
            return self.forget(cx, id);
        }
        if process.source.take().is_some() || is_changed {
            process.store(&mut cx.ledger, id);
        }
        cx.quota.note_dead_code(dead_code);
        self.note_finished(cx, id);
    }
}

fn store_printed(cx: &mut Context, id: &ProcessId, process: &mut Process) {
    let lines = process.console.take_lines();
    if lines.is_empty() {
        return;
    }
    if process.origin == Origin::File {
        cx.outbox.print(lines.join("\n") + "\n");
    }
    process.printed.append(cx, id, lines);
}

fn report_status(cx: &Context, id: &ProcessId, process: &Process) {
    let status = format!("{:?}", process.outcome.status).to_lowercase();
    cx.config.metrics.endings.with_label_values(&[&status]).inc();
    let (tenant, name, error) = (&cx.config.name, &process.name, process.outcome.error.as_deref());
    if error.is_some() && process.origin == Origin::File {
        tracing::warn!(tenant, process = %id, name, status, error, "a file has ended");
    } else {
        tracing::debug!(tenant, process = %id, name, status, error, "a process has come to a status");
    }
}

/// Gives the outcome that a process has come to, if any. `waker` is woken when a guest or a query has more to tell.
fn poll_outcome(env: &mut Env, process: &mut Process, waker: &Waker) -> Result<Option<Outcome>, Busy> {
    let outcome = match &mut process.work {
        Work::Plain => return Ok(of_account(process)),
        Work::Script(evaluation, sessions) => {
            let outcome = match (process.account.as_ref().map(|account| account.watch(waker)), evaluation.printed()) {
                (None | Some(Progress::Running), _) => return Ok(None),
                (Some(Progress::Ended(ending)), None) => of_ending(&ending),
                (_, value) => Outcome { value: value.map(String::from), ..bare(Status::Done) },
            };
            sessions.iter().try_for_each(|session| env.sessions.store(env.cx, session))?;
            Some(outcome)
        }
        Work::Evaluator(promises) => {
            let promises = promises.poll(waker).is_ready().then(|| promises.clone());
            promises.and_then(|promises| of_promises(env, process, &promises))
        }
        Work::Query(call) => call.poll(waker).zip(call.port()).map(|(answer, port)| {
            or_limit(Met::of(answer).and_then(|Met { values, consumed, hold: _hold }| {
                let mut budget = Budget::of_answer(env.cx);
                let bindings = env.codec().show_bindings(&process.binders, &values, &mut budget);
                let bindings =
                    bindings.inspect_err(|_| env.cx.give_back(Unread { port: port.clone(), values: consumed }))?;
                Ok(Outcome { bindings: Some(bindings), ..bare(Status::Done) })
            }))
        }),
    };
    if outcome.is_some() {
        process.work = Work::Plain;
    }
    Ok(outcome)
}

fn of_account(process: &Process) -> Option<Outcome> {
    match (process.account.as_ref()?.progress(), process.outcome.status) {
        (Progress::Done, Status::Running) => Some(bare(Status::Done)),
        // All that a reopened account knows of its end is that there has been one.
        (Progress::Ended(Ending::Stopped), Status::Done) => None,
        (Progress::Ended(ending), Status::Running | Status::Done) => Some(of_ending(&ending)),
        _ => None,
    }
}

fn of_promises(env: &mut Env, process: &mut Process, promises: &Promises) -> Option<Outcome> {
    let settled = promises.settled()?;
    for ((_, kept), outcome) in process.promises.iter_mut().zip(promises.outcomes()) {
        *kept = Some(outcome);
    }
    process.hold_promised_values(env.cx.host());
    let names = promises.bindings.iter().map(|(name, _)| name.to_string());
    let quaq_script::Results { value, outputs } = match settled {
        Ok(results) => results,
        Err(ending) => {
            let broken = names.map(|name| (name, ending.cause())).collect();
            return Some(Outcome { bindings: Some(BTreeMap::new()), broken: Some(broken), ..of_ending(ending) });
        }
    };
    let (mut budget, mut bindings, mut broken) = (Budget::of_answer(env.cx), BTreeMap::new(), BTreeMap::new());
    let shown = names.zip(outputs).try_for_each(|(name, output)| {
        match output {
            Ok(value) => bindings.insert(name, env.codec().show(value, &mut budget)?),
            Err(reason) => broken.insert(name, reason.to_string()),
        };
        Ok(())
    });
    let value = shown.and_then(|()| env.codec().show(value, &mut budget));
    let (bindings, broken) = (Some(bindings), Some(broken));
    Some(or_limit(value.map(|value| Outcome { value: Some(value), bindings, broken, ..bare(Status::Done) })))
}

fn of_ending(ending: &Ending) -> Outcome {
    let (status, error) = match ending {
        Ending::Exited | Ending::OutputClosed => return bare(Status::Done),
        Ending::Cancelled => return bare(Status::Cancelled),
        Ending::Stopped => return bare(Status::Interrupted),
        Ending::Halted(Halt::Fault(_), report) => (Status::Fault, report.to_string()),
        Ending::Halted(Halt::Limit(_), report) => (Status::Limit, report.to_string()),
        Ending::Exceeded(limit) => (Status::Limit, format!("limit: {limit}")),
    };
    Outcome { error: Some(error), ..bare(status) }
}

fn bare(status: Status) -> Outcome {
    Outcome { status, ..Outcome::default() }
}

/// A result that cannot be shown counts as a limit that has been reached.
fn or_limit(outcome: Answer<Outcome>) -> Outcome {
    outcome
        .unwrap_or_else(|problem| Outcome { error: Some(format!("limit: {}", problem.detail)), ..bare(Status::Limit) })
}

/// Logs values that an ended process has taken with it, so that the operator can post them again.
pub(super) fn warn_of(env: &mut Env, Forfeit { port, bindings }: &Forfeit) {
    let print = |(name, value): &(ArcStr, _)| {
        (name.to_string(), env.codec().print(usize::MAX, |printer| printer.value(value)).unwrap_or_default())
    };
    let bindings = serde_json::Value::from_iter(bindings.iter().map(print));
    tracing::warn!(
        tenant = env.cx.config.name,
        queue = port.name(),
        %bindings,
        "a partly merged query has been withdrawn, since its process has ended. It comes from a store of format 1, which \
         kept only these bindings of the values that it had taken, so those could not be given back"
    );
}
