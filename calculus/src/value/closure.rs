//! Process values. They know their code only through [`Code`], since code is made of values in turn.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use super::{Measure, Printer, Value};
use crate::halt::Evaluated;
use crate::stack::deep;

/// A place in a program at which a process starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct StartId(pub u32);

/// A compiled program whose queues have ports.
pub(crate) trait Code<P>: Send + Sync {
    fn print(&self, closure: &Closure<P>, printer: &mut Printer<P>);

    /// Writes the condition of a `where`.
    fn print_condition(&self, closure: &Closure<P>, printer: &mut Printer<P>);

    /// The value of the condition of a `where`, whose binders have these values. It takes its fuel out of `work`.
    fn evaluate(&self, closure: &Closure<P>, binders: Vec<Value<P>>, work: &mut u64) -> Evaluated<Value<P>>;

    /// Lets the module that made this code get it back under its own type.
    fn into_any(self: Arc<Self>) -> Arc<dyn Any + Send + Sync>;
}

/// `process { … }`, or the condition of a `where`, with the variables that it uses.
pub struct Closure<P> {
    code: Arc<dyn Code<P>>,
    pub start: StartId,
    pub captured: Box<[Value<P>]>,
    pub(super) measure: Measure,
}

impl<P> Closure<P> {
    pub(crate) fn new(code: Arc<dyn Code<P>>, start: StartId, captured: Box<[Value<P>]>) -> Self {
        Self { code, start, measure: Measure::OPAQUE + Measure::of_all(&captured), captured }
    }

    pub(crate) fn code(&self) -> &Arc<dyn Code<P>> {
        &self.code
    }
}

impl<P> From<Closure<P>> for Value<P> {
    fn from(closure: Closure<P>) -> Self {
        Self::Process(closure.into())
    }
}

impl<P: fmt::Debug> fmt::Debug for Closure<P> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Closure").field("start", &self.start).field("captured", &self.captured).finish_non_exhaustive()
    }
}

impl<P> Drop for Closure<P> {
    fn drop(&mut self) {
        deep(|| self.captured = Box::default());
    }
}
