//! Joins two patterns that a host has built apart. Either may have a `where`, which can only stand at the top of a term.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use super::{Binder, Link, Shape, Term};
use crate::halt::Evaluated;
use crate::stack::deep;
use crate::value::{Closure, Code, Printer, StartId, Value};

/// The pattern of a tuple whose sides fit these. The binders of `right` come after those of `left`.
pub fn pattern_of_pair<P: Clone>(left: Term<P>, right: Term<P>, [own, theirs]: [u32; 2]) -> Term<P> {
    let (mut conditions, mut binders) = (Vec::new(), Vec::new());
    let mut without_condition = |term: Term<P>, range: Range<u32>| match term {
        Term::Node(Shape::Where(condition), inner) => {
            conditions.push(Value::Process(condition));
            binders.push(range.start as usize..range.end as usize);
            inner.into_vec().swap_remove(0)
        }
        plain => plain,
    };
    let (left, right) = (without_condition(left, 0..own), without_condition(right, own..own + theirs));
    let mut shift = |leaf: &Term<P>| match leaf {
        Term::Binder(Binder(number)) => Term::Binder(Binder(number + own)),
        other => other.clone(),
    };
    let pair = Term::link(Link::Par, left, if own == 0 { right } else { right.map_leaves(&mut shift) });
    if conditions.is_empty() {
        return pair;
    }
    let all = Closure::new(Arc::new(Conjunction { binders }), StartId(0), conditions.into());
    Term::node(Shape::Where(all.into()), vec![pair])
}

/// A condition that is true if all those are which its closure has captured. It is part of no program, so no store holds one.
struct Conjunction {
    /// Those that each condition sees.
    binders: Vec<Range<usize>>,
}

fn conditions<P>(closure: &Closure<P>) -> impl Iterator<Item = &Closure<P>> {
    closure
        .captured
        .iter()
        .filter_map(|part| if let Value::Process(condition) = part { Some(&**condition) } else { None })
}

impl<P: Clone> Code<P> for Conjunction {
    fn print(&self, closure: &Closure<P>, printer: &mut Printer<P>) {
        self.print_condition(closure, printer);
    }

    fn print_condition(&self, closure: &Closure<P>, printer: &mut Printer<P>) {
        for (rank, condition) in conditions(closure).enumerate() {
            printer.put(if rank == 0 { "" } else { " && " });
            printer.grouped(self.binders.len() > 1, |printer| condition.code().print_condition(condition, printer));
        }
    }

    fn evaluate(&self, closure: &Closure<P>, binders: Vec<Value<P>>, work: &mut u64) -> Evaluated<Value<P>> {
        for (condition, seen) in conditions(closure).zip(&self.binders) {
            let own = binders.get(seen.clone()).unwrap_or_default().to_vec();
            let value = deep(|| condition.code().evaluate(condition, own, work))?;
            if !matches!(value, Value::Bool(true)) {
                return Ok(value);
            }
        }
        Ok(Value::Bool(true))
    }

    fn into_any(self: Arc<Self>) -> Arc<dyn Any + Send + Sync> {
        self
    }
}
