//! The evaluator. It remembers variables from one request to the next, and stops whenever it needs its host.

mod budget;
mod explanation;
mod failure;
mod job;
mod memory;
mod rendering;
mod stack;
mod steps;

use std::sync::Arc;

use foldhash::HashSet;
use quaq_calculus::halt::Limit;
use quaq_calculus::meter::Meter;
use quaq_calculus::source::{Complaint, Span, did_you_mean};
use quaq_calculus::value::abridge;
use quaq_kernel::{Bulk, Limits, Value};

use self::budget::Budget;
use self::explanation::Explanation;
pub use self::failure::Failure;
use self::job::Job;
use self::memory::Memory;
use self::stack::{Stack, Task};
use crate::code::VariableId;
use crate::{Functions, Package, Rules};

/// The open rules that a failure names.
const LONGEST_TRAIL: usize = 8;

pub struct Machine {
    package: Arc<Package>,
    functions: Functions,
    limits: Limits,
    budget: Budget,
    memory: Memory,
    stack: Stack,
    job: Option<Job>,
    /// What a job has come to, if not a value.
    failure: Option<Box<Failure>>,
    used: HashSet<VariableId>,
    explanation: Option<Explanation>,
    /// The rule or call that a limit is blamed on.
    latest: Span,
    /// Whether any value has come in that could hold a queue. If none has, the collector need not look.
    may_hold_queues: bool,
}

pub enum Stop {
    Found(Value),
    OutOfFuel,
    /// It goes on once this input has been [set](Machine::set).
    Needs(VariableId),
    /// It goes on after [`Machine::run_blocking`].
    Blocking,
    Failed(Box<Failure>),
}

impl From<Box<Failure>> for Stop {
    fn from(failure: Box<Failure>) -> Self {
        Self::Failed(failure)
    }
}

impl Machine {
    pub fn new(rules: &Rules, limits: Limits) -> Self {
        let mut machine = Self {
            package: rules.package.clone(),
            functions: rules.functions.clone(),
            limits,
            budget: Budget::new(limits),
            memory: Memory::default(),
            stack: Stack::default(),
            job: None,
            failure: None,
            used: HashSet::default(),
            explanation: None,
            latest: Span::default(),
            may_hold_queues: false,
        };
        for (name, value) in &rules.inputs {
            // Settings are shared with the other files of a run, so some are not meant for this package.
            if let Some(id) = rules.package.find(name).filter(|&id| rules.package.variable(id).rule.is_none()) {
                machine.set(id, value.clone());
            }
        }
        machine
    }

    pub fn explaining(self, explains: bool) -> Self {
        Self { explanation: explains.then(Explanation::default), ..self }
    }

    pub fn package(&self) -> &Package {
        &self.package
    }

    pub fn name(&self, id: VariableId) -> &str {
        &self.package.variable(id).name
    }

    pub fn find(&self, name: &str) -> Result<VariableId, Box<Failure>> {
        self.package.find(name).ok_or_else(|| {
            let near = did_you_mean(name, self.package.outputs().chain(self.package.inputs()));
            let cause = format!("the package `{}` has no variable `{}`", self.package.name(), abridge(name.into()));
            Failure::of(Complaint { cause, help: near }, None)
        })
    }

    pub fn knows(&self, id: VariableId) -> bool {
        self.memory.get(id).is_some()
    }

    /// Gives an input a value. If it had one, a request under way must [begin](Self::begin) again.
    pub fn set(&mut self, input: VariableId, value: Value) {
        self.may_hold_queues |= !value.measure().is_data();
        self.memory.forget(input);
        self.memory.learn(input, value, HashSet::default());
    }

    pub fn renew_budget(&mut self) {
        self.budget = Budget::new(self.limits);
    }

    pub fn begin(&mut self, wanted: VariableId) {
        self.stack = Stack::default();
        self.stack.tasks.push(Task::Read(wanted));
        self.latest = self.package.variable(wanted).span;
    }

    /// Frees what a request under way holds.
    pub fn abandon(&mut self) {
        self.stack = Stack::default();
    }

    pub fn run(&mut self, meter: &mut Meter) -> Stop {
        let package = self.package.clone();
        let mut own = Meter { fuel: meter.fuel, max_bytes: self.budget.most_bytes(), ..Meter::default() };
        let Err(mut stop) = self.advance(&package, &mut own);
        (meter.fuel, meter.calls) = (own.fuel, meter.calls + own.calls);
        match &mut stop {
            Stop::Needs(_) => self.budget.stop_clock(),
            Stop::Failed(failure) => {
                let rules = self.stack.frames.iter().rev().take(LONGEST_TRAIL).map(|frame| package.rule(frame.rule));
                failure.trail = rules.map(|rule| format!("`{}`", abridge(rule.name.text.clone()))).collect();
                failure.trail.dedup();
            }
            _ => {}
        }
        stop
    }

    fn advance(&mut self, package: &Package, meter: &mut Meter) -> Result<std::convert::Infallible, Stop> {
        self.failure.take().map_or(Ok(()), Err)?;
        self.budget.check_time().map_err(|limit| self.exceeded(limit))?;
        loop {
            let Some(task) = self.stack.tasks.pop() else { return Err(Stop::Found(self.stack.pop())) };
            meter.fuel -= 1;
            self.step(task, package, meter)?;
            self.budget.check_live(self.live()).map_err(|limit| self.exceeded(limit))?;
            if meter.fuel <= 0 {
                return Err(Stop::OutOfFuel);
            }
        }
    }

    fn exceeded(&self, limit: Limit) -> Box<Failure> {
        Failure::new(limit, self.latest)
    }

    fn live(&self) -> Bulk {
        let bytes = self.memory.bytes() + self.explanation.as_ref().map_or(0, Explanation::bytes);
        self.stack.bulk() + Bulk { refs: self.memory.count() as u64, bytes }
    }

    fn explain(&mut self, tell: impl FnOnce(&mut Explanation, &Stack)) {
        if let Some(explanation) = &mut self.explanation {
            tell(explanation, &self.stack);
        }
    }

    /// The names of the inputs that have been read, sorted.
    pub fn used(&self) -> Vec<String> {
        let mut names: Vec<_> = self.used.iter().map(|&id| self.name(id).to_owned()).collect();
        names.sort();
        names
    }

    /// Ends the request. What it has not found is told as unknown.
    pub fn take_explanation(&mut self) -> Vec<String> {
        if self.explanation.is_some() {
            self.tell_unfinished(&self.package.clone());
        }
        self.explanation.take().map_or_else(Vec::new, Explanation::into_lines)
    }

    pub fn holds(&self, each: &mut dyn FnMut(&Value)) {
        if self.may_hold_queues {
            let arguments = self.job.iter().flat_map(|job| &job.arguments);
            let values = self.memory.values().chain(self.stack.values()).chain(arguments);
            values.filter(|value| !value.measure().is_data()).for_each(each);
        }
    }
}
