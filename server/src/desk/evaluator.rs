//! The evaluator, for clients. An evaluation is a process, which keeps its promises.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use arcstr::ArcStr;
use quaq_files::Language;
use quaq_guests::Code;
use quaq_kernel::{Limits, Value};
use quaq_script::{Evaluator, Mismatch, Promises, Script, Setting, Wanted, Wrapping};
use quaq_store::record::{Outcome, Status};

use super::outcomes::{bare, of_ending, or_limit};
use super::processes::{Process, Work};
use super::{Desk, Undo, random_name};
use crate::answers::{Evaluated, Promised};
use crate::problem::Answer;
use crate::tenant::Reply;

pub struct Bindings {
    /// Each value in its printed form.
    pub inputs: BTreeMap<String, String>,
    pub outputs: Vec<String>,
}

pub enum Purpose {
    Eval { script: String, wanted: Wanted, wrapping: Wrapping },
    Match { pattern: String, mismatch: Mismatch, specimen: String },
}

#[derive(Debug, Clone, Copy)]
pub enum Timing {
    /// The client waits, for this long at most.
    Immediate(Duration),
    Eventual,
}

impl Desk {
    /// A client that waits puts a limit on the time.
    pub(super) fn limits_for(&self, timing: Timing) -> Limits {
        let (limits, wait) =
            (self.setting.limits, if let Timing::Immediate(wait) = timing { Some(wait) } else { None });
        Limits { time: limits.time.into_iter().chain(wait).min(), ..limits }
    }

    pub fn evaluate(&mut self, purpose: Purpose, bindings: Bindings, timing: Timing, reply: Reply<Evaluated>) {
        match (self.start_evaluator(purpose, bindings, timing), timing) {
            (Ok((id, _)), Timing::Immediate(_)) => self.answer_at_end(&id, reply),
            (started, _) => {
                let promised = started.and_then(|(id, promises)| self.promise(&id, &promises));
                self.answer(reply, promised.map(Evaluated::Later), Undo::Nothing);
            }
        }
    }

    pub(super) fn answer_at_end(&mut self, id: &str, reply: Reply<Evaluated>) {
        if let Some(process) = self.processes.table.get_mut(id) {
            process.caller = Some(reply);
        }
    }

    fn start_evaluator(
        &mut self,
        purpose: Purpose,
        bindings: Bindings,
        timing: Timing,
    ) -> Answer<(ArcStr, Arc<Promises>)> {
        self.require_room_for_process()?;
        let input = |(name, text): (&String, &String)| Ok((name.into(), self.read_value(&format!("<{name}>"), text)?));
        let inputs = bindings.inputs.iter().map(input).collect::<Answer<_>>()?;
        let setting = &Setting { limits: self.limits_for(timing), ..self.setting.clone() };
        let evaluator = Evaluator { setting, inputs, outputs: bindings.outputs.iter().map(ArcStr::from).collect() };
        let id = random_name("", 8)?;
        let mut process = Process::new(self.ledger.new_id(), "evaluation".into(), Some(Language::Script));
        let promises = match purpose {
            Purpose::Eval { script, wanted, wrapping } => {
                let script = Arc::new(Script::read("<expr>", script.into())?);
                let code = Code::Script(script.clone());
                self.require_room_for_code(code.footprint())?;
                process.code = Some(self.count_code(&code, None));
                let (account, promises) = evaluator.eval(script, wanted, wrapping, process.log.clone());
                process.account = Some(account);
                promises
            }
            Purpose::Match { pattern, mismatch, specimen } => {
                evaluator.match_bind(&pattern, mismatch, &self.read_value("<specimen>", &specimen)?)?
            }
        };
        self.enrol(id.clone(), Process { work: Work::Evaluator(promises.clone()), ..process });
        Ok((id, promises))
    }

    fn promise(&mut self, id: &ArcStr, promises: &Promises) -> Answer<Promised> {
        if let Some(process) = self.processes.table.get_mut(id) {
            process.promises = promises.queues().map(|queue| (queue.clone(), None)).collect();
        }
        self.store_process(id);
        let bindings =
            promises.bindings.iter().map(|(name, queue)| Ok((name.to_string(), self.handle(queue)?.to_string())));
        let bindings = bindings.collect::<Answer<_>>()?;
        Ok(Promised { id: id.to_string(), result: self.handle(&promises.result)?.to_string(), bindings })
    }

    pub(super) fn outcome_of_promises(&mut self, id: &str, promises: &Promises) -> Option<Outcome> {
        let (settled, process) = (promises.settled()?, self.processes.table.get_mut(id)?);
        process.promises.iter_mut().zip(promises.outcomes()).for_each(|((_, kept), outcome)| *kept = Some(outcome));
        process.hold =
            self.kernel.host().hold(&Value::list(process.promises.iter().filter_map(|(_, kept)| kept.clone())));
        let names = promises.bindings.iter().map(|(name, _)| name.to_string());
        let quaq_script::Results { value, outputs } = match settled {
            Ok(outcome) => outcome,
            Err(ending) => {
                let (bindings, broken) =
                    (Some(BTreeMap::new()), Some(names.map(|name| (name, ending.cause())).collect()));
                return Some(Outcome { bindings, broken, ..of_ending(ending) });
            }
        };
        let (mut room, mut bindings, mut broken) = (self.room(), BTreeMap::new(), BTreeMap::new());
        let shown = names.zip(outputs).try_for_each(|(name, output)| {
            match output {
                Ok(value) => bindings.insert(name, self.show(value, &mut room)?),
                Err(reason) => broken.insert(name, reason.to_string()),
            };
            Ok(())
        });
        let value = shown.and_then(|()| self.show(value, &mut room));
        let (bindings, broken) = (Some(bindings), Some(broken));
        Some(or_limit(value.map(|value| Outcome { value: Some(value), bindings, broken, ..bare(Status::Done) })))
    }
}
