//! Scripts and matches that clients evaluate. Each is a process, which keeps its promises or its waiting client.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use arcstr::ArcStr;
use quaq_files::Language;
use quaq_guests::Code;
use quaq_kernel::Limits;
use quaq_script::{Evaluator, Mismatch, Promises, Script, Setting, Wanted, Wrapping};

use super::env::Env;
use super::process::{CodeSize, Process, Work};
use super::submitting::Launch;
use super::table::Processes;
use crate::answers::{Evaluated, Promised};
use crate::context::{Context, Reply};
use crate::ids::ProcessId;
use crate::problem::Answer;

pub struct Bindings {
    /// Each input is a value in its printed form.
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
    /// The client gets promises at once.
    Eventual,
}

impl Timing {
    /// A client that waits puts a limit on the evaluation's time.
    fn limits(self, cx: &Context) -> Limits {
        let limits = cx.setting.limits;
        match self {
            Self::Immediate(wait) => Limits { time: Some(limits.time.map_or(wait, |time| time.min(wait))), ..limits },
            Self::Eventual => limits,
        }
    }
}

impl Processes {
    pub fn evaluate(
        &mut self,
        env: &mut Env,
        purpose: Purpose,
        bindings: Bindings,
        timing: Timing,
        reply: Reply<Evaluated>,
    ) {
        match (self.start_evaluator(env, purpose, bindings, timing), timing) {
            (Ok((id, _)), Timing::Immediate(_)) => self.answer_at_end(&id, reply),
            (started, _) => {
                let promised = started.and_then(|(id, promises)| self.promise(env, &id, &promises));
                env.cx.outbox.answer(reply, promised.map(Evaluated::Later));
            }
        }
    }

    pub fn evaluate_in(
        &mut self,
        env: &mut Env,
        session: &str,
        script: String,
        wait: Duration,
        reply: Reply<Evaluated>,
    ) {
        match self.start_in_session(env, session, script, wait) {
            Ok(id) => self.answer_at_end(&id, reply),
            Err(problem) => env.cx.outbox.answer(reply, Err(problem)),
        }
    }

    fn answer_at_end(&mut self, id: &ProcessId, reply: Reply<Evaluated>) {
        if let Some(process) = self.get_mut(id) {
            process.caller = Some(reply);
        }
    }

    fn start_in_session(&mut self, env: &mut Env, id: &str, script: String, wait: Duration) -> Answer<ProcessId> {
        let session = Some((id.into(), env.sessions.get(id)?));
        let code = Code::Script(Arc::new(Script::read("<script>", script.into())?));
        self.require_capacity(env.cx)?;
        env.cx.require_capacity_for_code(code.footprint())?;
        let limits = Timing::Immediate(wait).limits(env.cx);
        self.launch(env.cx, &code, Launch { name: "session".into(), limits, session, source: None })
    }

    fn start_evaluator(
        &mut self,
        env: &mut Env,
        purpose: Purpose,
        bindings: Bindings,
        timing: Timing,
    ) -> Answer<(ProcessId, Arc<Promises>)> {
        self.require_capacity(env.cx)?;
        let input =
            |(name, text): (&String, &String)| Ok((name.into(), env.codec().read_value(&format!("<{name}>"), text)?));
        let inputs = bindings.inputs.iter().map(input).collect::<Answer<_>>()?;
        let setting = &Setting { limits: timing.limits(env.cx), ..env.cx.setting.clone() };
        let evaluator = Evaluator { setting, inputs, outputs: bindings.outputs.iter().map(ArcStr::from).collect() };
        let id = ProcessId::random()?;
        let mut process = Process::new(env.cx.ledger.new_id(), "evaluation".into(), Some(Language::Script));
        let promises = match purpose {
            Purpose::Eval { script, wanted, wrapping } => {
                let script = Arc::new(Script::read("<expr>", script.into())?);
                let code = Code::Script(script.clone());
                env.cx.require_capacity_for_code(code.footprint())?;
                process.code = Some(CodeSize::charge(env.cx, &code, None));
                let (account, promises) = evaluator.eval(script, wanted, wrapping, process.console.clone());
                process.account = Some(account);
                promises
            }
            Purpose::Match { pattern, mismatch, specimen } => {
                evaluator.match_bind(&pattern, mismatch, &env.codec().read_value("<specimen>", &specimen)?)?
            }
        };
        self.add(env.cx, id.clone(), Process { work: Work::Evaluator(promises.clone()), ..process });
        Ok((id, promises))
    }

    /// Stores an evaluation's promises, and gives their handles.
    fn promise(&mut self, env: &mut Env, id: &ProcessId, promises: &Promises) -> Answer<Promised> {
        if let Some(process) = self.get_mut(id) {
            process.promises = promises.queues().map(|queue| (queue.clone(), None)).collect();
            process.store(&mut env.cx.ledger, id);
        }
        let mut handle = |queue| env.handles.handle_of(env.cx, queue).map(|name| name.to_string());
        let bindings = promises.bindings.iter().map(|(name, queue)| Ok((name.to_string(), handle(queue)?)));
        let bindings = bindings.collect::<Answer<_>>()?;
        Ok(Promised { id: id.to_string(), result: handle(&promises.result)?, bindings })
    }
}
