//! `T where e`: a demand that fits only the values for which its condition is true.

use super::pattern::matches;
use super::{Binder, Fit, Query, Term};
use crate::halt::{Evaluated, Halt, Limit};
use crate::meter::DEFAULT_REWRITES;
use crate::value::{Closure, Value};

/// What the condition comes to for `value`. `None` if the pattern itself does not fit.
pub fn evaluate<P: Clone>(
    demand: (&Term<P>, &Closure<P>),
    value: &Value<P>,
    mut work: u64,
) -> Option<Evaluated<Value<P>>> {
    evaluate_out_of(demand, value, &mut work)
}

fn evaluate_out_of<P: Clone>(
    (pattern, condition): (&Term<P>, &Closure<P>),
    value: &Value<P>,
    work: &mut u64,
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

impl<P: Clone> Query<P> {
    /// The code after `where`. Clones of one query have it at the same address.
    #[inline]
    pub fn condition(&self) -> Option<&Closure<P>> {
        match self {
            Self::Take(demand) => Some(demand.as_where()?.1),
            Self::General(query) => query.head.iter().find_map(|term| Some(term.as_where()?.1)),
            Self::Give(_) | Self::Bind | Self::Discard | Self::Failed => None,
        }
    }

    /// Like [`Self::fit`]. If this is a pattern with a condition, the fuel for that is taken out of `work`.
    pub fn fit_out_of(&self, other: &Self, work: &mut u64) -> Result<Option<Fit<P>>, Limit> {
        if let (Self::Take(demand), Self::Give(value)) = (self, other)
            && let Some(demand) = demand.as_where()
        {
            return Ok(evaluate_out_of(demand, value, work).map_or(Ok(false), is_true)?.then_some(Fit::Delivery));
        }
        self.fit(other, *work)
    }
}
