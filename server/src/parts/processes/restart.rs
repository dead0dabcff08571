//! What becomes of processes at a restart.
//!
//! A program and a query go on. A guest's state cannot be stored, so an evaluation that was under way is interrupted, and a
//! guest that served is run again.

use std::sync::Arc;

use foldhash::HashMap;
use quaq_files::Language;
use quaq_guests::Code;
use quaq_kernel::{Call, Limits};
use quaq_script::{Setting, problem, resolve};
use quaq_store::record::{Id, Source, Status, Submission};
use quaq_store::{Loaded, Loader};

use super::process::{CodeSize, Process, Work};
use super::submitting::compile;
use super::table::{Processes, Unresumed};
use crate::context::Context;
use crate::ids::ProcessId;
use crate::part::Restored;

impl Processes {
    pub(super) fn restore_process(&mut self, loader: &mut Loader, record: Id, submission: Submission) -> Loaded<()> {
        let Submission { id, name, language, account: account_record, outcome, binders, promises, source } = submission;
        let promise = |(queue, outcome): (_, Option<_>)| {
            Ok((loader.queue(queue)?, outcome.map(|tokens| loader.value(tokens)).transpose()?))
        };
        let promises = promises.into_iter().map(promise).collect::<Loaded<_>>()?;
        let account = account_record.map(|account| loader.account(account)).transpose()?;
        let (id, process) = (ProcessId(id), Process::new(record, name, language.parse().ok()));
        self.insert(id.clone(), Process { account, outcome, binders: binders.into(), promises, source, ..process });
        self.unresumed.processes.push((id, account_record));
        Ok(())
    }

    pub(super) fn resume_all(&mut self, cx: &mut Context, Restored { consoles, calls }: &mut Restored) {
        let Unresumed { processes, printed } = std::mem::take(&mut self.unresumed);
        let mut calls: HashMap<_, _> = calls.drain(..).filter_map(|(process, call)| Some((process?, call))).collect();
        for (record, id, lines) in printed {
            if let Some(process) = self.get_mut(&id) {
                process.printed.push(record, lines);
            }
        }
        for (id, account) in processes {
            let Some(process) = self.get_mut(&id) else { continue };
            process.console = account.and_then(|account| consoles.remove(&account)).unwrap_or_default();
            resume(cx, process, calls.remove(id.0.as_str()));
            process.store(&mut cx.ledger, &id);
            self.notifications.notify(id);
        }
        // The calls that are left belong to clients who were still waiting, and whose connections are gone.
        calls.into_values().for_each(Call::abandon);
    }

    /// Runs the guests again that clients have submitted, and ends those whose files are no longer given.
    pub(super) fn rerun_submitted(&mut self, cx: &mut Context) {
        let ids: Vec<_> = self.oldest_first().filter(|id| self.awaits_rerun(id)).cloned().collect();
        for id in ids {
            let Some(process) = self.get_mut(&id) else { continue };
            let code = match (process.language, &process.source) {
                (Some(language), Some(Source::Text(text))) => {
                    compile(cx, language, &process.name, text).map_err(|report| Some(report.to_string()))
                }
                _ => Err(None),
            };
            match code {
                Ok(code) => self.rerun(cx, &id, &code, cx.setting.limits),
                Err(error) => {
                    (process.outcome.status, process.outcome.error) = (Status::Interrupted, error);
                    process.store(&mut cx.ledger, &id);
                }
            }
        }
    }

    /// Runs a guest again under its old id, if it was serving when the server stopped.
    pub fn rerun(&mut self, cx: &mut Context, id: &ProcessId, code: &Code, limits: Limits) {
        let Some(process) = self.get_mut(id).filter(|process| process.awaits_rerun) else { return };
        process.code = Some(CodeSize::charge(cx, code, process.source.as_ref()));
        (process.console, process.awaits_rerun) = (Arc::default(), false);
        let account = code.start(&Setting { limits, ..cx.setting.clone() }, process.console.clone(), None).account;
        process.console.mute_foreground(&account);
        self.replace_account(cx, id, account);
    }
}

fn resume(cx: &Context, process: &mut Process, call: Option<Call>) {
    match (process.outcome.status, process.language, call) {
        (Status::Running, None, Some(call)) => process.work = Work::Query(call),
        (Status::Done, ..) | (Status::Running, Some(Language::Rules), _) if process.source.is_some() => {
            process.awaits_rerun = true;
        }
        (Status::Running, Some(Language::Script | Language::Objects) | None, _) => {
            if let Some(account) = &process.account {
                cx.host().interrupt(account);
            }
            process.outcome.status = Status::Interrupted;
        }
        _ => {}
    }
    // A resolved promise is offered again, and one that was still open is broken.
    if !process.promises.is_empty() {
        let broken = problem("the evaluation was interrupted");
        let promises = process.promises.iter_mut();
        let outcomes = promises.map(|(queue, outcome)| (queue.clone(), outcome.get_or_insert(broken.clone()).clone()));
        resolve(&cx.setting, outcomes.collect());
        process.hold_promised_values(cx.host());
    }
}
