//! One run of a script: what goes in, and what comes out.

use std::sync::{Arc, OnceLock};

use arcstr::ArcStr;
use quaq_calculus::source::Span;
use quaq_kernel::{Account, Console, Host, Limits, Root, Space, Value};

use super::strand::Strand;
use super::{Session, Sessions};
use crate::Script;
use crate::builtins::{Procedures, export, import, written};
use crate::machine::{Attempt, Budget, Fiber, Machine, Place, Setback};

/// Where scripts run, and under what limits.
#[derive(Clone)]
pub struct Setting {
    pub host: Host,
    pub space: Arc<Space>,
    pub sessions: Arc<Sessions>,
    pub limits: Limits,
}

/// The form in which a script's last value is handed out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    /// It is `top`.
    Nothing,
    /// Its s-expression, as a string.
    Printed,
    /// As if it had crossed a queue, but that a procedure is its printed form.
    Value,
}

pub struct Plan {
    pub script: Arc<Script>,
    pub session: Arc<Session>,
    pub wanted: Wanted,
    /// Variables that the script cannot change.
    pub inputs: Vec<(ArcStr, Value)>,
    /// The variables whose last values are handed out too.
    pub outputs: Vec<ArcStr>,
}

pub struct Outcome {
    pub value: Value,
    /// Each in the plan's order, or why it has none.
    pub outputs: Vec<Result<Value, ArcStr>>,
}

pub struct Evaluation {
    pub(super) plan: Plan,
    pub(super) sessions: Arc<Sessions>,
    pub(super) outcome: OnceLock<Outcome>,
}

impl Outcome {
    pub(super) fn values(&self) -> impl Iterator<Item = &Value> {
        self.outputs.iter().flatten().chain([&self.value])
    }
}

impl Plan {
    pub fn new(script: Arc<Script>, session: Arc<Session>, wanted: Wanted) -> Self {
        Self { script, session, wanted, inputs: Vec::new(), outputs: Vec::new() }
    }
}

impl Setting {
    /// In a space of its own.
    pub fn new(host: &Host, limits: Limits) -> Self {
        Self { host: host.clone(), space: Arc::default(), sessions: Arc::default(), limits }
    }

    /// Starts a script with an account of its own. It has an outcome by the time that the account is done.
    pub fn submit(&self, plan: Plan, console: Arc<dyn Console>) -> (Arc<Account>, Arc<Evaluation>) {
        let evaluation = Arc::new(Evaluation { plan, sessions: self.sessions.clone(), outcome: OnceLock::new() });
        self.host.add_root(evaluation.clone());
        let strand = Box::new(Strand::new(evaluation.clone()));
        (self.host.submit_guest(&self.space, strand, self.limits, console), evaluation)
    }
}

impl Evaluation {
    pub fn outcome(&self) -> Option<&Outcome> {
        self.outcome.get()
    }

    /// Its last value, if that has been wanted in printed form.
    pub fn printed(&self) -> Option<&str> {
        match &self.outcome()?.value {
            Value::Text(text) if self.plan.wanted == Wanted::Printed => Some(text),
            _ => None,
        }
    }

    /// The place of what goes wrong outside any call.
    pub(super) fn place(&self, part: usize) -> Place {
        let Script { parts, sources, .. } = &*self.plan.script;
        let last_op = || parts[part].unit.spans.iter().rev().copied().find(|&span| span != Span::default());
        Place::top_level(
            sources,
            parts[part].session.as_ref().map(|&(_, span)| span).or_else(last_op).unwrap_or_default(),
        )
    }

    /// In-bindings and out-bindings belong to the plan's own session.
    pub(super) fn is_at_home(&self, part: usize) -> bool {
        self.plan.script.parts[part].session.is_none()
    }

    pub(super) fn begin(
        &self,
        part: usize,
        machine: &mut Machine,
        fiber: &mut Fiber,
        budget: &mut Budget,
    ) -> Attempt<()> {
        budget.collect_if_due()?;
        let inputs = self.plan.inputs.iter().filter(|_| self.is_at_home(part));
        for (name, value) in inputs {
            let value = import(&mut machine.heap, value, budget)?;
            machine.fix(name, value);
        }
        let top_level = machine.link(&self.plan.script.parts[part].unit, budget)?;
        machine.begin(fiber, top_level, budget)
    }

    pub(super) fn conclude(&self, part: usize, machine: &Machine, fiber: &Fiber, budget: &mut Budget) -> Attempt<()> {
        let value = match self.plan.wanted {
            Wanted::Nothing => Value::Top,
            Wanted::Printed => Value::text(&written(machine, fiber.value(), budget)?),
            Wanted::Value => export(machine, fiber.value(), Procedures::Named, budget)?.0,
        };
        let output = |name: &ArcStr| {
            let Some(word) = machine.globals.given(name).filter(|_| self.is_at_home(part)) else {
                return Ok(Err(format!("the script has not defined `{name}`").into()));
            };
            match export(machine, word, Procedures::Refused, budget) {
                Ok((value, _)) => Ok(Ok(value)),
                Err(Setback::Raised(raised)) => Ok(Err(raised.message().clone())),
                Err(setback) => Err(setback),
            }
        };
        let outputs = self.plan.outputs.iter().map(output).collect::<Attempt<_>>()?;
        _ = self.outcome.set(Outcome { value, outputs });
        Ok(())
    }
}

impl Root for Evaluation {
    fn holds(&self, each: &mut dyn FnMut(&Value)) {
        let results = self.outcome().into_iter().flat_map(Outcome::values);
        self.plan.inputs.iter().map(|(_, value)| value).chain(results).for_each(each);
    }
}
