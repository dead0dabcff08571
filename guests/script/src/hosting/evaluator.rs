//! The evaluator: a script or a pattern in a scope of in-bindings, with a promise for its result and for each out-binding.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::task::{Poll, Wake, Waker};

use arcstr::ArcStr;
use quaq_calculus::fragment::Fragment;
use quaq_calculus::halt::{Fault, Halt};
use quaq_calculus::query::Query;
use quaq_calculus::source::{Diagnostic, Report, Severity, Span};
use quaq_calculus::syntax::FragmentKind;
use quaq_kernel::{Account, Console, Ending, Port, Progress, Root, Value};

use super::promise::{problem, resolve};
use super::{Evaluation, Plan, Results, Session, Setting, Wanted};
use crate::Script;

/// The names that go into an evaluation, and those that are wanted from it.
pub struct Evaluator<'e> {
    pub setting: &'e Setting,
    pub inputs: Vec<(ArcStr, Value)>,
    pub outputs: Vec<ArcStr>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Wrapping {
    Bare,
    /// The value is the only item of a list, so it cannot be taken for a problem that was thrown.
    Singleton,
}

/// What a match gives if the specimen does not fit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mismatch {
    False,
    Error,
}

/// While this lives, the kernel keeps the promises and what they stand for.
pub struct Promises {
    pub result: Port,
    pub bindings: Vec<(ArcStr, Port)>,
    /// It is set before any promise is resolved.
    settled: OnceLock<Result<Results, Ending>>,
    /// Who waits for that. A promise can be tampered with by any who holds it, so its maker does not ask there.
    waiter: Mutex<Option<Waker>>,
}

impl Promises {
    /// What the promises stand for, or what has broken them all, once they are resolved.
    pub fn settled(&self) -> Option<&Result<Results, Ending>> {
        self.settled.get()
    }

    /// Those of the out-bindings, and then that of the result.
    pub fn queues(&self) -> impl Iterator<Item = &Port> {
        self.bindings.iter().map(|(_, promise)| promise).chain([&self.result])
    }

    /// What each of its queues offers. There is nothing before it has settled.
    pub fn outcomes(&self) -> Vec<Value> {
        match self.settled() {
            Some(Ok(Results { value, outputs })) => {
                let outcome = |output: &Result<Value, ArcStr>| output.clone().unwrap_or_else(|reason| problem(&reason));
                outputs.iter().map(outcome).chain([value.clone()]).collect()
            }
            Some(Err(ending)) => vec![problem(&ending.cause()); self.bindings.len() + 1],
            None => Vec::new(),
        }
    }

    fn settle(&self, settled: Result<Results, Ending>, setting: &Setting) {
        _ = self.settled.set(settled);
        resolve(setting, self.queues().cloned().zip(self.outcomes()).collect());
        let waiter = self.waiter.lock().unwrap_or_else(PoisonError::into_inner).take();
        if let Some(waker) = waiter {
            waker.wake();
        }
    }

    /// Ready once it has settled. It keeps one waker.
    pub fn poll(&self, waker: &Waker) -> Poll<()> {
        let _earlier = self.waiter.lock().unwrap_or_else(PoisonError::into_inner).replace(waker.clone());
        if self.settled().is_some() { Poll::Ready(()) } else { Poll::Pending }
    }
}

impl Root for Promises {
    fn holds(&self, each: &mut dyn FnMut(&Value)) {
        self.queues().for_each(|promise| each(&Value::Port(promise.clone())));
        self.settled().into_iter().flatten().flat_map(Results::values).for_each(each);
    }
}

impl Evaluator<'_> {
    fn promises(&self) -> Arc<Promises> {
        let host = &self.setting.host;
        let ((result, _hold), made) = (host.new_queue(), Vec::from_iter(self.outputs.iter().map(|_| host.new_queue())));
        let bindings = self.outputs.iter().cloned().zip(made.iter().map(|(promise, _)| promise.clone())).collect();
        let promises = Arc::new(Promises { result, bindings, settled: OnceLock::new(), waiter: Mutex::default() });
        host.add_root(promises.clone());
        promises
    }

    /// The account has a watcher already, and must not be given another.
    pub fn eval(
        self,
        script: Arc<Script>,
        wanted: Wanted,
        wrapping: Wrapping,
        console: Arc<dyn Console>,
    ) -> (Arc<Account>, Arc<Promises>) {
        let (promises, Self { setting, inputs, outputs }) = (self.promises(), self);
        let plan = Plan { script, session: Session::new(&setting.host), wanted, inputs, outputs };
        let (account, evaluation) = setting.submit(plan, console);
        let wrapping = if wanted == Wanted::Nothing { Wrapping::Bare } else { wrapping };
        let pending = Pending { promises: promises.clone(), account: account.clone(), evaluation, wrapping };
        Arc::new(Watcher { pending: Mutex::new(Some(pending)), setting: setting.clone() }).wake();
        (account, promises)
    }

    /// `pattern` is written as after `case` in `match`, and may use the in-bindings as variables.
    pub fn match_bind(self, pattern: &str, mismatch: Mismatch, specimen: &Value) -> Result<Arc<Promises>, Report> {
        let names: Vec<_> = self.inputs.iter().map(|(name, _)| name.as_str()).collect();
        let fragment = Fragment::parse("<pattern>", pattern, FragmentKind::PlainPattern, &names)?;
        let promises = self.promises();
        promises.settle(self.outcome_of_match(&fragment, mismatch, specimen), self.setting);
        Ok(promises)
    }

    fn outcome_of_match(
        &self,
        fragment: &Fragment<Port>,
        mismatch: Mismatch,
        specimen: &Value,
    ) -> Result<Results, Ending> {
        let limits = &self.setting.limits;
        let mut meter = limits.meter();
        let query = fragment.build(self.inputs.iter().map(|(_, value)| value.clone()), &mut meter);
        let query = query.map_err(|trouble| Ending::halted(*trouble, fragment.sources()))?;
        if query.fit(&Query::Give(specimen.clone()), limits.rewrites).map_err(Ending::Exceeded)?.is_some() {
            let parts = query.parts_of(specimen.clone());
            let output = |name: &ArcStr| match fragment.binders().iter().position(|binder| binder == name) {
                Some(rank) => Ok(parts[rank].clone()),
                None => Err(format!("the pattern has no binder `{name}^`").into()),
            };
            return Ok(Results { value: Value::Bool(true), outputs: self.outputs.iter().map(output).collect() });
        }
        let (sources, file) = (fragment.sources(), Span::default().file);
        let reason =
            format!("{} does not match `{}`", specimen.brief(), crate::builtins::shortened(sources.text(file)));
        if mismatch == Mismatch::False {
            return Ok(Results { value: Value::Bool(false), outputs: vec![Err(reason.into()); self.outputs.len()] });
        }
        let diagnostic = Diagnostic::new(Severity::Fault, Span::new(file, 0..sources.text(file).len()), &reason);
        Err(Ending::Halted(Halt::Fault(Fault::Raised(reason)), Arc::new(Report::of(sources.clone(), diagnostic))))
    }
}

struct Pending {
    promises: Arc<Promises>,
    account: Arc<Account>,
    evaluation: Arc<Evaluation>,
    wrapping: Wrapping,
}

/// Resolves the promises when the account is done, or has ended in any other way.
struct Watcher {
    pending: Mutex<Option<Pending>>,
    setting: Setting,
}

impl Wake for Watcher {
    fn wake(self: Arc<Self>) {
        let mut guard = self.pending.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(Pending { account, evaluation, wrapping, .. }) = &*guard else { return };
        let settled = match (account.watch(&Waker::from(self.clone())), evaluation.outcome()) {
            (Progress::Running, _) => return,
            (Progress::Ended(ending), None) => Err(ending),
            (Progress::Done, None) => Err(Ending::Stopped),
            (_, Some(Results { value, outputs })) => {
                let value = if *wrapping == Wrapping::Singleton {
                    Value::pair(value.clone(), Value::Top)
                } else {
                    value.clone()
                };
                Ok(Results { value, outputs: outputs.clone() })
            }
        };
        let pending = guard.take();
        drop(guard);
        pending.inspect(|pending| pending.promises.settle(settled, &self.setting));
    }
}
