//! One run of a script: what goes in, and what comes out.

use std::sync::{Arc, OnceLock};

use arcstr::ArcStr;
use quaq_calculus::source::{Sources, Span};
use quaq_kernel::{Account, Console, Host, Limits, Root, Space, Value};

use super::strand::Strand;
use super::{Session, Sessions};
use crate::Script;
use crate::builtins::{Procedures, export, import, written};
use crate::machine::{Attempt, Budget, Fiber, Machine, Place, Setback};
use crate::script::Part;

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

pub struct Results {
    pub value: Value,
    /// Each in the plan's order, or why it has none.
    pub outputs: Vec<Result<Value, ArcStr>>,
}

/// It does not keep its script, whose code is of no use once it has been linked.
pub struct Evaluation {
    pub(super) home: Arc<Session>,
    pub(super) sessions: Arc<Sessions>,
    wanted: Wanted,
    sources: Arc<Sources>,
    parts: Box<[Outline]>,
    /// `None` if there are none.
    bindings: Option<Box<Bindings>>,
    outcome: OnceLock<Results>,
}

/// What is kept of each part of the script.
struct Outline {
    /// The place of what goes wrong outside any call.
    span: Span,
    /// In-bindings and out-bindings belong to the plan's own session.
    is_at_home: bool,
}

struct Bindings {
    inputs: Vec<(ArcStr, Value)>,
    outputs: Vec<ArcStr>,
    /// The outputs as the last part at home has left them. Later parts run in other machines.
    found: OnceLock<Vec<Result<Value, ArcStr>>>,
}

impl Outline {
    fn of(Part { session, code }: &Part) -> Self {
        let mut spans = (0..code.ops.len()).rev().map(|op| code.unit.span(op));
        let span = session.as_ref().map(|&(_, span)| span).or_else(|| spans.find(|&span| span != Span::default()));
        Self { span: span.unwrap_or_default(), is_at_home: session.is_none() }
    }
}

fn undefined(name: &ArcStr) -> Result<Value, ArcStr> {
    Err(format!("the script has not defined `{name}`").into())
}

impl Results {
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
        let Plan { script, session, wanted, inputs, outputs } = plan;
        let has_bindings = !inputs.is_empty() || !outputs.is_empty();
        let evaluation = Arc::new(Evaluation {
            home: session,
            sessions: self.sessions.clone(),
            wanted,
            sources: script.sources.clone(),
            parts: script.parts.iter().map(Outline::of).collect(),
            bindings: has_bindings.then(|| Box::new(Bindings { inputs, outputs, found: OnceLock::new() })),
            outcome: OnceLock::new(),
        });
        self.host.add_root(evaluation.clone());
        let strand = Box::new(Strand::new(evaluation.clone(), Some(script)));
        (self.host.submit_guest(&self.space, strand, self.limits, console), evaluation)
    }
}

impl Evaluation {
    pub fn outcome(&self) -> Option<&Results> {
        self.outcome.get()
    }

    /// Its last value, if that has been wanted in printed form.
    pub fn printed(&self) -> Option<&str> {
        Some(self.outcome()?.value.as_text().filter(|_| self.wanted == Wanted::Printed)?)
    }

    /// The place of what goes wrong outside any call.
    pub(super) fn place(&self, part: usize) -> Place {
        Place::top_level(&self.sources, self.parts[part].span)
    }

    pub(super) fn is_last(&self, part: usize) -> bool {
        part + 1 == self.parts.len()
    }

    pub(super) fn begin(
        &self,
        part: &Part,
        machine: &mut Machine,
        fiber: &mut Fiber,
        budget: &mut Budget,
    ) -> Attempt<()> {
        budget.collect_if_due()?;
        let bindings = self.bindings.iter().filter(|_| part.session.is_none());
        for (name, value) in bindings.flat_map(|bindings| &bindings.inputs) {
            let value = import(&mut machine.heap, value, budget)?;
            machine.fix(name, value);
        }
        let top_level = machine.link(&part.code, budget)?;
        machine.begin(fiber, top_level, budget)
    }

    /// Takes what is wanted from a part that has come to its end.
    pub(super) fn conclude(&self, part: usize, machine: &Machine, fiber: &Fiber, budget: &mut Budget) -> Attempt<()> {
        if let Some(bindings) = &self.bindings
            && self.parts[part].is_at_home
            && !self.parts[part + 1..].iter().any(|later| later.is_at_home)
        {
            bindings.find_outputs(machine, budget)?;
        }
        if self.is_last(part) {
            let value = match self.wanted {
                Wanted::Nothing => Value::Top,
                Wanted::Printed => Value::text(&written(machine, fiber.value(), budget)?),
                Wanted::Value => export(machine, fiber.value(), Procedures::Named, budget)?.0,
            };
            let outputs = self.bindings.as_deref().map(Bindings::outcomes).unwrap_or_default();
            _ = self.outcome.set(Results { value, outputs });
        }
        Ok(())
    }
}

impl Bindings {
    fn find_outputs(&self, machine: &Machine, budget: &mut Budget) -> Attempt<()> {
        let output = |name: &ArcStr| {
            let Some(word) = machine.globals.given(name) else { return Ok(undefined(name)) };
            match export(machine, word, Procedures::Refused, budget) {
                Ok((value, _)) => Ok(Ok(value)),
                Err(Setback::Raised(raised)) => Ok(Err(raised.message().clone())),
                Err(setback) => Err(setback),
            }
        };
        _ = self.found.set(self.outputs.iter().map(output).collect::<Attempt<_>>()?);
        Ok(())
    }

    fn outcomes(&self) -> Vec<Result<Value, ArcStr>> {
        self.found.get().cloned().unwrap_or_else(|| self.outputs.iter().map(undefined).collect())
    }

    fn values(&self) -> impl Iterator<Item = &Value> {
        self.inputs.iter().map(|(_, value)| value).chain(self.found.get().into_iter().flatten().flatten())
    }
}

impl Root for Evaluation {
    fn holds(&self, each: &mut dyn FnMut(&Value)) {
        let results = self.outcome().into_iter().flat_map(Results::values);
        self.bindings.iter().flat_map(|bindings| bindings.values()).chain(results).for_each(each);
    }
}
