//! Finds out what processes have printed and come to. It runs while the kernel is paused.

use std::io::Write;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};
use std::task::Waker;
use std::time::{Duration, Instant};

use arcstr::ArcStr;
use quaq_calculus::halt::Halt;
use quaq_kernel::{Account, Console, Ending, OutputClosed, Progress, Unread};
use quaq_store::record::{Outcome, Record, Status};

use super::askers::{Met, met};
use super::processes::Work;
use super::{Alarm, Delivery, Desk, Undo};
use crate::answers::Evaluated;
use crate::problem::Answer;

/// How soon a session is asked again whose machine was busy on a side thread.
const RETRY: Duration = Duration::from_millis(5);

/// The lines that have been printed since the last cut.
#[derive(Default)]
pub struct Log {
    lines: Mutex<Vec<String>>,
    repeater: OnceLock<Weak<Account>>,
}

impl Log {
    /// For a guest that is run again: what its foreground prints has been printed before.
    pub fn pass_over_foreground(&self, account: &Arc<Account>) {
        _ = self.repeater.set(Arc::downgrade(account));
    }
}

impl Console for Log {
    fn print(&self, line: &str) -> Result<(), OutputClosed> {
        let repeater = self.repeater.get().and_then(Weak::upgrade);
        if !repeater.is_some_and(|account| matches!(account.progress(), Progress::Running)) {
            self.lines.lock().unwrap_or_else(PoisonError::into_inner).push(line.into());
        }
        Ok(())
    }
}

pub fn bare(status: Status) -> Outcome {
    Outcome { status, ..Outcome::default() }
}

pub fn of_ending(ending: &Ending) -> Outcome {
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

/// A result that cannot be shown is a limit that has been reached.
pub fn or_limit(outcome: Answer<Outcome>) -> Outcome {
    outcome
        .unwrap_or_else(|problem| Outcome { error: Some(format!("limit: {}", problem.detail)), ..bare(Status::Limit) })
}

impl Desk {
    pub(super) fn examine_account(&mut self, address: usize) {
        self.processes.owners.get(&address).cloned().inspect(|id| self.examine(id));
    }

    pub(super) fn examine(&mut self, id: &ArcStr) {
        self.keep_printed(id);
        let news = self.news_of(id, &self.bell.waker(Alarm::Process(id.clone())));
        let Some(process) = self.processes.table.get_mut(id) else { return };
        let is_changed = news.filter(|news| *news != process.outcome).map(|news| process.outcome = news).is_some();
        let is_over = process.account.as_ref().is_none_or(|account| account.is_ended() || account.is_spent());
        let has_finished = !process.is_finished && process.outcome.status != Status::Running && is_over;
        process.is_finished |= has_finished;
        let dead_code = process.code.take_if(|_| has_finished).map_or(0, |code| code.bytes);
        if is_changed {
            let status = format!("{:?}", process.outcome.status).to_lowercase();
            self.terms.metrics.endings.with_label_values(&[&status]).inc();
            let (tenant, name, error) = (&self.terms.name, &process.name, process.outcome.error.as_deref());
            match error {
                Some(_) if process.is_file => {
                    tracing::warn!(tenant, process = %id, name, status, error, "a file has ended")
                }
                _ => tracing::debug!(tenant, process = %id, name, status, error, "a process has come to a status"),
            }
        }
        if let Some(reply) = process.caller.take_if(|_| has_finished) {
            let view = Box::new(process.view(id, Vec::new()));
            self.answer(reply, Ok(Evaluated::Now(view)), Undo::Nothing);
            return self.forget(id);
        }
        if process.source.take_if(|_| has_finished).is_some() || is_changed {
            self.store_process(id);
        }
        if has_finished {
            self.note_dead_code(dead_code);
            self.finish(id);
        }
    }

    fn keep_printed(&mut self, id: &ArcStr) {
        let Some(process) = self.processes.table.get_mut(id) else { return };
        let lines = std::mem::take(&mut *process.log.lines.lock().unwrap_or_else(PoisonError::into_inner));
        if lines.is_empty() {
            return;
        }
        if process.is_file {
            let text = lines.join("\n") + "\n";
            let send = Box::new(move |stored: &Answer<()>| {
                stored.is_ok() && std::io::stdout().write_all(text.as_bytes()).is_ok()
            });
            self.outbox.push(Delivery { send, if_lost: Undo::Nothing });
        }
        let bytes = |lines: &[String]| lines.iter().map(|line| line.len() + 1).sum::<usize>();
        // A file has no limit on its log, so only the end of that is kept.
        process.printed_bytes += bytes(&lines);
        while let Some((record, oldest)) =
            process.printed.pop_front_if(|_| process.printed_bytes as u64 > self.setting.limits.log)
        {
            process.printed_bytes -= bytes(&oldest);
            self.ledger.remove(record);
        }
        let record = self.ledger.add(|_| Record::Printed { process: id.clone(), lines: lines.clone() });
        process.printed.push_back((record, lines));
    }

    /// `waker` is woken when a guest or a query has more to tell.
    fn news_of(&mut self, id: &ArcStr, waker: &Waker) -> Option<Outcome> {
        let process = self.processes.table.get_mut(id)?;
        let (account, names) = (process.account.clone(), process.binders.clone());
        let outcome = match &mut process.work {
            Work::Plain => {
                return match (account?.progress(), process.outcome.status) {
                    (Progress::Done, Status::Running) => Some(bare(Status::Done)),
                    // All that a reopened account knows of its end is that there has been one.
                    (Progress::Ended(Ending::Stopped), Status::Done) => None,
                    (Progress::Ended(ending), Status::Running | Status::Done) => Some(of_ending(&ending)),
                    _ => None,
                };
            }
            Work::Script(evaluation, handles) => {
                let outcome = match (account?.watch(waker), evaluation.printed()) {
                    (Progress::Running, _) => return None,
                    (Progress::Ended(ending), None) => of_ending(&ending),
                    (_, value) => Outcome { value: value.map(String::from), ..bare(Status::Done) },
                };
                if !handles.clone().iter().all(|handle| self.store_session(handle)) {
                    self.deadlines.insert((Instant::now() + RETRY, Alarm::Process(id.clone())));
                    return None;
                }
                outcome
            }
            Work::Evaluator(promises) => {
                let promises = promises.poll(waker).is_ready().then(|| promises.clone())?;
                self.outcome_of_promises(id, &promises)?
            }
            Work::Query(call) => {
                let (answer, port) = (call.poll(waker)?, call.port()?.clone());
                or_limit(met(answer).and_then(|Met { values, consumed, hold: _hold }| {
                    let bindings = self.show_bindings(&names, &values, &mut self.room());
                    let bindings = bindings.inspect_err(|_| self.give_back(Unread { port, values: consumed }))?;
                    Ok(Outcome { bindings: Some(bindings), ..bare(Status::Done) })
                }))
            }
        };
        self.processes.table.get_mut(id)?.work = Work::Plain;
        Some(outcome)
    }
}
