//! `T where e`: a demand that fits only the values for which its condition is true.

use super::pattern::matches;
use super::{Binder, Term};
use crate::halt::{Evaluated, Halt, Limit};
use crate::meter::DEFAULT_REWRITES;
use crate::value::{Closure, Value};

/// What the condition comes to for `value`. `None` if the pattern itself does not fit.
pub fn evaluate<P: Clone>(
    (pattern, condition): (&Term<P>, &Closure<P>),
    value: &Value<P>,
    work: u64,
) -> Option<Evaluated<Value<P>>> {
    let mut bound = Vec::new();
    matches(pattern, value, &mut |binder, part| bound.push((binder, part.clone()))).then(|| {
        bound.sort_by_key(|&(binder, _)| binder);
        condition.code().evaluate(condition, bound.into_iter().map(|(_, part)| part).collect(), work)
    })
}

/// Whether `value` fits a pattern that stands outside any run, and so has the default limit on work. If it does, `bind`
/// has seen each binder's part.
pub fn fits<P: Clone>(pattern: &Term<P>, value: &Value<P>, bind: &mut impl FnMut(Binder, &Value<P>)) -> bool {
    let holds = |own| evaluate(own, value, DEFAULT_REWRITES).is_some_and(|outcome| is_true(outcome) == Ok(true));
    pattern.as_where().is_none_or(holds) && matches(pattern, value, bind)
}

/// A condition that faults or is no boolean is not true. One that reaches a limit has no answer.
pub fn is_true<P>(outcome: Evaluated<Value<P>>) -> Result<bool, Limit> {
    match outcome.map_err(|halt| *halt) {
        Ok(value) => Ok(matches!(value, Value::Bool(true))),
        Err(Halt::Fault(_)) => Ok(false),
        Err(Halt::Limit(limit)) => Err(limit),
    }
}
