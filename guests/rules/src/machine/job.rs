//! Work that may take long, and so is done on a side thread.

use quaq_calculus::halt::{Fault, Halt};
use quaq_calculus::meter::Meter;
use quaq_calculus::source::Span;
use quaq_calculus::value::BinaryOp;
use quaq_kernel::Value;

use super::explanation::{line, show_call};
use super::{Failure, Machine};
use crate::functions::Routine;

pub struct Job {
    pub work: Work,
    pub arguments: Vec<Value>,
    pub span: Span,
}

pub enum Work {
    Operate(BinaryOp),
    Call(String, Routine),
}

impl Machine {
    /// Does what [`super::Stop::Blocking`] has announced.
    pub fn run_blocking(&mut self) {
        let Some(Job { work, arguments, span }) = self.job.take() else { return };
        let outcome = match work {
            Work::Operate(op) => {
                let mut meter = Meter { max_bytes: self.budget.most_bytes(), ..Meter::default() };
                op.apply(&arguments[0], &arguments[1], &mut meter).map_err(|halt| *halt)
            }
            Work::Call(name, routine) => {
                let call = || show_call(&name, arguments.iter().map(Some));
                let outcome = routine(&arguments);
                self.explain(|explanation, _| {
                    explanation.leaf(&line(&call(), outcome.as_ref().ok(), "the host's function"))
                });
                outcome.map_err(|problem| Halt::from(Fault::Raised(format!("{}: {problem}", call()))))
            }
        };
        match outcome {
            Ok(value) => {
                self.may_hold_queues |= !value.measure().is_data();
                self.stack.push(value);
            }
            Err(halt) => self.failure = Some(Failure::new(halt, span)),
        }
    }
}
